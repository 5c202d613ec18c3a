"""Weighted set packing on HiGHS: choose sets of most weight, using no item beyond its capacity.

A set is a route or a team. Its items are the tasks and workers that it uses, numbered together.
"""

import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base import clock
from roadsc.base.machine import thread_count
from roadsc.base.tolerance import TOLERANCE, meets
from roadsc.base.types import Floats, Ints

# HiGHS does not look at the clock in parts of its presolve, which on more entries than this
# can take many seconds.
_MOST_PRESOLVED = 20_000
_threads: ContextVar[int | None] = ContextVar("threads", default=None)
_pools = threading.local()


class Sets(NamedTuple):
    """Set `s` holds `item[first[s]:first[s + 1]]`, no item twice, and is worth `weight[s]`."""

    first: Ints
    item: Ints
    weight: Floats

    @classmethod
    def of(cls, members: Iterable[Sequence[int]], weight: ArrayLike) -> "Sets":
        """From a list of each set's items."""
        members = list(members)
        first = np.cumsum([0, *map(len, members)])
        item = np.fromiter((item for some in members for item in some), np.int64)
        return cls(first, item, np.asarray(weight, float))

    def take(self, chosen: ArrayLike) -> "Sets":
        """The sets at these positions."""
        rows = np.asarray(chosen, np.int64)
        sizes = self.first[rows + 1] - self.first[rows]
        first = np.concatenate([[0], np.cumsum(sizes)])
        entries = np.repeat(self.first[rows] - first[:-1], sizes) + np.arange(first[-1])
        return Sets(first, self.item[entries], self.weight[rows])

    def profit(self, prices: Floats) -> Floats:
        """Each set's weight less the prices of its items."""
        owner = np.repeat(np.arange(len(self.weight)), np.diff(self.first))
        return self.weight - np.bincount(owner, prices[self.item], len(self.weight))


class Packing(NamedTuple):
    """The positions of the chosen sets, their weight, and what no packing of the sets exceeds."""

    chosen: Ints
    value: float
    bound: float
    optimal: bool


class Relaxed(NamedTuple):
    """A fractional packing. Unless `optimal`, only `prices` mean anything: they are never < 0."""

    value: float
    share: Floats  # of each set
    prices: Floats  # of each item: the duals
    optimal: bool


class Relaxation:
    """The linear programme, for column generation: add sets, solve from the last basis, repeat.

    Shares have no upper limit of their own, so that the prices carry the whole dual. Every set
    therefore needs an item of capacity 1, such as its worker.
    """

    def __init__(self, capacity: ArrayLike, *, interior: bool = False) -> None:
        """`interior` picks the interior-point method: no warm start, but better on a large LP."""
        self._highs = _model(np.asarray(capacity, float))
        self._highs.setOptionValue("simplex_strategy", 4)  # primal: added sets keep it feasible
        if interior:
            self._highs.setOptionValue("solver", "ipm")

    def add(self, sets: Sets) -> None:
        """Append sets; `Relaxed.share` lists them in the order they were added."""
        _add(self._highs, sets, math.inf)

    def solve(self, seconds: float = math.inf) -> Relaxed:
        """Solve, or stop after `seconds`."""
        highs = self._highs
        share, prices = np.zeros(highs.getNumCol()), np.zeros(highs.getNumRow())
        if not len(share) or seconds <= 0:
            return Relaxed(0.0, share, prices, not len(share))
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # its clock runs on
        highs.run()
        found = highs.getSolution()
        if found.value_valid:
            share = np.array(found.col_value)
        if found.dual_valid:
            prices = np.maximum(-np.array(found.row_dual), 0.0)
        return Relaxed(-highs.getObjectiveValue(), share, prices, _solved(highs))


def pack(
    sets: Sets,
    capacity: ArrayLike,
    *,
    seconds: float = math.inf,
    start: ArrayLike = (),
    nodes: int | None = None,
    gap: float = 0.0,
) -> Packing:
    """The best packing that HiGHS finds; each set is chosen at most once.

    Parameters
    ----------
    capacity
        How many chosen sets may hold each item.
    start
        The positions of a known packing. The result is never worse.
    nodes
        A limit on branching, which unlike `seconds` gives the same result on every run.
    gap
        Stop when the value is within this share of the bound.
    """
    room, chosen = np.asarray(capacity, float), np.asarray(start, np.int64)
    count = len(sets.weight)
    value, bound = float(sets.weight[chosen].sum()), _plain_bound(sets, room)
    if seconds > 0 and not meets(value, bound):
        highs = _model(room)
        _add(highs, sets, 1.0)
        every = np.arange(count, dtype=np.int32)
        highs.changeColsIntegrality(count, every, np.ones(count, np.uint8))
        _limit(highs, len(sets.item), seconds, nodes, gap)
        if len(chosen):
            highs.setSolution(count, every, np.bincount(chosen, minlength=count).astype(float))
        highs.run()
        found = np.flatnonzero(np.array(highs.getSolution().col_value) > 0.5)
        taken = sets.take(found)
        fits = (np.bincount(taken.item, minlength=len(room)) <= room).all()
        if fits and taken.weight.sum() > value:
            chosen, value = found, float(taken.weight.sum())
        if highs.getInfo().valid:
            bound = min(bound, -highs.getInfo().mip_dual_bound)
        if _solved(highs) and gap == 0:
            bound = value
    optimal = meets(value, bound)
    return Packing(chosen, value, value if optimal else bound, optimal)


def price_bound(prices: Floats, capacity: ArrayLike, best_profits: ArrayLike) -> float:
    """A bound from any prices that are not negative, optimal or not.

    Split all possible sets into groups of which at most one set each can be chosen, such as a
    worker's routes. `best_profits` holds, per group, at least its greatest `Sets.profit`.
    """
    return float(prices @ np.asarray(capacity, float) + np.maximum(best_profits, 0.0).sum())


def _plain_bound(sets: Sets, capacity: Floats) -> float:
    """Price each item at the most that any set earns per item."""
    sizes, prices = np.diff(sets.first), np.zeros(len(capacity))
    np.maximum.at(prices, sets.item, np.repeat(sets.weight / np.maximum(sizes, 1), sizes))
    priced = price_bound(prices, capacity, sets.weight[sizes == 0])
    return min(priced, float(np.maximum(sets.weight, 0.0).sum()))


@contextmanager
def highs_threads(threads: int | None) -> Iterator[None]:
    """Within the block, HiGHS uses this many threads. It would take half of the machine's."""
    token = _threads.set(threads)
    try:
        yield
    finally:
        _threads.reset(token)


def _model(capacity: Floats) -> Any:
    with clock.paused():
        import highspy

    highs, none = highspy.Highs(), np.zeros(0, np.int32)
    highs.setOptionValue("output_flag", False)
    # HiGHS keeps one pool for each thread that calls it, and refuses to run with another size.
    threads = thread_count(_threads.get())
    if getattr(_pools, "size", None) != threads:
        highspy.Highs.resetGlobalScheduler(True)
        _pools.size = threads
    highs.setOptionValue("threads", threads)
    rows = len(capacity)
    highs.addRows(rows, np.full(rows, -np.inf), capacity, 0, none, none, np.zeros(0))
    return highs


def _add(highs: Any, sets: Sets, most: float) -> None:
    """HiGHS minimises, so weights go in negated."""
    count, entries = len(sets.weight), len(sets.item)
    limits = np.zeros(count), np.full(count, most)
    matrix = sets.first[:-1].astype(np.int32), sets.item.astype(np.int32), np.ones(entries)
    if highs.addCols(count, -sets.weight, *limits, entries, *matrix).name == "kError":
        raise ValueError("A set holds an item twice, or one that has no capacity.")


def _limit(highs: Any, entries: int, seconds: float, nodes: int | None, gap: float) -> None:
    highs.setOptionValue("time_limit", float(seconds))
    highs.setOptionValue("mip_rel_gap", float(gap))
    highs.setOptionValue("mip_abs_gap", TOLERANCE / 10)
    # This spends 5 ms or more on finding any packing at all, which the empty one is.
    highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
    if nodes is not None:
        highs.setOptionValue("mip_max_nodes", min(nodes, 2**31 - 1))
    if entries > _MOST_PRESOLVED:
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("mip_detect_symmetry", False)


def _solved(highs: Any) -> bool:
    return bool(highs.getModelStatus().name == "kOptimal")
