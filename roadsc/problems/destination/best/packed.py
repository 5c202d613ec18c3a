"""Choose among listed task sets, for many independent groups of workers at once."""

from collections.abc import Callable

import numpy as np

from roadsc.base.arrays import renumbered
from roadsc.base.packing import Relaxation, Relaxed, Sets, pack
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.problems.destination.listing import Listed, joined
from roadsc.tours.model import Model

_LOYALTY = 0.02  # the most, in all, that the linear programme earns by leaving tasks where they are
_FEWEST_ADDED = 1000  # sets, to a linear programme at a time
_MOST_COUNTED = 10_000  # sets of an integer programme without a time limit
_DIVE = 0.15  # of the fractional sets, those fixed at each step of a dive
_BLOCK = 256  # sets, of which those that no longer fit are dropped at once


class Packer:
    """The sets of several groups as one packing. `lists` has a row per worker, group by group.

    One linear programme settles most groups; only the others get an integer programme each.
    """

    def __init__(
        self,
        model: Model,
        groups: list[Ints],
        lists: list[Listed],
        scarce: Bools,
        seconds: Callable[[], float],
    ) -> None:
        self._model, self._groups, self._seconds = model, groups, seconds
        self._workers = np.concatenate(groups)
        first, self._start, listed = joined(lists)
        self._task, self._edges = listed.task, first[np.cumsum([0, *map(len, groups)])]
        self._owner = np.repeat(np.arange(len(lists)), np.diff(first))
        # The items are the workers, and then the tasks that have too little room for all.
        counts = scarce[listed.task]
        tasks, row = renumbered(listed.task[counts])
        at = np.concatenate([[0], np.cumsum(counts)])[self._start]
        item = np.insert(len(lists) + row, at[:-1], self._owner)
        self._sets = Sets(at + np.arange(len(at)), item, listed.reward)
        self._capacity = np.concatenate([np.ones(len(lists), np.int64), model.max_workers[tasks]])

    def improve(
        self, known: Floats, holder: Ints, nodes: int | None
    ) -> tuple[dict[int, list[int]], Floats]:
        """New tours for the groups that can beat their `known` reward, and each group's bound.

        `holder` is a worker who has each task now. An integer programme may branch `nodes` times.
        """
        model, sets, owner = self._model, self._sets, self._owner
        leaning = self._leaning(holder)
        relaxed = self._relax(leaning, self._capacity)
        ceiling, regret = self._priced(relaxed.prices)
        bound = model.rounded(ceiling)
        tours: dict[int, list[int]] = {}
        share = relaxed.share.round(6)
        split = np.diff(np.r_[0, np.cumsum((share % 1 > 0) | (not relaxed.optimal))][self._edges])
        for g in np.flatnonzero(bound > known + TOLERANCE).tolist():
            own = np.arange(self._edges[g], self._edges[g + 1])
            chosen = own[share[own] >= 1]
            # A set that gives up more than the gap allows is in no better plan.
            own = own[regret[own] <= ceiling[g] - known[g] - model.whole + 100 * TOLERANCE]
            if split[g]:
                chosen = self._dive(leaning, own, share[own])
            affordable = self._seconds() > 0 and (nodes is None or len(own) <= _MOST_COUNTED)
            if sets.weight[chosen].sum() <= known[g] + TOLERANCE and affordable:
                found = pack(
                    *_alone(sets, own, self._capacity), seconds=self._seconds(), nodes=nodes
                )
                chosen = own[found.chosen]
                bound[g] = min(bound[g], max(known[g], model.rounded(found.bound)))
            if sets.weight[chosen].sum() > known[g] + TOLERANCE:
                tours |= {worker: [] for worker in self._groups[g].tolist()}
                for s in chosen.tolist():
                    tasks = self._task[self._start[s] : self._start[s + 1]]
                    tours[int(self._workers[owner[s]])] = tasks.tolist()
        return tours, bound

    def _leaning(self, holder: Ints) -> Sets:
        """The sets, with ties broken towards the present plan: a change displaces other tasks."""
        if not self._model.whole:  # then ties are rare, and no rounding would undo the bonus
            return self._sets
        of_set = np.repeat(np.arange(len(self._owner)), np.diff(self._start))
        stays = holder[self._task] == self._workers[self._owner[of_set]]
        bonus = np.bincount(of_set, stays, len(self._owner)) / max(1, len(self._capacity))
        return self._sets._replace(weight=self._sets.weight + _LOYALTY * bonus)

    def _relax(self, sets: Sets, capacity: Ints) -> Relaxed:
        """Sets that far outnumber the items come in by turns, the most profitable first."""
        relaxation, share = Relaxation(capacity), np.zeros(len(sets.weight))
        batch = max(_FEWEST_ADDED, 2 * len(capacity))
        if len(share) <= 4 * batch:
            relaxation.add(sets)
            return relaxation.solve(self._seconds())
        added, relaxed = np.zeros(0, np.int64), relaxation.solve()
        while relaxed.optimal:
            profit = sets.profit(relaxed.prices)
            profit[added] = 0
            new = np.flatnonzero(profit > TOLERANCE / 10)
            if not len(new):
                break
            # The best all tend to be alike, so every so many of the better half are taken.
            new = new[profit[new] >= np.median(profit[new])] if len(new) > batch else new
            new = new[:: 1 + len(new) // batch]
            added = np.r_[added, new]
            relaxation.add(sets.take(new))
            relaxed = relaxation.solve(self._seconds())
        share[added] = relaxed.share
        return relaxed._replace(share=share)

    def _priced(self, prices: Floats) -> tuple[Floats, Floats]:
        """Each group's bound from any prices, and how far each set would lower it if chosen."""
        sets, owner, workers = self._sets, self._owner, len(self._workers)
        profit, top = sets.profit(prices), -prices[:workers]
        np.maximum.at(top, owner, profit)
        group = np.repeat(np.arange(len(self._groups)), list(map(len, self._groups)))
        item_group = np.concatenate([group, np.zeros(len(prices) - workers, int)])
        item_group[sets.item] = np.repeat(group[owner], np.diff(sets.first))
        ceiling = np.bincount(item_group, prices * self._capacity) + np.bincount(group, top)
        return ceiling.astype(float), top[owner] - profit

    def _dive(self, sets: Sets, own: Ints, share: Floats) -> Ints:
        """Fix the sets of greatest share, solve for those that still fit, and so on."""
        room, chosen = self._capacity.copy(), [own[:0]]
        while len(own):
            share = share.round(6)
            order, split = np.lexsort((-sets.weight[own], -share)), np.count_nonzero(share % 1)
            last = not split or self._seconds() <= 0
            fixed = len(own) if last else np.count_nonzero(share >= 1) + int(_DIVE * split) + 1
            own, fixed = own[order], int(fixed)
            chosen.append(_take(sets, own[:fixed], room))
            own = _fitting(sets, own[fixed:], room)
            share = self._relax(*_alone(sets, own, room)).share if len(own) else share
        return np.concatenate(chosen)


def _alone(sets: Sets, own: Ints, capacity: Ints) -> tuple[Sets, Ints]:
    """Some of the sets, over their own items only."""
    some = sets.take(own)
    used, item = renumbered(some.item)
    return some._replace(item=item), capacity[used]


def _take(sets: Sets, offered: Ints, room: Ints) -> Ints:
    """Take each of the `offered` sets in turn if it fits, out of `room`."""
    taken = []
    for low in range(0, len(offered), _BLOCK):
        for s in _fitting(sets, offered[low : low + _BLOCK], room).tolist():
            items = sets.item[sets.first[s] : sets.first[s + 1]]
            if room[items].all():
                room[items] -= 1
                taken.append(s)
    return np.array(taken, np.int64)


def _fitting(sets: Sets, offered: Ints, room: Ints) -> Ints:
    some = sets.take(offered)
    return offered[np.minimum.reduceat(room[some.item], some.first[:-1]) > 0]
