"""Give each chooser at most one of its sets of items, for the greatest total weight."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from roadsc.base.progress import step
from roadsc.base.solving import Run
from roadsc.base.types import Floats, Ints
from roadsc.problems.shared.tree.dependency import (
    components,
    contested,
    dependency_graph,
    wants_table,
)
from roadsc.problems.shared.tree.forest import Forest, build_forest
from roadsc.problems.shared.tree.layout import Choices, best_scores, lay_out, scores
from roadsc.problems.shared.tree.state import NOTHING, NUDGE, SLACK, State, Tree, beats
from roadsc.problems.shared.tree.walk import walk

__all__ = ["KEPT", "NOTHING", "Choices", "Found", "decompose", "search"]

KEPT = -2
_SLICE = 1_000_000  # steps between looks at the clock; one of `Run.iterations` is a thousand
_BYTES_PER_PAIR = 30  # of choosers in one group, at worst: graph, cliques and kept plans


@dataclass
class Found:
    """Each chooser's set, NOTHING, or KEPT where its group did not beat the plan already known."""

    chosen: Ints
    value: float
    bound: float
    optimal: bool
    stats: dict[str, int]


def search(
    choices: Choices,
    run: Run,
    *,
    seconds: float = math.inf,
    known: Floats | None = None,
    known_cost: Floats | None = None,
    tree: Literal["balanced", "random"] = "balanced",
    small_first: bool = True,
    bottom_up: bool = True,
    memo: bool = True,
) -> Found:
    """Search the groups of rivals by turns, smallest first, within `seconds` and the limits.

    Parameters
    ----------
    known, known_cost
        Each chooser's weight and cost in a plan that is to be beaten.
    tree
        Whether the root of each subtree is the clique that splits it most evenly, or any.
    small_first
        Search sibling subtrees in order of size.
    bottom_up
        Bound each subtree by its own optimum with all items free, not by its heaviest sets.
    memo
        Remember the result of a subtree for when the same items are left to it again.
    """
    stop, count = run.elapsed() + seconds, len(choices.first) - 1
    most_steps = math.inf if run.iterations is None else run.iterations * 1000

    def late() -> bool:
        return run.elapsed() >= stop

    wants = wants_table(choices.start[choices.first], choices.item, len(choices.capacity))
    groups, forest = decompose(
        wants, choices.capacity, run, late, tree=tree, small_first=small_first
    )
    searched = np.isin(np.arange(count), forest.chooser)
    # The slack for rounding is absolute, so sums are brought to one magnitude, without loss.
    unit, cost_unit = _unit(choices.weight, count), _unit(choices.cost, count)
    if choices.worth is not None:
        choices = choices._replace(worth=choices.worth / unit)
    score = scores(choices.weight, choices.cost, len(choices.weight), unit, cost_unit)
    top, prior = (
        best_scores(choices.first, score),
        scores(known, known_cost, count, unit, cost_unit),
    )
    memory = min(run.memory_limit / 10, 1e9) * memo
    arrays = lay_out(choices, wants, forest, score, top, memory)
    walker = _Walker(*arrays, late, most_steps)
    chosen = np.full(count, NOTHING if known is None else KEPT)
    value, bound = prior[~searched].real.sum(), top[~searched].real.sum()
    optimal = bool(searched.all())
    with step("Searching the tree", len(forest.chooser)) as advance:
        roots = np.flatnonzero(forest.parent < 0).tolist()
        groups_at = [forest.chooser[root : forest.end[root]] for root in roots]
        waiting = deque(
            (members, walker.solve(root, prior[members].sum(), bottom_up))
            for root, members in zip(roots, groups_at, strict=True)
        )
        while waiting:  # a slice for each in turn, so that a hard group holds up no other
            members, solving = waiting.popleft()
            if (result := next(solving)) is None:
                waiting.append((members, solving))
                continue
            plan, reached, limit = result
            if plan is not None:
                chosen[members] = plan
            value, bound = value + reached.real, bound + limit.real
            optimal &= not beats(limit, reached)
            advance(len(members))
    stats = {
        "groups": len(groups),
        "largest_group": max(map(len, groups), default=0),
        "search_depth": forest.depth,
        "sets_tried": int(walker.state.cursor[0]["sets_tried"]),
    }
    return Found(
        chosen, unit * float(value), unit * float(value if optimal else bound), optimal, stats
    )


def decompose(
    wants: sparse.csr_array,
    capacity: Ints,
    run: Run,
    late: Callable[[], bool],
    *,
    tree: Literal["balanced", "random"],
    small_first: bool,
) -> tuple[list[Ints], Forest]:
    """The groups of rivals, and a tree for each that fits in the run's memory."""
    rivalry = contested(wants, capacity)
    groups = components(rivalry)
    fitting = [group for group in groups if _BYTES_PER_PAIR * len(group) ** 2 <= run.memory_limit]
    searched = np.isin(np.arange(wants.shape[0]), np.concatenate([np.zeros(0, int), *fitting]))
    rivalry.data &= np.repeat(searched, np.diff(rivalry.indptr))
    rivalry.eliminate_zeros()
    graph = dependency_graph(rivalry)
    rng = run.rng() if tree == "random" else None
    return groups, build_forest(graph, fitting, rng=rng, small_first=small_first, late=late)


def _unit(values: Floats | None, count: int) -> float:
    """A power of two, in which a sum of `count` of the values is at most some thousands."""
    largest = 0.0 if values is None else float(abs(values).max(initial=0))
    return math.ldexp(1, math.frexp(largest * count)[1] - 12)


# A group's plan if it beats the known score, the best score, and a bound on it.
_Result = tuple[Ints | None, complex, complex]


@dataclass
class _Budget:
    """The steps that a group has left."""

    in_all: float
    of_slice: int


@dataclass
class _Walker:
    """Runs the compiled search in slices."""

    tree: Tree
    state: State
    late: Callable[[], bool]
    steps: float  # that each group may take

    def solve(self, root: int, known: complex, bottom_up: bool) -> Iterator[_Result | None]:
        """Yield None after each slice of a group's search, and at last its result."""
        tree, state, ceiling = self.tree, self.state, self.tree.supply[root]
        if known.real >= ceiling - SLACK:
            yield None, known, known
            return
        budget = _Budget(self.steps, _SLICE)
        # Section 3.3.3's second optimisation: from the leaves up, with all items free, a subtree's
        # optimum becomes its bound. Its top may take nothing and leave all to its children.
        for v in range(int(tree.end[root]) - 1 if bottom_up else root, root, -1):
            state.target[v] = state.below[v] - NUDGE
            if not (yield from self._walk(v, budget)):
                break
            saved, above = state.bound[v] - state.target[v], tree.end[root:v] > v
            state.bound[v] = state.target[v]
            if saved:
                state.below[root:v][above] -= saved
                state.bound[root:v][above] -= saved
        if ceiling < state.bound[root].real:
            state.bound[root] = ceiling
        state.target[root] = known
        finished = yield from self._walk(root, budget)
        plan = state.best[tree.plan_at[root] : tree.plan_at[root + 1]]
        reached, bound = complex(state.target[root]), complex(state.bound[root])
        open_ended = not finished and beats(bound, reached)
        yield plan if state.found[root] else None, reached, bound if open_ended else reached

    def _walk(self, v: int, budget: _Budget) -> Generator[None, None, bool]:
        """Search below `v`, and return whether that was finished within the limits."""
        cursor, place = self.state.cursor[0], (-1, 0)
        while True:
            steps = 0 if self.late() else int(max(0, min(budget.of_slice, budget.in_all)))
            cursor["chooser"], cursor["phase"] = place
            before = cursor["steps"]
            # Without steps it hurries, to give back the items that it holds.
            finished = walk(self.tree, self.state, v, steps, not steps) >= 0
            used, place = int(cursor["steps"] - before), (cursor["chooser"], cursor["phase"])
            budget.in_all, budget.of_slice = budget.in_all - used, budget.of_slice - used
            if budget.of_slice <= 0:
                budget.of_slice = _SLICE
                yield None
            if finished:
                return steps > 0
