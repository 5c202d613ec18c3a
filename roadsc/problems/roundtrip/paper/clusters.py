"""Divide the tasks among the workers: one cluster each, the largest to the nearest worker."""

import warnings
from typing import Annotated

import numpy as np

from roadsc.base import clock
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.problem import Run

Theta = Annotated[float, Option("share of the tasks that are a task's neighbours", low=0, high=1)]


def owners(instance: Instance, space: Space, run: Run, theta: float | None) -> Ints:
    """Each task's worker, by spectral clustering or, without a `theta`, by k-means on positions."""
    tasks, workers = len(instance.tasks), len(instance.workers)
    if not tasks or not workers:
        return np.full(tasks, -1)
    if workers == 1:
        return np.zeros(tasks, np.int64)
    with step("Clustering the tasks"):
        labels = (
            np.arange(tasks) if workers >= tasks else _labels(space, tasks, workers, theta, run)
        )
    return allocate(space, labels, instance.worker_points)


def allocate(space: Space, labels: Ints, homes: Ints) -> Ints:
    """From the largest cluster down, give each to the free worker nearest its centre."""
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
        from sklearn.cluster import KMeans
        from sklearn.exceptions import ConvergenceWarning
        from threadpoolctl import threadpool_limits

        from roadsc.problems.roundtrip.paper.spectral import embedding

    # The libraries' threads spin while they wait, which on a busy machine takes many times as
    # long as one thread, and their number changes the rounding and so the clusters.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # coincident tasks: fewer clusters
        rows: Floats = space.xy[:tasks]
        if theta is not None:
            # Double precision, or seeding k-means converts the rows again for every cluster.
            rows = embedding(space, tasks, clusters, theta, run).astype(float)
        k_means = KMeans(clusters, n_init=1, random_state=int(run.rng().integers(2**32)))
        return np.asarray(k_means.fit_predict(rows))
