"""Search a task's minimal teams by profit: their reward less the prices of their members.

Teams come back as `Sets` of items. The first item is the task `t`; worker `w` is `tasks + w`.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.problems.shared.packing import Sets
from roadsc.problems.team.model import Model, Pairs, arrival_at
from roadsc.problems.team.reward import Terms, helps, reward_at, terms_of, wide

_PRICING_STEPS = 400  # for one task; past them `pricing` turns to a bound
_LISTING_STEPS = 5_000_000
# What `search` writes. As plain literals these would compile it twice.
ONLY_BEST, EVERY = cast(bool, np.True_), cast(bool, np.False_)


class Offers(NamedTuple):
    """Each task's available workers, as items, in order of arrival."""

    first: Ints
    item: Ints
    arrival: Floats


class Desk(NamedTuple):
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


def offers(model: Model, available: Pairs) -> Offers:
    """Sort each task's workers by arrival."""
    count, longest = len(available.other), int(np.diff(available.first).max(initial=0))
    offered = Offers(available.first, np.empty(count, np.int32), np.empty(count))
    _sort_offers(model, available, offered, np.empty(longest), np.empty(longest, np.int64))
    return offered


def all_teams(
    model: Model,
    offered: Offers,
    prices: Floats,
    floor: Floats,
    room: int,
    left: Callable[[], float],
) -> Sets | None:
    """Every minimal team with a profit above its task's `floor`, in order of task.

    None if they have more than `room` items in all, or if the time runs out.
    """
    desk, found = new_desk(offered), new_sets(room // 2 + 1, room)
    for task in range(len(model.start)):
        if left() <= 0 or not _list(model.terms, offered, prices, floor, desk, found, task):
            return None
    return written_sets(found, desk.written[0])


def new_desk(offered: Offers) -> Desk:
    """A desk large enough for any task."""
    size = int(np.diff(offered.first).max(initial=0)) + 2
    whole = ("item", "picked", "written")
    return Desk(*(np.zeros(size, np.int64 if name in whole else float) for name in Desk._fields))


def new_sets(count: int, items: int) -> Sets:
    """Room for `search` to write in."""
    return Sets(np.zeros(count + 1, np.int64), np.empty(items, np.int64), np.empty(count))


def written_sets(sets: Sets, count: int) -> Sets:
    """The first `count` sets."""
    return Sets(sets.first[: count + 1], sets.item[: sets.first[count]], sets.weight[:count])


@lean
def _sort_offers(model: Model, available: Pairs, into: Offers, keys: Floats, heap: Ints) -> None:
    for task in range(len(model.start)):
        size, span = wide(0), range(available.first[task], available.first[task + 1])
        for at in span:
            worker = wide(available.other[at])
            arrival = arrival_at(model, worker, task, available.distance[at])
            size = push(keys, heap, size, arrival, worker)
        for at in span:
            into.item[at], into.arrival[at] = len(model.start) + heap[0], keys[0]
            size = pop(keys, heap, size)


@lean
def _list(
    table: Floats,
    offered: Offers,
    prices: Floats,
    floor: Floats,
    desk: Desk,
    found: Sets,
    task: int,
) -> bool:
    first, count = offered.first[task], offered.first[task + 1] - offered.first[task]
    for k in range(count):
        desk.item[k], desk.arrival[k] = offered.item[first + k], offered.arrival[first + k]
        desk.price[k] = prices[desk.item[k]]
    terms = terms_of(table, task)
    return search(terms, task, count, floor[task], EVERY, desk, found) < np.inf


@lean
def _promise(terms: Terms, desk: Desk, size: int, at: int, count: int) -> float:
    """The most profit from adding candidates from `at` on: the earliest, at the least price."""
    total, cost, most = desk.total[size], desk.cost[size], -np.inf
    for k in range(at, count):
        cost += desk.cheapest[at]
        if terms.reward - cost <= most or not helps(total, size, desk.arrival[k]):
            break
        total, size = total + desk.arrival[k], size + 1
        earned = reward_at(terms, total / size)
        if earned > 0:
            most = max(most, earned - cost)
    return float(most)


@lean
def search(
    terms: Terms, task: int, count: int, floor: float, only_best: bool, desk: Desk, found: Sets
) -> float:
    """Write the teams with a profit above `floor`, or only the best, which then raises it.

    Members are added in order of arrival, so a team is minimal if the last one raised its reward.
    Returns the floor, or inf if the steps or the room ran out.
    """
    desk.cheapest[count] = np.inf
    for k in range(count - 1, -1, -1):
        desk.cheapest[k] = min(desk.cheapest[k + 1], desk.price[k])
    desk.total[0], desk.cost[0], desk.earned[0], desk.ceiling[0] = terms.workload, 0, 0, np.inf
    size = at = wide(0)
    for _ in range(_PRICING_STEPS if only_best else _LISTING_STEPS):
        while at < count and desk.price[at] >= desk.ceiling[size]:
            at += 1
        if desk.earned[size] == terms.reward or _promise(terms, desk, size, at, count) <= floor:
            if size == 0:
                return floor
            size -= 1
            at = desk.picked[size] + 1
            if only_best:  # whoever is later than one passed over has to be cheaper
                desk.ceiling[size] = desk.price[at - 1]
            continue
        total, cost = desk.total[size] + desk.arrival[at], desk.cost[size] + desk.price[at]
        desk.picked[size], size, at = at, size + 1, at + 1
        earned = reward_at(terms, total / size)
        desk.total[size], desk.cost[size], desk.earned[size] = total, cost, earned
        desk.ceiling[size] = desk.ceiling[size - 1]
        if earned > desk.earned[size - 1] and earned - cost > floor:
            row = desk.written[0]
            first = found.first[row]
            if first + size >= len(found.item):
                break
            found.item[first], found.first[row + 1], found.weight[row] = (
                task,
                first + size + 1,
                earned,
            )
            for k in range(size):
                found.item[first + 1 + k] = desk.item[desk.picked[k]]
            floor = earned - cost if only_best else floor
            desk.written[0] += not only_best
    return np.inf
