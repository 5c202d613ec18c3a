"""Whether an imported graph makes sense: its lengths, times and directions against its map."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from roadsc.base.geo import great_circle
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.roads import Roads

# The metres in each unit that lengths are found in.
UNITS = {
    "kilometres": 1000.0,
    "miles": 1609.344,
    "feet": 0.3048,
    "decimetres": 0.1,
    "centimetres": 0.01,
    "millimetres": 0.001,
}
SANE_SPEED = (0.2, 70.0)  # m/s, for the median edge
_ROUNDING = 0.97  # rounding and the Earth's flattening can put a road this far under its line
_MOST_WINDING = 3.0  # a quarter of any town's edges are straighter than this


class Unit(NamedTuple):
    name: str
    metres: Floats | float  # in one unit; that of a degree depends on the edge


class Lengths:
    """Stated lengths, NaN where absent, beside the lines that are drawn for them."""

    def __init__(
        self, stated: Floats, starts: Floats, ends: Floats, edge: Ints | None = None
    ) -> None:
        """`starts` and `ends` are those of straight segments, each a part of its `edge`."""
        self.stated, self.starts, self.ends = stated, starts, ends
        self.edge = np.arange(len(stated)) if edge is None else edge
        self.drawn = self._summed(great_circle(starts, ends))
        self.telling = (stated > 0) & (self.drawn > 0)

    def unit(self, *, declared: bool = True) -> Unit | None:
        """The unit in which the straighter edges are as long as their lines, if there is one.

        No road is shorter than its line, but any may be longer. So where the format has
        `declared` metres, a smaller unit is believed only on a close fit of several edges.
        """
        if not self.telling.any():
            return Unit("metres", 1.0)
        plain = self._summed(np.hypot(*(self.ends - self.starts).T))
        per_degree = np.divide(self.drawn, plain, out=np.full(len(plain), 1e5), where=plain > 0)
        parts = np.maximum(self._summed(np.ones(len(self.edge))), 1)
        per_mercator = np.cos(np.radians(self._summed(self.starts[:, 1]) / parts))
        several = len(np.unique(self.drawn[self.telling].round(2))) > 2
        longer = 1.02 if several else 0.0
        options = [(Unit("degrees", per_degree), _MOST_WINDING)]
        options += [
            (Unit(name, metres), longer if declared and metres < 1 else 1.55)
            for name, metres in UNITS.items()
        ]
        for unit, most in options:
            if _ROUNDING <= self._winding(unit.metres) <= most:
                return unit
        # Lengths measured on the web's projection look like winding, but fit it exactly.
        mercator = self._ratios(per_mercator)
        if several and self._winding() > 1.05 and np.quantile(abs(mercator - 1), 0.75) < 0.005:
            return Unit("Web Mercator units", per_mercator)
        sane = np.median(self._ratios()) >= 0.8 and self._winding() <= _MOST_WINDING
        return Unit("metres", 1.0) if sane or self._fit_swapped() else None

    def comparison(self) -> str:
        """How the typical edge compares with its line, if its length is taken for metres."""
        ratio = float(np.median(self._ratios()))
        times = max(ratio, 1 / ratio)
        return (
            f"{times:,.{0 if times > 20 else 1}f} times {'shorter' if ratio < 1 else 'longer'} "
            "than the straight line"
        )

    def doubts(self, metres: Floats) -> list[str]:
        """What is odd about the lengths, once they are in `metres`."""
        if self._fit_swapped():
            return ["Its lengths fit only with longitude and latitude swapped: x is the longitude."]
        if short := int((metres < self.drawn / 2 - 10).sum()):
            return [
                f"{short:,} of its {len(metres):,} edges are under half as long as the straight "
                "line between their ends. They are kept, and paths will take them as short cuts."
            ]
        return []

    def _fit_swapped(self) -> bool:
        if not self.telling.any() or np.abs(self.starts[:, 0]).max() > 90:
            return False
        swapped = self._summed(great_circle(self.starts[:, ::-1], self.ends[:, ::-1]))
        misfit = np.abs(swapped[self.telling] / self.stated[self.telling] - 1)
        return bool(np.median(misfit) < 0.01 and (self._ratios() < 0.95).mean() > 0.1)

    def _ratios(self, metres: Floats | float = 1.0) -> Floats:
        return (self.stated * metres)[self.telling] / self.drawn[self.telling]

    def _winding(self, metres: Floats | float = 1.0) -> float:
        return float(np.quantile(self._ratios(metres), 0.25))

    def _summed(self, values: Floats) -> Floats:
        return np.bincount(self.edge, values, len(self.stated)).astype(float)


def in_metres(lengths: Lengths, *, declared: bool = True) -> tuple[Floats, list[str]]:
    """The lengths, converted if their unit is plainly another, and what the user should know."""
    unit = lengths.unit(declared=declared)
    if unit is None:
        return lengths.stated, [
            f"Its roads are {lengths.comparison()}, which fits no known unit. Their lengths are "
            "taken for metres: check them, and the coordinates."
        ]
    metres = lengths.stated * unit.metres
    told = f"Its lengths are in {unit.name}, to judge by its coordinates, and were converted."
    doubts = lengths.doubts(metres)
    return metres, doubts if unit.name == "metres" else [told, *doubts]


def typical_speed(metres: Floats, seconds: Floats) -> float:
    """The median of the edges that have a length and a time; NaN if none has."""
    timed = (metres > 0) & (seconds > 0)
    return float(np.median(metres[timed] / seconds[timed])) if timed.any() else np.nan


def doubt_times(metres: Floats, seconds: Floats) -> list[str]:
    speed = typical_speed(metres, seconds)
    if speed < SANE_SPEED[0] or speed > SANE_SPEED[1]:
        return [f"Its travel times mean a speed of {speed * 3.6:,.2f} km/h. Give them in seconds."]
    return []


def has_reverse(tail: Ints, head: Ints) -> Bools:
    """Per edge, whether another leads from its head to its tail. A loop is its own reverse."""
    nodes = np.int64(max(tail.max(), head.max()) + 1)
    return np.isin(head * nodes + tail, tail * nodes + head)


def doubt_directions(tail: Ints, head: Ints, mend: str) -> list[str]:
    apart = tail != head
    if apart.any() and has_reverse(tail, head)[apart].mean() < 0.02:
        return [f"Next to none of its edges has a reverse, so its streets are one-way. {mend}"]
    return []


def doubted(roads: Roads) -> Roads:
    """A caller's own arrays, unchanged, with warnings about what makes no sense in them."""
    lengths = Lengths(roads.length, roads.lonlat[roads.tail], roads.lonlat[roads.head])
    unit = lengths.unit()
    if unit and unit.name == "metres":
        doubts = lengths.doubts(roads.length) + doubt_times(roads.length, roads.seconds)
    else:
        guess = f": their lengths seem to be in {unit.name}" if unit else ""
        doubts = [
            f"Its roads are {lengths.comparison()}{guess}. They are kept as given. Give lengths "
            "in metres, or leave them out."
        ]
    doubts += doubt_directions(roads.tail, roads.head, "Give a two-way street as two edges.")
    return aloud(with_warnings(roads, "The edge list", doubts))


def with_warnings(roads: Roads, label: str, doubts: list[str]) -> Roads:
    """The roads, with these doubts about the source `label` among the city's warnings."""
    warnings = [f"{label}: {doubt}" for doubt in doubts]
    return replace(roads, notes=roads.notes | {"warnings": warnings})


def aloud(roads: Roads) -> Roads:
    """Log the warnings of a graph that comes from Python, where no command will print them."""
    for warning in roads.notes["warnings"]:
        logging.getLogger("roadsc").warning("%s", warning)
    return roads
