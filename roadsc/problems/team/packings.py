"""Plans as `Sets` of disjoint teams: to and from `Teams`, and the optimal crossover of two."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from roadsc.base.jit import lean
from roadsc.base.packing import Sets
from roadsc.base.types import Floats, Ints
from roadsc.problems.team.model import Model, Pairs, arrival_at
from roadsc.problems.team.teams import NONE, Teams, join, trim_all

_HEAVIEST = 2**26  # SciPy's flows are 32-bit integers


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
    source, sink = count, count + 1
    owner = np.repeat(np.arange(count), np.diff(both.first))
    holder = np.full(items, NONE)
    holder[theirs.item] = owner[len(ours.item) :]
    clash = np.flatnonzero(holder[ours.item] != NONE)
    tail = np.concatenate([np.full(split, source), np.arange(split, count), owner[clash]])
    head = np.concatenate(
        [np.arange(split), np.full(count - split, sink), holder[ours.item[clash]]]
    )
    weight = np.ceil(both.weight / both.weight.max() * _HEAVIEST)
    graph = csr_array((np.append(weight, np.ones(len(clash))), (tail, head)), (sink + 1, sink + 1))
    graph.data[: graph.indptr[split]] = 2 * _HEAVIEST  # a conflict cannot be cut
    graph = graph.astype(np.int32)
    spare = graph - maximum_flow(graph, source, sink).flow
    spare.eliminate_zeros()
    reached = np.zeros(sink + 1, bool)
    reached[breadth_first_order(spare, source, return_predecessors=False)] = True
    mixed = both.take(np.flatnonzero(reached[:count] == (np.arange(count) < split)))
    return max(mixed, ours, theirs, key=lambda plan: plan.weight.sum())  # weights were rounded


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
