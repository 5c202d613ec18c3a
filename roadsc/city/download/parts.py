"""The parts of an area: which are worth asking for, and which an extract does not reach."""

import math
from typing import Any

import numpy as np
import shapely

from roadsc.base.geo import EARTH_RADIUS
from roadsc.base.types import Floats
from roadsc.city.roads import bounds

_APART = 0.09  # degrees, about 10 km; pieces nearer than this make one part
_RIVAL = 0.25  # of the largest part's area; without a centre, a part this large may be the city
_MOST_PARTS = 10
DETOUR = 3_000.0  # metres by which a road between two pieces may be longer than their gap
_ROUGH = 50.0  # metres to which the land between pieces is drawn
_STEPS = 8


def split(area: Any, centre: Any = None, *, every: bool = False) -> tuple[list[Any], list[Any]]:
    """The parts to build the city from, and the distant ones, which no road of it could reach.

    The city is the part that holds `centre`: with their waters, islands can be the larger part.
    `every` keeps the distant parts too, up to ten in all.
    """
    pieces = shapely.get_parts(area if area.is_valid else area.buffer(0))
    if len(pieces) < 2:
        return [area], []
    reach = shapely.buffer(shapely.convex_hull(pieces), _APART / 2, quad_segs=2)
    parts = [
        shapely.union_all(pieces[shapely.intersects(group, pieces)])
        for group in shapely.get_parts(shapely.union_all(reach))
    ]
    main = next((part for part in parts if centre is not None and part.contains(centre)), None)
    parts.sort(key=lambda part: (part is not main, -square_km(part)))
    if every:
        count = len(parts)
    elif main is None:
        count = sum(square_km(part) >= _RIVAL * square_km(parts[0]) for part in parts)
    else:
        count = 1
    return parts[: min(count, _MOST_PARTS)], parts[min(count, _MOST_PARTS) :]


def joined(part: Any) -> Any:
    """A part with the land between its pieces, over which the roads from one to another lead."""
    pieces = sorted(shapely.get_parts(part), key=lambda piece: -piece.area)
    if len(pieces) < 2:
        return part
    scale = math.radians(EARTH_RADIUS) * np.array([math.cos(math.radians(part.centroid.y)), 1])
    flat = shapely.simplify(shapely.transform(pieces, lambda lonlat: lonlat * scale), _ROUGH)
    between = [_between(flat[k], shapely.multipolygons(flat[:k])) for k in range(1, len(flat))]
    land = shapely.transform(shapely.union_all(between), lambda xy: xy / scale)
    return shapely.union_all([*pieces, land.intersection(shapely.box(-180, -90, 180, 90))])


def _between(piece: Any, others: Any) -> Any:
    """Land that holds every road between two shapes that is at most DETOUR longer than their gap.

    Some steps along such a road, one is within that many of the first shape, and within the rest
    of the length of the second.
    """
    length = piece.distance(others) + DETOUR
    step = length / _STEPS
    near = shapely.intersection(shapely.get_parts(others), piece.envelope.buffer(length + step))
    others = shapely.union_all(near)
    lenses = [
        piece.buffer(k * step + _ROUGH) & others.buffer(length - (k - 1) * step + _ROUGH)
        for k in range(1, _STEPS + 1)
    ]
    return shapely.union_all(lenses)


def left_out(parts: list[Any]) -> str:
    boxes = [f"--bbox={','.join(map(str, box_of(part)))}" for part in parts]
    listed = " and ".join(boxes[:3]) + (f" and {len(boxes) - 3} more" if boxes[3:] else "")
    counted = "A distant part was" if len(parts) == 1 else f"{len(parts)} distant parts were"
    return f"{counted} left out of the area. To build one, download it alone: {listed}."


def doubt_cover(area: Any, stated: Any, nodes: Floats) -> list[str]:
    """A warning if an extract holds only a part of the area.

    `stated` is the box in its header, if any. Most extracts are cut along a border inside that
    box, so the `nodes` of the roads must reach the whole area too.
    """
    area = area if area.is_valid else area.buffer(0)
    mend = "Use an extract of a larger region, or Overpass."
    if stated is not None and (share := stated.intersection(area).area / area.area) < 0.99:
        return [
            f"The extract covers only {math.floor(100 * share)}% of the area asked for, so the "
            f"city is partial: it spans {box_of(stated)}, and the area {box_of(area)}. {mend}"
        ]
    reach = shapely.linestrings(nodes).convex_hull.buffer(math.sqrt(area.area) / 20)
    if (share := reach.intersection(area).area / area.area) < (0.85 if stated is None else 0.7):
        return [
            f"The extract's roads reach only {share:.0%} of the area asked for: they span "
            f"{bounds(nodes)}. Unless the rest is water or wild, the city is partial. {mend}"
        ]
    return []


def square_km(shape: Any) -> float:
    degree = math.radians(EARTH_RADIUS / 1000)
    return float(shape.area * degree**2 * math.cos(math.radians(shape.centroid.y)))


def box_of(shape: Any) -> list[float]:
    """West, south, east, north, to about 10 m."""
    return [round(edge, 4) for edge in shape.bounds]
