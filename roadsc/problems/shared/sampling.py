"""Where generators put tasks and workers on a city, and how fast the workers go."""

from typing import Annotated

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city import City
from roadsc.problems.options import Option

Inset = Annotated[
    float, Option("metres to keep from a city's edge, where cut roads inflate detours", low=0)
]


def usual_speed(city: City | None, paper: float, *, real: bool = False) -> float:
    """Metres per second: the `paper`'s, but the city's own on foot, by bike or on `real` demand."""
    return city.reference_speed if city and (real or city.mode != "drive") else paper


def place_nodes(
    city: City, count: int, rng: np.random.Generator, inset: float = 0.0
) -> tuple[Ints, list[str]]:
    """The nodes of `count` of the city's places, in random order, and notes for the user.

    When the city has too few places, street nodes fill up.
    """
    places = np.asarray(city.places.node, np.int64)
    places = places[inside(city, city.graph.lonlat[places], inset)]
    if count <= len(places):
        return rng.choice(places, count, replace=False), []
    extra = count - len(places)
    note = (
        f"{city.name} has {len(places):,} places{' away from its edge' * (inset > 0)} and "
        f"{count:,} tasks were asked for: the other {extra:,} are at random junctions."
    )
    others = street_nodes(city, extra, rng, inset)
    return rng.permutation(np.concatenate([places, others])), [note]


def street_nodes(city: City, count: int, rng: np.random.Generator, inset: float = 0.0) -> Ints:
    """Random junctions, which are dense where a city is; distinct while there are enough."""
    junctions = _junctions(city)
    junctions = junctions[inside(city, city.graph.lonlat[junctions], inset)]
    if not len(junctions):
        raise InputError(
            f"No junction of {city.name} is {inset:g} m from its edge. Give a smaller inset."
        )
    return rng.choice(junctions, count, replace=count > len(junctions))


def inside(city: City, lonlat: Floats, inset: float) -> Bools:
    """Which points lie `inset` metres or more within the city's edge; with 0, all of them.

    The edge is the convex hull of the junctions, as the roads that an extract cuts end beyond it.
    """
    if not inset or not len(lonlat):
        return np.ones(len(lonlat), bool)
    import shapely

    hull = shapely.linestrings(city.xy[_junctions(city)]).convex_hull
    core = hull.buffer(-min(inset, hull.length))
    return np.asarray(shapely.intersects_xy(core, city.projection.forward(lonlat)))


def _junctions(city: City) -> Ints:
    junctions = np.flatnonzero(city.is_junction & city.on_street)
    return junctions if len(junctions) >= 2 else np.flatnonzero(city.on_street)


def positions(points: Floats, *, planar: bool, prefix: str = "") -> dict[str, Floats]:
    """Points as the two columns of a table."""
    first, second = ("x", "y") if planar else ("lon", "lat")
    return {prefix + first: points[:, 0], prefix + second: points[:, 1]}


def numbered(prefix: str, count: int) -> list[str]:
    """Ids such as t1, t2, ..."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]
