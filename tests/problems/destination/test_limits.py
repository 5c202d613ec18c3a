"""Instances too large to list, and the generator that makes them."""

import numpy as np
import pytest

import roadsc
from tests.problems.destination.cases import Case, optimum, small_case, town
from tests.towns import dijkstra, grid_town


def planar(**settings):
    return Case(roadsc.generate("destination", **settings), None, "euclidean", None)


@pytest.fixture(scope="module")
def dense():
    return planar(tasks=400, workers=10, tc=0.3, dc=2, ec=4)


def test_the_exact_search_says_when_it_gives_up(dense):
    plan = dense.solve("dfs-wu", memory_limit=5)
    assert not plan.optimal and plan.bound > plan.objective >= dense.solve("ga").objective
    assert "not proven optimal" in plan.notes[0]


def test_a_search_cut_short_keeps_its_gains_and_a_true_bound():
    case = planar(tasks=800, workers=200, tc=0.06)
    plan, proven = case.solve("dfs", iterations=1), case.solve("best", iterations=100)
    assert proven.optimal and not plan.optimal
    assert case.solve("ga").objective < plan.objective <= proven.objective <= plan.bound


def test_best_is_reproducible_and_beats_greedy_where_sets_cannot_be_listed(dense):
    one, two = (dense.solve("best", iterations=3000, threads=n, memory_limit=20) for n in (1, 2))
    assert one.routes == two.routes
    assert one.bound >= one.objective > dense.solve("ga").objective


def test_a_wider_beam_finds_more(dense):
    assert dense.solve("ga", beam=1).objective < dense.solve("ga").objective


@pytest.mark.parametrize("trips", ["random", "bus"])
def test_generated_deadlines_follow_the_roads(trips):
    city = town(0)
    instance = roadsc.generate("destination", city, tasks=30, workers=1, tc=0.4, ec=2, trips=trips)
    assert ("no bus routes" in "".join(instance.notes)) == (trips == "bus")
    nodes = city.snap(instance.points).node
    table, (speed, deadline) = (
        dijkstra(city, nodes)[:, nodes],
        instance.workers.loc[0, ["speed", "deadline"]],
    )
    assert deadline == pytest.approx(1.5 * table[30, 31] / speed, abs=0.011)
    assert np.allclose(instance.tasks["deadline"], 2 * table[30, :30] / speed, atol=0.011)
    assert (table[30, :30] + table[:30, 31] <= deadline * speed + 0.01).all()
    assert len(set(nodes[:30])) > 3


def test_planar_tasks_fill_the_ellipse():
    points = roadsc.generate("destination", tasks=4000, workers=1).points
    tasks, (start, end) = points[:-2], points[-2:]
    way = np.linalg.norm(tasks - start, axis=1) + np.linalg.norm(tasks - end, axis=1)
    assert np.linalg.norm(start - end) == pytest.approx(3000)
    assert 4490 < way.max() <= 4500
    inner = 1.25 * np.sqrt(1.25**2 - 1) / (1.5 * np.sqrt(1.5**2 - 1))  # ratio of the areas
    assert (way < 3750).mean() == pytest.approx(inner, abs=0.03)


def test_reach_past_the_memory_limit_still_gives_the_greedy_plan(dense):
    plan = dense.solve("dfs-wu", memory_limit=0.1)
    assert plan.routes == dense.solve("ga").routes and not plan.optimal
    assert dense.solve("best", memory_limit=0.1, iterations=1).objective >= plan.objective


@pytest.mark.parametrize("name", ["ga", "iga", "gals"])
def test_a_baseline_says_when_the_time_limit_has_weakened_it(dense, name):
    assert "time limit" in dense.solve(name, time_limit=0).notes[0]


def test_depth_is_reported_even_where_sets_cannot_be_listed(dense):
    assert 1 < dense.solve("dfs-wu", memory_limit=5).stats["search_depth"] <= 10


@pytest.mark.parametrize("scale", [0.1, 12345678.91])
def test_the_size_of_the_rewards_does_not_matter(scale):
    for seed in range(1, 40, 4):
        case = small_case("plane", seed)
        tasks = case.instance.tasks.assign(reward=case.instance.tasks["reward"] * scale)
        scaled = case._replace(
            instance=roadsc.Instance("destination", tasks, case.instance.workers)
        )
        plan, (reward, travel) = scaled.solve("dfs-wu-tc"), optimum("plane", seed)
        assert plan.optimal and plan.objective == pytest.approx(reward * scale)
        assert plan.stats["travel_cost"] == pytest.approx(travel)


def test_rounding_in_a_long_sum_of_large_rewards_does_not_spoil_the_proof():
    instance = roadsc.generate("destination", tasks=2000, workers=1000, tc=0.01)
    tasks = instance.tasks.assign(reward=(np.random.default_rng(0).random(2000) * 1e7).round(2))
    plan = roadsc.solve(roadsc.Instance("destination", tasks, instance.workers), algorithm="dfs-wu")
    assert plan.optimal and plan.bound == plan.objective


def test_the_generator_says_when_roads_leave_no_room_for_tasks():
    city = grid_town(0, side=30)
    tight, loose = (
        roadsc.generate("destination", city, tasks=200, workers=50, tc=0.5, dc=dc) for dc in (1, 3)
    )
    assert "at a worker's destination" in tight.notes[0] and not loose.notes


@pytest.mark.parametrize("name", ["best", "dfs-wu", "gals", "iga", "ga"])
def test_a_large_instance_with_no_time_gets_a_part_of_the_greedy_plan(name):
    plan = planar(tasks=5000, workers=500).solve(name, time_limit=0)
    assert 0 < len(plan.routes) < 500 and not plan.optimal
    assert name == "best" or "time limit" in plan.notes[0]


def test_greedy_in_blocks_gives_the_plan_of_one_pass():
    case = planar(tasks=600, workers=60)
    assert case.solve("ga", memory_limit=0.5).routes == case.solve("iga", iterations=1).routes
