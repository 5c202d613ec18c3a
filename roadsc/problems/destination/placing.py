"""Generated tasks' places: anywhere in the ellipse, or the roads, that a worker can reach."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.metrics import get_metric

_ROUNDS = 30  # of drawing a task again because roads put it out of its worker's reach
_TRIES = 16  # of the given spots, those looked at in one draw


class Placed(NamedTuple):
    """Trips and their tasks, with distances by road or, without a city, in straight lines."""

    start: Floats  # of each trip
    end: Floats
    length: Floats
    spot: Floats  # of each task
    way: Floats  # from its worker to it
    notes: list[str]


def place_tasks(
    city: City | None,
    start: Floats,
    end: Floats,
    owner: Ints,
    dc: float,
    rng: np.random.Generator,
    spots: Floats | None = None,
) -> Placed:
    """For each task a place by which the trip of its `owner` is at most `dc` times as long.

    Trips and places are lon, lat. The place is one of `spots` if they are given.
    """
    count = len(start)
    space = get_metric("network" if city else "euclidean", city).bind(np.r_[start, end])
    length = space.pairs(np.arange(count), count + np.arange(count))
    starts, ends = space.xy[:count].copy(), space.xy[count:].copy()
    projection = space.frame.projection
    assert projection is not None
    among = None if spots is None else _among(spots, projection.forward(spots))
    spot, way = end[owner], length[owner]  # the destination, if no draw succeeds
    unplaced = np.arange(len(owner))
    for _ in range(_ROUNDS):
        if not len(unplaced):
            break
        who = owner[unplaced]
        ellipses = starts[who], ends[who], dc * length[who], rng
        drawn = among(*ellipses) if among else projection.inverse(in_ellipses(*ellipses))
        if city and not among:
            drawn = city.graph.lonlat[city.snap(drawn, limit=np.inf).node]
        distinct, which = np.unique(drawn, axis=0, return_inverse=True)
        points = space.add(distinct)[which.ravel()]
        out = space.pairs(who, points)
        fits = out + space.pairs(points, count + who) <= dc * length[who]
        if among:  # the trip's own start is one of the spots, and would be due at once
            fits &= out > 0
        spot[unplaced[fits]], way[unplaced[fits]] = drawn[fits], out[fits]
        unplaced = unplaced[~fits]
    note = (
        f"{len(unplaced):,} of {len(owner):,} tasks lie at a worker's destination, as {_ROUNDS} "
        "draws found no other place in reach. A greater --dc leaves more room."
    )
    return Placed(start, end, length, spot, way, [note] * bool(len(unplaced)))


def in_ellipses(a: Floats, b: Floats, reach: Floats, rng: np.random.Generator) -> Floats:
    """Uniform points whose distances to the foci `a` and `b` add up to at most `reach`."""
    axis = (b - a) @ [1, 1j]
    x, y = (np.sqrt(rng.random((len(a), 1))) * directions(len(a), rng)).T
    width = np.sqrt(np.maximum(reach**2 - abs(axis) ** 2, 0))
    offset = (x * reach + 1j * y * width) / 2 * np.exp(1j * np.angle(axis))
    return np.asarray((a + b) / 2 + np.column_stack([offset.real, offset.imag]))


def directions(count: int, rng: np.random.Generator) -> Floats:
    """Random vectors of length 1."""
    angle = rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _among(spots: Floats, xy: Floats) -> Callable[..., Floats]:
    """Like `in_ellipses`, but it draws from the spots; one outside if a few tries find none."""
    order = np.argsort(xy[:, 0], kind="stable")
    spots, at = spots[order], xy[order] @ [1, 1j]

    def draw(a: Floats, b: Floats, reach: Floats, rng: np.random.Generator) -> Floats:
        middle = (a[:, :1] + b[:, :1]) / 2
        low, high = (at.real.searchsorted(middle + side * reach[:, None] / 2) for side in (-1, 1))
        tries = (low + rng.random((len(a), _TRIES)) * (high - low)).astype(int).clip(0, len(at) - 1)
        way = sum(abs(at[tries] - (focus @ [1, 1j])[:, None]) for focus in (a, b))
        return spots[tries[np.arange(len(a)), (way <= reach[:, None]).argmax(axis=1)]]

    return draw
