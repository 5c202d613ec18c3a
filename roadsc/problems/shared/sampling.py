"""Where generators put tasks and workers on a city."""

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.city import City


def place_nodes(city: City, count: int, rng: np.random.Generator) -> tuple[Ints, list[str]]:
    """The nodes of `count` of the city's places, in random order, and notes for the user.

    When the city has too few places, street nodes fill up.
    """
    places = np.asarray(city.places.node, np.int64)
    if count <= len(places):
        return rng.choice(places, count, replace=False), []
    extra = count - len(places)
    note = (
        f"{city.name} has {len(places):,} places and {count:,} tasks were asked for: "
        f"the other {extra:,} are at random junctions."
    )
    return rng.permutation(np.concatenate([places, street_nodes(city, extra, rng)])), [note]


def street_nodes(city: City, count: int, rng: np.random.Generator) -> Ints:
    """Random junctions, which are dense where a city is; distinct while there are enough."""
    junctions = np.flatnonzero(city.is_junction)
    if len(junctions) < 2:
        junctions = np.arange(city.graph.nodes)
    return rng.choice(junctions, count, replace=count > len(junctions))


def positions(points: Floats, *, planar: bool, prefix: str = "") -> dict[str, Floats]:
    """Points as the two columns of a table."""
    first, second = ("x", "y") if planar else ("lon", "lat")
    return {prefix + first: points[:, 0], prefix + second: points[:, 1]}


def numbered(prefix: str, count: int) -> list[str]:
    """Ids such as t1, t2, ..."""
    return [f"{prefix}{number}" for number in range(1, count + 1)]
