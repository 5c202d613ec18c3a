"""k-means from greedy k-means++ seeds, as in scikit-learn, whose own cannot be stopped in time."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from roadsc.base import clock
from roadsc.base.types import Floats, Ints

_MOST_ROUNDS = 300
_SETTLED = 1e-4  # of the rows' variance: how little the centres move in the last round


def k_means(rows: Floats, count: int, seed: int, check: Callable[[], None]) -> Ints:
    """Each row's cluster; fewer than `count` if rows coincide. `check` may raise, to stop it."""
    rows = rows - rows.mean(axis=0, dtype=float)
    centres, everyone = rows[_seeds(rows, count, seed, check)], np.arange(len(rows))
    settled = _SETTLED * rows.var(axis=0).mean()
    for _ in range(_MOST_ROUNDS):
        check()
        labels = _nearest(rows, centres)
        members = sparse.csr_array((np.ones(len(rows)), (labels, everyone)), (count, len(rows)))
        sizes = np.bincount(labels, minlength=count)[:, None]
        before, centres = centres, np.where(sizes, members @ rows / np.maximum(sizes, 1), centres)
        if ((centres - before) ** 2).sum() <= settled:
            break
    return _nearest(rows, centres)


def _seeds(rows: Floats, count: int, seed: int, check: Callable[[], None]) -> list[int]:
    """Of a few rows drawn by squared distance from the seeds, add the one that helps most."""
    rng, draws = np.random.RandomState(seed), 2 + int(math.log(count))
    norms, ones = (rows**2).sum(axis=1), np.ones(len(rows))
    # One product of these two is a squared distance.
    left, right = np.column_stack([-2 * rows, norms, ones]), np.vstack([rows.T, ones, norms])
    seeds = [int(rng.random_sample() * len(rows))]
    nearest = np.maximum(left[seeds[0]] @ right, 0)
    while len(seeds) < count:
        check()
        sums = nearest.cumsum()
        drawn = sums.searchsorted(rng.uniform(size=draws) * sums[-1]).clip(max=len(rows) - 1)
        squares = left[drawn] @ right
        best = (np.minimum(squares, nearest, out=squares) @ ones).argmin()
        seeds.append(int(drawn[best]))
        nearest = np.maximum(squares[best], 0)
    return seeds


def _nearest(rows: Floats, centres: Floats) -> Ints:
    if rows.shape[1] <= 3:
        with clock.paused():
            from scipy.spatial import KDTree

        return np.asarray(KDTree(centres).query(rows)[1])
    return np.asarray(((centres**2).sum(axis=1) / 2 - rows @ centres.T).argmin(axis=1))
