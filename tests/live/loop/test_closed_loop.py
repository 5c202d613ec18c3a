import copy
import math

import numpy as np
import pytest

from roadsc import InputError, Instance, closed_loop, generate, get_metric, replay, solve
from roadsc.city.traffic.rhythm import Rhythm
from roadsc.metrics.world import leg_factors
from tests.live.test_dispatcher import with_another_future
from tests.problems.online.cases import (
    KINDS,
    ONLINE,
    calibrated_town,
    planar,
    random_case,
    town,
    visits,
)


def times(result):
    return {(worker, task): time for worker, task, time in visits(getattr(result, "plan", result))}


def cheapest_insertion(situation):
    """Fast-Planning's rule for a new task."""
    options = []
    for worker in situation.workers if situation.new_task else ():
        plan = situation.plan(worker)
        for k in range(len(plan) + 1):
            longer = [*plan[:k], situation.new_task, *plan[k:]]
            extra = situation.finish(worker, longer) - situation.finish(worker, plan)
            options.append((extra * situation.workers[worker].speed, worker, longer))
    if options and min(options)[0] < math.inf:
        situation.assign(*min(options)[1:])
    if worker := situation.new_worker:
        for task in sorted(
            situation.waiting(),
            key=lambda t: -situation.tasks[t].reward / max(situation.distance(worker, t), 1e-6),
        ):
            situation.assign(worker, [*situation.plan(worker), task])


@pytest.mark.parametrize("kind", ["plane", "roads"])
@pytest.mark.parametrize("algorithm", ONLINE[:4])
def test_in_its_own_world_a_method_does_what_solve_says(kind, algorithm):
    for seed in range(4):
        instance, where = random_case(kind, seed, 50, 8)
        day = closed_loop(instance, algorithm=algorithm, **where)
        assert times(day) == pytest.approx(times(solve(instance, algorithm=algorithm, **where)))
        assert day.skipped == day.late_workers == []


def test_an_algorithm_of_ones_own_can_be_the_papers():
    for seed in range(4):
        instance, _ = random_case("plane", seed, 50, 8)
        ours, theirs = (closed_loop(instance, algorithm=a) for a in (cheapest_insertion, "fast"))
        assert times(ours) == pytest.approx(times(theirs))
        assert len(ours.done) > 5


@pytest.mark.parametrize("algorithm", ["delay", "nnh", "best", cheapest_insertion])
@pytest.mark.parametrize(
    ("metric", "world"),
    [
        ("euclidean", "network"),
        ("network", "travel-time"),
        ("network", "manhattan"),
        ("haversine", "scaled"),
        ("fitted", "traffic"),
        ("traffic", "fitted"),
        ("own", "network"),
        ("euclidean", "own"),
    ],
)
def test_what_counts_as_done_can_be_driven_in_the_world(algorithm, metric, world):
    instance, _ = random_case("roads", 3, 50, 8)
    own = {"own": lambda a, b: get_metric("manhattan", town()).matrix(a, b)}
    metric, world = own.get(metric, metric), own.get(world, world)
    day = closed_loop(instance, calibrated_town(), algorithm=algorithm, metric=metric, world=world)
    driven = replay(instance, day.plan, calibrated_town(), metric=world)
    assert (driven.broken, driven.delivered) == (0, day.delivered)
    assert all(times(driven)[visit] <= time + 1e-6 for visit, time in times(day).items())
    release = dict(zip(instance.task_ids, instance.tasks.release, strict=True))
    assert all(time >= release[task] for (_, task), time in times(day).items())
    assert sorted(day.done + day.skipped + day.unassigned) == sorted(instance.task_ids)
    assert day.done


def test_a_driver_on_a_road_keeps_to_one_way_streets():
    instance, _ = random_case("roads", 4, 40, 4)
    table = np.array(town().to_igraph().distances(weights="length", mode="out"))
    speed, last = dict(zip(instance.worker_ids, instance.workers.speed, strict=True)), {}

    def follow(situation):
        for id, worker in situation.workers.items():
            node = town().snap(worker.position)[0][0]
            before, then = last.get(id, (node, worker.ready))
            assert table[before, node] <= (worker.ready - then) * speed[id] + 1e-6
            last[id] = node, worker.ready
        cheapest_insertion(situation)

    assert closed_loop(instance, town(), metric="euclidean", algorithm=follow).done


def test_nobody_heads_for_a_task_before_it_exists():
    # The line is 5 long and the way 7. Replay sets out at time 0, and is there in time.
    instance = planar([(3, 4, 10, 16, 1)], [(0, 0, 0, 0, 0, 99)])
    assert replay(instance, solve(instance, algorithm="fast"), metric="manhattan").delivered == 1
    day = closed_loop(instance, algorithm="fast", world="manhattan")
    assert (day.promised, day.delivered, day.skipped) == (1, 0, ["t1"])
    cautious = closed_loop(instance, algorithm="fast", world="manhattan", margin=0.4)
    assert (cautious.promised, cautious.unassigned) == (0, ["t1"])


def test_a_report_hands_a_task_that_has_become_late_to_another_worker():
    tasks = [(30, 40, 0, 55, 1), (999, 0, 40, 41, 1)]  # the second is only an event
    instance = planar(tasks, [(0, 0, 0, 0, 0, 999), (30, 50, 30, 50, 1, 999)])
    day = closed_loop(instance, algorithm="fast", world="manhattan")
    assert visits(day.plan) == [("w2", "t1", 50)]


def test_a_task_earns_nothing_if_its_worker_cannot_get_home():
    instance = planar([(3, 4, 0, 99, 1)], [(0, 0, 0, 0, 0, 12)])
    day = closed_loop(instance, world="manhattan")
    assert (day.delivered, day.skipped, day.late_workers) == (0, ["t1"], ["w1"])


def test_each_leg_has_the_noise_that_replay_gives_it():
    instance = planar([(0, 10, 0, 99, 9), (10, 10, 0, 99, 1)], [(0, 0, 10, 0, 0, 999)])
    day = closed_loop(instance, algorithm="fast", noise=0.3, seed=4, draw=2)
    factors = leg_factors(0.3, 4, 2, [(0, 0), (0, 10)], [(0, 10), (10, 10)])
    assert day.plan.routes[0]["arrivals"] == pytest.approx(10 * np.cumsum(factors))


def test_a_margin_buys_punctuality_under_noise():
    instance = generate("online", tasks=300, workers=20, task_rate=2, worker_rate=0.2)
    instance = instance.with_columns(workers={"deadline": instance.workers.deadline + 200})
    bold, cautious = (
        closed_loop(instance, algorithm="fast", noise=0.2, margin=m) for m in (0, 0.3)
    )
    assert len(cautious.skipped) < len(bold.skipped) / 2
    assert cautious.measures["late_workers"] < bold.measures["late_workers"]


def test_the_world_slows_down_at_its_rush_hour():
    world = copy.copy(get_metric("network", town()))
    world.rhythm = Rhythm(np.tile([1.0] * 8 + [2.0] * 16, (8, 1)))
    (a, b), way = town().graph.lonlat[[0, 40]], world.pairs(*town().graph.lonlat[[0, 40], None])[0]
    task = {"id": ["t"], "lon": [b[0]], "lat": [b[1]], "deadline": [1.5 * way]}
    worker = {"id": ["w"], "lon": [a[0]], "lat": [a[1]], "dest_lon": [a[0]], "dest_lat": [a[1]]}
    soon, late = (Instance("online", task, worker, clock=start) for start in ("07:59", "09:00"))
    assert closed_loop(late, town(), world=world).skipped == ["t"]
    assert closed_loop(late, town(), metric=world, world=world).unassigned == ["t"]
    relaxed = soon.with_columns(tasks={"deadline": [math.inf]})
    for metric in ("network", world):
        day = closed_loop(relaxed, town(), metric=metric, world=world)
        assert day.plan.routes[0]["arrivals"] == pytest.approx([60 + 2 * (way - 60)])


@pytest.mark.parametrize("kind", KINDS)
def test_an_algorithm_sees_nothing_of_the_future(kind):
    instance, where = random_case(kind, 1, 40, 6)
    seen = []

    def watch(situation):
        assert all(task.release <= situation.now for task in situation.tasks.values())
        if situation.now < 400:
            seen[-1].append((situation.now, situation.tasks, situation.workers))
        cheapest_insertion(situation)

    later = instance.with_columns(tasks={"reward": instance.tasks.reward + 1})
    other = later if kind == "matrix" else random_case(kind, 2, 90, 20)[0]
    for each in (instance, with_another_future(instance, other, 400)):
        seen.append([])
        closed_loop(each, algorithm=watch, noise=0.1, **where)
    assert seen[0] == seen[1]
    assert len(seen[0]) > 10


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (lambda situation: situation.assign("w1", ["t2"]), "No task 't2' is open at time 0"),
        (lambda situation: situation.plan("w2"), "No worker 'w2' is on duty"),
        (lambda s: s.new_task and s.assign("w1", ["t1", "t1"]), "lists a task twice"),
        ("offline", "Choose from"),
    ],
)
def test_a_wrong_algorithm_is_told_so(algorithm, message):
    instance = planar([(1, 0, 1, 9, 1), (2, 0, 5, 9, 1)], [(0, 0, 3, 0, 0, 9), (0, 0, 3, 0, 6, 9)])
    with pytest.raises(InputError, match=message):
        closed_loop(instance, algorithm=algorithm)


def test_an_instance_without_tasks_or_workers_is_an_empty_day():
    for tasks, workers in [([], [(0, 0, 1, 1, 0, 9)]), ([(0, 0, 0, 9, 1)], []), ([], [])]:
        assert len(closed_loop(planar(tasks, workers)).unassigned) == len(tasks)
