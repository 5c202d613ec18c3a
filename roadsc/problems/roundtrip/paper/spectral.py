"""Spectral clustering on a theta-sparse neighbour graph (the paper's Algorithm 1)."""

import math
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from roadsc.base.errors import LimitError
from roadsc.base.machine import in_parallel, require_memory
from roadsc.base.progress import step
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.problems.problem import Run

FEWEST_NEIGHBOURS = 6  # the task itself is one
MOST_ENTRIES = 40_000_000  # tasks times clusters; time grows as this times the clusters
_MOST_DENSE = 1200  # tasks, above which subspace iteration is quicker than a full decomposition
_ROUNDS, _MOST_DEGREE = 12, 40
_RESIDUAL = 5e-3


def embedding(space: Space, tasks: int, clusters: int, theta: float, run: Run) -> Floats:
    """A unit row per task, from the `clusters` least eigenvectors of the normalised Laplacian."""
    if tasks * clusters > MOST_ENTRIES:
        raise LimitError(
            f"Spectral clustering of {tasks:,} tasks for {clusters:,} workers is too large: their "
            f"product may be {MOST_ENTRIES:,}. Use k-mp, nnh or best."
        )
    require_memory(40 * tasks * clusters, "Spectral clustering", "Use k-mp, nnh or best.")
    graph = affinity(space, tasks, clusters, theta, run.threads)
    # The least eigenvectors of the Laplacian are the greatest of the normalised affinity.
    scale = sparse.diags_array(1 / np.sqrt(graph.sum(axis=1)))
    vectors = leading_vectors((scale @ graph @ scale).tocsr(), clusters, run)
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12))


def affinity(space: Space, tasks: int, clusters: int, theta: float, threads: int | None) -> Any:
    """Equations 9 and 10: each task is tied to the share `theta` of tasks that are nearest.

    The eigenvectors cannot tell more parts apart than there are clusters, so neighbours are added
    until the graph has no more than that.
    """
    points, count = np.arange(tasks), max(FEWEST_NEIGHBOURS, math.ceil(theta * tasks - 1e-9))
    while True:
        count = min(count, tasks)
        near = space.nearest(points, points, count, threads=threads)[0]
        near[(near != points[:, None]).all(axis=1), -1] = -1  # crowded out by coincident tasks
        rows, ranks = np.nonzero((near >= 0) & (near != points[:, None]))
        ties = sparse.csr_array((np.ones(len(rows)), (rows, near[rows, ranks])), (tasks, tasks))
        graph = (ties + ties.T) / 2 + sparse.eye_array(tasks)
        if count == tasks or connected_components(graph, directed=False)[0] <= clusters:
            return graph
        count *= 2


def leading_vectors(matrix: Any, count: int, run: Run) -> Floats:
    """The `count` greatest eigenvectors of a symmetric matrix with eigenvalues in [-1, 1]."""
    size = matrix.shape[0]
    if size <= _MOST_DENSE or 3 * count > size:
        return np.asarray(linalg.eigh(matrix.toarray(), driver="evd")[1][:, size - count :])
    return _subspace_iteration(matrix.astype(np.float32), count, run)


def _subspace_iteration(matrix: Any, count: int, run: Run) -> Floats:
    """Chebyshev-filtered subspace iteration.

    ARPACK, which scikit-learn would call, takes minutes for hundreds of vectors, and misses some
    of a repeated eigenvalue, which every disconnected graph has.
    """
    width = count + max(16, count // 6)
    block: Any = run.rng().standard_normal((matrix.shape[0], width), np.float32)
    cut = 0.0
    with step("Finding eigenvectors"):
        for _ in range(_ROUNDS):
            block = linalg.qr(_filtered(matrix, block, cut, run.threads), mode="economic")[0]
            image = matrix @ block
            values, turn = linalg.eigh(block.T @ image, driver="evd")
            block, cut = block @ turn, float(np.clip(values[0], -0.5, 0.999))
            residual = image @ turn[:, -count:] - block[:, -count:] * values[-count:]
            if np.linalg.norm(residual, axis=0).mean() < _RESIDUAL * (1 - cut):
                break
    return np.ascontiguousarray(block[:, -count:])


def _filtered(matrix: Any, block: Floats, cut: float, threads: int | None) -> Floats:
    """Multiply by a polynomial in the matrix that is small from -1 to `cut` and steep above."""
    shifted = (4 * matrix + sparse.eye_array(len(block)) * (2 - 2 * cut)) / (1 + cut)
    shifted = sparse.csr_array(shifted, dtype=np.float32)
    # As steep as single precision allows: the greatest vector may gain about a millionfold.
    degree = min(_MOST_DEGREE, int(14 / math.acosh((3 - cut) / (1 + cut))))

    def work(start: int, stop: int) -> Floats:
        before = np.ascontiguousarray(block[:, start:stop])
        now = shifted @ before / 2
        for _ in range(degree - 1):
            before, now = now, shifted @ now - before
        return np.asarray(now)

    return np.hstack(in_parallel(work, block.shape[1], threads=threads, least=32))
