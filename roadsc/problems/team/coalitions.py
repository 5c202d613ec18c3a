"""Search a task's minimal teams by profit: their reward less the prices of their members.

Teams come back as `Sets` of items. The first item is the task `t`; worker `w` is `tasks + w`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.problems.shared.packing import Sets
from roadsc.problems.team.model import Model, Pairs
from roadsc.problems.team.reward import Terms, helps, reward_at, terms_of
from roadsc.problems.team.slices import in_slices

_PRICING_STEPS = 3000  # for one task; past them its best team so far and a bound must do
_LISTING_STEPS = 5_000_000


class Offers(NamedTuple):
    """Each task's available workers, as items, in order of arrival."""

    first: Ints
    item: Ints
    arrival: Floats


class _Desk(NamedTuple):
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
    item, arrival = np.empty(len(available.other), np.int32), np.empty(len(available.other))
    ends = available.first.tolist()
    for task, start in enumerate(model.start.tolist()):
        span = slice(ends[task], ends[task + 1])
        worker = available.other[span]
        time = (
            np.maximum(model.online[worker], start) + available.distance[span] / model.speed[worker]
        )
        # With its position in its last bits, a time sorts stably at the speed of a plain sort.
        bits = (1 << len(time).bit_length()) - 1
        order = np.sort(time.view(np.int64) & ~bits | np.arange(len(time))) & bits
        item[span], arrival[span] = len(model.start) + worker[order], time[order]
    return Offers(available.first, item, arrival)


def best_teams(
    model: Model, offered: Offers, prices: Floats, left: Callable[[], float], crowding: float = 0.0
) -> tuple[Sets, Floats]:
    """Each task's most profitable team, and a profit that none of its teams exceeds.

    With `crowding`, each team found makes its members that much dearer for later tasks. That gives
    varied teams where all tasks would want the same few workers, but the profits are no bounds.
    A task's own price is ignored, unless it is inf, which leaves the task out.
    """
    tasks = len(model.start)
    desk, prices = _new_desk(offered), prices.copy()
    found = _new_sets(tasks + 1, 8 * tasks + 2 * len(desk.item))
    profit = model.rewards().copy()

    def work(start: int, stop: int) -> None:
        nonlocal found
        while start < stop:
            task = (model.terms, offered, prices, float(crowding), desk, found, profit)
            start = _price(*task, start, stop)
            found = _doubled(found) if start < stop else found

    in_slices(work, tasks, left)
    return _cut(found, desk.written[0]), profit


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
    desk, found = _new_desk(offered), _new_sets(room // 2 + 1, room)
    for task in range(len(model.start)):
        if left() <= 0 or not _list(model.terms, offered, prices, floor, desk, found, task):
            return None
    return _cut(found, desk.written[0])


def _new_desk(offered: Offers) -> _Desk:
    size = int(np.diff(offered.first).max(initial=0)) + 2
    whole = ("item", "picked", "written")
    return _Desk(*(np.zeros(size, np.int64 if name in whole else float) for name in _Desk._fields))


def _new_sets(count: int, items: int) -> Sets:
    return Sets(np.zeros(count + 1, np.int64), np.empty(items, np.int64), np.empty(count))


def _doubled(sets: Sets) -> Sets:
    return sets._replace(item=np.tile(sets.item, 2))


def _cut(sets: Sets, count: int) -> Sets:
    return Sets(sets.first[: count + 1], sets.item[: sets.first[count]], sets.weight[:count])


@lean
def _price(
    table: Floats,
    offered: Offers,
    prices: Floats,
    crowding: float,
    desk: _Desk,
    found: Sets,
    profit: Floats,
    start: int,
    stop: int,
) -> int:
    """Returns the first task not done, which is before `stop` if `found` needs more room."""
    for task in range(start, stop):
        terms, at = terms_of(table, task), desk.written[0]
        if found.first[at] + len(desk.item) > len(found.item):
            return task
        if prices[task] == np.inf:
            continue
        count = _shortlist(terms, offered, task, prices, desk)
        found.first[at + 1] = found.first[at]
        profit[task] = _search(terms, task, count, np.float64(0), np.bool_(True), desk, found)
        if profit[task] == np.inf:
            profit[task] = _promise(terms, desk, np.int64(0), np.int64(0), count)
        for entry in range(found.first[at] + 1, found.first[at + 1]):
            prices[found.item[entry]] += crowding
        desk.written[0] += found.first[at + 1] > found.first[at]
    return stop


@lean
def _list(
    table: Floats,
    offered: Offers,
    prices: Floats,
    floor: Floats,
    desk: _Desk,
    found: Sets,
    task: int,
) -> bool:
    first, count = offered.first[task], offered.first[task + 1] - offered.first[task]
    for k in range(count):
        desk.item[k], desk.arrival[k] = offered.item[first + k], offered.arrival[first + k]
        desk.price[k] = prices[desk.item[k]]
    terms = terms_of(table, task)
    return _search(terms, task, count, floor[task], np.bool_(False), desk, found) < np.inf


@lean
def _shortlist(terms: Terms, offered: Offers, task: int, prices: Floats, desk: _Desk) -> int:
    """Put on the desk the workers who could be in the best team, and return their number.

    A team with a worker may as well hold all who are both earlier and cheaper. If those already
    do all that can be done, or cost too much, the worker is of no use, nor any later and dearer.
    """
    count, cutoff, by_price = 0, terms.reward, desk.picked
    for at in range(offered.first[task], offered.first[task + 1]):
        price = prices[np.uint32(offered.item[at])]
        if price >= cutoff:
            continue
        arrival, total, cost, size = offered.arrival[at], terms.workload, price, 0
        while size < count and desk.price[by_price[size]] <= price:
            better = by_price[size]
            total, cost, size = total + desk.arrival[better], cost + desk.price[better], size + 1
            if not helps(total, size, arrival) or reward_at(terms, total / size) == terms.reward:
                cutoff = desk.price[better]
                break
        if cost >= terms.reward:
            cutoff = min(cutoff, price)
        if price < cutoff:
            for k in range(count, size, -1):
                by_price[k] = by_price[k - 1]
            by_price[size], desk.item[count] = count, offered.item[at]
            desk.arrival[count], desk.price[count] = arrival, price
            count += 1
    return count


@lean
def _promise(terms: Terms, desk: _Desk, size: int, at: int, count: int) -> float:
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
def _search(
    terms: Terms, task: int, count: int, floor: float, only_best: bool, desk: _Desk, found: Sets
) -> float:
    """Write the teams with a profit above `floor`, or only the best, which then raises it.

    Members are added in order of arrival, so a team is minimal if the last one raised its reward.
    Returns the floor, or inf if the steps or the room ran out.
    """
    desk.cheapest[count] = np.inf
    for k in range(count - 1, -1, -1):
        desk.cheapest[k] = min(desk.cheapest[k + 1], desk.price[k])
    desk.total[0], desk.cost[0], desk.earned[0], desk.ceiling[0] = terms.workload, 0, 0, np.inf
    size = at = np.int64(0)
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
