"""Anneal while a second thread tightens the bound, and settle small gaps exactly.

Then, keeping the number of tasks, lower the detours or the time that tasks wait.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.slices import together
from roadsc.base.solving import Run
from roadsc.base.types import Floats, Ints
from roadsc.metrics.oracle import Oracle
from roadsc.problems.shared import flow
from roadsc.problems.trajectory.best.anneal import DRAWS, anneal
from roadsc.problems.trajectory.best.bound import Bound
from roadsc.problems.trajectory.best.edits import State, new_state
from roadsc.problems.trajectory.best.graph import (
    SPEND,
    Choices,
    Graph,
    build_graph,
    new_cache,
    new_choices,
)
from roadsc.problems.trajectory.best.refine import ranked_choices, refine, takers
from roadsc.problems.trajectory.best.routes import (
    MOST_REORDERED,
    Weighed,
    as_detours,
    as_edges,
    in_best_order,
)
from roadsc.problems.trajectory.detours import Detour
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.stages.reach import Reach

_SLICE_WORK = 160_000  # between looks at the clock: some 50 ms
_BOUND_STEPS = 300  # of the bound per move, which take about as long
_MOVES_PER_EDGE = 50  # in the first cooling; each later one takes twice as many
_HOT, _COLD = 0.3, 0.1  # temperatures, in tasks
_STALLED = 2  # coolings in a row with no better plan
_SMALL = 100  # tasks; on more, the time is used up
_ROUTING = 1e-4  # seconds to give a worker's coalition its order and ends
_REFINING_MOVES, _LEAST_MOVES = 120, 10_000  # for each task that is assigned, and in all
_REASSIGNMENTS = 8  # of whole coalitions, spread over those moves
_WARM, _FROZEN = 0.5, 0.02  # temperatures of refining, as shares of a route's mean weight
_FEW_EDGES, _FEW_SETS = 1000, 2000  # up to which HiGHS seeks the least weight


class Search:
    """Coolings of growing length. Each ends with a try at settling the optimum exactly."""

    def __init__(
        self,
        model: Model,
        run: Run,
        found: dict[int, Reach],
        size: int | None,
        reach: float,
        goal: int,
    ) -> None:
        self.model, self.run, self.found, self.rng = model, run, found, run.rng()
        self.graph = build_graph(model, found, size, reach)
        self.choices = new_choices(self.graph, model.tasks)
        self.state = new_state(self.graph, model.tasks, new_cache(model.tasks))
        self.bound = Bound(model, self.graph, self.choices)
        self.goal, self.moves, self.refining_moves = goal, 0, 0
        self.lightest = False  # whether it is proven that no plan of as many tasks weighs less

    def improve(
        self, start: dict[int, list[Detour]], ceiling: int | None, left: Callable[[], float]
    ) -> None:
        """Seek more tasks until a limit or the bound is met.

        A `ceiling` stands in for a bound that cannot be trusted, and then only gives hints.
        """
        self._load(as_edges(self.found, self.graph, start))
        self.ceiling, self._clock = ceiling, left
        stalled = 0
        for cooling in count():
            before = self.record
            self._cool(_MOVES_PER_EDGE * len(self.graph.edge) << cooling)
            if self._going():
                self._load(self.bound.close(self.routes, self._left() / 2))
            stalled = stalled + 1 if self.record == before else 0
            if not self._going() or (stalled == _STALLED and len(self.choices.tasks) <= _SMALL):
                break

    def refine(self, left: Callable[[], float]) -> None:
        """Seek the least weight by the goal, among plans of at least as many tasks."""
        self._clock = left
        if len(self.graph.edge) <= _FEW_EDGES and self._left() > 0 and self.run.iterations != 0:
            self._refine_exactly()
        moves = max(_REFINING_MOVES * self.record, _LEAST_MOVES)
        if not self.lightest and self._left() > 0:
            self._refine(moves if self.run.iterations is None else min(moves, self.run.iterations))

    def detours(self) -> dict[int, list[Detour]]:
        """The best plan that was found."""
        return as_detours(self.found, self.graph, self._weighed(self.routes))

    def stats(self) -> dict[str, int]:
        """Numbers about the search."""
        moves = {"iterations": self.moves, "refining_moves": self.refining_moves}
        return moves | {"bound_rounds": self.bound.rounds}

    def upper(self) -> int:
        """No plan has more tasks."""
        return self.bound.value if self.ceiling is None else self.ceiling

    def _left(self) -> float:
        """Seconds, less what it will take to write the routes out."""
        return self._clock() - _ROUTING * len(self.found)

    def _going(self) -> bool:
        return self.record < self.upper() and self._left() > 0 and self.moves != self.run.iterations

    def _load(self, routes: Ints) -> None:
        """Go on from these routes of edges, which are the best so far."""
        state, used, workers = self.state, routes >= 0, len(routes)
        task = self.graph.edge["task"][routes]
        self.routes, self.record = routes, int(used.sum())
        state.route[:workers], state.size[:workers] = routes, used.sum(axis=1)
        later = used[:, 1:]
        legs = self.model.space.pairs(task[:, :-1][later], task[:, 1:][later])
        state.legs[:workers, 1:][later] = legs
        state.owner[:] = -1
        state.owner[task[used]] = np.nonzero(used)[0]

    def _weighed(self, routes: Ints, *, reorder: bool = True) -> Weighed:
        oracle, cache = self.model.space.oracle, self.state.cache
        return in_best_order(oracle, self.graph, cache, routes, self.goal, reorder=reorder)

    def _cool(self, moves: int) -> None:
        if self.run.iterations is not None:
            moves = min(moves, self.run.iterations - self.moves)
        for draws, share in self._slices(moves, self._going):
            self.record = self._move(draws, _HOT * (_COLD / _HOT) ** share)
            self.moves += len(draws)

    def _refine(self, moves: int) -> None:
        state, workers = self.state, len(self.routes)
        alone = self._weighed(np.arange(len(self.graph.edge))[:, None]).weight
        self.choices = ranked_choices(self.graph, self.choices, alone)
        state.goal[0] = self.goal
        size, weight = state.size[:workers], state.weight[:workers]
        self._reassign(self.routes)
        best, least, reassigned = self.routes, weight.sum(), 1
        for draws, share in self._slices(moves, lambda: self._left() > 0 and bool(weight.any())):
            mean = weight.sum() / max(np.count_nonzero(size), 1)
            self._move(draws, mean * _WARM * (_FROZEN / _WARM) ** share)
            self.refining_moves += len(draws)
            routes = np.where(np.arange(best.shape[1]) < size[:, None], state.route[:workers], -1)
            if share * _REASSIGNMENTS >= reassigned:
                self._reassign(routes)
                routes, reassigned = self.routes, reassigned + 1
            self.record = int(size.sum())
            if (self.record, -weight.sum()) > ((best >= 0).sum(), -least):
                best, least = routes, weight.sum()
        self._load(best)

    def _reassign(self, routes: Ints) -> None:
        """Go on from these coalitions, each with the worker that makes the total weight least."""
        own = routes[routes[:, 0] >= 0]
        which, offered = takers(self.graph, self.choices, own)
        offered, weight, _ = self._weighed(offered, reorder=False)
        worker, fit = self.graph.edge["worker"][offered[:, 0]], np.flatnonzero(weight < np.inf)
        room = np.ones(len(own)), np.ones(len(routes))
        chosen = fit[flow.assign(which[fit], worker[fit], *room, cost=weight[fit])]
        routes = np.full_like(routes, -1)
        routes[worker[chosen]] = offered[chosen]
        self._load(routes)
        self.state.weight[: len(routes)] = np.bincount(worker[chosen], weight[chosen], len(routes))

    def _refine_exactly(self) -> None:
        """Let HiGHS choose among all coalitions that as good a plan may hold, if they are few."""
        rivals = self.bound.candidates(self.record, _FEW_SETS)
        if rivals is None:
            return
        own = self.routes[self.routes[:, 0] >= 0]
        routes, weight, _ = self._weighed(np.concatenate([own, rivals]))
        if not np.isfinite(weight).all():
            return
        sizes = (routes >= 0).sum(axis=1)
        heaviest = np.zeros(len(self.routes))
        np.maximum.at(heaviest, self.graph.edge["worker"][routes[:, 0]], weight)
        worth = sizes * (heaviest.sum() + 1) - weight  # a task outweighs all detours together
        seconds = self._left() / 2 if self.run.iterations is not None else min(self._left() / 2, 1)
        plan, found = self.bound.packed(routes, worth, seconds, np.arange(len(own)))
        self._load(plan)
        if found.optimal and self.ceiling is None:
            self.bound.value, self.lightest = (
                self.record,
                bool(sizes.max(initial=0) <= MOST_REORDERED),
            )

    def _slices(self, moves: int, going: Callable[[], bool]) -> Iterator[tuple[Floats, float]]:
        """Random numbers for so many moves, a slice at a time, with the share that is done."""
        made, seconds, size = 0, self._left(), 50
        effort = self.routes.shape[1] ** 2 + len(self.graph.edge) // len(self.routes) // 8
        while made < moves and going():
            # A time limit may hurry it, unless the run is to be reproducible.
            timed = self.run.iterations is None and seconds < np.inf
            share = max(made / moves, 1 - self._left() / seconds if timed else 0.0)
            size = min(2 * size, _SLICE_WORK // effort + 1, moves // 20 + 1, moves - made)
            yield self.rng.random((size, DRAWS)), share
            made += size

    def _move(self, draws: Floats, temperature: float) -> int:
        """Make a move per row of `draws` while the bound is tightened. They share nothing."""
        fixed = self.model.space.oracle, self.graph, self.state, self.choices
        hints = self.bound.hints()
        moves = partial(_make_moves, *fixed, draws, temperature, hints, self.routes, self.record)
        tighten = partial(self.bound.tighten, _BOUND_STEPS * len(draws), self.record)
        return int(together([moves, tighten], self.run.threads if len(draws) > 500 else 1)[0])


@lean
def _make_moves(
    oracle: Oracle,
    graph: Graph,
    state: State,
    choices: Choices,
    draws: Floats,
    temperature: float,
    hints: Ints,
    best: Ints,
    most_done: int,
) -> int:
    """The annealing of the state's goal. In one kernel, the edits that both use compile once."""
    if state.goal[0] == SPEND:
        return anneal(oracle, graph, state, choices, draws, temperature, hints, best, most_done)
    refine(oracle, graph, state, choices, draws, temperature)
    return most_done
