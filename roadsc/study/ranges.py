"""Ranges, which each metric counts in its own metres: a coalition's, or a team's workers'."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from roadsc.base.formatting import number
from roadsc.metrics import FullMetric, get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.problem import SHARES
from roadsc.problems.registry import get_problem

OPTIONS = ("group_range",)  # the algorithms' options that are ranges

_TASKS = 300  # that are sampled
_LEAST_PAIRS = 10
_VERY_DIFFERENT = 1.2  # so many times as far is 1.44 times the area


class Yardstick:
    """The legs between some of an instance's tasks, to turn one metric's metres into another's."""

    def __init__(self, instance: Instance, metric: FullMetric) -> None:
        rows = np.random.default_rng(0).permutation(len(instance.tasks))[:_TASKS]
        points = instance.points[rows]
        line = get_metric("euclidean", metric.city, planar=metric.planar)
        own, straight = (some.bind(points).matrix() for some in (metric, line))
        apart = (straight > 0) & np.isfinite(own)
        self._own, self._straight = np.sort(own[apart]), np.sort(straight[apart])

    def as_line(self, metres: float) -> float:
        """The straight range that holds as many pairs as the metric's own; NaN if nearly all."""
        count = int(np.searchsorted(self._own, metres, "right"))
        if count == len(self._own):
            return np.nan
        return metres * self._ratio(count)

    def of_line(self, metres: float) -> float:
        """The metric's own range that holds as many pairs as a straight one."""
        return metres / self._ratio(int(np.searchsorted(self._straight, metres, "right")))

    def _ratio(self, count: int) -> float:
        """Straight over own metres, for the leg of this rank."""
        rank = min(max(count, _LEAST_PAIRS), len(self._own)) - 1
        return self._straight[rank] / self._own[rank] if rank >= 0 and self._own[rank] else 1.0


def range_warnings(
    instance: Instance,
    metrics: Mapping[str, FullMetric],
    options: Mapping[str, Any],
    *,
    columns: bool = True,
) -> Iterator[str]:
    """For each range that reaches much further under one of the metrics than under another.

    Those are the ranges among an algorithm's `options` and, with `columns`, the workers' own.
    """
    given = {f"--{name.replace('_', '-')}": options.get(name) for name in OPTIONS}
    for name in get_problem(instance.problem).ranges:
        if columns and name not in SHARES and len(instance.workers):
            given[f"The workers' {name} of"] = float(np.median(instance.worker_column(name)))
    ranges = {name: metres for name, metres in given.items() if metres and metres < np.inf}
    if not ranges or len(metrics) < 2:
        return
    yardsticks = {name: Yardstick(instance, metric) for name, metric in metrics.items()}
    for name, metres in ranges.items():
        reach = {metric: yardstick.as_line(metres) for metric, yardstick in yardsticks.items()}
        reach = {metric: straight for metric, straight in reach.items() if straight > 0}
        if reach and max(reach.values()) > _VERY_DIFFERENT * min(reach.values()):
            far, near = max(reach, key=reach.__getitem__), min(reach, key=reach.__getitem__)
            yield (
                f"{name} {_rounded(metres, 4)} is a range in each metric's own metres. In a "
                f"straight line it reaches about {_rounded(reach[far])} m under {far}, but only "
                f"{_rounded(reach[near])} m under {near}, and that alone can decide a comparison. "
                "`roadsc advise` tunes the range for each metric."
            )


def _rounded(metres: float, digits: int = 2) -> str:
    return number(float(f"{metres:.{digits}g}"))
