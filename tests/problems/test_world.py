"""Noise and margins, for every problem."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import roadsc
from roadsc.metrics.world import World, leg_factors

METHODS = {
    "trajectory": ("meg-gt", 150, 40),
    "destination": ("ga", 120, 20),
    "roundtrip": ("nnh", 120, 10),
    "team": ("gta", 60, 150),
    "online": ("fast", 400, 30),
}


@pytest.fixture(scope="module", params=METHODS)
def case(request):
    algorithm, tasks, workers = METHODS[request.param]
    instance = roadsc.generate(request.param, tasks=tasks, workers=workers)
    return instance, algorithm, roadsc.solve(instance, algorithm=algorithm)


def one_leg(deadline):
    tasks = {"id": ["t"], "x": [100], "y": [0], "deadline": [deadline]}
    instance = roadsc.Instance("roundtrip", tasks, {"id": ["w"], "x": [0], "y": [0]})
    return instance, roadsc.Plan("roundtrip", routes=[{"worker": "w", "tasks": ["t"]}])


def test_factors_are_log_normal_and_independent():
    a, b = np.mgrid[:100, :50].reshape(2, -1).T * 1e-5, np.zeros((5000, 2))  # nearly equal bits
    logs = np.log(leg_factors(0.3, 0, 0, a, b))
    assert stats.kstest(logs, "norm", (0, 0.3)).pvalue > 0.01
    days = [leg_factors(0.3, 0, draw, a[:1], b[:1])[0] for draw in range(2000)]
    assert stats.kstest(np.log(days), "norm", (0, 0.3)).pvalue > 0.01
    others = [(0, 1, a, b), (1, 0, a, b), (0, 0, b, a), (0, 0, np.roll(a, 1, axis=0), b)]
    for other in others:
        assert abs(np.corrcoef(logs, np.log(leg_factors(0.3, *other)))[0, 1]) < 0.05


def test_a_leg_has_its_factor_however_it_is_asked_for():
    points = np.random.default_rng(0).uniform(size=(6, 2))
    metric = roadsc.get_metric("euclidean", planar=True)
    world = World(metric.bind(points), noise=0.2, seed=3, draw=5)
    factor = leg_factors(0.2, 3, 5, points[1], points[4])[0]
    length = math.dist(points[1], points[4]) * factor
    backwards = World(metric.bind(points[::-1]), noise=0.2, seed=3, draw=5)
    asked = [
        world.distance(1, 4),
        world.pairs(1, 4),
        world.matrix()[1, 4],
        backwards.distance(4, 1),
    ]
    assert asked == pytest.approx([length] * 4) and factor != 1


def test_the_chance_of_being_late_is_the_log_normals():
    driven = roadsc.replay(*one_leg(120), noise=0.25, draws=600)
    chance = stats.norm.sf(math.log(1.2) / 0.25)
    assert driven.late_chance["t"] == pytest.approx(chance, abs=0.05)
    assert driven.broken == driven.skipped == pytest.approx(driven.late_chance["t"])
    low, high = driven.intervals["delivered"]
    assert (low + high) / 2 == pytest.approx(driven.delivered)
    assert high - low == pytest.approx(2 * 1.96 * math.sqrt(chance * (1 - chance) / 600), rel=0.1)


def test_without_noise_it_is_the_plain_replay(case):
    instance, _, plan = case
    plain = roadsc.replay(instance, plan, metric="manhattan")
    assert roadsc.replay(instance, plan, metric="manhattan", noise=0, draws=7, seed=4) == plain
    assert plain.done == len({task for route in plain.routes for task in route["tasks"]})
    assert plain.never_assigned == len(plan.unassigned)
    assert plain.done + plain.skipped + plain.never_assigned == len(instance.tasks)


def test_a_seed_gives_its_figures_and_they_add_up(case):
    instance, _, plan = case
    first, again, other = (
        roadsc.replay(instance, plan, noise=0.3, draws=4, seed=seed) for seed in (1, 1, 2)
    )
    assert first.to_dict() == again.to_dict() != other.to_dict()
    assert first.done + first.skipped + first.never_assigned == pytest.approx(len(instance.tasks))
    assert first.broken == pytest.approx(sum(first.late_chance.values())) and first.broken > 0
    assert roadsc.replay(instance, plan).to_dict().keys() < first.to_dict().keys()
    json.dumps(first.to_dict(), allow_nan=False)


def test_two_plans_meet_the_same_day():
    tasks = {"id": ["a", "b"], "x": [100, 0], "y": [0, 100], "deadline": [105, 105]}
    instance = roadsc.Instance("roundtrip", tasks, {"id": ["v", "w"], "x": [0, 0], "y": [0, 0]})
    alone = [{"worker": "v", "tasks": ["a"]}]
    both = [{"worker": "v", "tasks": ["b"]}, {"worker": "w", "tasks": ["a"]}]
    first, second = (
        roadsc.replay(instance, roadsc.Plan("", routes=routes), noise=0.2, draws=200).late_chance
        for routes in (alone, both)
    )
    assert first["a"] == second["a"] != second["b"]


def test_a_margin_buys_punctuality(case):
    instance, algorithm, bold = case
    careful = roadsc.solve(instance, algorithm=algorithm, margin=0.25)
    before, after = (roadsc.replay(instance, p, noise=0.12, draws=10) for p in (bold, careful))
    late = [driven.broken / (driven.done + driven.skipped) for driven in (before, after)]
    assert late[1] < 0.6 * late[0] and careful.margin == 0.25
    assert roadsc.replay(instance, careful).broken == 0


@pytest.mark.parametrize("problem", ["destination", "roundtrip", "team"])
def test_a_margin_is_a_longer_metric(problem):
    def longer(sources, targets):
        return 1.25 * np.hypot(*(sources[:, None] - targets).T).T

    algorithm, tasks, workers = METHODS[problem]
    instance = roadsc.generate(problem, tasks=tasks // 2, workers=workers // 2)
    ours = roadsc.solve(instance, algorithm=algorithm, margin=0.25)
    theirs = roadsc.solve(instance, algorithm=algorithm, metric=longer)
    assert ours.objective == pytest.approx(theirs.objective)
    assert ours.unassigned == theirs.unassigned
    assert ours.routes != roadsc.solve(instance, algorithm=algorithm).routes


def test_an_algorithms_own_option_margin_stays_its_own():
    def mine(instance, space, run, *, margin=0.1):
        return roadsc.Solution([], stats={"margin": margin, "speed": instance.workers["speed"][0]})

    plan = roadsc.solve(one_leg(120)[0], algorithm=mine, margin=-3)
    assert plan.stats == {"margin": -3, "speed": 1} and plan.margin is None
    compared = roadsc.compare(one_leg(120)[0], algorithms=mine, margin=-3)
    assert {plan.stats["margin"] for plan in compared.plans.values()} == {-3}


@pytest.mark.parametrize(
    "bad", [{"noise": -0.1}, {"noise": "x"}, {"noise": math.nan}, {"draws": 0}, {"seed": -1}]
)
def test_nonsense_is_refused(bad):
    with pytest.raises(roadsc.InputError, match=next(iter(bad))):
        roadsc.replay(*one_leg(120), **bad)
    with pytest.raises(roadsc.InputError, match="margin"):
        roadsc.solve(one_leg(120)[0], margin=-0.2)
