import itertools
import math

import numpy as np
import pytest

from roadsc import generate, get_metric, replay, solve
from roadsc.base import clock
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator.engine import Engine
from roadsc.problems.online.simulator.simulate import add_instance
from tests.problems.online.cases import ONLINE, planar


def slow_clock(monkeypatch):
    """Each look at the clock takes a tenth of a second."""
    monkeypatch.setattr(clock, "now", itertools.count(clock.now(), 0.1).__next__)


def backlog(tasks, pause=0):
    """One worker, who has time for every task. With no pause between them, all wait at once."""
    spots = np.random.default_rng(0).uniform(0, 600, (tasks, 2))
    rows = [(x, y, k * pause, math.inf, 1) for k, (x, y) in enumerate(spots)]
    return planar(rows, [(0, 0, 9, 9, 0, 1e9)])


@pytest.mark.parametrize("algorithm", [*ONLINE, "offline"])
def test_a_time_limit_cuts_a_long_day_short_and_says_so(algorithm, monkeypatch):
    instance = generate("online", tasks=3000, workers=30)
    slow_clock(monkeypatch)
    plan = solve(instance, algorithm=algorithm, time_limit=0.5)
    assert "The time limit ran out before the last" in plan.notes[0]
    assert plan.objective == replay(instance, plan).delivered > 0
    assert plan.bound is None or plan.bound > plan.objective


@pytest.mark.parametrize("algorithm", ONLINE[:-1])
def test_without_a_limit_a_paper_method_plays_the_whole_day(algorithm, monkeypatch):
    instance = generate("online", tasks=2000, workers=30)
    unhurried = solve(instance, algorithm=algorithm, time_limit=1e6)
    monkeypatch.setattr(clock, "now", itertools.count(clock.now(), 100).__next__)
    plan = solve(instance, algorithm=algorithm)
    assert (plan.routes, plan.notes) == (unhurried.routes, [])


@pytest.mark.parametrize("algorithm", ["nnh", "gmcs"])
def test_a_time_limit_ends_a_first_plan_midway(algorithm, monkeypatch):
    instance = backlog(2000)
    whole = solve(instance, algorithm=algorithm).routes[0]
    slow_clock(monkeypatch)
    plan = solve(instance, algorithm=algorithm, time_limit=2)
    assert "before the day ended" in plan.notes[0]
    done = int(plan.objective)
    assert 0 < done == replay(instance, plan).delivered < 2000
    assert plan.routes[0]["tasks"] == whole["tasks"][:done]
    assert plan.routes[0]["arrivals"] == pytest.approx(whole["arrivals"][:done])


@pytest.mark.parametrize(("algorithm", "pause"), [("gmcs", 0), ("fast", 1e-3), ("best", 1e-3)])
def test_costlier_events_bring_more_pauses(algorithm, pause):
    """Each event here goes through all tasks, so that work grows with their square."""

    def pauses(instance):
        space = get_metric("euclidean", planar=True).bind(instance.points)
        engine = Engine(space, POLICIES[algorithm]._replace(effort=0), 0)
        return len(list(engine.play(add_instance(engine, instance), math.inf)))

    assert pauses(backlog(4000, pause)) > 7 * pauses(backlog(1000, pause))
