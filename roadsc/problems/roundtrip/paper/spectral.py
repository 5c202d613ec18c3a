"""Algorithm 1 (ESC): spectral clustering on a theta-sparse graph of neighbours.

An eigenvector for every worker costs the cube of the size. So a large graph is first cut into
regions where it has few ties, and each eigenvector is sought within one region, as it would lie if
the regions were apart. The least eigenvalues of all decide how many clusters each region gets.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from roadsc.base.errors import LimitError
from roadsc.base.machine import in_parallel, require_memory
from roadsc.base.solving import Run
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.roundtrip.paper.k_means import k_means

Check = Callable[[], None]  # raises when the time is up

FEWEST_NEIGHBOURS = 6  # the task itself is one
MOST_TIES = 100_000_000  # tasks times neighbours
_MOST_UNCUT = 1_000_000  # tasks times clusters
_MOST_DENSE = 1200  # tasks, above which subspace iteration is quicker than a full decomposition
_REGION_CLUSTERS, _REGION_NEIGHBOURHOODS = 20, 4  # a region may always have the tasks of so many
_ROUNDS, _MOST_DEGREE = 12, 40
_RESIDUAL = 5e-3


def spectral_clusters(
    space: Space, tasks: int, clusters: int, theta: float, run: Run, check: Check
) -> Ints:
    """Each task's cluster."""
    graph = affinity(space, tasks, clusters, theta, run.threads, check)  # line 2
    # Lines 3 to 5. The least eigenvectors of the Laplacian are the greatest of this matrix.
    scale = 1 / np.sqrt(graph.sum(axis=1))
    graph.data *= scale[graph.indices] * scale.repeat(np.diff(graph.indptr))
    regions: list[Ints] = [np.arange(tasks)]
    if tasks * clusters > _MOST_UNCUT:
        least = _REGION_CLUSTERS * tasks / clusters, _REGION_NEIGHBOURHOODS * graph.nnz / tasks
        regions = cut_regions(space, graph, regions[0], max(_MOST_DENSE, *least), check)
    blocks = _eigenvectors(graph, regions, clusters, run, check)  # lines 6 to 9
    labels, seed, used = np.empty(tasks, np.int64), int(run.rng().integers(2**32)), 0
    for region, vectors in zip(regions, blocks, strict=True):  # lines 10 to 16
        rows = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
        labels[region] = used + k_means(rows, rows.shape[1], seed, check)
        used += rows.shape[1]
    return labels


def affinity(
    space: Space, tasks: int, clusters: int, theta: float, threads: int | None, check: Check
) -> Any:
    """Equations 9 and 10: each task is tied to the share `theta` of tasks that are nearest.

    The eigenvectors cannot tell more parts apart than there are clusters, so neighbours are added
    until the graph has no more than that.
    """
    count = max(FEWEST_NEIGHBOURS, math.ceil(theta * tasks - 1e-9))
    while True:
        ties = _ties(space, tasks, min(count, tasks), threads, check)
        graph = ties + ties.T
        check()
        graph = sparse.csr_array(graph + sparse.eye_array(tasks, format="csr"))
        check()
        if count >= tasks or connected_components(graph, connection="strong")[0] <= clusters:
            return graph
        count *= 2


def _ties(space: Space, tasks: int, count: int, threads: int | None, check: Check) -> Any:
    """Half a tie from each task to each of its `count` nearest, but for itself."""
    mend = "Give a smaller theta, or use k-mp, nnh or best."
    if tasks * count > MOST_TIES:
        raise LimitError(
            f"Spectral clustering of {tasks:,} tasks with {count:,} neighbours each is too large: "
            f"their product may be {MOST_TIES:,}. {mend}"
        )
    require_memory(80 * tasks * count, "Spectral clustering", mend)
    points, near = np.arange(tasks), np.empty((tasks, count), np.int32)

    def find(start: int, stop: int) -> None:
        for low in range(start, stop, 512):
            check()
            rows = points[low : min(low + 512, stop)]
            found = space.nearest(rows, points, count, threads=1)[0]
            found[(found != rows[:, None]).all(axis=1), -1] = -1  # crowded out by coincident tasks
            near[rows] = np.sort(found)

    in_parallel(find, tasks, threads=threads, least=512)
    tied = (near >= 0) & (near != points[:, None])
    first = np.r_[0, tied.sum(axis=1).cumsum()].astype(np.int32)
    return sparse.csr_array((np.full(first[-1], 0.5), near[tied], first), (tasks, tasks))


def cut_regions(space: Space, graph: Any, tasks: Ints, most: float, check: Check) -> list[Ints]:
    """Cut the graph of these tasks in two, again and again, until no region has over `most`.

    The tasks are lined up between two that lie far apart under the metric, and the cut is at the
    place in the middle third that fewest ties cross.
    """
    if len(tasks) <= most:
        return [tasks]
    check()
    end, far = tasks[0], []
    for _ in range(3):
        far.append(np.minimum(space.matrix([end], tasks)[0], 1e12))
        end = tasks[far[-1].argmax()]
    order = np.lexsort((far[1], far[1] - far[2]))
    place = np.argsort(order).astype(np.int32)
    # Moving a task across the cut severs its ties to later tasks, and mends those to earlier ones.
    later = np.sign(place[graph.indices] - place.repeat(np.diff(graph.indptr)))
    crossing = np.add.reduceat(later * graph.data, graph.indptr[:-1])[order].cumsum()
    third = len(tasks) // 3
    halves = np.split(order, [third + crossing[third:-third].argmin() + 1])
    return [
        region
        for half in map(np.sort, halves)
        for region in cut_regions(space, graph[half][:, half], tasks[half], most, check)
    ]


def _eigenvectors(
    matrix: Any, regions: list[Ints], count: int, run: Run, check: Check
) -> list[Floats]:
    """Of the regions' own eigenvectors the `count` greatest, by region; one of each at least."""
    if len(regions) == 1:
        return [leading_vectors(matrix, count, run, check)[1]]

    def decompose(start: int, stop: int) -> list[tuple[Floats, Floats]]:
        found = []
        for region in regions[start:stop]:
            check()
            most = min(len(region), math.ceil(1.5 * count * len(region) / matrix.shape[0]) + 4)
            own = matrix[region][:, region].astype(np.float32)
            found.append(leading_vectors(own, most, replace(run, threads=1), check))
        return found

    parts = in_parallel(decompose, len(regions), threads=run.threads, least=1)
    values, vectors = zip(*(pair for part in parts for pair in part), strict=True)
    ranked = np.concatenate([np.r_[own[:-1], np.inf] for own in values])
    owner = np.arange(len(regions)).repeat([len(own) for own in values])
    shares = np.bincount(owner[np.argsort(-ranked, kind="stable")[:count]])
    return [own[:, -share:] for own, share in zip(vectors, shares, strict=True)]


def leading_vectors(matrix: Any, count: int, run: Run, check: Check) -> tuple[Floats, Floats]:
    """A symmetric matrix's `count` greatest eigenvalues, rising, all in [-1, 1], with vectors."""
    size = matrix.shape[0]
    if size <= _MOST_DENSE or 3 * count > size:
        values, vectors = linalg.eigh(matrix.toarray(), driver="evd")
    else:
        values, vectors = _subspace_iteration(matrix.astype(np.float32), count, run, check)
    return values[-count:], np.ascontiguousarray(vectors[:, -count:])


def _subspace_iteration(matrix: Any, count: int, run: Run, check: Check) -> tuple[Floats, Floats]:
    """Chebyshev-filtered subspace iteration.

    ARPACK, which scikit-learn would call, takes minutes for hundreds of vectors, and misses some
    of a repeated eigenvalue, which every disconnected graph has.
    """
    width = count + max(16, count // 6)
    block: Any = run.rng().standard_normal((matrix.shape[0], width), np.float32)
    cut = 0.0
    for _ in range(_ROUNDS):
        block = linalg.qr(_filtered(matrix, block, cut, run.threads, check), mode="economic")[0]
        image = matrix @ block
        values, turn = linalg.eigh(block.T @ image, driver="evd")
        block, cut = block @ turn, float(np.clip(values[0], -0.5, 0.999))
        residual = image @ turn[:, -count:] - block[:, -count:] * values[-count:]
        if np.linalg.norm(residual, axis=0).mean() < _RESIDUAL * (1 - cut):
            break
    return values, block


def _filtered(matrix: Any, block: Floats, cut: float, threads: int | None, check: Check) -> Floats:
    """Multiply by a polynomial in the matrix that is small from -1 to `cut` and steep above."""
    shifted = (4 * matrix + sparse.eye_array(len(block)) * (2 - 2 * cut)) / (1 + cut)
    shifted = sparse.csr_array(shifted, dtype=np.float32)
    # As steep as single precision allows: the greatest vector may gain about a millionfold.
    degree = min(_MOST_DEGREE, int(14 / math.acosh((3 - cut) / (1 + cut))))

    def work(start: int, stop: int) -> Floats:
        before = np.ascontiguousarray(block[:, start:stop])
        now = shifted @ before / 2
        for _ in range(degree - 1):
            check()
            before, now = now, shifted @ now - before
        return np.asarray(now)

    return np.hstack(in_parallel(work, block.shape[1], threads=threads, least=32))
