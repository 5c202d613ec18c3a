"""Open a vacancy in every team at once, and fill them by an optimal assignment.

Rounding can only pick whole teams from its pool. This moves workers, in chains of any length.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.packing import Sets
from roadsc.base.types import Bools, Floats, Ints
from roadsc.problems.shared.flow import assign
from roadsc.problems.team.minimal_teams import Arrivals, arrival_of
from roadsc.problems.team.model import Model, Pairs
from roadsc.problems.team.packings import as_sets, as_teams, joined, tasks_of
from roadsc.problems.team.reward import Terms, reward_at, terms_of

_CANDIDATES = 16  # workers considered for a vacancy
_GROW = 0.25  # the chance that a team seeks a further member, and not a replacement
_DRAWS = 4096
# Where every task has very many workers in range, an assignment takes quadratic time. The instance
# is then split at random into parts with at least this many workers per task, and tasks per part.
_PART_WORKERS, _PART_TASKS = 60, 500


class _Vacancies(NamedTuple):
    """An entry of a team's items may be open. That of its task stands for a further member."""

    teams: Sets
    open: Bools
    worth: Floats  # the most that it counts as losing by staying empty


class _Vacancy(NamedTuple):
    """One open entry, and the rest of its team."""

    task: int
    holder: int  # the item that has the entry now
    total: float  # the workload plus the arrival times of the others
    others: int
    without: float  # what they earn alone
    shift: int  # where its random numbers start


class Reassignment(NamedTuple):
    """`noise` blurs the prices, by which each vacancy picks its candidates."""

    model: Model
    reachable: Pairs
    arrivals: Arrivals
    prices: Floats
    noise: float
    left: Callable[[], float] = lambda: math.inf

    def swap(self, plan: Sets, rng: np.random.Generator) -> Sets:
        """Fill one random vacancy of every task. Given the time, the result is never worse."""
        idle = np.setdiff1d(np.arange(len(self.model.start)), tasks_of(plan))
        teams = joined(plan, Sets(np.arange(len(idle) + 1), idle, np.zeros(len(idle))))
        sizes = np.diff(teams.first) - 1
        member = np.ceil(rng.random(len(sizes)) * sizes).astype(np.int64)
        opened = np.zeros(len(teams.item), bool)
        opened[teams.first[:-1] + member * (rng.random(len(sizes)) > _GROW)] = True
        return self._fill(_Vacancies(teams, opened, np.full(len(opened), np.inf)), rng)

    def staff(self, wanted: Sets, rng: np.random.Generator) -> Sets:
        """A plan with teams like the `wanted` ones, which may overlap. Every place is open."""
        is_member = wanted.item >= len(self.model.start)
        price = self.prices[wanted.item] * is_member
        profit = wanted.weight - np.add.reduceat(price, wanted.first[:-1])
        worth = price + np.repeat(profit, np.diff(wanted.first))
        return self._fill(_Vacancies(wanted, is_member, worth), rng)

    def _fill(self, vacancies: _Vacancies, rng: np.random.Generator) -> Sets:
        item, prices = vacancies.teams.item, self.prices.copy()
        staying = np.flatnonzero(~vacancies.open & (item >= len(self.model.start)))
        prices[item[staying]] = np.inf
        task = np.repeat(tasks_of(vacancies.teams), np.diff(vacancies.teams.first))
        tasks = len(self.model.start)
        parts = min(len(self.arrivals.item) // (tasks * _PART_WORKERS), tasks // _PART_TASKS)
        part = rng.permutation(len(prices)) % max(parts, 1)
        part[item] = part[task]
        candidate, gain = (
            np.zeros((len(item), _CANDIDATES + 1), np.int64),
            np.zeros((len(item), _CANDIDATES + 1)),
        )
        blur = self.noise * rng.random(_DRAWS)
        _list_candidates(
            self.model.terms, self.arrivals, vacancies, prices, part, blur, candidate, gain
        )
        useful = gain > 0
        vacancy, worker = np.nonzero(useful)[0], candidate[useful]
        ones = np.ones(len(item)), np.ones(len(prices))
        won = assign(vacancy, worker, *ones, gain=gain[useful], time_left=self.left)
        filled, members = np.append(staying, vacancy[won]), np.append(item[staying], worker[won])
        pairs = np.column_stack([task[filled], members])
        singly = Sets(2 * np.arange(len(pairs) + 1), pairs.ravel(), np.zeros(len(pairs)))
        return as_sets(self.model, as_teams(self.model, self.reachable, singly))


@lean
def _list_candidates(
    table: Floats,
    arrivals: Arrivals,
    vacancies: _Vacancies,
    prices: Floats,
    part: Ints,
    blur: Floats,
    candidate: Ints,
    gain: Floats,
) -> None:
    """For each vacancy its holder and its most profitable workers, with what each would add."""
    teams = vacancies.teams
    for team in range(len(teams.weight)):
        first, end = teams.first[team], teams.first[team + 1]
        task = teams.item[first]
        terms = terms_of(table, task)
        whole = terms.workload
        for entry in range(first + 1, end):
            whole += arrival_of(arrivals, task, teams.item[entry])
        for entry in range(first, end):
            if not vacancies.open[entry]:
                continue
            total, others, holder = whole, end - first - 1, teams.item[entry]
            if entry > first:
                total, others = whole - arrival_of(arrivals, task, holder), others - 1
            without = reward_at(terms, total / others) if others else 0.0
            without = max(without, teams.weight[team] - vacancies.worth[entry])
            vacancy = _Vacancy(task, holder, total, others, without, 613 * entry)
            _best_for(terms, arrivals, vacancy, prices, part, blur, candidate[entry], gain[entry])


@lean
def _best_for(
    terms: Terms,
    arrivals: Arrivals,
    vacancy: _Vacancy,
    prices: Floats,
    part: Ints,
    blur: Floats,
    candidate: Ints,
    gain: Floats,
) -> None:
    """Fill one row of each. Until the end they are a heap of the best so far, by profit."""
    size, adds = 0, np.inf
    for at in range(arrivals.first[vacancy.task], arrivals.first[vacancy.task + 1]):
        item = arrivals.item[at]
        if item == vacancy.holder:
            price = -np.inf
        elif part[item] == part[vacancy.task]:
            price = prices[item] + blur[(at + vacancy.shift) % _DRAWS]
        else:
            continue
        # Later workers add no more than the last one looked at.
        if price == np.inf or (size == _CANDIDATES and adds - price <= gain[0]):
            continue
        adds = _added(terms, vacancy, arrivals.arrival[at])
        if adds <= 0:
            break
        size = push(gain, candidate, size, adds - price, at)
        if size > _CANDIDATES:
            size = pop(gain, candidate, size)
    for k in range(size):
        gain[k] = _added(terms, vacancy, arrivals.arrival[candidate[k]])
        candidate[k] = arrivals.item[candidate[k]]
    gain[_CANDIDATES] = 0.0


@lean
def _added(terms: Terms, vacancy: _Vacancy, arrival: float) -> float:
    return reward_at(terms, (vacancy.total + arrival) / (vacancy.others + 1)) - vacancy.without
