"""Among plans of equal reward, the least travel or the soonest ends."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import roadsc
from roadsc.problems.team.best import solver
from tests.problems.team.cases import KINDS, members, on_a_line, random_case


def figures(case, teams, reward):
    """The reward, travel and mean wait of teams, given as a task's row and its workers' rows."""
    tasks, workers = case.instance.tasks, case.instance.workers
    release, workload = tasks["release"].to_numpy(), tasks["workload"].to_numpy()
    online, speed = workers["release"].to_numpy(), workers["speed"].to_numpy()
    for t, team in teams:
        ways = case.distance[team, t]
        times = np.sort(np.maximum(online[team], max(release[t], 0)) + ways / speed[team])
        finish = ((workload[t] + np.cumsum(times)) / np.arange(1, len(team) + 1)).min()
        yield reward(t, team), ways.sum(), finish - release[t]


def least_of_the_best(case):
    """The greatest reward, and the least travel and mean wait of any plan that earns it."""
    (workers, tasks), plans = case.distance.shape, []
    crews = [np.flatnonzero(chosen).tolist() for chosen in product([0, 1], repeat=workers)][1:]
    radius = case.instance.workers["radius"].to_numpy()
    teams = [
        (t, crew)
        for t, crew in product(range(tasks), crews)
        if (case.distance[crew, t] <= np.minimum(radius[crew], 1e9)).all()
    ]
    table = zip(teams, figures(case, teams, case.valuer()), strict=True)
    known = {(t, *crew): some for (t, crew), some in table if some[0] > 0}
    for choice in product(range(-1, tasks), repeat=workers):
        keys = [(t, *(w for w in range(workers) if choice[w] == t)) for t in set(choice) - {-1}]
        if all(key in known for key in keys):
            earned, travel, wait = np.sum([(0, 0, 0), *(known[key] for key in keys)], axis=0)
            plans.append((earned, travel, wait / max(len(keys), 1)))
    plans = np.array(plans)
    return plans[plans[:, 0] >= plans[:, 0].max() - 1e-9].min(axis=0)


@pytest.mark.parametrize("kind", KINDS)
def test_both_preferences_against_brute_force(kind):
    for seed in range(12):
        case = random_case(kind, seed, tasks=3, workers=5, effort=0.4)
        most, travel, wait = least_of_the_best(case)
        near, soon = case.solve("best"), case.solve("best", prefer="soon")
        for plan in (near, soon):
            assert plan.optimal and plan.objective == pytest.approx(most)
            assert case.replay(plan).delivered == pytest.approx(most)
        assert near.travel == pytest.approx(travel, abs=0.01) and near.travel_optimal
        teams = [(t, list(team)) for t, team in case.teams(soon).items()]
        waits = [some[2] for some in figures(case, teams, case.valuer())]
        assert sum(waits) / max(len(waits), 1) == pytest.approx(wait, abs=0.01)


@pytest.mark.parametrize(("tasks", "workers"), [(60, 90), (90, 60)])
def test_tasks_for_one_worker_each_get_the_cheapest_matching(tasks, workers):
    points = np.random.default_rng(0).uniform(0, 1000, (tasks + workers, 2))
    tables = ({"x": part[:, 0], "y": part[:, 1]} for part in np.split(points, [tasks]))
    plan = roadsc.solve(roadsc.Instance("team", *tables))
    table = np.linalg.norm(points[:tasks, None] - points[tasks:], axis=-1)
    assert plan.objective == 60 and plan.stats["refining_rounds"] > 0
    assert plan.travel == pytest.approx(table[linear_sum_assignment(table)].sum())


@pytest.mark.parametrize("few", [0, 3000])  # by reassigning, and by HiGHS
def test_soon_sends_more_workers_than_the_reward_needs(monkeypatch, few):
    monkeypatch.setattr(solver, "_FEW", few)
    instance = on_a_line([10, 20, 500], workload=100)
    plans = [roadsc.solve(instance, prefer=prefer) for prefer in ("travel", "soon")]
    assert [members(plan) for plan in plans] == [{"a": "0"}, {"a": "01"}]
    assert [plan.routes[0]["finish"] for plan in plans] == [110, 65]


def test_reassigning_keeps_the_reward_and_lowers_the_cost(monkeypatch):
    instance = roadsc.generate("team", tasks=100, workers=400, side=20_000)
    near, soon = (roadsc.solve(instance, iterations=10, prefer=p) for p in ("travel", "soon"))
    monkeypatch.setattr(solver._Search, "refine", lambda *given, **more: False)
    plain = roadsc.solve(instance, iterations=10)
    assert min(near.objective, soon.objective) >= plain.objective - 1e-6
    assert near.travel < 0.98 * plain.travel and near.travel < soon.travel
    ends = [
        np.mean([*{r["tasks"][0]: r["finish"] for r in p.routes}.values()]) for p in (soon, plain)
    ]
    assert ends[0] < 0.9 * ends[1]
    assert roadsc.replay(instance, soon).delivered == pytest.approx(soon.objective)
