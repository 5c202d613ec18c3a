"""Give a metric its best margin and ranges, one after the other, each on a ladder of values."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from roadsc.metrics import FullMetric
from roadsc.problems.instance import Instance
from roadsc.problems.problem import SHARES
from roadsc.problems.registry import get_problem
from roadsc.study.advise.trials import Setting
from roadsc.study.ranges import Yardstick

_MARGINS = [-0.8, -0.75, -0.7, -0.6, -0.5, -0.4, -0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.35, 0.5, 0.7]
_MARGINS += [1.0, 1.3, 1.6, 2.0, 2.5, 3.0, 3.6, 4.3, 5.0, 6.0, 7.0, 8.5, 10.0, 12.0, 15.0]
_METRES = tuple(metres * 4.0**k for k in range(-2, 5) for metres in (250, 350, 500, 700))
_FACTORS = [0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.2, 1.4, 1.7, 2.0, 2.4, 2.8, 3.4, 4.0]
_FACTORS += [4.8, 5.7, 6.8, 8.0, 10.0]
_USUAL_LEG = 700.0  # metres in a straight line, at which a metric is first set against the world
_FURTHEST = 6  # rungs, to which a first look at margins goes while all deliver the same
_WORTH = 0.002  # the least gain for which a setting leaves the value that it has


class Knob(NamedTuple):
    """Something to tune: its values, the rung to start at, and how many to try on either side."""

    name: str
    ladder: Sequence[float]
    start: int
    reach: int

    def starting_at(self, setting: Setting) -> "Knob":
        """To look again at a setting that was the best elsewhere."""
        return self._replace(start=self.ladder.index(setting[self.name]), reach=1)


class Tuned(NamedTuple):
    """The best setting, what each that was tried delivered, and the knobs that ran out of rungs."""

    setting: Setting
    delivered: float
    tried: list[tuple[Setting, float]]
    at_an_end: list[str]


def knobs_for(
    day: Instance, metric: FullMetric, world: FullMetric, ranges: dict[str, float]
) -> Iterator[Knob]:
    """Each starts where it makes up for the metric's scale. `ranges` are options, as lines."""
    ours, truth = Yardstick(day, metric), Yardstick(day, world)
    slower = truth.of_line(_USUAL_LEG) / ours.of_line(_USUAL_LEG)
    columns = {}
    for name in get_problem(day.problem).ranges:
        limits = day.worker_column(name)
        if len(limits := limits[np.isfinite(limits) & (limits > 0)]):
            columns[name] = float(np.median(limits))
    # The margin cuts a range too, and a factor of `slower` undoes that. Shares go first, or the
    # margin would be turned to make up for them.
    for name in (name for name in columns if name in SHARES):
        yield Knob(name, _FACTORS, _nearest(_FACTORS, slower), 1)
    yield Knob("margin", _MARGINS, _nearest(np.add(_MARGINS, 1), slower), 2)
    for name, metres in ranges.items():
        yield Knob(name, _METRES, _nearest(_METRES, ours.of_line(metres)), 2)
    for name, usual in columns.items():
        if name not in SHARES:
            line = truth.as_line(usual)
            factor = slower * ours.of_line(line) / usual if line > 0 else 1.0
            yield Knob(name, _FACTORS, _nearest(_FACTORS, factor), 1)


def tune(knobs: Sequence[Knob], delivered: Callable[[Setting], float]) -> Tuned:
    """Turn each knob to its best, and all of them again for as long as another one has moved."""
    rungs, scores = {knob.name: knob.start for knob in knobs}, dict[tuple[int, ...], float]()

    def setting(key: Sequence[int]) -> Setting:
        return {knob.name: knob.ladder[rung] for knob, rung in zip(knobs, key, strict=True)}

    def score(moved: dict[str, int]) -> float:
        if (key := tuple((rungs | moved).values())) not in scores:
            scores[key] = delivered(setting(key))
        return scores[key]

    waiting = list(knobs)
    while waiting:
        knob = waiting.pop(0)
        best = _climb(knob, rungs[knob.name], score)
        if best != rungs[knob.name]:
            rungs[knob.name] = best
            queued = [knob.name, *(other.name for other in waiting)]
            waiting += [other._replace(reach=1) for other in knobs if other.name not in queued]
    return Tuned(
        setting(list(rungs.values())),
        score({}),
        [(setting(key), value) for key, value in scores.items()],
        [knob.name for knob in knobs if rungs[knob.name] in (0, len(knob.ladder) - 1)],
    )


def _climb(knob: Knob, start: int, score: Callable[[dict[str, int]], float]) -> int:
    """The best rung near `start`. While that is the last one tried, the next is tried too."""
    last = len(knob.ladder) - 1
    low, high = max(start - knob.reach, 0), min(start + knob.reach, last)
    while True:
        scores = {rung: score({knob.name: rung}) for rung in range(low, high + 1)}
        top = max(scores.values())
        level = [rung for rung, value in scores.items() if value >= top - _WORTH * abs(top)]
        best = min(level, key=lambda rung: abs(rung - start))
        # On level ground there is no slope to follow, so the search goes on to both sides.
        further = len(level) == len(scores) and knob.name == "margin" and knob.reach > 1
        far = last if top <= 0 else _FURTHEST * further
        if high < last and (best == high or high - start < far):
            high += 1
        elif low > 0 and (best == low or start - low < far):
            low -= 1
        else:
            return best


def _nearest(ladder: Sequence[float] | np.ndarray, value: float) -> int:
    return int(np.abs(np.log(np.divide(ladder, max(value, 1e-9)))).argmin())
