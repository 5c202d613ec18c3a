"""Improve a plan, and bound the optimum, by solving exactly a growing core of the tasks.

Were all other tasks done at no cost, no plan would earn less. So the optimum of the core plus
every reward outside it is a bound. The core starts as the tasks left undone. Its best plan
displaces other tasks; those that fit nowhere else join the core. When none is left over, the plan
meets the bound. Most tasks of a busy city never join, which is why its sets need not be listed.
"""

from itertools import compress

import numpy as np

from roadsc.base.solving import Run
from roadsc.base.tolerance import TOLERANCE, meets
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.destination.best.packed import Packer
from roadsc.problems.destination.listing import Listed, Lister
from roadsc.problems.destination.plans import Tours
from roadsc.problems.destination.reach import Reach, reachable_reward, restricted, uncontested
from roadsc.problems.destination.schedule import Schedule
from roadsc.problems.shared.rivals import groups_of_rivals
from roadsc.tours.model import Model

TIME_LIMIT = 10.0
_MOST_ROUNDS = 200
_BYTES_PER_SET = 200
_WORKERS_PER_BATCH = 300
_NODES = 200  # of an integer programme, when the run is limited by iterations


class Core:
    """The best plan so far, a bound, and the means to bring the two together."""

    def __init__(self, model: Model, space: Space, reach: Reach, run: Run) -> None:
        self._model, self._space, self._reach, self._run = model, space, reach, run
        wanted = np.bincount(reach.task, minlength=model.tasks)
        self._spare = np.maximum(model.max_workers - wanted, 0)  # room that nobody can use
        self._scarce = ~uncontested(model, reach)
        # A first bound for any group: the workers who can reach a task share what it can pay.
        self._pay = model.reward * np.minimum(1, model.max_workers / np.maximum(wanted, 1))
        # Entries by task: the most rewarding first, and of equals those that few can reach.
        rank = np.argsort(np.lexsort((wanted, -model.reward)))
        paid = np.flatnonzero(model.reward[reach.task] > 0)
        self._by_task = paid[np.argsort(rank[reach.task[paid]], kind="stable")]
        self._schedule = Schedule(model, space, reach)
        self._bounds: dict[tuple[bytes, float], float] = {}  # of the last round's groups
        self._core = np.zeros(model.tasks, bool)
        self._unlisted = np.zeros(model.workers, bool)
        self._stop = self._end = 0.0  # of the patience, and of the share of time
        self.tours: Tours = [[] for _ in model.start]
        self.value, self.bound, self.rounds = 0.0, reachable_reward(model, reach), 0
        self._fill()

    @property
    def optimal(self) -> bool:
        """Whether the plan meets the bound."""
        return meets(self.value, self.bound)

    @property
    def stuck(self) -> bool:
        """Whether some workers had too many sets to list."""
        return bool(self._unlisted.any())

    def consider(self, tours: Tours, bound: float | None = None) -> None:
        """Keep a plan and a bound from elsewhere, each if it is no worse."""
        if (value := self._model.reward_of(tours)) >= self.value:
            self.tours, self.value = tours, value
        if bound is not None:
            self.bound = min(self.bound, float(self._model.rounded(bound)))

    def close(self, patience: float, *, labels: int, sets: int, share: float = 1.0) -> float:
        """Work from the best plan until it is proven, or `patience` seconds bring no progress.

        A round lists about so many `sets` at most, through so many `labels` for each worker.
        It pauses after a `share` of the time that is left, and then returns the patience unspent.
        """
        schedule, memory = self._schedule, self._run.memory_limit
        self._end = self._run.elapsed() + share * self._run.remaining(TIME_LIMIT)
        question = self._model, self._space, self._reach, memory
        lister = Lister(*question, addable=~self._scarce, labels=labels)
        if self.stuck:  # a better plan may get by with a smaller core
            self._bounds.clear()
            self._unlisted[:], self._core[:] = False, False
        # Under a user's metric any task may be a short cut, so none can be left out.
        self._core |= not self._space.triangle
        schedule.adopt(self.tours)
        core, gap = self._core, np.inf
        for _ in range(_MOST_ROUNDS):
            if self.bound - self.value < gap:
                gap, self._stop = self.bound - self.value, self._run.elapsed() + patience
            core |= schedule.room > self._spare
            lister.memory = min(memory / 10, sets * _BYTES_PER_SET)  # HiGHS needs the rest
            if self.optimal or self._seconds() <= 0 or not (tours := self._solve(core, lister)):
                break
            self._adopt(tours, core)
        now = self._run.elapsed()
        return max(self._stop - now, 0.0) if now >= self._end else 0.0

    def _seconds(self) -> float:
        return min(self._stop, self._end) - self._run.elapsed()

    def _solve(self, core: Bools, lister: Lister) -> dict[int, list[int]]:
        """Lower the bound, and return the core tours of the groups that can earn more there."""
        model, inner = self._model, restricted(self._reach, core[self._reach.task])
        self.rounds += 1
        sizes, scarce = np.diff(inner.first), self._scarce[inner.task]
        groups = groups_of_rivals(inner.worker[scarce], inner.task[scarce], sizes > 0)
        worker, task = self._schedule.visits()
        known = _sums(groups, np.bincount(worker, model.reward[task] * core[task], len(sizes)))
        plain = _sums(groups, np.bincount(inner.worker, self._pay[inner.task], len(sizes)))
        # The core only grows, so a group with the same workers and as many entries is the same.
        keys = list(zip(map(np.ndarray.tobytes, groups), _sums(groups, sizes), strict=True))
        bound = np.array(list(map(self._bounds.get, keys, plain)), float)
        holder = np.full(len(core), -1)
        holder[task] = worker
        nodes, tours = None if self._run.iterations is None else _NODES, dict[int, list[int]]()
        # A linear programme grows faster than its size, so groups are packed a batch at a time.
        wanted = np.flatnonzero(bound > known + TOLERANCE)
        batch = np.cumsum([len(groups[g]) for g in wanted]) // _WORKERS_PER_BATCH
        for some in np.split(wanted, np.flatnonzero(np.diff(batch)) + 1):
            if self._seconds() <= 0:
                break
            listed, lists = self._listed(groups, some, core, lister)
            if listed:
                members = [groups[g] for g in listed]
                packer = Packer(model, members, lists, self._scarce, self._seconds)
                better, tighter = packer.improve(known[listed], holder, nodes)
                tours |= better
                bound[listed] = np.minimum(bound[listed], tighter)
        self._bounds = dict(zip(keys, bound.tolist(), strict=True))
        outside = ((model.max_workers - self._spare) * model.reward)[~core].sum()
        self.bound = min(self.bound, float(model.rounded(outside + bound.sum())))
        return tours

    def _listed(
        self, groups: list[Ints], wanted: Ints, core: Bools, lister: Lister
    ) -> tuple[list[int], list[Listed]]:
        """Those of the `wanted` groups whose sets can be listed, and their workers' sets."""
        listed, lists, room = [], [], core.astype(np.int64)
        for g in wanted.tolist():
            if self._unlisted[groups[g]].any():
                continue
            own = lister.of_group(groups[g], room, self._seconds)
            if own is not None:
                listed.append(g)
                lists += own
            elif self._seconds() > 0:
                self._unlisted[groups[g]] = True
        return listed, lists

    def _adopt(self, tours: dict[int, list[int]], core: Bools) -> None:
        """Take over the changes that pay, then put back as many displaced tasks as will fit."""
        schedule, inside = self._schedule, core.tolist()
        whole = schedule.tours()
        old = {worker: [t for t in whole[worker] if inside[t]] for worker in tours}
        moved = _paying(self._model, old, tours)
        displaced = [(worker, t) for worker in moved for t in whole[worker] if not inside[t]]
        for worker in moved:
            whole[worker] = tours[worker]
        schedule.adopt(whole)
        schedule.offer(*np.array(displaced, np.int64).reshape(-1, 2).T.copy())
        self._fill()

    def _fill(self) -> None:
        schedule, entries = self._schedule, self._by_task
        still_open = entries[schedule.room[self._reach.task[entries]] > 0]
        schedule.place(still_open, lambda: self._run.remaining(TIME_LIMIT))
        if (self._model.max_workers - schedule.room) @ self._model.reward > self.value:
            self.consider(schedule.tours())


def _paying(model: Model, old: dict[int, list[int]], new: dict[int, list[int]]) -> list[int]:
    """The workers in those chains of exchanges, from `old` tours to `new`, that earn more."""
    workers, reward = [w for w in new if set(new[w]) != set(old[w])], model.reward.tolist()
    swapped = [list(set(new[w]) ^ set(old[w])) for w in workers]
    owner = np.repeat(np.arange(len(workers)), [len(some) for some in swapped])
    tasks = np.array([task for some in swapped for task in some], np.int64)
    chains = groups_of_rivals(owner, tasks, np.ones(len(workers), bool))
    gain = [sum(reward[t] for t in new[w]) - sum(reward[t] for t in old[w]) for w in workers]
    paying = _sums(chains, np.array(gain)) > TOLERANCE / 1000
    return [workers[k] for chain in compress(chains, paying) for k in chain]


def _sums(groups: list[Ints], values: np.ndarray) -> Floats:
    return np.array([values[group].sum() for group in groups], float)
