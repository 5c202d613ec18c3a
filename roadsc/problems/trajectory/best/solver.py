"""Start from the routes of meg-gt, and improve on them: as a whole, or in parts if large."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from roadsc.base.progress import step
from roadsc.base.slices import share_of
from roadsc.base.solving import Run, Solution
from roadsc.base.types import Bools, Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.options import Prefer
from roadsc.problems.trajectory.best.graph import SOON, TRAVEL
from roadsc.problems.trajectory.best.search import Search
from roadsc.problems.trajectory.detours import Budget, Detour
from roadsc.problems.trajectory.model import Model
from roadsc.problems.trajectory.paper.meg_gt import MEG_GT
from roadsc.problems.trajectory.stages.blocks import neighbourhoods
from roadsc.problems.trajectory.stages.framework import (
    DEFAULT_RANGE,
    Framework,
    GroupRange,
    GroupSize,
    assign_by_flow,
    assign_greedily,
)
from roadsc.problems.trajectory.stages.planning import Pairs
from roadsc.problems.trajectory.stages.reach import Reach, reaches

_SECONDS = 10.0
_QUICK = 100_000  # workers times tasks, for which meg-gt is done at once and needs no limit
# An entry is a worker, a task in its reach and a point of its trajectory.
_BYTES_PER_ENTRY = 64
_ENTRIES_PER_SECOND = 500_000  # that a search can take in and still have time to work
_PART_ENTRIES, _MOST_ENTRIES = 1_000_000, 10_000_000
_REFINING_SHARE = 0.1  # of the time, kept for the preference while more tasks may be found
_SAMPLE = 16  # workers by whom the entries are estimated


def best(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    budget: Budget = "distance",
    group_size: GroupSize = None,
    group_range: GroupRange = DEFAULT_RANGE,
    prefer: Prefer = "travel",
) -> Solution:
    """Choose each worker's coalition together with the assignment, and bound the optimum."""
    model = Model(instance, space, budget)
    quick = len(model.able) * model.tasks <= _QUICK
    limit = math.inf if quick else run.elapsed() + run.remaining(_SECONDS)
    method = MEG_GT._replace(assign=_assign)
    start = Framework(
        model, replace(run, time_limit=limit), method, "greedy", group_size, group_range
    )
    complete = start.assign(None)
    goal = TRAVEL if prefer == "travel" else SOON
    plan = _Improvement(model, run, group_size, group_range, goal, start.detours)
    with step("Improving the plan"):
        plan.improve()
    solution = model.solution(plan.detours, complete=complete)
    solution.bound, solution.optimal = plan.bound, solution.objective == plan.bound
    solution.travel_optimal = solution.travel == 0 or (plan.lightest and goal == TRAVEL)
    solution.stats = dict(plan.stats)
    if plan.why_loose and not solution.optimal:
        solution.notes.append(f"{plan.why_loose}, so the bound only counts tasks and capacity.")
    if plan.bound < plan.most_by_any_rule:
        most, options = (f"at most {group_size} ", " or --group-size") if group_size else ("", "")
        solution.notes.append(
            f"{'Optimal' if solution.optimal else 'The bound is'} for one detour per worker, with "
            f"{most}tasks within {group_range:g} m of each other. A greater "
            f"--group-range{options}, or the several detours of gals or pnn, may do more."
        )
    return solution


def _assign(pairs: Pairs, sizes: Ints, left: Callable[[], float]) -> list[int]:
    """By flow, which does up to a tenth more than meg-gt, unless half the time is too short."""
    choices = assign_greedily(pairs, sizes, left), assign_by_flow(pairs, sizes, share_of(left, 0.5))
    return max(choices, key=lambda rows: sizes[pairs.coalition[rows]].sum())


@dataclass
class _Improvement:
    """The best plan so far, and what is known about the best of all."""

    model: Model
    run: Run
    size: int | None
    reach: float
    goal: int
    detours: dict[int, list[Detour]]
    stats: Counter[str] = field(default_factory=Counter)
    why_loose: str = ""
    lightest: bool = False  # whether no plan of as many tasks is better by the goal

    def __post_init__(self) -> None:
        model = self.model
        capacity = np.minimum(model.capacity[model.able], self.size or model.tasks)
        self.bound = min(model.tasks, int(capacity.sum()))
        self.most_by_any_rule = min(model.tasks, int(model.capacity[model.able].sum()))
        self.stats["start"] = int(self._held_by(model.able).sum())

    def improve(self) -> None:
        """Search until a limit or the bound is met."""
        model = self.model
        seconds = self._left() if self.run.iterations is None else _SECONDS
        room = np.clip(seconds * _ENTRIES_PER_SECOND, 2 * _PART_ENTRIES, _MOST_ENTRIES)
        points = int(model.first[-1])
        entries = self._entries() if points * model.tasks > room and self._left() > 0 else 0
        if entries <= room:
            reached = self._improve(model.able, np.arange(model.tasks), self.run, self._left)
        else:
            reached = self._improve_in_parts(int(points * _PART_ENTRIES / entries))
        if not model.space.triangle:
            self.why_loose = "The metric may break the triangle inequality"
        elif reached is None:
            self.why_loose = "The time or memory limit left some tasks out of the search"
        if reached is not None:
            self.stats["reachable"] = int(reached.sum())
            self.most_by_any_rule = min(self.most_by_any_rule, int(reached.sum()))
            if model.space.triangle:
                self.bound = min(self.bound, self.most_by_any_rule)

    def _improve_in_parts(self, points: int) -> Bools | None:
        """Let neighbours, with about so many `points`, share out their tasks and the free ones.

        Returns the tasks that anyone can reach, if every worker had its turn.
        """
        model, run = self.model, self.run
        self.why_loose = "The instance was too large to search as a whole"
        parts = neighbourhoods(model, model.able, points)
        if run.iterations is not None:
            run = replace(run, iterations=run.iterations // len(parts))
        reached, whole = self._held_by(model.able), True
        for number, workers in enumerate(parts):
            taken = self._held_by(model.able)
            if self._left() <= 0:
                return None
            tasks = np.flatnonzero(~taken | self._held_by(workers))
            theirs = self._improve(
                workers, tasks, run, share_of(self._left, 1 / (len(parts) - number))
            )
            whole &= theirs is not None
            reached |= False if theirs is None else theirs
            self.stats["parts"] += 1
        return reached if whole else None

    def _improve(
        self, workers: Ints, tasks: Ints, run: Run, left: Callable[[], float]
    ) -> Bools | None:
        """Share out tasks among workers anew. Returns those in reach, unless a limit hid some."""
        model, everyone = self.model, len(workers) == len(self.model.able)
        entries = run.memory_limit / _BYTES_PER_ENTRY / max(1, len(workers))
        to_measure = share_of(self._left, 0.6)
        found, whole = reaches(
            model, run, to_measure, workers=workers, among=tasks, entries=entries
        )
        reached = np.zeros(model.tasks, bool)
        for reach in found.values():
            reached[reach.tasks] = True
        if everyone and whole:
            self.most_by_any_rule = _room(model, found)
        if found and to_measure() > 0:
            search = Search(model, run, found, self.size, self.reach, self.goal)
            provable = whole and model.space.triangle
            to_improve = share_of(left, 1 - _REFINING_SHARE)
            # Time that a part saves goes to the later ones, until no plan has more tasks.
            saving = not everyone and self._held_by(model.able).sum() < self.bound
            seconds = _REFINING_SHARE * left() if saving else math.inf
            search.improve(self.detours, None if provable else self.bound, to_improve)
            search.refine(share_of(left, seconds / left()) if seconds < left() else left)
            if everyone:
                self.bound, self.lightest = search.upper(), search.lightest
            self.stats.update(search.stats())
            # It may be worse, if the plan holds tasks that were left out.
            if search.record >= self._held_by(workers).sum():
                replaced = set(workers.tolist())
                others = {w: some for w, some in self.detours.items() if w not in replaced}
                self.detours = others | search.detours()
        return reached if whole else None

    def _entries(self) -> float:
        able = self.model.able
        sample = able[:: max(1, len(able) // _SAMPLE)]
        found = reaches(self.model, self.run, lambda: math.inf, workers=sample)[0]
        return sum(reach.out.size for reach in found.values()) * len(able) / max(1, len(sample))

    def _held_by(self, workers: Ints) -> Bools:
        held, routes = np.zeros(self.model.tasks, bool), map(self.detours.get, workers.tolist())
        held[[task for detours in routes if detours for task in detours[0].tasks]] = True
        return held

    def _left(self) -> float:
        return self.model.time_left(self.run, _SECONDS)


def _room(model: Model, found: dict[int, Reach]) -> int:
    """How many of the tasks in their reach the workers have the capacity for."""
    return int(sum(min(len(some.tasks), model.capacity[worker]) for worker, some in found.items()))
