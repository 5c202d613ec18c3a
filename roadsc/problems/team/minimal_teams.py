"""Search a task's minimal teams by profit: their reward less the prices of their members.

Teams come back as `Sets` of items. The first item is the task `t`; worker `w` is `tasks + w`.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import as_int, lean
from roadsc.base.packing import Sets
from roadsc.base.slices import in_slices
from roadsc.base.types import Floats, Ints
from roadsc.problems.team.model import Model, Pairs, arrival_at
from roadsc.problems.team.reward import Terms, helps, reward_at, terms_of

_PRICING_STEPS = 400  # for one task; past them `pricing` turns to a bound
_LISTING_STEPS = 5_000_000


class Arrivals(NamedTuple):
    """Each task's available workers, as items, in order of arrival."""

    first: Ints
    item: Ints
    arrival: Floats


class Workspace(NamedTuple):
    """One task's candidates, and the team in the making, with an entry for each size so far."""

    item: Ints
    arrival: Floats
    price: Floats
    cheapest: Floats  # of the candidates from this one on
    picked: Ints
    total: Floats  # the workload plus the arrival times
    cost: Floats
    earned: Floats
    ceiling: Floats  # the least price that was passed over
    written: Ints  # one entry: the number of sets


def by_arrival(model: Model, available: Pairs, left: Callable[[], float]) -> Arrivals | None:
    """Sort each task's workers by arrival. None if the time runs out."""
    count, longest = len(available.other), int(np.diff(available.first).max(initial=0))
    arrivals = Arrivals(available.first, np.empty(count, np.int32), np.empty(count))
    heap = np.empty(longest), np.empty(longest, np.int64)
    work = partial(_sort_by_arrival, model, available, arrivals, *heap)
    return arrivals if in_slices(work, len(model.start), left) else None


def all_teams(
    model: Model,
    arrivals: Arrivals,
    prices: Floats,
    floor: Floats,
    room: int,
    left: Callable[[], float],
) -> Sets | None:
    """Every minimal team with a profit above its task's `floor`, in order of task.

    None if they have more than `room` items in all, or if the time runs out.
    """
    work, found = new_workspace(arrivals), new_sets(room // 2 + 1, room)
    for task in range(len(model.start)):
        if left() <= 0 or not _list(model.terms, arrivals, prices, floor, work, found, task):
            return None
    return written_sets(found, work.written[0])


def new_workspace(arrivals: Arrivals) -> Workspace:
    """Working space that is large enough for any task."""
    size = int(np.diff(arrivals.first).max(initial=0)) + 2
    whole = ("item", "picked", "written")
    return Workspace(
        *(np.zeros(size, np.int64 if name in whole else float) for name in Workspace._fields)
    )


def new_sets(count: int, items: int) -> Sets:
    """Room for `search` to write in."""
    return Sets(np.zeros(count + 1, np.int64), np.empty(items, np.int64), np.empty(count))


def written_sets(sets: Sets, count: int) -> Sets:
    """The first `count` sets."""
    return Sets(sets.first[: count + 1], sets.item[: sets.first[count]], sets.weight[:count])


@lean
def arrival_of(arrivals: Arrivals, task: int, item: int) -> float:
    """When one of a task's available workers would get there."""
    at = arrivals.first[task]
    while arrivals.item[at] != item:
        at += 1
    return float(arrivals.arrival[at])


@lean
def _sort_by_arrival(
    model: Model, available: Pairs, into: Arrivals, keys: Floats, heap: Ints, start: int, stop: int
) -> None:
    for task in range(start, stop):
        size, span = 0, range(available.first[task], available.first[task + 1])
        for at in span:
            worker = as_int(available.other[at])
            arrival = arrival_at(model, worker, task, available.distance[at])
            size = push(keys, heap, size, arrival, worker)
        for at in span:
            into.item[at], into.arrival[at] = len(model.start) + heap[0], keys[0]
            size = pop(keys, heap, size)


@lean
def _list(
    table: Floats,
    arrivals: Arrivals,
    prices: Floats,
    floor: Floats,
    work: Workspace,
    found: Sets,
    task: int,
) -> bool:
    first, count = arrivals.first[task], arrivals.first[task + 1] - arrivals.first[task]
    for k in range(count):
        work.item[k], work.arrival[k] = arrivals.item[first + k], arrivals.arrival[first + k]
        work.price[k] = prices[work.item[k]]
    terms = terms_of(table, task)
    return search(terms, task, count, floor[task], False, work, found) < np.inf


@lean
def _profit_bound(terms: Terms, work: Workspace, size: int, at: int, count: int) -> float:
    """The most profit from adding candidates from `at` on: the earliest, at the least price."""
    total, cost, most = work.total[size], work.cost[size], -np.inf
    for k in range(at, count):
        cost += work.cheapest[at]
        if terms.reward - cost <= most or not helps(total, size, work.arrival[k]):
            break
        total, size = total + work.arrival[k], size + 1
        earned = reward_at(terms, total / size)
        if earned > 0:
            most = max(most, earned - cost)
    return float(most)


@lean
def search(
    terms: Terms, task: int, count: int, floor: float, only_best: bool, work: Workspace, found: Sets
) -> float:
    """Write the teams with a profit above `floor`, or only the best, which then raises it.

    Members are added in order of arrival, so a team is minimal if the last one raised its reward.
    Returns the floor, or inf if the steps or the room ran out.
    """
    work.cheapest[count] = np.inf
    for k in range(count - 1, -1, -1):
        work.cheapest[k] = min(work.cheapest[k + 1], work.price[k])
    work.total[0], work.cost[0], work.earned[0], work.ceiling[0] = terms.workload, 0, 0, np.inf
    size = at = 0
    for _ in range(_PRICING_STEPS if only_best else _LISTING_STEPS):
        while at < count and work.price[at] >= work.ceiling[size]:
            at += 1
        if (
            work.earned[size] == terms.reward
            or _profit_bound(terms, work, size, at, count) <= floor
        ):
            if size == 0:
                return floor
            size -= 1
            at = work.picked[size] + 1
            if only_best:  # whoever is later than one passed over has to be cheaper
                work.ceiling[size] = work.price[at - 1]
            continue
        _add_member(terms, work, size, at)
        size, at = size + 1, at + 1
        profit = work.earned[size] - work.cost[size]
        if work.earned[size] > work.earned[size - 1] and profit > floor:
            if found.first[work.written[0]] + size >= len(found.item):
                break
            write_team(task, size, work.earned[size], work, found)
            if only_best:
                floor = profit
            else:
                work.written[0] += 1
    return np.inf


@lean
def _add_member(terms: Terms, work: Workspace, size: int, candidate: int) -> None:
    work.picked[size] = candidate
    work.total[size + 1] = work.total[size] + work.arrival[candidate]
    work.cost[size + 1] = work.cost[size] + work.price[candidate]
    work.earned[size + 1] = reward_at(terms, work.total[size + 1] / (size + 1))
    work.ceiling[size + 1] = work.ceiling[size]


@lean
def write_team(task: int, size: int, earned: float, work: Workspace, found: Sets) -> None:
    """Put the first `size` picked after the sets that count as written."""
    row = work.written[0]
    first = found.first[row]
    found.item[first] = task
    for k in range(size):
        found.item[first + 1 + k] = work.item[work.picked[k]]
    found.first[row + 1] = first + 1 + size
    found.weight[row] = earned
