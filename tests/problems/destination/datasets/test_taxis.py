import numpy as np
import pytest

from roadsc import InputError, generate
from tests.problems.shared.demand_files import TOWN, at, trips_file
from tests.towns import dijkstra

NODES = np.flatnonzero(TOWN.can_stop)
PAIRS = np.random.default_rng(0).choice(NODES, (40, 2), replace=len(NODES) < 80)
TRIPS = [(f"2024-03-05 08:{k:02}:00", a, b) for k, (a, b) in enumerate(PAIRS) if a != b]


@pytest.fixture
def made(tmp_path):
    def make(city=TOWN, **options):
        options = {"tasks": 30, "workers": 6, "tc": 0.5, **options}
        return generate("destination", city, demand=trips_file(tmp_path, TRIPS), **options)

    return make


def spots(points):
    return set(map(tuple, np.round(points, 6).tolist()))


def test_a_worker_has_the_places_the_start_and_the_duration_of_a_trip(made):
    instance = made(dc=2)
    for worker in instance.workers.itertuples():
        ends = at(*PAIRS[round(worker.release / 60)]).ravel()
        assert [worker.lon, worker.lat, worker.dest_lon, worker.dest_lat] == pytest.approx(ends)
        assert worker.deadline - worker.release == pytest.approx(2 * 600, abs=0.011)
        assert worker.speed == TOWN.reference_speed
    assert "08:00" in instance.clock.start and "--own-speed" in " ".join(instance.notes)
    assert not made(at_once=True).workers["release"].any()


def test_tasks_are_at_real_places_in_reach_and_due_by_the_trips_own_pace(made):
    instance = made(workers=1, ec=2, own_speed=True)
    nodes = TOWN.snap(instance.points).node
    table, worker = dijkstra(TOWN, nodes)[:, nodes], instance.workers.iloc[0]
    assert worker["speed"] == pytest.approx(table[30, 31] / 600)
    waits = instance.tasks["deadline"] - worker["release"]
    assert np.allclose(waits, 2 * table[30, :30] / worker["speed"], atol=0.011)
    assert (table[30, :30] + table[:30, 31] <= 1.5 * table[30, 31] + 0.01).all()
    real = spots(at(*PAIRS.ravel()))
    assert spots(instance.points[:30]) <= real
    assert not spots(made(spots="uniform").points[:30]) <= real


def test_tc_chooses_trips_by_their_share_of_the_longest(made):
    def mean_line(tc):
        points = TOWN.projection.forward(made(tasks=0, tc=tc).points)
        return np.linalg.norm(points[:6] - points[6:], axis=1).mean()

    longest = np.linalg.norm(TOWN.xy[PAIRS[:, 0]] - TOWN.xy[PAIRS[:, 1]], axis=1).max()
    assert [mean_line(tc) / longest for tc in (0.3, 0.7)] == pytest.approx([0.3, 0.7], rel=0.25)


def test_few_trips_no_city_and_clashing_options(made):
    instance = made(None, workers=100)
    assert len(instance.workers) == len(TRIPS) and not instance.planar
    assert "100 workers were asked for" in " ".join(instance.notes)
    assert not len(made(tasks=0, workers=0).points)
    with pytest.raises(InputError, match="bus routes"):
        made(trips="bus")


def test_a_wider_plane_keeps_the_length_of_the_trips():
    points = generate("destination", tasks=0, workers=50, side=120_000).points
    assert np.linalg.norm(points[:50] - points[50:], axis=1) == pytest.approx(3000)
    assert points.max() > 100_000
