"""Anneal while a second thread tightens the bound, and settle small gaps exactly."""

from collections.abc import Callable
from itertools import count

import numpy as np

from roadsc.base.machine import in_parallel
from roadsc.base.solving import Run
from roadsc.base.types import Ints
from roadsc.problems.trajectory.best.anneal import DRAWS, anneal, new_state
from roadsc.problems.trajectory.best.bound import Bound
from roadsc.problems.trajectory.best.graph import build_graph, edges_by_task, new_cache
from roadsc.problems.trajectory.best.routes import as_detours, as_edges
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


class Search:
    """Coolings of growing length. Each ends with a try at settling the optimum exactly."""

    def __init__(
        self,
        model: Model,
        run: Run,
        found: dict[int, Reach],
        size: int | None,
        reach: float,
        left: Callable[[], float],
    ) -> None:
        self.model, self.run, self.found, self.rng = model, run, found, run.rng()
        self.graph = build_graph(model, found, size, reach)
        self.by_task = edges_by_task(self.graph, model.tasks)
        self.tasks = np.flatnonzero(np.diff(self.by_task[0]))
        self.state = new_state(self.graph, model.tasks, new_cache(model.tasks))
        self.bound = Bound(model, self.graph, self.by_task)
        self.moves, self._clock = 0, left

    def improve(self, start: dict[int, list[Detour]], ceiling: int | None) -> int:
        """Search until a limit or the bound is met; return the bound.

        A `ceiling` stands in for a bound that cannot be trusted, and then only gives hints.
        """
        self._load(as_edges(self.found, self.graph, start))
        self.ceiling = ceiling
        stalled = 0
        for cooling in count():
            before = self.record
            self._cool(_MOVES_PER_EDGE * len(self.graph.edge) << cooling)
            if self._going():
                self._load(self.bound.close(self.routes, self._left() / 2))
            stalled = stalled + 1 if self.record == before else 0
            if not self._going() or (stalled == _STALLED and len(self.tasks) <= _SMALL):
                break
        return self._upper()

    def detours(self) -> dict[int, list[Detour]]:
        """The best plan that was found."""
        return as_detours(self.model, self.found, self.graph, self.routes)

    def stats(self) -> dict[str, int]:
        """Numbers about the search."""
        return {"iterations": self.moves, "bound_rounds": self.bound.rounds}

    def _upper(self) -> int:
        return self.bound.value if self.ceiling is None else self.ceiling

    def _left(self) -> float:
        """Seconds, less what it will take to write the routes out."""
        return self._clock() - _ROUTING * len(self.found)

    def _going(self) -> bool:
        return (
            self.record < self._upper() and self._left() > 0 and self.moves != self.run.iterations
        )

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

    def _cool(self, moves: int) -> None:
        if self.run.iterations is not None:
            moves = min(moves, self.run.iterations - self.moves)
        made, seconds, size = 0, self._left(), 50
        effort = self.routes.shape[1] ** 2 + len(self.graph.edge) // len(self.routes) // 8
        while made < moves and self._going():
            # A time limit may hurry it, unless the run is to be reproducible.
            timed = self.run.iterations is None and seconds < np.inf
            share = max(made / moves, 1 - self._left() / seconds if timed else 0.0)
            size = min(2 * size, _SLICE_WORK // effort + 1, moves // 20 + 1, moves - made)
            self._slice(size, _HOT * (_COLD / _HOT) ** share)
            made += size

    def _slice(self, moves: int, temperature: float) -> None:
        draws, hints, known = self.rng.random((moves, DRAWS)), self.bound.hints(), self.record
        fixed = self.model.space.oracle, self.graph, self.state, self.tasks, *self.by_task

        def work(start: int, stop: int) -> None:  # neither job reads what the other writes
            if start == 0:
                self.record = anneal(*fixed, draws, temperature, hints, self.routes, known)
            if stop == 2:
                self.bound.tighten(_BOUND_STEPS * moves, known)

        in_parallel(work, 2, threads=self.run.threads if moves > 500 else 1, least=1)
        self.moves += moves
