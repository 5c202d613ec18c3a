"""The two controls, and what keeps an advice honest."""

import json
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc import City, InputError, Instance, MeasuredWorld
from roadsc.cli import main
from roadsc.study.advise.evidence import evened, from_trips, halves
from roadsc.study.advise.trials import Recipe, Trials
from roadsc.study.advise.tuning import Knob, tune
from roadsc.study.advise.verdict import Gain
from roadsc.traffic.placed import was_fitted
from tests.towns import CENTRE
from tests.traffic import simulated

QUICK = {"algorithm": "nnh", "draws": 6}


def town(xy, links, name):
    tail, head = np.array(links).T
    length = np.hypot(*(xy[tail] - xy[head]).T)
    return City.from_edges(CENTRE.inverse(xy), tail, head, length, name=name)


def errands(city, tasks=30, workers=3, deadline=1500):
    rng = np.random.default_rng(0)
    jobs, crew = (
        pd.DataFrame(rng.choice(city.graph.lonlat, n), columns=["lon", "lat"])
        for n in (tasks, workers)
    )
    return Instance("roundtrip", jobs, crew.assign(deadline=deadline, speed=1.0, service=60))


@pytest.fixture(scope="module")
def river():
    """Two banks, 40 m apart and 3 km long, with one bridge at their east end."""
    xy = np.array([(x, y) for y in (0, 40) for x in range(0, 3001, 100)], float)
    links = [(k, k + 1) for k in range(61) if k != 30] + [(30, 61)]
    return town(xy, links + [link[::-1] for link in links], "river")


@pytest.fixture(scope="module")
def across(river):
    return roadsc.advise(errands(river, 60, 4), river, **QUICK)


def test_where_roads_are_straight_lines_there_is_no_gain():
    xy = np.random.default_rng(1).uniform(0, 1500, (25, 2))
    field = town(xy, list(permutations(range(25), 2)), "field")
    advice = roadsc.advise(errands(field, deadline=2500), field, **QUICK)
    assert 5 < advice.table["done"].min() < 25  # a better metric would have had room to show
    assert advice.gain == pytest.approx(0, abs=1) and not advice.measurable
    assert advice.metric == "scaled" and advice.verdict.startswith("No measurable difference")
    assert "little to add" in advice.reason and "borrows" in advice.basis


def test_across_a_river_with_one_bridge_there_is_a_clear_one(across):
    assert across.interval[0] > 10 and across.metric in ("network", "travel-time")
    assert across.verdict.startswith("Plan on roads") and across.verdict.count(". ") == 2
    assert across.verdict.endswith(across.reason)
    totals = across.draws.sum()
    assert across.gain == pytest.approx(100 * (totals[across.roads] / totals["scaled"] - 1))


def test_in_a_world_that_sides_with_the_line_the_gain_is_gone(across):
    assert across.in_world(MeasuredWorld(slope=0)).gain < 0


def test_the_advice_can_be_followed_and_was_judged_on_other_days_than_it_was_tuned_on(river):
    size = {"tasks": 30, "workers": 2, "reach": 1}
    advice = roadsc.advise("roundtrip", river, algorithm="nnh", draws=2, **size)
    for seed, delivered in advice.draws[advice.metric].items():
        day = roadsc.generate("roundtrip", river, seed=seed, **size)
        plan = advice.solve(day, seed=seed)
        driven = roadsc.replay(day, plan, river, metric="street", draws=8, seed=seed)
        assert driven.delivered == delivered
    assert not set(advice._contest.tuning) & set(advice.draws.index)


def test_a_grid_is_widened_until_its_best_is_inside():
    ladder = list(range(30))
    knobs = [Knob("margin", ladder, 3, 2), Knob("radius", ladder, 20, 1)]
    tuned = tune(knobs, lambda s: 200 - (s["margin"] - 12) ** 2 - (s["radius"] - 15) ** 2 * 2)
    assert tuned.setting == {"margin": 12, "radius": 15} and not tuned.at_an_end
    assert tune(knobs[:1], lambda s: s["margin"]).at_an_end == ["margin"]
    assert tune(knobs[:1], lambda s: 5).setting == {"margin": 3}
    assert tune(knobs[:1], lambda s: s["margin"] == 20).setting == {"margin": 20}
    assert tune(knobs[:1], lambda s: 1 + (s["margin"] == 8)).setting == {"margin": 8}


def test_a_margin_below_zero_becomes_quicker_workers_with_wider_ranges():
    assert Recipe.of({"margin": -0.2, "radius": 0.6}, "team") == (
        0,
        {},
        {"speed": 1.25, "radius": 0.75},
    )
    setting = {"margin": 0.5, "group_range": 700, "detour_rate": 1}
    assert Recipe.of(setting, "trajectory") == (0.5, {"group_range": 700}, {})


def test_the_interval_of_a_gain_holds_the_truth():
    rng, held = np.random.default_rng(0), 0
    for _ in range(400):
        size = rng.normal(100, 20, 10)
        gain = Gain.of(1.2 * size + rng.normal(0, 5, 10), size + rng.normal(0, 5, 10))
        held += gain.low < 20 < gain.high
    assert 368 <= held <= 392


def test_uneven_days_are_kept_whole_and_shared_fairly():
    rng = np.random.default_rng(0)
    day = np.repeat(np.arange(12), [60, 10] * 6)  # to alternate would give one half six sevenths
    starts = pd.Series(pd.Timestamp("2025-03-03") + pd.to_timedelta(day, "D"))
    first, unit = halves(starts, rng)
    assert unit == "days" and not set(day[first]) & set(day[~first]) and 0.4 < first.mean() < 0.6
    assert (
        halves(pd.Series(pd.date_range("2025-03-03", periods=200, freq="5min")), rng)[1] == "hours"
    )
    trips = roadsc.read_trips(simulated.trips(len(day)).assign(start=starts))
    assert set(evened(trips, 120, rng).table["start"].value_counts()) == {10}


def test_with_trips_the_world_is_measured_on_days_that_no_planner_has_seen():
    trips = roadsc.read_trips(simulated.trips(500, noise=0.1))
    found = from_trips(simulated.TOWN, trips)
    days, fitted = trips.table["start"].dt.day, was_fitted(trips, found.city)
    assert found.learned and not set(days[fitted]) & set(found.demand.table["start"].dt.day)
    assert found.slopes["trips"].sum() == (~fitted).sum() and "other days" in found.basis
    assert found.world.spread[2] == pytest.approx(0.11, abs=0.04)
    assert from_trips(found.city, trips).city is found.city


def test_the_command_writes_the_advice_and_the_report(river, tmp_path, capsys):
    river.save(city := tmp_path / "river")
    words = ["advise", "trajectory", "--city", city, "--out", tmp_path / "out", "--capacity", "3"]
    words += ["--algorithm", "meg-gt", "--tasks", "20", "--workers", "3", "--draws", "2"]
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, words)))
    assert not ended.value.code
    advice = json.loads((tmp_path / "out" / "advice.json").read_text())
    assert advice["interval"][0] <= advice["gain"] <= advice["interval"][1]
    assert advice["margin"] >= 0 and "group_range" in advice["options"]
    assert advice["verdict"] in " ".join(capsys.readouterr().out.split())
    page = (tmp_path / "out" / "report.html").read_text()
    assert f"use the metric {advice['metric']}" in page and "The plans" in page
    assert pd.read_csv(tmp_path / "out" / "tuning.csv")["group_range"].nunique() >= 5


def test_a_closed_loop_keeps_true_times_for_workers_who_are_taken_to_be_quicker(river):
    here, there = river.graph.lonlat[[0, 5]]
    tasks = pd.DataFrame([there], columns=["lon", "lat"]).assign(release=0, deadline=900)
    crew = pd.DataFrame([[*here, *there]], columns=["lon", "lat", "dest_lon", "dest_lat"])
    day = Instance("online", tasks, crew.assign(release=0, deadline=900, speed=1))
    metrics = {"network": roadsc.get_metric("network", river)}
    trials = Trials("online", {0: day}, metrics, {"algorithm": "fast"}, closed_loop=True)
    world = roadsc.get_metric(MeasuredWorld(slope=1, spread=0), river)
    plan, _ = trials.run(world, "network", {"margin": -0.5}, 0, 1)
    assert plan.routes[0]["arrivals"] == pytest.approx([500], rel=1e-3)


def test_it_shows_itself_in_a_notebook(across):
    html = across._repr_html_()
    assert "Plan on roads" in html and "<table" in html and "<img" in html


def test_what_cannot_be_advised_on_is_refused(river):
    day = errands(river)
    for cause, problem, more in [
        ("x,y", roadsc.generate("roundtrip", tasks=5, workers=1), {}),
        ("own tasks", day, {"tasks": 5}),
        ("nothing to plan", "team", {"workers": 0}),
        ("chooses the margin", day, {"margin": 0.1}),
        ("not both", day, {"trips": "trips.csv", "world": "street"}),
        ("measured world", day, {"world": "river"}),
        ("draws", day, {"draws": 1}),
        ("No plan delivers", errands(river, 3, 1, deadline=1), {"algorithm": "nnh", "draws": 2}),
    ]:
        with pytest.raises(InputError, match=cause):
            roadsc.advise(problem, river, **more)
