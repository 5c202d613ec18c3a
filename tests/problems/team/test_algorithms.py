import numpy as np
import pytest

import roadsc
from roadsc.problems.team.best import solver as best
from tests.problems.team.cases import KINDS, PAPER_METHODS, members, on_a_line, random_case

EVERY = [*PAPER_METHODS, "ota", "best"]


def check(case, plan):
    """The plan replays clean, with the same times and pay, and its teams are minimal."""
    result, reward = case.replay(plan), case.valuer()
    assert (result.broken, result.delivered) == (0, pytest.approx(plan.objective))
    for key in ("finish", "pay", "arrivals"):
        assert np.allclose([r[key] for r in plan.routes], [r[key] for r in result.routes])
    assert sum(route["pay"] for route in plan.routes) == pytest.approx(plan.objective)
    for task, team in case.teams(plan).items():
        assert all(reward(task, team - {worker}) < reward(task, team) for worker in team)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(60))
def test_exact_methods_equal_brute_force_and_every_plan_is_valid(kind, seed):
    case = random_case(kind, seed)
    optimum = case.optimum()
    for algorithm in ("ota", "best")[: 1 + seed % 2]:
        plan = case.solve(algorithm)
        assert plan.optimal
        assert plan.objective == plan.bound == pytest.approx(optimum)
        check(case, plan)
    plan = case.solve(PAPER_METHODS[seed % 5])
    assert plan.objective <= optimum + 1e-9
    check(case, plan)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("algorithm", ["br", "br-sa", "br-sa-pau"])
@pytest.mark.parametrize("seed", range(4))
def test_no_single_move_improves_an_equilibrium(kind, algorithm, seed):
    case = random_case(kind, seed, 12, 20)
    plan, reward = case.solve(algorithm, seed=seed), case.valuer()
    teams = dict.fromkeys(range(12), frozenset()) | case.teams(plan)
    assert plan.stats["equilibrium"]
    assert algorithm != "br-sa" or plan.objective >= case.solve("br", seed=seed).objective
    for worker in range(20):
        loss = sum(reward(t, team) - reward(t, team - {worker}) for t, team in teams.items())
        gain = max(reward(t, team | {worker}) - reward(t, team) for t, team in teams.items())
        assert gain <= loss + 1e-9


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(10))
def test_gta_is_algorithm_1(kind, seed):
    case = random_case(kind, seed, 8, 14)
    reward, free, expected = case.valuer(), set(range(14)), {}
    workers = case.instance.workers

    def arrival(w, task):
        start = max(0, task.release, workers.release[w])
        return start + case.distance[w, task.Index] / workers.speed[w]

    for task in case.instance.tasks.itertuples():
        t, team = task.Index, []
        for w in sorted(free, key=lambda w: (case.distance[w, t], w)):
            if case.distance[w, t] <= workers.radius[w] and arrival(w, task) <= task.deadline:
                if 0 < reward(t, [*team, w]) <= reward(t, team):
                    break
                team.append(w)
        team.sort(key=lambda w: arrival(w, task))
        while team and reward(t, team[:-1]) == reward(t, team):
            team.pop()
        if team:
            expected[t], free = set(team), free - set(team)
    assert case.teams(case.solve("gta", eta=0)) == expected


@pytest.mark.parametrize(("eta", "teams"), [(0.875, {"a": "0"}), (0.876, {})])
def test_gta_accepts_a_team_from_eta(eta, teams):
    instance = on_a_line([1], workload=3)  # three quarters of its time is work; the reward is full
    assert members(roadsc.solve(instance, algorithm="gta", eta=eta)) == teams


def test_gta_pau_passes_over_a_worker_whose_pay_would_be_unfair():
    # Any two get equal pay, which is fair only between those who have waited equally long.
    crew = {"release": [-3600, -18000, -3600]}
    instance = on_a_line([1, 2, 3], crew=crew, workload=100, deadline=60)
    assert members(roadsc.solve(instance, algorithm="gta")) == {"a": "01"}
    assert members(roadsc.solve(instance, algorithm="gta-pau")) == {"a": "02"}


def test_gta_pau_looks_past_an_unfair_worker_who_would_not_help():
    task = {"workload": 10, "reward": 10, "expected": 0, "deadline": 100, "penalty": 0.5}
    instance = on_a_line([0, 1, 2], crew={"speed": [1, 0.05, 1e9]}, **task)
    assert members(roadsc.solve(instance, algorithm="gta")) == {"a": "0"}
    assert members(roadsc.solve(instance, algorithm="gta-pau")) == {"a": "02"}


def test_annealing_beats_best_response_and_fairness_narrows_the_payoff_difference():
    instance = roadsc.generate("team", tasks=300, workers=500, side=30_000)
    plans = {name: roadsc.solve(instance, algorithm=name) for name in PAPER_METHODS}
    assert plans["gta"].objective < plans["br"].objective < plans["br-sa"].objective
    gap = {n: roadsc.replay(instance, p).measures["payoff_difference"] for n, p in plans.items()}
    assert gap["gta-pau"] < gap["gta"]
    assert gap["br-sa-pau"] < gap["br-sa"]


def test_teams_of_three_are_beyond_single_moves_but_not_beyond_ota_at_its_limit():
    instance = on_a_line([0] * 30, [0] * 5, workload=9000, deadline=3000)
    stuck = roadsc.solve(instance, algorithm="br")
    assert stuck.objective == 0
    assert ["three or more" in note for note in stuck.notes] == [True]
    assert roadsc.solve(instance, algorithm="ota", memory_limit=0.001).objective == 5


@pytest.mark.parametrize(("expected", "noted"), [(9, True), (8, False)])
def test_a_penalty_that_cannot_apply_is_noted(expected, noted):
    plan = roadsc.solve(on_a_line([1], expected=expected, deadline=9, penalty=1), algorithm="gta")
    assert any("No penalty" in note for note in plan.notes) == noted


def test_a_gamma_range_must_be_in_order():
    with pytest.raises(roadsc.InputError, match="gamma_min"):
        roadsc.solve(on_a_line([1]), algorithm="gta-pau", gamma_min=2, gamma_max=1)


@pytest.mark.parametrize("algorithm", EVERY)
@pytest.mark.parametrize(
    "instance",
    [on_a_line([]), on_a_line([1], []), on_a_line([], []), on_a_line([9], deadline=8.99)],
    ids=["no workers", "no tasks", "neither", "too far"],
)
def test_nothing_to_do_gives_an_empty_plan_and_a_note(algorithm, instance):
    plan = roadsc.solve(instance, algorithm=algorithm)
    assert (plan.objective, plan.routes) == (0, [])
    assert plan.notes
    assert roadsc.replay(instance, plan).delivered == 0


@pytest.mark.parametrize("algorithm", EVERY)
def test_coincident_points_and_limits_met_exactly(algorithm):
    together = on_a_line([0] * 4, [0, 0], workload=[0, 10], deadline=[0, 5])
    assert roadsc.solve(together, algorithm=algorithm).objective == 2
    just = on_a_line([3], crew={"radius": 3}, workload=7, deadline=10)
    assert roadsc.solve(just, algorithm=algorithm).objective == 1


@pytest.mark.parametrize("algorithm", EVERY)
def test_without_time_a_plan_is_still_valid(algorithm):
    case = random_case("plane", 1, 12, 20)
    plan = case.solve(algorithm, time_limit=0)
    check(case, plan)
    assert not plan.optimal
    assert plan.bound is None or plan.bound >= case.solve("best").objective


@pytest.mark.parametrize("limit", [{"memory_limit": 0.001}, {"iterations": 1}])
def test_ota_at_a_limit_gives_its_best_plan_unproven(limit):
    case = random_case("plane", 1, 30, 40)
    plan = case.solve("ota", **limit)
    check(case, plan)
    assert plan.optimal is False
    assert plan.notes
    assert plan.bound >= case.solve("best").objective >= plan.objective > 0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("highs", [False, True])
def test_best_by_prices_and_rounding_brackets_the_optimum(kind, seed, highs, monkeypatch):
    case = random_case(kind, seed, 7, 11, 1.3)
    optimum = case.solve("ota").objective
    monkeypatch.setattr(best, "_TINY", 0)
    monkeypatch.setattr(best, "_SMALL", best._SMALL * highs)
    plan = case.solve("best", iterations=3)
    check(case, plan)
    assert 0.95 * optimum <= plan.objective <= optimum + 1e-9
    assert optimum - 1e-6 <= plan.bound <= 1.1 * optimum
    assert not plan.optimal or plan.objective == pytest.approx(optimum)
    assert plan.optimal or not highs


def test_best_is_near_its_bound_above_the_paper_and_the_same_on_any_threads():
    instance = roadsc.generate("team", tasks=600, workers=600, side=30_000)
    one, two = (roadsc.solve(instance, iterations=3, threads=n) for n in (1, 2))
    assert one.routes == two.routes
    assert one.bound >= one.objective >= 0.995 * one.bound
    assert one.objective > roadsc.solve(instance, algorithm="br-sa").objective
    assert roadsc.replay(instance, one).delivered == pytest.approx(one.objective)


def test_best_forms_teams_that_no_single_move_would_start():
    instance = on_a_line(range(40), [0, 39], workload=2000, deadline=120, reward=[1, 2])
    plan = roadsc.solve(instance, iterations=1)
    assert (plan.objective, plan.optimal) == (3, True)
    assert roadsc.replay(instance, plan).delivered == 3


def test_best_with_large_teams_is_far_above_the_paper_and_near_its_bound():
    work = {"workload_min": 40, "workload_max": 120}
    instance = roadsc.generate("team", tasks=60, workers=150, side=9000, **work)
    plan = roadsc.solve(instance, iterations=2)
    result = roadsc.replay(instance, plan)
    assert (result.delivered, result.broken) == (pytest.approx(plan.objective), 0)
    assert plan.bound >= plan.objective > 0.9 * plan.bound
    assert plan.objective > 1.2 * roadsc.solve(instance, algorithm="br-sa").objective


def test_a_few_iterations_prove_a_small_instance():
    instance = roadsc.generate("team", tasks=8, workers=12, seed=3, side=12000)
    assert roadsc.solve(instance, algorithm="ota", iterations=100).optimal


@pytest.mark.parametrize("algorithm", ["br", "ota", "best"])
def test_workers_that_time_left_out_are_noted_and_void_any_proof(algorithm, monkeypatch):
    monkeypatch.setattr("roadsc.problems.team.model._QUERY", 1)
    monkeypatch.setattr("roadsc.problems.team.model._FIRST_QUERY", 1)
    instance = on_a_line([0, 9], [0, 9], crew={"radius": 1})
    assert roadsc.solve(instance, algorithm=algorithm).objective == 2
    plan = roadsc.solve(instance, algorithm=algorithm, time_limit=0)
    assert (plan.objective, plan.optimal) == (1, False) and plan.bound in (None, 2)
    assert "first 1 of the 2 workers" in plan.notes[-1]
