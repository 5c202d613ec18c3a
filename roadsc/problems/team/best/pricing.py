"""Each task's most profitable team at given prices for the workers, or a bound on its profit."""

from collections.abc import Callable

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.packing import Sets
from roadsc.base.slices import in_slices
from roadsc.base.types import Floats, Ints
from roadsc.problems.team.minimal_teams import (
    Arrivals,
    Workspace,
    new_sets,
    new_workspace,
    search,
    write_team,
    written_sets,
)
from roadsc.problems.team.model import Model
from roadsc.problems.team.reward import Terms, helps, reward_at, terms_of


def best_teams(
    model: Model,
    arrivals: Arrivals,
    prices: Floats,
    left: Callable[[], float],
    crowding: float = 0.0,
) -> tuple[Sets, Floats]:
    """Each task's most profitable team, and a profit that none of its teams exceeds.

    With `crowding`, each team found makes its members that much dearer for later tasks. That gives
    varied teams where all tasks would want the same few workers, but the profits are no bounds.
    A task's own price is ignored, unless it is inf, which leaves the task out.
    """
    tasks = len(model.start)
    work, prices = new_workspace(arrivals), prices.copy()
    found = new_sets(tasks + 1, 8 * tasks + 2 * len(work.item))
    profit = model.rewards().copy()

    def price_tasks(start: int, stop: int) -> None:
        nonlocal found
        while start < stop:
            task = (model.terms, arrivals, prices, float(crowding), work, found, profit)
            start = _price(*task, start, stop)
            found = _doubled(found) if start < stop else found

    in_slices(price_tasks, tasks, left)
    return written_sets(found, work.written[0]), profit


def _doubled(sets: Sets) -> Sets:
    return sets._replace(item=np.tile(sets.item, 2))


@lean
def _price(
    table: Floats,
    arrivals: Arrivals,
    prices: Floats,
    crowding: float,
    work: Workspace,
    found: Sets,
    profit: Floats,
    start: int,
    stop: int,
) -> int:
    """Returns the first task not done, which is before `stop` if `found` needs more room."""
    for task in range(start, stop):
        terms, at = terms_of(table, task), work.written[0]
        if found.first[at] + len(work.item) > len(found.item):
            return task
        if prices[task] == np.inf:
            continue
        count = _shortlist(terms, arrivals, task, prices, work)
        found.first[at + 1] = found.first[at]
        profit[task] = search(terms, task, count, 0.0, True, work, found)
        if profit[task] == np.inf:
            profit[task] = _by_size(terms, task, count, work, found)
        for entry in range(found.first[at] + 1, found.first[at + 1]):
            prices[found.item[entry]] += crowding
        work.written[0] += found.first[at + 1] > found.first[at]
    return stop


@lean
def _shortlist(terms: Terms, arrivals: Arrivals, task: int, prices: Floats, work: Workspace) -> int:
    """List in `work` the workers who could be in the best team, and return their number.

    A team with a worker may as well hold all who are both earlier and cheaper. If those already
    do all that can be done, or cost too much, the worker is of no use, nor any later and dearer.
    """
    count, cutoff, by_price = 0, terms.reward, work.picked
    for at in range(arrivals.first[task], arrivals.first[task + 1]):
        price = prices[np.uint32(arrivals.item[at])]
        if price >= cutoff:
            continue
        arrival, total, cost, size = arrivals.arrival[at], terms.workload, price, 0
        while size < count and work.price[by_price[size]] <= price:
            better = by_price[size]
            total, cost, size = total + work.arrival[better], cost + work.price[better], size + 1
            if not helps(total, size, arrival) or reward_at(terms, total / size) == terms.reward:
                cutoff = work.price[better]
                break
        if cost >= terms.reward:
            cutoff = min(cutoff, price)
        if price < cutoff:
            for k in range(count, size, -1):
                by_price[k] = by_price[k - 1]
            by_price[size], work.item[count] = count, arrivals.item[at]
            work.arrival[count], work.price[count] = arrival, price
            count += 1
    return count


@lean
def _by_size(terms: Terms, task: int, count: int, work: Workspace, found: Sets) -> float:
    """For teams too large to search: write a good one, and return a bound on the profit.

    For one size, the reward is at most that of the earliest, and at most the sloping line of
    Equation 1. Under either, each worker has a cost of its own, and the cheapest are best.
    """
    row, order, key = work.written[0], work.picked, work.cost
    best = found.weight[row] if found.first[row + 1] > found.first[row] else 0.0
    for k in range(count):
        order[k], key[k] = k, work.price[k]
        for entry in range(found.first[row] + 1, found.first[row + 1]):
            best -= work.price[k] if found.item[entry] == work.item[k] else 0.0
    _sort(order, key, count)
    least_cost = work.cheapest
    for k in range(count):
        least_cost[k] = work.price[order[k]] + (least_cost[k - 1] if k else 0.0)
    bound, total, most = best, terms.workload, 0.0
    for size in range(1, count + 1):
        if terms.reward - least_cost[size - 1] <= best:
            break
        total += work.arrival[size - 1]
        most = max(most, reward_at(terms, total / size))
        limit = most - least_cost[size - 1]
        for slope in (terms.penalty / size, 0.0):
            if limit <= best:
                break
            for k in range(count):
                key[k] = work.price[k] + slope * work.arrival[k]
            _sort(order, key, count)
            if slope > 0:
                line = terms.reward + slope * (size * terms.expected - terms.workload)
                for k in range(size):
                    line -= key[order[k]]
                limit = min(limit, line)
            best = _try_team(terms, task, size, best, work, found)
        bound = max(bound, limit)
    return float(bound)


@lean
def _try_team(
    terms: Terms, task: int, size: int, best: float, work: Workspace, found: Sets
) -> float:
    """Write the team of the first `size` picked if its profit beats `best`. Returns the higher."""
    total, cost = terms.workload, 0.0
    for k in work.picked[:size]:
        total, cost = total + work.arrival[k], cost + work.price[k]
    earned = reward_at(terms, total / size)
    if earned - cost <= best:
        return best
    write_team(task, size, earned, work, found)
    return float(earned - cost)


@lean
def _sort(order: Ints, key: Floats, count: int) -> None:
    """By insertion, since the order changes little from one call to the next."""
    for end in range(1, count):
        moved, at = order[end], end
        while at > 0 and key[order[at - 1]] > key[moved]:
            order[at], at = order[at - 1], at - 1
        order[at] = moved
