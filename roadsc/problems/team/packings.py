"""Plans as `Sets` of disjoint teams: to and from `Teams`, and the optimal crossover of two."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.packing import Sets
from roadsc.base.types import Bools, Floats, Ints
from roadsc.problems.team.model import Model, Pairs, arrival_at
from roadsc.problems.team.teams import NONE, Teams, join, trim_all

_HEAVIEST = 2**26  # weights become whole numbers up to this, so that flows add up exactly


def as_sets(model: Model, teams: Teams) -> Sets:
    """The teams, made minimal, in order of task."""
    trim_all(model, teams)
    busy = np.flatnonzero(teams.task != NONE)
    return grouped(teams.task[busy], busy, teams.earned)


def grouped(task: Ints, worker: Ints, earned: Floats) -> Sets:
    """The teams in which these workers have these tasks, given what every task earns."""
    tasks = np.flatnonzero(np.bincount(task))
    owner = np.concatenate([tasks, task])
    item = np.concatenate([tasks, len(earned) + worker])[np.argsort(owner, kind="stable")]
    first = np.append(np.flatnonzero(item < len(earned)), len(item))
    return Sets(first, item, earned[tasks])


def as_teams(model: Model, reachable: Pairs, plan: Sets) -> Teams:
    """The reverse of `as_sets`."""
    teams = Teams.empty(model)
    _join_all(model, reachable, plan, teams)
    return teams


def tasks_of(sets: Sets) -> Ints:
    """Each team's task."""
    return sets.item[sets.first[:-1]]


def joined(*parts: Sets) -> Sets:
    """The teams of all parts, in order."""
    sizes = np.concatenate([[0], *(np.diff(part.first) for part in parts)])
    item = np.concatenate([part.item for part in parts])
    return Sets(np.cumsum(sizes), item, np.concatenate([part.weight for part in parts]))


def fingerprints(sets: Sets) -> Ints:
    """A number per team that is the same for the same items, and sorts teams by task.

    Two teams share one very rarely, which costs a candidate and never a bound.
    """
    mixed = (sets.item.view(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ mixed >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    sums = np.add.reduceat(mixed ^ mixed >> np.uint64(32), sets.first[:-1])
    return np.asarray(tasks_of(sets) << 32 | (sums >> np.uint64(32)).view(np.int64))


def crossover(ours: Sets, theirs: Sets, items: int) -> Sets:
    """The best plan made of teams from either of two.

    Only teams of different plans conflict, so this is an independent set in a bipartite graph,
    which a minimum cut finds.
    """
    both, split = joined(ours, theirs), len(ours.weight)
    count = len(both.weight)
    if not split or split == count:
        return both
    owner = np.repeat(np.arange(count), np.diff(both.first))
    holder = np.full((2, items), NONE)
    holder[0, ours.item], holder[1, theirs.item] = owner[: len(ours.item)], owner[len(ours.item) :]
    spare = np.ceil(both.weight / both.weight.max() * _HEAVIEST).astype(np.int64)
    reached, (via, queue) = np.zeros(count, bool), np.empty((2, count), np.int64)
    _cut(both, split, holder, spare, np.zeros(items, np.int64), reached, via, queue)
    mixed = both.take(np.flatnonzero(reached == (np.arange(count) < split)))
    return max(mixed, ours, theirs, key=lambda plan: plan.weight.sum())  # weights were rounded


@lean
def _cut(
    both: Sets,
    split: int,
    holder: Ints,
    spare: Ints,
    flow: Ints,
    reached: Bools,
    via: Ints,
    queue: Ints,
) -> None:
    """Send each of our teams' weight on to theirs, through shared items, as far as it will go.

    `holder` has each item's team in either plan. What a failed search has `reached` stays marked,
    and in the end is our side of a minimum cut.
    """
    for source in range(split):
        while spare[source] > 0 and not reached[source]:
            queue[0], reached[source], done, size = source, True, 0, 1
            before, blocked = spare[source], False
            while done < size and not blocked:
                team, done = queue[done], done + 1
                for at in range(both.first[team], both.first[team + 1]):
                    item = both.item[at]
                    other = holder[1 if team < split else 0, item]
                    if other != NONE and not reached[other] and (team < split or flow[item] > 0):
                        queue[size], reached[other], via[other] = other, True, item
                        size += 1
                        if other >= split and spare[other] > 0:
                            _augment(holder, spare, flow, via, source, other)
                            blocked |= spare[other] > 0 or spare[source] == 0
            if spare[source] < before:
                for k in range(size):
                    reached[queue[k]] = False


@lean
def _augment(holder: Ints, spare: Ints, flow: Ints, via: Ints, source: int, end: int) -> None:
    """Send all that fits along the path that a search has found, which goes back and forth."""
    amount, team = min(spare[source], spare[end]), holder[0, via[end]]
    while team != source:
        amount = min(amount, flow[via[team]])
        team = holder[0, via[holder[1, via[team]]]]
    spare[source] -= amount
    spare[end] -= amount
    flow[via[end]] += amount
    team = holder[0, via[end]]
    while team != source:
        onward = via[holder[1, via[team]]]
        flow[via[team]] -= amount
        flow[onward] += amount
        team = holder[0, onward]


@lean
def _join_all(model: Model, reachable: Pairs, plan: Sets, teams: Teams) -> None:
    for team in range(len(plan.weight)):
        task = plan.item[plan.first[team]]
        for entry in range(plan.first[team] + 1, plan.first[team + 1]):
            worker = plan.item[entry] - len(teams.head)
            at = reachable.first[worker]
            while reachable.other[at] != task:
                at += 1
            join(
                model, teams, worker, task, arrival_at(model, worker, task, reachable.distance[at])
            )
