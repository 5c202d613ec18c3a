"""The roads and places of an extract."""

from array import array
from collections import Counter
from collections.abc import Iterator

import numpy as np

from roadsc.base.geo import great_circle
from roadsc.base.types import Floats
from roadsc.city.readers.osm.extract import Extract
from roadsc.city.roads import Roads
from roadsc.city.rules.profiles import CLASS_NUMBER, Tags, directions, why_closed
from roadsc.city.rules.speeds import Speeds


def roads_of(extract: Extract, mode: str) -> Roads:
    """An edge for each open direction between consecutive nodes; ways split at absent nodes."""
    bus_ways = {m.ref for route in extract.routes.values() for m in route.members if m.type == "w"}
    speeds, closed = Speeds(mode), Counter[str]()
    refs, rows = array("q"), []
    for key, (tags, nodes) in sorted(extract.ways.items()):
        if "highway" not in tags or len(nodes) < 2:
            continue
        if reason := why_closed(tags, mode, bus_route=key in bus_ways):
            closed[reason] += 1
            continue
        refs.extend(nodes)
        road_class = CLASS_NUMBER[tags["highway"]]
        rows.append((len(nodes), road_class, *directions(tags, mode), *speeds.of(tags)))
    table = np.array(rows, dtype=float).reshape(-1, 6)
    is_open, speed = table[:, 2:4] > 0, table[:, 4:]
    way = np.repeat(np.arange(len(table)), table[:, 0].astype(int))

    ids = np.frombuffer(refs, np.int64)
    points = extract.locate(ids)
    present = ~np.isnan(points[:, 0])
    starts = np.flatnonzero(
        (way[:-1] == way[1:]) & present[:-1] & present[1:] & (ids[:-1] != ids[1:])
    )
    osm_id, ends = np.unique(np.concatenate([ids[starts], ids[starts + 1]]), return_inverse=True)
    ends = ends.reshape(2, -1)
    segment, side = np.nonzero(is_open[way[starts]])
    length = great_circle(points[starts], points[starts + 1])[segment]
    edge_way = way[starts][segment]
    notes = {
        "ways": {
            "open": len(table),
            "one_way": int((~is_open.all(axis=1)).sum()),
            "cut_at_absent_nodes": len(np.unique(way[~present])),
            "dropped_for_class": closed["class"],
            "dropped_for_access": closed["access"],
            "dropped_for_direction": closed["direction"],
        },
        "speeds": speeds.report(),
    }
    return Roads(
        lonlat=extract.locate(osm_id),
        osm_id=osm_id,
        tail=ends[side, segment],
        head=ends[1 - side, segment],
        length=length,
        seconds=length / speed[edge_way, side],
        road_class=table[edge_way, 1].astype(np.uint8),
        notes=notes,
    )


def places_of(extract: Extract) -> Iterator[tuple[Floats, str, str]]:
    """The position, name and kind of each place: nodes, then ways, then relations, by id."""
    tagged: dict[str, dict[int, Tags]] = {
        "n": extract.place_nodes,
        "w": {key: way.tags for key, way in extract.ways.items()},
        "r": {key: relation.tags for key, relation in extract.place_relations.items()},
    }
    for element, items in tagged.items():
        for key, tags in sorted(items.items()):
            if kind := extract.wanted.kind(tags):
                point = extract.centre(element, key)
                if not np.isnan(point[0]):
                    yield point, tags.get("name", ""), kind
