"""Divide the tasks among the workers: one cluster each, the largest to the nearest worker."""

from typing import Annotated

import numpy as np

from roadsc.base import clock
from roadsc.base.progress import step
from roadsc.base.solving import Run
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option

Theta = Annotated[float, Option("share of the tasks that are a task's neighbours", low=0, high=1)]
_CLUSTERING_SHARE = 0.7  # of a time limit
_ALWAYS_CLUSTERED = 500  # tasks, which take no time to speak of
_UNCLUSTERED = (
    "The time limit came before the clusters: each task went to the nearest home instead."
)


class _OutOfTimeError(Exception):
    pass


def owners(
    instance: Instance, space: Space, run: Run, theta: float | None
) -> tuple[Ints, list[str]]:
    """Each task's worker, and notes. Clusters are spectral or, without a `theta`, by k-means."""
    tasks, workers = len(instance.task_ids), len(instance.worker_ids)
    if not tasks or not workers:
        return np.full(tasks, -1), []
    if workers == 1:
        return np.zeros(tasks, np.int64), []
    try:
        with step("Clustering the tasks"):
            labels = (
                np.arange(tasks) if workers >= tasks else _labels(space, tasks, workers, theta, run)
            )
    except _OutOfTimeError:
        return _nearest_homes(space, tasks, instance.worker_points), [_UNCLUSTERED]
    return allocate(space, labels, instance.worker_points), []


def allocate(space: Space, labels: Ints, homes: Ints) -> Ints:
    """Algorithm 2, lines 5 to 10: from the largest down, a cluster gets the nearest free worker."""
    _, first, labels, sizes = np.unique(
        labels, return_index=True, return_inverse=True, return_counts=True
    )
    xy = space.xy[: len(labels)]
    centroids = np.column_stack([np.bincount(labels, axis) / sizes for axis in xy.T])
    # The centre is a task, since a centroid may lie in a river.
    off_centre = np.linalg.norm(xy - centroids[labels], axis=1)
    centres = np.lexsort((off_centre, labels))[np.cumsum(sizes) - sizes]
    order, owner = np.lexsort((first, -sizes)), np.empty(len(sizes), np.int64)
    free = np.arange(len(homes))
    for block in np.array_split(order, 1 + len(order) * len(homes) // 2**22):
        rows = free
        distances = space.matrix(homes[rows], centres[block]).T
        left = np.arange(len(rows))
        for cluster, column in zip(block, distances, strict=True):
            nearest = column[left].argmin()
            owner[cluster], left = rows[left[nearest]], np.delete(left, nearest)
        free = rows[left]
    return owner[labels]


def _labels(space: Space, tasks: int, clusters: int, theta: float | None, run: Run) -> Ints:
    with clock.paused():
        from threadpoolctl import threadpool_limits

        from roadsc.problems.roundtrip.paper.k_means import k_means
        from roadsc.problems.roundtrip.paper.spectral import spectral_clusters

    stop = run.elapsed() + _CLUSTERING_SHARE * run.remaining()

    def check() -> None:
        if run.elapsed() > stop and tasks > _ALWAYS_CLUSTERED:
            raise _OutOfTimeError

    # The libraries' threads spin while they wait, which on a busy machine takes many times as
    # long as one thread, and their number changes the rounding and so the clusters.
    with threadpool_limits(1):
        if theta is None:
            return k_means(space.xy[:tasks], clusters, int(run.rng().integers(2**32)), check)
        return spectral_clusters(space, tasks, clusters, theta, run, check)


def _nearest_homes(space: Space, tasks: int, homes: Ints) -> Ints:
    from scipy.spatial import KDTree

    return np.asarray(KDTree(space.xy[homes]).query(space.xy[:tasks])[1])
