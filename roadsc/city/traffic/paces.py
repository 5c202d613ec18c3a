"""The model of road times: a section's time is its old one times the exp of a sum of weights.

Most weights are shared, by a class, a neighbourhood, a heading or a street. That is how a road
that no trip used borrows from those that were.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from roadsc.base.types import Bools, Floats
from roadsc.city.rules.profiles import ROAD_CLASSES
from roadsc.city.traffic.sections import Sections, labels, tents

_GRADES = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 1, "tertiary": 2}  # the rest: 3
_USUAL_STOP = 0.08  # of a trip's time: what the time to stop is taken to be without evidence
_LONGEST_USUAL_STOP = 45.0  # seconds


def features(sections: Sections, seconds: Floats) -> sparse.csr_array:
    """A row for each section, which takes `seconds` so far, and a column for each weight.

    The factor before each kind of column is how far it is expected to move a log time.
    """
    xy, heading = sections.xy, sections.heading
    pace = np.log(np.maximum(seconds / sections.length, 1e-3))
    crossing = np.log1p(30 * sections.junctions / (sections.length + 10))
    grades = np.array([_GRADES.get(name.removesuffix("_link"), 3) for name in ROAD_CLASSES])
    waves = [wave(turns * heading)[:, None] for turns in (1, 2) for wave in (np.cos, np.sin)]
    shared = [
        2.0 * np.ones((len(sections), 1)),
        0.3 * (pace - np.average(pace, weights=sections.length))[:, None],
        0.2 * (crossing - np.average(crossing, weights=sections.length))[:, None],
        0.12 * tents(xy, 2000, grades[sections.road_class]),
        *(0.15 * tents(xy, spacing) for spacing in (4000, 1500, 500)),
        *(0.08 * grid * wave for grid in (tents(xy, 3000), tents(xy, 800)) for wave in waves),
    ]
    own = [
        0.15 * labels(sections.road_class),
        0.08 * labels(sections.street),
        0.15 * tents(sections.along[:, None], 800, sections.street),
        0.2 * sparse.eye_array(len(sections)),
    ]
    on_land = sparse.diags_array(~_is_ferry(sections) * 1.0)
    borrowed = on_land @ sparse.hstack([sparse.csr_array(block) for block in shared], format="csr")
    return sparse.hstack([borrowed, *own], format="csr")


def uniform(sections: Sections, factor: float) -> Floats:
    """One factor for all sections but those of ferries, whose crossing no traffic slows."""
    return np.where(_is_ferry(sections), 1.0, factor)


def _is_ferry(sections: Sections) -> Bools:
    return sections.road_class == ROAD_CLASSES.index("ferry")


class Paces:
    """The seconds of some ways, as a `Model`: over the sections and weights that they touch.

    `ways` has a row for each, with the seconds that it spends in each section, and `base` a factor
    for each section. The last weight is that of the time to stop, a multiple of `usual_stop`.
    """

    def __init__(
        self, ways: sparse.csr_array, design: sparse.csr_array, base: Floats, usual_stop: float
    ) -> None:
        used = np.zeros(ways.shape[1], bool)
        used[ways.indices] = True
        renumbered = (np.cumsum(used, dtype=np.int32) - 1)[ways.indices]
        self._ways = sparse.csr_array(
            (ways.data, renumbered, ways.indptr), shape=(ways.shape[0], used.sum())
        )
        rows = design[used]
        touched = np.flatnonzero(np.bincount(rows.indices, minlength=design.shape[1]))
        self._design, self._base, self._usual_stop = rows[:, touched], base[used], usual_stop
        self.columns = np.append(touched, design.shape[1])

    def seconds(self, weights: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        factor = self._base * factors(self._design, weights)
        stop = stop_seconds(self._usual_stop, weights)

        def pull_back(slope: Floats) -> Floats:
            return np.append((slope @ self._ways * factor) @ self._design, slope.sum() * stop)

        return self._ways @ factor + stop + 1e-6, pull_back

    def leverage(self) -> Floats:
        count = self._ways.shape[0]
        every = max(1, count // 20_000)
        ways = self._ways[::every]
        shares = sparse.diags_array(1 / (ways.sum(axis=1) + 1e-6)) @ ways
        return np.append(every * (shares @ self._design).power(2).sum(axis=0), 0.01 * count)


def usual_stop(seconds: Floats) -> float:
    """The time to stop that is assumed for trips of these durations, before they are fitted."""
    return min(_USUAL_STOP * float(np.median(seconds)), _LONGEST_USUAL_STOP)


def factors(design: sparse.csr_array, weights: Floats) -> Floats:
    """The factor of each section under the weights of `Paces`."""
    return np.exp(np.clip(design @ weights[:-1], -9, 9))


def stop_seconds(usual: float, weights: Floats) -> float:
    """The time to stop under the weights of `Paces`."""
    return usual * float(np.exp(np.clip(weights[-1], -20, 5)))
