"""Among plans of equal reward, the one with the least travel, or whose tasks end soonest.

Each round opens one place in every team, and fills all places by an optimal assignment in which
reward outweighs the cost. Where teams are few, HiGHS chooses among them all.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.packing import Sets, pack
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.problems.shared.flow import assign
from roadsc.problems.team.minimal_teams import Arrivals, arrival_of
from roadsc.problems.team.model import Model, ways
from roadsc.problems.team.packings import grouped, joined, tasks_of
from roadsc.problems.team.reward import Terms

_CANDIDATES, _PAIRS = 32, 200_000  # each task's earliest workers, or as many as make so many pairs
_ROUND_SECONDS = 3e-7  # for each candidate, until a round has been timed
_GROW = 0.3  # the chance that a team which is to end soon seeks a further member
# How many times the greatest reward outweighs the greatest cost. HiGHS bears fewer digits.
_OUTWEIGHS, _OUTWEIGHS_IN_HIGHS = 1e9, 1e3
_LOSS = TOLERANCE / 10  # of reward, that is put down to rounding
_PATIENCE, _PROGRESS = 8, 2e-4  # rounds in a row that lower the cost by less than this share


class Places(NamedTuple):
    """Workers in teams. A team is all the places with one number in `team`."""

    team: Ints
    task: Ints
    worker: Ints
    arrival: Floats

    def only(self, chosen: np.ndarray) -> "Places":
        return Places(*(column[chosen] for column in self))

    def plus(self, others: "Places") -> "Places":
        return Places._make(map(np.concatenate, zip(self, others, strict=True)))


@dataclass
class Preference:
    """Holds a plan, whose teams are numbered by their tasks, and lowers its cost.

    The cost is the metres that all members travel or, if `soon`, the mean seconds from a task's
    `release` to its end.
    """

    model: Model
    arrivals: Arrivals
    release: Floats
    soon: bool
    plan: Places

    def __post_init__(self) -> None:
        self._every = np.arange(len(self.release))
        self._workload = self.model.terms[:, Terms._fields.index("workload")]
        most = max(_CANDIDATES, _PAIRS // len(self.release))
        self._counts = np.minimum(np.diff(self.arrivals.first), most)
        self.reward, self.cost = self._totals(self.plan)

    def reassign(self, rng: np.random.Generator, left: Callable[[], float], rounds: float) -> int:
        """Go on until it stalls or meets a limit. Returns the number of rounds."""
        stalled, done, seconds = 0, 0, _ROUND_SECONDS * self._counts.sum()
        while stalled < _PATIENCE and done < rounds and self.cost > 0 and left() > seconds:
            before, began = self.cost, left()
            self._offer(self._refilled(rng, left))
            stalled = 0 if abs(self.cost - before) > _PROGRESS * before else stalled + 1
            done, seconds = done + 1, began - left() if began < np.inf else 0.0
        return done

    def choose(self, rivals: Sets, seconds: float, nodes: int) -> bool:
        """Take the best plan of these teams and its own. True if that is proven to be the best."""
        while True:
            own = grouped(self.plan.task, self.plan.worker, np.zeros(len(self.release)))
            pool = joined(own, rivals)
            places, tasks, start = places_of(pool, self.arrivals), tasks_of(pool), len(own.weight)
            reward, cost = self._worth(tasks, *self._sums(places, tasks))
            dearest = np.zeros(len(self.release))
            np.maximum.at(dearest, tasks, abs(cost))
            weight = _OUTWEIGHS_IN_HIGHS * (dearest.sum() + 1) / reward.max(initial=TOLERANCE)
            items = np.ones(len(self.release) + len(self.model.speed))
            worth = pool._replace(weight=weight * reward - cost)
            found = pack(worth, items, seconds=seconds, start=np.arange(start), nodes=nodes)
            chosen = places.only(np.isin(places.team, found.chosen))
            chosen = chosen._replace(team=chosen.task)
            if self._totals(chosen)[0] < self.reward - _LOSS:
                return False
            # A mean is least once no plan is better when each task is measured against it.
            if not (self._offer(chosen) and self.soon):
                return found.optimal

    def every_team(self, most: int) -> Sets | None:
        """All teams, minimal or not, since one more member ends sooner. None if over `most`."""
        first, item, _ = self.arrivals
        if (2.0 ** np.minimum(np.diff(first), 60) - 1).sum() > most:
            return None
        teams = [
            (task, *members)
            for task in self._every.tolist()
            for size in range(first[task + 1] - first[task])
            for members in combinations(item[first[task] : first[task + 1]].tolist(), size + 1)
        ]
        return Sets.of(teams, np.zeros(len(teams)))

    @cached_property
    def _candidates(self) -> Places:
        first, counts, tasks = self.arrivals.first, self._counts, len(self.release)
        task = np.repeat(self._every, counts)
        at = np.arange(len(task)) + (first[:-1] - np.cumsum(counts) + counts)[task]
        return Places(task, task, self.arrivals.item[at] - tasks, self.arrivals.arrival[at])

    def _refilled(self, rng: np.random.Generator, left: Callable[[], float]) -> Places:
        """The plan with one place of each team given anew. Its holder may get it again."""
        plan, tasks = self.plan.only(rng.permutation(len(self.plan.task))), len(self.release)
        opened = np.zeros(len(plan.task), bool)
        opened[np.unique(plan.task, return_index=True)[1]] = True
        if self.soon:
            opened &= rng.random(len(opened)) > _GROW
        staying, holders = plan.only(~opened), plan.only(opened)
        place = np.full(len(self.model.speed), tasks)  # by worker: idle, staying, or its task
        place[staying.worker], place[holders.worker] = -1, holders.task
        held = place[self._candidates.worker]
        offers = holders.plus(self._candidates.only((held >= 0) & (held != self._candidates.task)))

        sums = self._sums(staying, self._every)
        added = np.ones(len(offers.task)), offers.arrival, self._metres(offers)
        with_one = (rest[offers.task] + more for rest, more in zip(sums, added, strict=True))
        reward, cost = self._worth(offers.task, *with_one)
        reward_before, cost_before = (some[offers.task] for some in self._worth(self._every, *sums))
        weight = _OUTWEIGHS * (abs(cost).max() + 1) / reward.max(initial=TOLERANCE)
        gain = weight * (reward - reward_before) - (cost - cost_before)
        offers, room = offers.only(gain > 0), (np.ones(tasks), np.ones(len(place)))
        won = assign(offers.task, offers.worker, *room, gain=gain[gain > 0], time_left=left)
        return staying.plus(offers.only(won))

    def _offer(self, plan: Places) -> bool:
        """Take a plan, without the members that it has no use for, if it is better."""
        plan = plan.only(np.lexsort((plan.arrival, plan.task)))
        first = np.searchsorted(plan.task, plan.task)  # the earliest member of each one's team
        earlier, before = np.arange(len(first)) - first, np.cumsum(plan.arrival) - plan.arrival
        total = self._workload[plan.task] + before - before[first]
        plan = plan.only((earlier == 0) | (plan.arrival * earlier < total))  # as in `helps`
        size, total, _ = self._sums(plan, self._every)
        plan = plan.only(self._reward(self._every, size, total)[plan.task] > 0)
        reward, cost = self._totals(plan)
        cheaper = reward >= self.reward - _LOSS and cost < self.cost - TOLERANCE
        if better := cheaper or reward > self.reward + TOLERANCE:
            self.plan, self.reward, self.cost = plan, max(reward, self.reward), cost
        return better

    def _totals(self, plan: Places) -> tuple[float, float]:
        """A plan's reward and cost."""
        size, total, metres = self._sums(plan, self._every)
        reward = self._reward(self._every, size, total)
        done = reward > 0
        waits = total[done] / size[done] - self.release[done]
        cost = waits.sum() / max(len(waits), 1) if self.soon else metres.sum()
        return float(reward.sum()), float(cost)

    def _sums(self, places: Places, tasks: Ints) -> tuple[Floats, Floats, Floats]:
        """By team, given each one's task: its size, its workload plus arrivals, and its metres."""
        size, arrivals, metres = (
            np.bincount(places.team, weights, len(tasks)).astype(float)
            for weights in (None, places.arrival, self._metres(places))
        )
        return size, self._workload[tasks] + arrivals, metres

    def _metres(self, places: Places) -> Floats:
        return ways(self.model, places.worker, places.task, places.arrival)

    def _worth(
        self, tasks: Ints, size: Floats, total: Floats, metres: Floats
    ) -> tuple[Floats, Floats]:
        """What teams earn, and what they add to the cost. One that earns nothing stays at home."""
        reward = self._reward(tasks, size, total)
        wait = total / np.maximum(size, 1) - self.release[tasks]
        return reward, np.where(reward > 0, wait - self.cost if self.soon else metres, 0.0)

    def _reward(self, tasks: Ints, size: Floats, total: Floats) -> Floats:
        """`reward_at`, for many teams."""
        terms, finish = Terms(*self.model.terms[tasks].T), total / np.maximum(size, 1)
        reward = terms.reward - terms.penalty * np.maximum(finish - terms.expected, 0.0)
        in_time = (size > 0) & (finish <= terms.deadline + TOLERANCE)
        return np.where(in_time, np.maximum(reward, 0.0), 0.0)


def places_of(teams: Sets, arrivals: Arrivals) -> Places:
    """The members of teams, which are numbered in their order."""
    tasks = len(arrivals.first) - 1
    team = np.repeat(np.arange(len(teams.weight)), np.diff(teams.first) - 1)
    task, item = tasks_of(teams)[team], teams.item[teams.item >= tasks]
    times = np.empty(len(item))
    _look_up(arrivals, task, item, times)
    return Places(team, task, item - tasks, times)


@lean
def _look_up(arrivals: Arrivals, task: Ints, item: Ints, times: Floats) -> None:
    for k in range(len(times)):
        times[k] = arrival_of(arrivals, task[k], item[k])
