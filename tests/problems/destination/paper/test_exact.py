"""Every method against brute force."""

import numpy as np
import pytest

import roadsc
from roadsc.problems.destination.listing import Lister
from roadsc.problems.destination.plans import paper_model
from roadsc.problems.destination.reach import reachable
from tests.problems.destination.cases import KINDS, optimum, small_case, valid_sets

SEEDS = range(70)


@pytest.mark.parametrize("kind", KINDS)
def test_exact_methods_find_and_prove_the_optimum(kind):
    others = [
        ("dfs", {}),
        ("dfs-w", {"memo": False}),
        ("dfs-wu", {}),
        ("dfs-wu", {"tree": "random"}),
    ]
    for seed in SEEDS:
        reward, travel = optimum(kind, seed)
        name, options = others[seed // 4 % 4]
        case = small_case(kind, seed)
        cheapest = case.solve("dfs-wu-tc")
        for plan in (cheapest, case.solve(name, **options), case.solve("best")):
            assert plan.objective == pytest.approx(reward), (seed, plan)
            assert plan.optimal and plan.bound == plan.objective
        assert cheapest.stats["travel_optimal"]
        assert cheapest.stats["travel_cost"] == pytest.approx(travel, abs=0.05), seed


@pytest.mark.parametrize("kind", KINDS)
def test_baselines_are_feasible_and_sometimes_worse(kind):
    worse = set()
    for seed in SEEDS[:24]:
        value = {
            name: small_case(kind, seed).solve(name).objective for name in ("ga", "iga", "gals")
        }
        best = optimum(kind, seed)[0]
        assert value["ga"] <= value["iga"] and max(value.values()) <= best + 1e-9
        worse |= {name for name in value if value[name] < best - 1e-9}
    assert worse


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_when_a_limit_strikes(kind):
    limits = [{"time_limit": 0}, {"memory_limit": 0.005}, {"iterations": 0}]
    for seed in SEEDS[:18]:
        for name in ("dfs-wu", "best"):
            plan = small_case(kind, seed).solve(name, **limits[seed % 3])
            best = optimum(kind, seed)[0]
            assert plan.objective - 1e-9 <= best <= plan.bound + 1e-9
            assert not plan.optimal or plan.objective == pytest.approx(best)


@pytest.mark.parametrize("kind", ["plane", "roads"])
def test_the_listed_sets_are_the_maximal_valid_sets(kind):
    for seed in SEEDS[:20:2]:
        case = small_case(kind, seed)
        space = roadsc.get_metric(case.metric, case.city, planar=kind == "plane").bind(
            case.instance.points
        )
        model = paper_model(case.instance)
        lister = Lister(model, space, reachable(model, space), 1e6, addable=np.ones(6, bool))
        for worker in range(4):
            valid, listed = valid_sets(case, worker), lister.of_worker(worker, model.max_workers)
            maximal = [sorted(a) for a in valid if a and not any(a < b for b in valid)]
            parts = np.split(listed.task, np.cumsum(listed.size))[:-1]
            assert sorted(sorted(part) for part in parts) == sorted(maximal)


def test_the_two_exact_engines_agree_on_larger_instances():
    depths = {"balanced": 0, "random": 0}
    for seed in range(8):
        instance = roadsc.generate(
            "destination", tasks=90, workers=30, tc=0.12, seed=seed, max_workers=1 + seed % 2
        )
        plans = {tree: roadsc.solve(instance, algorithm="dfs-wu", tree=tree) for tree in depths}
        packed = roadsc.solve(instance)
        for tree, plan in plans.items():
            assert plan.optimal and packed.optimal and plan.objective == packed.objective
            depths[tree] += plan.stats["search_depth"]
    assert depths["balanced"] < depths["random"]
