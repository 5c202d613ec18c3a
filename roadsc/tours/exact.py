"""Where workers have few possible routes: list them all, and choose among them with HiGHS."""

from typing import NamedTuple

import numpy as np

from roadsc.base.packing import Relaxation, Sets, pack, price_bound
from roadsc.base.solving import Route, Run
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.tours.model import Model
from roadsc.tours.subproblem import ProblemData

_MOST_PAIRS = 2_000_000  # of a task and a worker
_MOST_LABELS = 1_500_000  # partial routes, of all workers together
_FEWEST_LABELS, _LABELS_PER_ITERATION = 100_000, 100  # in a run that is limited by iterations
_MOST_PACKED = 30_000
_NODES = 2000  # of HiGHS, in a run that is limited by iterations
_BYTES_PER_LABEL = 200


class Relaxed(NamedTuple):
    """What the linear programme over all routes tells."""

    bound: float
    slack: Floats  # per route: a plan that has it earns at least this much less than `bound`


class Listing:
    """Every set of tasks that a worker can do, each in one feasible order.

    A set's items are its worker, numbered after the tasks, and then its tasks in that order.
    """

    def __init__(self, model: Model, sets: Sets, run: Run) -> None:
        self._model, self._sets = model, sets
        self._capacity = np.r_[model.max_workers, np.ones(model.workers)]
        self._relaxed = self._relax(run)
        self.bound = float(model.rounded(self._relaxed.bound))

    @classmethod
    def of(cls, data: ProblemData, run: Run) -> "Listing | None":
        """None if there are pickups, too many routes, or too little time."""
        model = data.model
        if model.tasks * model.workers > _MOST_PAIRS or model.has_pickup.any():
            return None
        labels, stop_at = min(_MOST_LABELS, run.memory_limit / _BYTES_PER_LABEL), run.remaining(10)
        if run.iterations is not None:
            labels = min(labels, _FEWEST_LABELS + _LABELS_PER_ITERATION * run.iterations)
        blocks = []
        for w in range(model.workers):
            # Give up early: no worker may take more than a few fair shares.
            found = _orders(data, w, min(labels, 4 * labels / (model.workers - w)))
            if found is None or run.remaining(10) < 0.75 * stop_at:
                return None
            labels -= found[1]
            blocks += [np.insert(orders, 0, model.tasks + w, axis=1) for orders in found[0]]
        none = np.zeros(0, np.int64)
        sizes = np.concatenate([[0], *(np.full(len(b), b.shape[1]) for b in blocks)])
        weight = np.concatenate([[], *(model.reward[b[:, 1:]].sum(axis=1) for b in blocks)])
        items = np.concatenate([none, *(block.ravel() for block in blocks)])
        return cls(model, Sets(np.cumsum(sizes), items, weight), run)

    def improve(self, known: float, run: Run) -> list[Route] | None:
        """A plan that earns more than `known`, if one is found. Tightens `bound`."""
        room = self._relaxed.bound - known - (1 if self._model.whole else 0) + TOLERANCE
        hopeful = np.flatnonzero(self._relaxed.slack <= room)
        if len(hopeful) > _MOST_PACKED:
            return None
        sets, nodes = self._sets.take(hopeful), None if run.iterations is None else _NODES
        packed = pack(sets, self._capacity, seconds=run.remaining(10), nodes=nodes)
        self.bound = min(self.bound, max(known, float(self._model.rounded(packed.bound))))
        if packed.value <= known + TOLERANCE:
            return None
        members = (sets.item[sets.first[s] : sets.first[s + 1]] for s in packed.chosen)
        return [Route(int(m[0]) - self._model.tasks, m[1:].tolist()) for m in members]

    def _relax(self, run: Run) -> Relaxed:
        """Column generation over the listed routes. Any prices give a valid bound."""
        sets, workers = self._sets, self._model.workers
        owner = sets.item[sets.first[:-1]] - self._model.tasks
        programme, prices = Relaxation(self._capacity), np.zeros(len(self._capacity))
        best, stop_at = Relaxed(np.inf, sets.weight), 0.7 * run.remaining(10)
        added = np.zeros(len(owner), bool)
        while True:
            profit, most = sets.profit(prices), np.zeros(workers)
            np.maximum.at(most, owner, profit)
            if (bound := price_bound(prices, self._capacity, most)) < best.bound:
                best = Relaxed(bound, most[owner] - profit)
            new = np.flatnonzero((profit > np.maximum(0.8 * most[owner], TOLERANCE)) & ~added)
            if not len(new) or run.remaining(10) < stop_at:
                return best
            new = new[:: 1 + len(new) // (30 * workers)]
            added[new] = True
            programme.add(sets.take(new))
            prices = programme.solve(0.3 * run.remaining(10)).prices


def _orders(data: ProblemData, w: int, most: float) -> tuple[list[Ints], int] | None:
    """A worker's feasible sets, by size, and the labels that it took; None if over `most`.

    A label is a set, its last task, and the earliest time at which that can be finished.
    """
    model, space, tasks = data.model, data.space, data.usable
    pace, ends = 1 / model.speed[w], model.worker_closes[w]
    out, home = space.pairs(model.start[w], tasks) * pace, model.to_end(space, tasks, w) * pace
    opens, closes = model.release[tasks], model.closes[tasks] - model.lead[w]
    stay = model.service[tasks] + model.worker_service[w]
    # Without the triangle inequality, the direct ways rule nothing out.
    least_out, least_home = (out, home) if space.triangle else (0 * opens, 0 * opens)
    latest = np.minimum(closes, ends - least_home - stay)
    near = np.maximum(model.worker_release[w] + least_out, opens) <= latest
    near &= model.may_take(w, tasks)
    tasks, opens, latest, stay, out, home = (
        a[near] for a in (tasks, opens, latest, stay, out, home)
    )
    if len(tasks) ** 2 > 4 * most + 1000:
        return None
    legs = np.vstack([data.between(tasks) * pace, out])
    # A set is known by the sum of its tasks' random keys, which no two will share in practice.
    keys = np.random.default_rng(0).integers(2**63, size=(2, len(tasks)), dtype=np.uint64)
    orders, names = np.zeros((1, 0), np.int64), np.zeros(1, np.uint64)
    last, clock, found, labels = np.array([-1]), model.worker_release[[w]], [], 0
    load = model.load[tasks]
    while len(last) and orders.shape[1] < model.max_tasks[w]:
        if len(last) * len(tasks) > 40 * most + 1000:
            return None
        begins = np.maximum(clock[:, None] + legs[last], opens)
        np.put_along_axis(begins, orders, np.inf, axis=1)
        room = model.max_load[w] - load[orders].sum(axis=1)
        parent, last = np.nonzero((begins <= latest) & (load <= room[:, None]))
        if len(last) > 4 * (most - labels):
            return None
        clock, names = begins[parent, last] + stay[last], names[parent] + keys[0, last]
        kept = _earliest(names + keys[1, last], clock)
        last, clock, names = last[kept], clock[kept], names[kept]
        orders, labels = np.column_stack([orders[parent[kept]], last]), labels + len(kept)
        back = clock + home[last]
        done = _earliest(names, back)
        found.append(tasks[orders[done[back[done] <= ends]]])
    return (found, labels) if labels <= most else None


def _earliest(names: np.ndarray, times: Floats) -> Ints:
    """The first position of the least time under each name."""
    order = np.argsort(names)  # several times as quick as sorting by name and time
    names, times = names[order], times[order]
    first = np.flatnonzero(np.r_[True, names[1:] != names[:-1]][: len(order)])
    least = np.repeat(np.minimum.reduceat(times, first), np.diff(first, append=len(order)))
    return np.minimum.reduceat(np.where(times == least, order, len(order)), first)
