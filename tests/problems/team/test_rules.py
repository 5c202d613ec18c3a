import numpy as np
import pytest

import roadsc
from tests.problems.team.cases import on_a_line


def drive(instance, *tasks, metric=None):
    """Worker k goes to the tasks named by the letters of `tasks[k]`."""
    routes = [{"worker": str(w), "tasks": list(some)} for w, some in enumerate(tasks)]
    return roadsc.replay(instance, roadsc.Plan("team", routes=routes), metric=metric)


@pytest.mark.parametrize(
    ("expected", "deadline", "delivered", "broken"),
    [(9, 20, 10, 0), (8, 20, 10, 0), (6, 20, 9, 0), (6, 8, 9, 0), (6, 7.999, 0, 1)],
)
def test_reward_is_full_then_falls_then_ends(expected, deadline, delivered, broken):
    terms = {"workload": 10, "reward": 10, "penalty": 0.5}
    instance = on_a_line([2, 4], expected=expected, deadline=deadline, **terms)
    result = drive(instance, "a", "a")  # they finish at (2 + 4 + 10) / 2
    assert (result.delivered, result.broken) == (delivered, broken)


def test_a_reward_is_never_negative():
    assert drive(on_a_line([5], expected=0, deadline=9, penalty=1), "a").delivered == 0


@pytest.mark.parametrize(("radius", "delivered", "broken"), [(4, 10, 0), (3.999, 6, 1)])
def test_a_member_out_of_range_drops_out_and_the_reward_is_worked_out_again(
    radius, delivered, broken
):
    terms = {"workload": 10, "expected": 8, "reward": 10, "penalty": 1}
    result = drive(on_a_line([2, 4], crew={"radius": radius}, **terms), "a", "a")
    assert (result.promised, result.delivered, result.broken) == (10, delivered, broken)


@pytest.mark.parametrize(("second", "size"), [(11.9, 2), (12, 1), (500, 1)])
def test_a_member_who_comes_after_the_others_finish_leaves(second, size):
    result = drive(on_a_line([2, second], workload=10, deadline=12), "a", "a")
    assert (result.delivered, result.broken, len(result.routes)) == (1, 0, size)


@pytest.mark.parametrize(("task", "worker", "arrival"), [(0, -50, 5), (7, 3, 12), (3, 7, 12)])
def test_a_worker_sets_out_when_both_are_released_and_divides_by_speed(task, worker, arrival):
    instance = on_a_line([10], crew={"release": worker, "speed": 2}, release=task)
    assert drive(instance, "a").routes[0]["arrivals"] == [arrival]
    assert roadsc.solve(instance, algorithm="br").routes[0]["arrivals"] == [arrival]


def test_a_worker_does_one_task_only():
    result = drive(on_a_line([0], [1, 2]), "ba")
    assert (result.delivered, result.broken_tasks) == (1, ["a"])


@pytest.mark.parametrize(("there", "back", "delivered"), [(1, np.inf, 1), (np.inf, 1, 0)])
def test_distance_is_from_the_worker_to_the_task(there, back, delivered):
    instance = on_a_line([1])
    metric = roadsc.MatrixMetric(instance.points, [[0, back], [there, 0]])
    result = drive(instance, "a", metric=metric)
    assert (result.delivered, result.broken) == (delivered, 1 - delivered)
    assert roadsc.solve(instance, metric=metric).objective == delivered


def test_payoff_difference_is_per_hour_online_and_averaged_over_all_tasks():
    terms = {"workload": 7200, "deadline": 3600, "reward": 12}
    instance = on_a_line([0, 0], [0, 9], crew={"release": [-3600, -7200]}, **terms)
    measures = drive(instance, "a", "a").measures  # each gets 6, after 2 and 3 hours
    assert measures == {"tasks_done": 1, "team_size": 2, "payoff_difference": (3 - 2) / 2}
