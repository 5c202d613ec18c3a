import math

import numpy as np
import pytest

from roadsc import MatrixMetric, Plan, replay
from tests.problems.online.cases import planar


def drive(instance, metric=None, **routes):
    written = [{"worker": worker, "tasks": tasks.split()} for worker, tasks in routes.items()]
    return replay(instance, Plan("online", routes=written), metric=metric)


@pytest.mark.parametrize(("late", "delivered"), [(0, 2), (1e-7, 2), (1e-5, 0)])
def test_both_deadlines_are_inclusive(late, delivered):
    for task_end, worker_end in ((6 - late, 99), (99, 11 - late)):
        driven = drive(planar([(4, 3, 0, task_end, 2)], [(0, 0, 8, 0, 1, worker_end)]), w1="t1")
        assert (driven.promised, driven.delivered, driven.broken) == (2, delivered, delivered == 0)


@pytest.mark.parametrize(("deadline", "delivered"), [(25, 1), (24.9, 0)])
def test_an_early_worker_waits_for_the_release(deadline, delivered):
    instance = planar([(4, 3, 20, 30, 1)], [(0, 0, 8, 0, 0, deadline)])
    assert drive(instance, w1="t1").delivered == delivered


def test_skipping_a_late_task_saves_the_next():
    driven = drive(planar([(0, 9, 0, 5, 1), (4, 0, 0, 5, 3)], [(0, 0, 8, 0, 0, 99)]), w1="t1 t2")
    assert (driven.broken_tasks, driven.delivered) == (["t1", "t2"], 3)
    assert driven.routes == [{"worker": "w1", "tasks": ["t2"], "arrivals": [4]}]
    assert driven.measures == {"tasks_done": 1, "completion_rate": 0.5}


def test_a_worker_who_ends_late_breaks_every_task():
    driven = drive(planar([(1, 0, 0, 99, 1), (4, 9, 0, 99, 3)], [(0, 0, 8, 0, 0, 9)]), w1="t1 t2")
    assert (driven.broken, driven.delivered) == (2, 1)


def test_a_task_is_paid_once():
    driven = drive(planar([(1, 0, 0, 9, 4)], [(0, 0, 2, 0, 0, 9)] * 2), w1="t1", w2="t1")
    assert (driven.promised, driven.delivered, driven.broken) == (4, 4, 1)


def test_no_way_is_late_even_without_a_deadline_but_a_way_round_counts():
    instance = planar([(1, 0, 0, math.inf, 1), (2, 0, 0, math.inf, 1)], [(0, 0, 3, 0, 0, math.inf)])
    table = np.ones((4, 4))
    table[0, 3] = math.inf  # from t1 to the destination
    metric = MatrixMetric(instance.points, table)
    assert drive(instance, metric, w1="t1").delivered == 0
    assert drive(instance, metric, w1="t1 t2").delivered == 2
