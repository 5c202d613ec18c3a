"""The model of road times: a section's time is its old one times the exp of a sum of weights.

Most weights are shared, by a class, a neighbourhood, a heading or a street. That is how a road
that no trip used borrows from those that were.
"""

from collections.abc import Callable, Sequence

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
    """The seconds of some ways, as a `Model` over the weights that they touch.

    `ways` has a row for each, with the seconds that it spends in each section. They come in blocks,
    since joining a million would double their memory. `base` is a factor for each section. The last
    weight is that of the time to stop, a multiple of `usual_stop`.
    """

    def __init__(
        self,
        ways: Sequence[sparse.csr_array],
        design: sparse.csr_array,
        base: Floats,
        usual_stop: float,
    ) -> None:
        self._ways, self._used = ways, np.zeros(len(base), bool)
        self._ends = np.cumsum([block.shape[0] for block in ways])
        for block in ways:
            self._used[block.indices] = True
        rows = design[self._used]
        touched = np.flatnonzero(np.bincount(rows.indices, minlength=design.shape[1]))
        self._design, self._base, self._usual_stop = rows[:, touched], base[self._used], usual_stop
        self.columns = np.append(touched, design.shape[1])

    def seconds(self, weights: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        factor, stop = np.zeros(len(self._used)), stop_seconds(self._usual_stop, weights)
        factor[self._used] = self._base * factors(self._design, weights)

        def pull_back(slope: Floats) -> Floats:
            parts = zip(np.split(slope, self._ends[:-1]), self._ways, strict=True)
            by_section = factor * sum(part @ block for part, block in parts)
            return np.append(by_section[self._used] @ self._design, slope.sum() * stop)

        return np.concatenate([block @ factor for block in self._ways]) + stop + 1e-6, pull_back

    def leverage(self) -> Floats:
        count = self._ends[-1]
        every = max(1, count // 20_000)
        ways = sparse.vstack([block[::every] for block in self._ways], format="csr")[:, self._used]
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
