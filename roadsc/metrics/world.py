"""The world in which a plan is driven: a metric's distances, one day's luck, and the hour."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roadsc.base.types import Floats, Ints
from roadsc.city.traffic.rhythm import DrivingClock
from roadsc.metrics import Space
from roadsc.metrics.street_world import StreetSpace

_Keys = NDArray[np.uint64]
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)
_GOLDEN, _LAST_SHIFT = np.uint64(0x9E3779B97F4A7C15), np.uint64(31)
_ROUNDS = (
    (np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)),
    (np.uint64(27), np.uint64(0x94D049BB133111EB)),
)


class World:
    """A `Space` on one day. Rules ask it for legs, and for when a leg ends.

    Attributes
    ----------
    calm
        The space without noise, for limits that are settled before anyone sets out.
    """

    def __init__(
        self,
        space: Space,
        clock: DrivingClock | None = None,
        *,
        noise: float = 0.0,
        seed: int = 0,
        draw: int = 0,
    ) -> None:
        self.calm, self.clock, self.noise = space, clock, noise
        if noise:
            self._keys = _point_keys(space.coordinates, seed, draw)
            self._leaving = _mixed(self._keys)

    @classmethod
    def of(cls, space: "Space | World") -> "World":
        """A bare space is a world without noise or hours."""
        return space if isinstance(space, World) else cls(space)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.calm, name)  # the rules of a user's problem may ask a Space anything

    def __len__(self) -> int:
        return len(self.calm)

    @property
    def stop(self) -> float:
        """The part of every leg that is spent on stopping at its end."""
        calm = self.calm
        return calm.stop if isinstance(calm, StreetSpace) else float(calm.oracle["stop"])

    @property
    def ways(self) -> Space:
        """The space whose paths are driven. In a measured world it is that of the roads."""
        return self.calm.roads if isinstance(self.calm, StreetSpace) else self.calm

    def over_ways(self, sources: Ints, targets: Ints) -> Floats:
        """How many times as long as in `ways` each leg is on this day."""
        factors = np.ones(len(sources)) * self._factors(sources, targets)
        if self.ways is self.calm:
            return factors
        ours, theirs = self.calm.pairs(sources, targets), self.ways.pairs(sources, targets)
        some = (theirs > 0) & np.isfinite(theirs)
        return factors * np.divide(ours, theirs, out=np.ones(len(ours)), where=some)

    def pairs(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """As `Space.pairs`, each leg times its factor."""
        return self.calm.pairs(sources, targets) * self._factors(sources, targets)

    def distance(self, source: int, target: int) -> float:
        """As `Space.distance`, times the leg's factor."""
        length = self.calm.distance(source, target)
        return float(length * self._factors(source, target)) if self.noise else length

    def matrix(self, rows: Any = None, cols: Any = None, *, threads: int | None = None) -> Floats:
        """As `Space.matrix`, each leg times its factor."""
        i, j = (np.arange(len(self)) if some is None else np.ravel(some) for some in (rows, cols))
        return self.calm.matrix(i, j, threads=threads) * self._factors(i[:, None], j)

    def arrival(self, leave: float, seconds: float) -> float:
        """When a leg ends that starts at `leave` and takes `seconds` at the mean pace."""
        if self.clock is None or not seconds:
            return leave + seconds
        return float(self.clock.to_wall(self.clock.to_driving(leave) + seconds))

    def _factors(self, sources: ArrayLike, targets: ArrayLike) -> Any:
        if not self.noise:
            return 1.0
        a, b = np.asarray(sources, np.int64), np.asarray(targets, np.int64)
        spreads = self.calm.spreads(a, b) if isinstance(self.calm, StreetSpace) else 1.0
        return _log_normal(self.noise * spreads, np.add(self._leaving[a], self._keys[b]))


def leg_factors(noise: float, seed: int, draw: int, sources: Floats, targets: Floats) -> Floats:
    """How much longer each leg is in one draw, given its ends as rows of snapped coordinates.

    The factors have median 1, and their logarithms the standard deviation `noise`. Each is a hash
    of the draw and the two ends, so every plan that drives a leg meets the same one.
    """
    a, b = _point_keys(sources, seed, draw), _point_keys(targets, seed, draw)
    return _log_normal(noise, _mixed(a) + b)


def _point_keys(points: Floats, seed: int, draw: int) -> _Keys:
    x, y = (np.asarray(points, float).reshape(-1, 2) + 0.0).view(np.uint64).T  # -0.0 is 0.0
    day = _mixed(_mixed(np.array([seed], np.uint64)) + np.uint64(draw))
    return _mixed(_mixed(day ^ x) + y)


def _log_normal(noise: float | Floats, legs: _Keys) -> Floats:
    """Box and Muller's normal from the two halves of a hash."""
    bits = _mixed(np.atleast_1d(legs))
    radius = np.sqrt(-2 * np.log(((bits >> _HALF) + 0.5) / 2**32))
    normal = radius * np.cos(2 * np.pi * (bits & _LOW_HALF) / 2**32)
    return np.exp(noise * normal).reshape(np.shape(legs))


def _mixed(keys: _Keys) -> _Keys:
    """SplitMix64's output function: each bit of a key turns half the bits of the result."""
    keys = keys + _GOLDEN
    for shift, factor in _ROUNDS:
        keys ^= keys >> shift
        keys *= factor
    return keys ^ (keys >> _LAST_SHIFT)
