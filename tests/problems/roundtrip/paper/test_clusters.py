import numpy as np
import pytest
from scipy import sparse

from roadsc import LimitError, MatrixMetric, Run, get_metric
from roadsc.problems.roundtrip.paper import spectral
from roadsc.problems.roundtrip.paper.clusters import allocate, owners
from tests.problems.roundtrip.cases import planar


def plane(points):
    return get_metric("euclidean", planar=True).bind(points)


def test_the_affinity_follows_equations_9_and_10():
    space = plane(np.random.default_rng(0).random((100, 2)))
    table = space.matrix()
    ties = (table <= np.sort(table)[:, [9]]).astype(float)
    assert np.array_equal(spectral.affinity(space, 100, 5, 0.1, 1).toarray(), (ties + ties.T) / 2)


def test_subspace_iteration_finds_the_leading_vectors_of_a_disconnected_graph():
    rng = np.random.default_rng(0)
    points = rng.random((1300, 2)) + 10 * rng.integers(5, size=(1300, 1))
    graph = spectral.affinity(plane(points), 1300, 60, 0.01, 1)
    scale = sparse.diags_array(1 / np.sqrt(graph.sum(axis=1)))
    matrix = (scale @ graph @ scale).tocsr()
    vectors = spectral.leading_vectors(matrix, 60, Run(threads=1))
    assert vectors.T @ vectors == pytest.approx(np.eye(60), abs=1e-4)
    values = np.linalg.eigvalsh(matrix.toarray())[-60:]
    assert (vectors * (matrix @ vectors)).sum(axis=0) == pytest.approx(values, abs=5e-4)


def test_spectral_clusters_follow_the_metric_and_k_means_the_coordinates():
    # Two banks of a long river, with no bridge.
    tasks = [(x, y, 0) for y in (0, 1) for x in range(0, 200, 10)]
    instance = planar(tasks, [(0, 0, 0, 1, 0), (190, 1, 0, 1, 0)])
    x, bank = instance.points.T
    table = np.where(bank[:, None] == bank, abs(x[:, None] - x), np.inf)
    space = get_metric(MatrixMetric(instance.points, table), planar=True).bind(instance.points)
    assert owners(instance, space, Run(), 0.007).tolist() == [0] * 20 + [1] * 20
    by_position = owners(instance, space, Run(), None)
    assert by_position[0] == by_position[20] != by_position[19] == by_position[39]


def test_more_islands_than_workers_keeps_near_islands_together():
    tasks = [(x + k, 0, 0) for x in (0, 100, 5000, 5100) for k in range(8)]
    instance = planar(tasks, [(0, 0, 0, 1, 0), (5000, 0, 0, 1, 0)])
    assert owners(instance, plane(instance.points), Run(), 0.007).tolist() == [0] * 16 + [1] * 16


def test_the_largest_cluster_gets_the_worker_nearest_its_central_task():
    # The centroid of the large cluster is at 20, and its central task at 11.
    space = plane([(x, 0) for x in (9, 10, 11, 39, 10, 20)])
    assert allocate(space, np.array([7, 3, 3, 3]), np.array([5, 4])).tolist() == [0, 1, 1, 1]


def test_too_large_a_clustering_is_refused_at_once():
    with pytest.raises(LimitError, match="k-mp"):
        spectral.embedding(plane([(0, 0)]), 50_000, 5_000, 0.007, Run())
