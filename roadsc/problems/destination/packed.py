"""Choose among listed task sets, for many independent groups of workers at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import kernel
from roadsc.base.types import Bools, Floats, Ints
from roadsc.problems.destination.model import Model, rounded_bound
from roadsc.problems.destination.sets import Listed, joined
from roadsc.problems.shared.packing import Relaxation, Sets, pack
from roadsc.problems.tolerance import TOLERANCE


class Packed(NamedTuple):
    """New tours for the workers of groups that gain, and a bound on each group's reward."""

    tours: dict[int, list[int]]
    bound: Floats


def pack_groups(
    model: Model,
    groups: list[Ints],
    lists: list[Listed],
    scarce: Bools,
    known: Floats,
    seconds: Callable[[], float],
    nodes: int | None,
) -> Packed:
    """Beat each group's `known` reward, or prove that it cannot be. `lists` has a row per worker.

    One linear programme settles most groups; only the others get an integer programme each.
    """
    workers = np.concatenate(groups)
    group_of = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    first, start, listed = joined(lists)
    owner = np.repeat(np.arange(len(workers)), np.diff(first))
    sets, capacity = _as_packing(model, start, listed, owner, len(workers), scarce)
    relaxation = Relaxation(capacity)
    relaxation.add(sets)
    relaxed = relaxation.solve(seconds())
    # The bound holds for any prices: each worker takes its most profitable set and pays for it.
    profit, top = sets.profit(relaxed.prices), -relaxed.prices[: len(workers)]
    np.maximum.at(top, owner, profit)
    item_group = np.concatenate([group_of, np.zeros(len(capacity) - len(workers), int)])
    item_group[sets.item] = np.repeat(group_of[owner], np.diff(sets.first))
    ceiling = np.bincount(item_group, relaxed.prices * capacity) + np.bincount(group_of, top)
    bound, tours = rounded_bound(model, ceiling), {}
    edges = first[np.cumsum([0, *map(len, groups)])]
    for g in np.flatnonzero(bound > known + TOLERANCE).tolist():
        own = np.arange(edges[g], edges[g + 1])
        chosen = _rounded(sets, capacity, own, relaxed.share, profit)
        if sets.weight[chosen].sum() <= known[g] + TOLERANCE and seconds() > 0:
            # A set that gives up more profit than the gap allows is in no better plan.
            gap = ceiling[g] - known[g] - (1 if model.whole else 0) + 100 * TOLERANCE
            own = own[top[owner[own]] - profit[own] <= gap]
            some = sets.take(own)
            used, item = np.unique(some.item, return_inverse=True)
            found = pack(some._replace(item=item), capacity[used], seconds=seconds(), nodes=nodes)
            chosen = own[found.chosen]
            bound[g] = min(bound[g], max(known[g], rounded_bound(model, found.bound)))
        if sets.weight[chosen].sum() > known[g] + TOLERANCE:
            tours |= {worker: [] for worker in groups[g].tolist()}
            for s in chosen.tolist():
                tours[int(workers[owner[s]])] = listed.task[start[s] : start[s + 1]].tolist()
    return Packed(tours, bound)


def _as_packing(
    model: Model, start: Ints, listed: Listed, owner: Ints, workers: int, scarce: Bools
) -> tuple[Sets, Ints]:
    """Sets whose items are the workers and then the scarce tasks, and each item's capacity."""
    counts = scarce[listed.task]
    tasks, row = np.unique(listed.task[counts], return_inverse=True)
    first = np.concatenate([[0], np.cumsum(counts)])[start]
    item = np.insert(workers + row, first[:-1], owner)
    capacity = np.concatenate([np.ones(workers, np.int64), model.capacity[tasks]])
    return Sets(first + np.arange(len(first)), item, listed.reward), capacity


def _rounded(sets: Sets, capacity: Ints, own: Ints, share: Floats, profit: Floats) -> Ints:
    """Take sets while they fit: those of the greatest share first, then the most profitable."""
    order = own[np.lexsort((-sets.weight[own], -profit[own].round(6), -share[own].round(6)))]
    return order[_while_they_fit(sets.first, sets.item, order, capacity.copy())]


@kernel
def _while_they_fit(first: Ints, item: Ints, order: Ints, room: Ints) -> Bools:
    taken = np.zeros(len(order), np.bool_)
    for k in range(len(order)):
        items = item[first[order[k]] : first[order[k] + 1]]
        taken[k] = True
        for one in items:
            taken[k] &= room[one] > 0
        for one in items:
            room[one] -= taken[k]
    return taken
