import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_limits

from roadsc import LimitError, Run, generate, get_metric
from roadsc.problems.roundtrip.paper import spectral
from roadsc.problems.roundtrip.paper.clusters import allocate, owners
from roadsc.problems.roundtrip.paper.k_means import k_means
from tests.problems.roundtrip.cases import planar, river


@pytest.fixture(autouse=True)
def one_thread():
    with threadpool_limits(1):  # as in a solve: waiting threads spin
        yield


def go_on():
    pass


def plane(points):
    return get_metric("euclidean", planar=True).bind(points)


def test_the_affinity_follows_equations_9_and_10():
    space = plane(np.random.default_rng(0).random((100, 2)))
    table = space.matrix()
    ties = (table <= np.sort(table)[:, [9]]).astype(float)
    assert np.array_equal(
        spectral.affinity(space, 100, 5, 0.1, 1, go_on).toarray(), (ties + ties.T) / 2
    )


def test_subspace_iteration_finds_the_leading_vectors_of_a_disconnected_graph():
    rng = np.random.default_rng(0)
    points = rng.random((1300, 2)) + 10 * rng.integers(5, size=(1300, 1))
    graph = spectral.affinity(plane(points), 1300, 60, 0.01, 1, go_on)
    scale = sparse.diags_array(1 / np.sqrt(graph.sum(axis=1)))
    matrix = (scale @ graph @ scale).tocsr()
    vectors = spectral.leading_vectors(matrix, 60, Run(threads=1), go_on)[1]
    assert vectors.T @ vectors == pytest.approx(np.eye(60), abs=1e-4)
    values = np.linalg.eigvalsh(matrix.toarray())[-60:]
    assert (vectors * (matrix @ vectors)).sum(axis=0) == pytest.approx(values, abs=5e-4)


@pytest.mark.parametrize("width", [2, 12])
def test_k_means_equals_scikit_learns(width):
    from sklearn.cluster import KMeans

    rows = np.random.default_rng(width).random((400, width))
    expected = KMeans(25, n_init=1, random_state=7).fit_predict(rows)
    assert k_means(rows, 25, 7, go_on).tolist() == expected.tolist()


def test_clusters_found_region_by_region_cut_as_few_ties_as_the_whole_graphs(monkeypatch):
    space = plane(generate("roundtrip", tasks=800, workers=0).points)
    graph = spectral.affinity(space, 800, 50, 0.01, 1, go_on).toarray()

    def kept_ties():
        labels = spectral.spectral_clusters(space, 800, 50, 0.01, Run(), go_on)
        members = np.eye(labels.max() + 1)[labels]
        assert members.shape[1] == 50 and members.any(axis=0).all()
        return np.mean(np.diag(members.T @ graph @ members) / (graph @ members).sum(axis=0))

    whole = kept_ties()
    monkeypatch.setattr(spectral, "_MOST_UNCUT", 0)
    monkeypatch.setattr(spectral, "_MOST_DENSE", 320)
    assert whole != kept_ties() > 0.98 * whole


def test_regions_are_cut_by_the_metric_and_not_by_position():
    instance, metric = river()
    space = metric.bind(instance.points)
    graph = spectral.affinity(space, 40, 2, 0.007, 1, go_on)
    regions = spectral.cut_regions(space, graph, np.arange(40), 30, go_on)
    assert sorted(map(list, regions)) == [list(range(20)), list(range(20, 40))]


def test_more_islands_than_workers_keeps_near_islands_together():
    tasks = [(x + k, 0, 0) for x in (0, 100, 5000, 5100) for k in range(8)]
    instance = planar(tasks, [(0, 0, 0, 1, 0), (5000, 0, 0, 1, 0)])
    assert owners(instance, plane(instance.points), Run(), 0.007)[0].tolist() == [0] * 16 + [1] * 16


def test_the_largest_cluster_gets_the_worker_nearest_its_central_task():
    # The centroid of the large cluster is at 20, and its central task at 11.
    space = plane([(x, 0) for x in (9, 10, 11, 39, 10, 20)])
    assert allocate(space, np.array([7, 3, 3, 3]), np.array([5, 4])).tolist() == [0, 1, 1, 1]


def test_too_large_a_clustering_is_refused_at_once():
    with pytest.raises(LimitError, match="k-mp"):
        spectral.spectral_clusters(plane([(0, 0)]), 500_000, 5_000, 0.007, Run(), go_on)
