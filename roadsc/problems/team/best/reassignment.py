"""Open seats in all teams at once, and fill them by an optimal assignment.

Rounding can only pick whole teams from its pool. This moves workers, in chains of any length.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.problems.shared.flow import assign
from roadsc.problems.shared.packing import Sets
from roadsc.problems.team.best.coalitions import Offers
from roadsc.problems.team.best.packings import as_sets, as_teams, joined, tasks_of
from roadsc.problems.team.model import Model, Pairs
from roadsc.problems.team.reward import reward_at, terms_of, wide

_BIDS = 16  # workers considered for a seat
_NEW_SEAT = 0.25  # the chance that a team offers a further seat rather than a member's
_DRAWS = 4096
# Where every task has very many workers in range, an assignment takes quadratic time. The market
# is then split at random into parts with at least this many workers per task, and tasks per part.
_PART_WORKERS, _PART_TASKS = 60, 500


class _Seats(NamedTuple):
    """A seat is an entry of a team's items. The entry of its task stands for a further member."""

    teams: Sets
    open: Bools
    worth: Floats  # the most that it counts as losing by staying empty


class Recaster(NamedTuple):
    """`noise` blurs the prices, by which each seat picks its candidates."""

    model: Model
    reachable: Pairs
    offered: Offers
    prices: Floats
    noise: float

    def swap(self, lineup: Sets, rng: np.random.Generator) -> Sets:
        """Refill one random seat of every task. The result is never worse."""
        idle = np.setdiff1d(np.arange(len(self.model.start)), tasks_of(lineup))
        teams = joined(lineup, Sets(np.arange(len(idle) + 1), idle, np.zeros(len(idle))))
        sizes = np.diff(teams.first) - 1
        member = np.ceil(rng.random(len(sizes)) * sizes).astype(np.int64)
        opened = np.zeros(len(teams.item), bool)
        opened[teams.first[:-1] + member * (rng.random(len(sizes)) > _NEW_SEAT)] = True
        return self._fill(_Seats(teams, opened, np.full(len(opened), np.inf)), rng)

    def staff(self, wishes: Sets, rng: np.random.Generator) -> Sets:
        """A plan with teams like the tasks' `wishes`, which may overlap: every seat is open."""
        is_member = wishes.item >= len(self.model.start)
        price = self.prices[wishes.item] * is_member
        profit = wishes.weight - np.add.reduceat(price, wishes.first[:-1])
        worth = price + np.repeat(profit, np.diff(wishes.first))
        return self._fill(_Seats(wishes, is_member, worth), rng)

    def _fill(self, seats: _Seats, rng: np.random.Generator) -> Sets:
        item, prices = seats.teams.item, self.prices.copy()
        staying = np.flatnonzero(~seats.open & (item >= len(self.model.start)))
        prices[item[staying]] = np.inf
        task = np.repeat(tasks_of(seats.teams), np.diff(seats.teams.first))
        tasks = len(self.model.start)
        parts = min(len(self.offered.item) // (tasks * _PART_WORKERS), tasks // _PART_TASKS)
        part = rng.permutation(len(prices)) % max(parts, 1)
        part[item] = part[task]
        bidder, gain = np.zeros((len(item), _BIDS + 1), np.int64), np.zeros((len(item), _BIDS + 1))
        blur = self.noise * rng.random(_DRAWS)
        _collect_bids(self.model.terms, self.offered, seats, prices, part, blur, bidder, gain)
        bids = gain > 0
        seat, worker = np.nonzero(bids)[0], bidder[bids]
        won = assign(seat, worker, np.ones(len(item)), np.ones(len(prices)), gain=gain[bids])
        filled, members = np.append(staying, seat[won]), np.append(item[staying], worker[won])
        pairs = np.column_stack([task[filled], members])
        singly = Sets(2 * np.arange(len(pairs) + 1), pairs.ravel(), np.zeros(len(pairs)))
        return as_sets(self.model, as_teams(self.model, self.reachable, singly))


@lean
def _arrival(offered: Offers, task: int, item: int) -> float:
    at = offered.first[task]
    while offered.item[at] != item:
        at += 1
    return float(offered.arrival[at])


@lean
def _collect_bids(
    table: Floats,
    offered: Offers,
    seats: _Seats,
    prices: Floats,
    part: Ints,
    blur: Floats,
    bidder: Ints,
    gain: Floats,
) -> None:
    """For each open seat its holder and its most profitable workers, with what each would add."""
    teams = seats.teams
    for team in range(len(teams.weight)):
        first, end = teams.first[team], teams.first[team + 1]
        task = teams.item[first]
        terms = terms_of(table, task)
        whole = terms.workload
        for entry in range(first + 1, end):
            whole += _arrival(offered, task, teams.item[entry])
        for entry in range(first, end):
            if not seats.open[entry]:
                continue
            total, others, holder = whole, end - first - 1, teams.item[entry]
            if entry > first:
                total, others = whole - _arrival(offered, task, holder), others - 1
            without = reward_at(terms, total / others) if others else 0.0
            without = max(without, teams.weight[team] - seats.worth[entry])
            keys, heap, size, adds = gain[entry], bidder[entry], wide(0), np.inf
            for at in range(offered.first[task], offered.first[task + 1]):
                if part[offered.item[at]] != part[task] and offered.item[at] != holder:
                    continue
                price = prices[offered.item[at]] + blur[(at + 613 * entry) % _DRAWS]
                price = -np.inf if offered.item[at] == holder else price
                # Later workers add no more than the last one looked at.
                if price == np.inf or (size == _BIDS and adds - price <= keys[0]):
                    continue
                adds = reward_at(terms, (total + offered.arrival[at]) / (others + 1)) - without
                if adds <= 0:
                    break
                size = push(keys, heap, size, adds - price, at)
                size = pop(keys, heap, size) if size > _BIDS else size
            for k in range(size):
                finish = (total + offered.arrival[heap[k]]) / (others + 1)
                keys[k], heap[k] = reward_at(terms, finish) - without, offered.item[heap[k]]
            keys[_BIDS] = 0.0
