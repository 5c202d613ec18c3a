"""Fit the best straight line: one that knows places and directions, but no road.

The plane is measured along a few directions, each by a ruler that is smoothly bent, and going up a
ruler may cost more than going down. So the fit can find a tilted street grid, a slow centre and a
river, and whatever it finds is a metric.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from roadsc.base.types import Floats
from roadsc.city.traffic.model import LineTimes
from roadsc.city.traffic.paces import usual_stop
from roadsc.city.traffic.regression import Observed, regress

_RULERS = 8
# By the spacing of a grid, in cells: how far its knots are expected to move, for each cell.
_BENDS = {4: 0.2, 2: 0.15, 1: 0.25}
_PLAIN_SHARE = 0.3  # of the time, that is expected to go by the unbent line
_MOST_KNOTS = 100  # along a side of the finest grid
# The corner of the absolute value is rounded over so many cells, for so many steps. Starting
# round keeps the rulers from folding before they have found the large shape.
_STAGES = ((0.5, 40), (0.15, 50), (0.04, 60))


def fit_line(
    origins: Floats, destinations: Floats, seconds: Floats, nodes: Floats, detour: float
) -> LineTimes:
    """Fit `seconds` at the mean pace between `x, y` points. It holds as far as `nodes` reach."""
    observed = Observed.untimed(seconds)
    straight = np.hypot(*(destinations - origins).T)
    corner, extent = nodes.min(axis=0), np.ptp(nodes, axis=0)
    spacing = float(max(np.median(straight) / 2.5, extent.max() / _MOST_KNOTS, 1.0))
    shape = (extent // spacing).astype(int) + 2
    per_cell = float(np.median(observed.seconds / np.maximum(straight, 1))) * spacing
    ends = [(points - corner) / spacing for points in (origins, destinations)]
    model = _Rulers(ends[0], ends[1], shape, per_cell, usual_stop(observed.seconds))
    fit = None
    for model.rounding, steps in _STAGES:
        # The bends could explain the noise of few trips, so the noise assumed is never very low.
        fit = regress(model, observed, fit, noise=max(fit.noise, 0.1) if fit else None, steps=steps)
    assert fit is not None

    stop, plain, (up, down), _, _ = model.parts(fit.weights)
    knots = np.indices(shape).reshape(2, -1).T.astype(float)
    marks = model.marks(fit.weights, knots, _bends(knots, shape))
    surfaces = np.hstack([marks * up, -marks * down]).reshape(*shape, -1)
    line = LineTimes(stop, plain / spacing, surfaces, corner, spacing, detour)
    # What the rounded corners added to every trip is made up for, so that there is no bias.
    left = float(np.exp(np.median(fit.residuals(line.seconds(origins, destinations), observed))))
    return line.scaled(left)


def _bends(points: Floats, shape: np.ndarray) -> sparse.csr_array:
    """How far each knot of each grid moves the rulers at each point. Points are in finest cells."""
    blocks = []
    for spacing, bend in _BENDS.items():
        columns, rows = (shape - 1) // spacing + 2
        (i, j), (u, v) = (points // spacing).astype(int).T, (points / spacing % 1).T
        knot = (i * rows + j)[:, None] + [0, 1, rows, rows + 1]
        weight = np.column_stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
        cells = (weight.ravel() * bend * spacing, knot.ravel(), np.arange(0, knot.size + 1, 4))
        blocks.append(sparse.csr_array(cells, shape=(len(points), columns * rows)))
    return sparse.hstack(blocks, format="csr")


class _Rulers:
    """The `Model`. Its weights are the stop's, the level's, the plain line's and the rulers'."""

    def __init__(
        self, origins: Floats, destinations: Floats, shape: np.ndarray, per_cell: float, stop: float
    ) -> None:
        self._step = destinations - origins
        self._line = np.hypot(*self._step.T)
        self._bent = (_bends(destinations, shape) - _bends(origins, shape)).tocsr()
        self._per_cell, self._stop, self.rounding = per_cell, stop, 1.0
        self.columns = np.arange(3 + _RULERS * (4 + self._bent.shape[1]))

    def parts(self, weights: Floats) -> tuple[float, float, Floats, Floats, Floats]:
        """The stop; the seconds per cell of the line, and up and down each ruler; their shapes."""
        scalars, prices, turns, bends = np.split(weights, [3, 3 + 2 * _RULERS, 3 + 4 * _RULERS])
        stop, level, plain = np.exp(np.clip(scalars, -9, 9)).tolist()
        level *= self._per_cell
        angles = np.arange(_RULERS) * np.pi / _RULERS
        return (
            self._stop * stop,
            level * plain * _PLAIN_SHARE,
            level * np.exp(0.5 * np.clip(prices, -20, 20)).reshape(2, -1) * 1.3 / _RULERS,
            np.array([np.cos(angles), np.sin(angles)]) + 0.2 * turns.reshape(2, -1),
            bends.reshape(-1, _RULERS),
        )

    def marks(self, weights: Floats, points: Floats, bent: sparse.csr_array) -> Floats:
        """What each ruler reads at each point, or across each step."""
        directions, bends = self.parts(weights)[3:]
        return points @ directions + bent @ bends

    def seconds(self, weights: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        stop, plain, (up, down), _, _ = self.parts(weights)
        read = self.marks(weights, self._step, self._bent)
        size = np.sqrt(read**2 + self.rounding**2)
        upward, downward = (size + read) / 2, (size - read) / 2
        by_read = (upward * up - downward * down) / size
        upward, downward = (upward - self.rounding / 2) * up, (downward - self.rounding / 2) * down
        moving = plain * self._line + (upward + downward).sum(axis=1)

        def pull_back(slope: Floats) -> Floats:
            by_mark = slope[:, None] * by_read
            scalars = [slope.sum() * stop, slope @ moving, plain * (slope @ self._line)]
            prices = [0.5 * slope @ upward, 0.5 * slope @ downward]
            shapes = [0.2 * self._step.T @ by_mark, self._bent.T @ by_mark]
            return np.concatenate([scalars, *prices, *(shape.ravel() for shape in shapes)])

        return np.maximum(stop + moving, 1e-3), pull_back

    def leverage(self) -> Floats:
        count, share = len(self._line), 1.3 / _RULERS / (self._line + 0.5)
        bends = (sparse.diags_array(share) @ self._bent).power(2).sum(axis=0)
        rulers = np.full(4 * _RULERS, 0.1 * count / _RULERS**2)
        return np.concatenate([count * np.array([0.02, 1, 0.02]), rulers, bends.repeat(_RULERS)])
