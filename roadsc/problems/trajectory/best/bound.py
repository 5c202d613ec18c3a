"""How many tasks no plan can exceed, and the proof of optimality where the gap is small."""

import math
from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.packing import Packing, Sets, pack
from roadsc.base.types import Floats, Ints
from roadsc.problems.shared import flow
from roadsc.problems.trajectory.best.graph import Choices, Graph, new_cache
from roadsc.problems.trajectory.best.pricing import explore, new_work, price_workers, rank_edges
from roadsc.problems.trajectory.model import Model, offsets

_MOST_SETS = 20_000  # that HiGHS is given
_STEPS_PER_SET = 1000  # that listing them may take
_HINTED_ROUNDS = 40
_ROUNDING = 1e-4
_MEMORY = 0.7  # the weight of earlier subgradients in a step
_PATIENCE = 5  # rounds with no lower bound, after which steps shrink


class Bound:
    """The Lagrangian bound: tasks have prices, and each worker buys its best coalition.

    At any prices, their sum plus the workers' profits is a bound. Subgradient steps lower it.
    """

    def __init__(self, model: Model, graph: Graph, choices: Choices) -> None:
        self._oracle, self._graph, self._choices = model.space.oracle, graph, choices
        self._work = new_work(graph, new_cache(model.tasks))
        workers, edge = graph.worker, graph.edge
        # The result is the same with a gain, and few edges are then matched without loading SciPy.
        gain = np.ones(len(edge)) if len(edge) < 20_000 else None
        room = workers["capacity"], np.ones(model.tasks)
        matched = flow.assign(edge["worker"], edge["task"], *room, gain=gain)
        self.value, self.rounds, self.settled = len(matched), 0, False
        self._coalition = np.full((len(workers), workers["capacity"].max()), -1)
        self._profit, self._ranked = np.zeros(len(workers)), np.empty(len(edge), np.int64)
        self._direction, self._scale, self._failures = np.zeros(model.tasks), 1.0, 0
        self._lowest: tuple[float, Floats, Floats] | None = None  # the bound, prices, profits
        self._next = 0  # the worker to price
        self._recent = deque([self._coalition[:0]], _HINTED_ROUNDS)
        self._set_prices(np.where(np.diff(choices.first) > 0, 0.5, 0.0))

    def tighten(self, steps: int, known: int) -> None:
        """Work for so many steps. `known` is the best plan's number of tasks."""
        pricing = self._oracle, self._graph, self._work
        while steps > 0 and not self.settled and self.value > known:
            self._next, steps = price_workers(
                *pricing,
                self._next,
                steps,
                self._ranked,
                1 - self._prices,
                self._coalition,
                self._profit,
            )
            if self._next == len(self._profit):
                self._step(known)
                steps -= 10_000 + len(self._ranked) // 2

    def hints(self) -> Ints:
        """The routes that workers bought lately. Good plans hold many of them."""
        return np.concatenate(self._recent)

    def close(self, known: Ints, seconds: float) -> Ints:
        """Better routes than `known`, or the same, from all coalitions that a better plan may hold.

        In a better plan no worker forgoes more profit than the gap. If that leaves few coalitions,
        HiGHS packs them, which settles the optimum.
        """
        done = int((known >= 0).sum())
        routes = self.candidates(done + 1, _MOST_SETS) if self._lowest else None
        if routes is None:
            return known
        better, packed = self.packed(routes, (routes >= 0).sum(axis=1) * 1.0, seconds)
        self.value = min(self.value, max(done, math.floor(packed.bound + _ROUNDING)))
        return better if packed.value > done else known

    def candidates(self, target: int, most: int) -> Ints | None:
        """Every coalition that a plan of `target` tasks may hold; None if there are over `most`."""
        capacity = self._graph.worker["capacity"]
        total, prices, profits = self._lowest or (capacity.sum(), 0 * self._prices, capacity)
        ranked, gap = np.empty_like(self._ranked), total - target + _ROUNDING
        self._rank(prices, ranked)
        routes = np.empty((most, self._coalition.shape[1]), np.int64)
        pricing, profit, count, steps = (self._oracle, self._graph, self._work), 1 - prices, 0, 0
        for w, floor in enumerate(profits - gap):
            rows = explore(*pricing, w, ranked, profit, floor, routes[count:], True)[1]
            count, steps = count + rows, steps + self._work.steps[0]
            if rows < 0 or steps > _STEPS_PER_SET * most:
                return None
        return routes[:count]

    def packed(
        self, routes: Ints, worth: Floats, seconds: float, start: ArrayLike = ()
    ) -> tuple[Ints, Packing]:
        """The plan of these routes that HiGHS finds to be worth most, and what it proved."""
        tasks, used, edge = len(self._prices), routes >= 0, self._graph.edge
        worker, plan = edge["worker"][routes[:, 0]], np.full_like(self._coalition, -1)
        items = np.column_stack([tasks + worker, np.where(used, edge["task"][routes], -1)])
        sets = Sets(offsets(used.sum(axis=1) + 1), items[items >= 0], worth)
        found = pack(sets, np.ones(tasks + len(plan)), seconds=seconds, start=start, nodes=200)
        plan[worker[found.chosen]] = routes[found.chosen]
        return plan, found

    def _step(self, known: int) -> None:
        prices, total = self._prices, self._prices.sum() + self._profit.sum()
        self.rounds += 1
        self._recent.append(self._coalition[self._coalition[:, 0] >= 0])
        if self._lowest is None or total < self._lowest[0] - _ROUNDING:
            self._lowest, self._failures = (total, prices, self._profit.copy()), 0
            self.value = min(self.value, math.floor(total + _ROUNDING))
        else:
            self._failures += 1
            self._scale *= 0.6 if self._failures % _PATIENCE == 0 else 1.0
        bought = self._graph.edge["task"][self._coalition[self._coalition >= 0]]
        excess = np.bincount(bought, minlength=len(prices)) - 1.0
        self._direction = _MEMORY * self._direction + (1 - _MEMORY) * excess
        blocked = np.where(self._direction < 0, prices == 0, prices == 1)
        move = np.where(blocked, 0.0, self._direction)
        self.settled = self._scale < 1e-3
        length = self._scale * (1 - _MEMORY) * (total - known) / max((move * move).sum(), 1e-9)
        self._set_prices(np.clip(prices + length * move, 0, 1))

    def _set_prices(self, prices: Floats) -> None:
        self._prices, self._next = prices, 0
        self._rank(prices, self._ranked)

    def _rank(self, prices: Floats, out: Ints) -> None:
        cheapest = np.argsort(prices, kind="stable")
        rank_edges(self._graph, cheapest, self._choices, self._graph.worker["first"].copy(), out)
