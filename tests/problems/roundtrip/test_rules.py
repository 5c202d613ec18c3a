import math

import pytest

from roadsc import MatrixMetric, Plan, replay
from tests.problems.roundtrip.cases import orders, planar

INF = math.inf


def drive(instance, metric=None, **routes):
    written = [{"worker": worker, "tasks": tasks.split()} for worker, tasks in routes.items()]
    return replay(instance, Plan("roundtrip", routes=written), metric=metric)


@pytest.mark.parametrize(
    ("due", "home_by", "delivered"), [(8, 13, 1), (7.99999, 13, 0), (8, 12.99999, 0), (5, 13, 0)]
)
def test_a_task_is_finished_by_its_deadline_and_the_worker_is_home(due, home_by, delivered):
    result = drive(planar([(10, 0, due)], [(0, 0, home_by, 2, 3)]), w1="s1")
    assert (result.promised, result.delivered, result.broken) == (1, delivered, 1 - delivered)


def test_skipping_a_late_task_saves_the_next():
    result = drive(planar([(-5, 0, 4), (5, 0, 6)], [(0, 0, INF, 1, 0)]), w1="s1 s2")
    assert (result.broken_tasks, orders(result)) == (["s1", "s2"], {"w1": ["s2"]})
    assert result.routes[0]["arrivals"] == [5]


def test_a_worker_who_is_home_late_breaks_every_task():
    result = drive(planar([(1, 0, INF), (9, 0, INF)], [(0, 0, 10, 1, 0)]), w1="s1 s2")
    assert (result.broken, result.delivered) == (2, 1)


def test_a_task_counts_once():
    instance = planar([(1, 0, INF)], [(0, 0, INF, 1, 0)] * 2)
    result = drive(instance, w1="s1", w2="s1")
    assert (result.promised, result.delivered, result.broken) == (1, 1, 1)


def test_time_per_task_includes_service_and_the_way_home():
    instance = planar([(3, 0, INF), (3, 4, INF), (9, 9, 0)], [(0, 0, INF, 2, 1)])
    measures = drive(instance, w1="s1 s2").measures
    assert measures == pytest.approx({"completion_rate": 2 / 3, "time_per_task": (12 / 2 + 2) / 2})


def test_the_way_home_may_lead_only_through_another_task():
    instance = planar([(1, 0, INF), (2, 0, INF)], [(0, 0, INF, 1, 0)])
    metric = MatrixMetric(instance.points, [[0, 1, INF], [INF, 0, 1], [1, INF, 0]])
    assert drive(instance, metric, w1="s1 s2").delivered == 2
    alone = drive(instance, metric, w1="s1")
    assert (alone.delivered, alone.broken) == (0, 1)
