"""The master problem: the linear programme over a pool of teams, smoothed to be solved quickly.

A team's level, its variable in the programme, is exp(profit / temperature), its profit being after
the prices of its task and members. Setting each item's price in turn so that the levels that use
it add up to at most 1 is Sinkhorn's iteration. As the temperature falls, levels and prices tend to
the programme's optimum.
"""

import math
from collections.abc import Callable

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.packing import Sets
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.arcs import grouped

_WIDEST = 200.0  # exponent, so that no level overflows


class Master:
    """Balances and rounds one pool of teams. Several threads may use it at once."""

    def __init__(self, pool: Sets, items: int) -> None:
        self.pool = pool
        order, first = grouped(items, pool.item)
        team = np.repeat(np.arange(len(pool.weight), dtype=np.uint32), np.diff(pool.first))
        self._users = first.astype(np.int64), team[order]

    def balance(self, prices: Floats, temperature: float) -> None:
        """Move `prices` towards those at which every item is used at most once."""
        level = np.zeros(len(self.pool.weight))
        _refresh(self.pool, level.copy(), 0.0, prices, temperature, level)
        _sweep(*self._users, prices, temperature, level, 1.7, 20)

    def round(
        self,
        prices: Floats,
        temperature: float,
        favour: Floats,
        steps: int,
        left: Callable[[], float],
    ) -> Sets:
        """Disjoint teams, found by rewarding each for its own level until all are near 0 or 1.

        Prices keep balancing meanwhile, so every team that wins pushes its rivals elsewhere.
        `favour` is added to each team's exponent.
        """
        prices, level = prices.copy(), np.zeros(len(favour))
        _refresh(self.pool, favour, 0.0, prices, temperature, level)
        _sweep(*self._users, prices, temperature, level, 1.5, 10)
        for boost in [*np.linspace(1, 7, steps), *np.linspace(9, 20, 1 + steps // 8)]:
            if left() <= 0:
                break
            _refresh(self.pool, favour, boost, prices, temperature, level)
            _sweep(*self._users, prices, temperature, level, 1.2, 2)
        order = np.flatnonzero(level > 1e-9)
        order = order[np.argsort(-level[order], kind="stable")]
        chosen = np.zeros(len(level), bool)
        _take_disjoint(self.pool, order, np.zeros(len(prices), bool), chosen)
        return self.pool.take(np.flatnonzero(chosen))


@lean
def _refresh(
    pool: Sets, favour: Floats, boost: float, prices: Floats, temperature: float, level: Floats
) -> None:
    for team in range(len(level)):
        profit = pool.weight[team]
        for at in range(pool.first[team], pool.first[team + 1]):
            profit -= prices[np.uint64(pool.item[at])]
        exponent = profit / temperature + favour[team] + boost * min(level[team], 1.0)
        level[team] = math.exp(min(max(exponent, -_WIDEST), _WIDEST))


@lean
def _sweep(
    first: Ints,
    user: Ints,
    prices: Floats,
    temperature: float,
    level: Floats,
    overshoot: float,
    sweeps: int,
) -> None:
    for _ in range(sweeps):
        for item in range(len(prices)):
            used, users = 0.0, user[first[item] : first[item + 1]]
            for team in users:
                used += level[team]
            if prices[item] == 0 and used <= 1:
                continue
            rise = math.log(max(used, 1e-100))
            # Small corrections converge sooner when overdone; large ones would swing.
            rise = max(rise * overshoot if abs(rise) < 1 else rise, -prices[item] / temperature)
            prices[item] = max(0.0, prices[item] + temperature * rise) if len(users) else 0.0
            factor = math.exp(-rise)
            for team in users:
                level[team] *= factor


@lean
def _take_disjoint(pool: Sets, order: Ints, used: Bools, chosen: Bools) -> None:
    for team in order:
        items, free = pool.item[pool.first[team] : pool.first[team + 1]], True
        for item in items:
            free = free and not used[item]
        chosen[team] = free
        for item in items:
            used[item] |= free
