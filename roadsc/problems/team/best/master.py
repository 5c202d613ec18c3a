"""The linear programme over a pool of teams, smoothed so that it is quick to solve and to round.

A team's share is exp(profit / heat), its profit being after the prices of its task and members.
Setting each item's price in turn so that the shares that use it add up to at most 1 is Sinkhorn's
iteration. As the heat falls, shares and prices tend to the programme's optimum.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.problems.shared.packing import Sets

_WIDEST = 200.0  # exponent, so that no share overflows


class Shares:
    """Balances and rounds one pool of teams. Several threads may use it at once."""

    def __init__(self, pool: Sets, items: int) -> None:
        self.pool = pool
        entries = (np.ones(len(pool.item), bool), pool.item, pool.first)
        table = csr_array(entries, (len(pool.weight), items)).tocsc()
        self._users = table.indptr.astype(np.int64), table.indices.astype(np.uint32)

    def balance(self, prices: Floats, heat: float) -> None:
        """Move `prices` towards those at which every item is used at most once."""
        share = np.zeros(len(self.pool.weight))
        _refresh(self.pool, share.copy(), 0.0, prices, heat, share)
        _sweep(*self._users, prices, heat, share, 1.7, 20)

    def round(
        self, prices: Floats, heat: float, favour: Floats, steps: int, left: Callable[[], float]
    ) -> Sets:
        """Disjoint teams, found by rewarding each for its own share until all are near 0 or 1.

        Prices keep balancing meanwhile, so every team that wins pushes its rivals elsewhere.
        `favour` is added to each team's exponent.
        """
        prices, share = prices.copy(), np.zeros(len(favour))
        _refresh(self.pool, favour, 0.0, prices, heat, share)
        _sweep(*self._users, prices, heat, share, 1.5, 10)
        for boost in [*np.linspace(1, 7, steps), *np.linspace(9, 20, 1 + steps // 8)]:
            if left() <= 0:
                break
            _refresh(self.pool, favour, boost, prices, heat, share)
            _sweep(*self._users, prices, heat, share, 1.2, 2)
        order = np.flatnonzero(share > 1e-9)
        order = order[np.argsort(-share[order], kind="stable")]
        chosen = np.zeros(len(share), bool)
        _take_disjoint(self.pool, order, np.zeros(len(prices), bool), chosen)
        return self.pool.take(np.flatnonzero(chosen))


@lean
def _refresh(
    pool: Sets, favour: Floats, boost: float, prices: Floats, heat: float, share: Floats
) -> None:
    for team in range(len(share)):
        profit = pool.weight[team]
        for at in range(pool.first[team], pool.first[team + 1]):
            profit -= prices[np.uint64(pool.item[at])]
        exponent = profit / heat + favour[team] + boost * min(share[team], 1.0)
        share[team] = math.exp(min(max(exponent, -_WIDEST), _WIDEST))


@lean
def _sweep(
    first: Ints,
    user: Ints,
    prices: Floats,
    heat: float,
    share: Floats,
    overshoot: float,
    sweeps: int,
) -> None:
    for _ in range(sweeps):
        for item in range(len(prices)):
            used, users = 0.0, user[first[item] : first[item + 1]]
            for team in users:
                used += share[team]
            if prices[item] == 0 and used <= 1:
                continue
            rise = math.log(max(used, 1e-100))
            # Small corrections converge sooner when overdone; large ones would swing.
            rise = max(rise * overshoot if abs(rise) < 1 else rise, -prices[item] / heat)
            prices[item] = max(0.0, prices[item] + heat * rise) if len(users) else 0.0
            factor = math.exp(-rise)
            for team in users:
                share[team] *= factor


@lean
def _take_disjoint(pool: Sets, order: Ints, used: Bools, chosen: Bools) -> None:
    for team in order:
        items, free = pool.item[pool.first[team] : pool.first[team + 1]], True
        for item in items:
            free = free and not used[item]
        chosen[team] = free
        for item in items:
            used[item] |= free
