"""Comparisons and sweeps in a world that no planner has seen."""

import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc import City, InputError, Replay
from roadsc.cli import main
from roadsc.study.margins import advice, best_margin
from roadsc.study.report.charts import margin_chart, outcome_chart
from roadsc.study.sweep.design import design
from roadsc.study.sweep.remarks import remarks
from tests.towns import grid_town


@pytest.fixture(scope="module")
def town():
    return grid_town(1)


@pytest.fixture(scope="module")
def slower(town):
    """The same streets, each half as long again."""
    graph = town.graph
    return City.from_edges(graph.lonlat, graph.tail, graph.head, 1.5 * graph.length, name="slower")


@pytest.fixture(scope="module")
def day(town):
    return roadsc.generate("roundtrip", town, tasks=60, workers=4, reach=2)


@pytest.fixture(scope="module")
def margins(day, town, slower):
    how = {"algorithms": "nnh", "metrics": "scaled,network", "noise": 0.1, "draws": 8}
    return roadsc.compare(day, town, world=slower, margin=[0, 0.5, 3], **how)


def test_a_plan_that_is_its_own_judge_is_called_so(day, town, margins):
    assert (
        "network is judged by its own metric" in roadsc.compare(day, town, algorithms="nnh").caveat
    )
    same_roads = roadsc.compare(day, town, algorithms="nnh", world=grid_town(1), noise=0.1, draws=2)
    assert "only noise is against it" in same_roads.caveat
    assert roadsc.compare(day, town, algorithms="nnh", replay_metric="manhattan").caveat == ""
    assert margins.caveat == ""


def test_every_plan_is_driven_in_the_other_world(day, town, slower, margins):
    rows = margins.margins.set_index(["metric", "margin"])
    for metric, margin in rows.index:
        plan = roadsc.solve(day, town, metric=metric, algorithm="nnh", margin=margin)
        driven = roadsc.replay(day, plan, slower, noise=0.1, draws=8)
        assert rows.loc[(metric, margin), "delivered"] == driven.delivered
    assert rows.loc[("network", 0), "on_time"] < 0.9 < rows.loc[("network", 3), "on_time"] == 1
    assert rows.loc[("network", 3), "cost"] > 0 and rows.loc[("network", 3), "saved"] > 0


def test_each_metric_is_shown_at_its_best_margin(margins):
    assert margins.plans["nnh", "network"].margin == 0.5
    chosen = margins.margins[margins.margins["use"]]
    assert margins.table["delivered"].tolist() == chosen["delivered"].tolist()
    assert "With network, use a margin of 0.5" in margins.advice[1]
    assert (margins.table["delivered_low"] <= margins.table["delivered_high"]).all()


def test_one_margin_is_used_and_set_against_none(day, town):
    result = roadsc.compare(day, town, algorithms="nnh", metrics="network", margin=2)
    assert result.plans["nnh", "network"].margin == 2
    assert result.margins[["margin", "use"]].to_numpy().tolist() == [[0, True], [2, False]]


def test_a_margin_that_luck_alone_puts_ahead_is_not_chosen():
    def replay(delivered, broken):
        mean = float(np.mean(delivered))
        return Replay(
            20, mean, broken, "", {}, [], [], mean, 20 - mean, draws={"delivered": delivered}
        )

    tried = {
        0: replay([14, 9, 13, 8], 9),
        0.1: replay([10, 11, 11, 11], 3),
        0.5: replay([5] * 4, 0),
    }
    assert best_margin(tried) == 0.1
    assert "To keep 95% in time use 0.5, which delivers 5." in advice("m", tried)
    assert best_margin(tried | {0: replay([14, 15, 15, 14], 9)}) == 0


def test_the_report_has_the_margins_and_the_risks(margins, tmp_path):
    margins.save(tmp_path, formats=[])
    page = (tmp_path / "report.html").read_text()
    assert margins.advice[0] in page and 'id="risks"' in page and 'id="caveat"' not in page
    late = pd.read_csv(tmp_path / "late.csv").groupby("metric")["late_chance"].sum()
    assert late["network"] == pytest.approx(margins.replays["nnh", "network"].broken)
    assert len(pd.read_csv(tmp_path / "margins.csv")) == 6


def test_a_study_file_sets_the_same_world(town, slower, margins, tmp_path, capsys):
    town.save(tmp_path / "town")
    slower.save(tmp_path / "slower")
    (tmp_path / "study.toml").write_text(
        'problem = "roundtrip"\ncities = "town"\nworld = "slower"\nalgorithms = "nnh"\nseeds = 1\n'
        'metrics = "network"\ntasks = 60\nworkers = 4\ngenerator.reach = 2\n'
        "noise = 0.1\ndraws = 8\nmargin = [0, 0.5, 3]"
    )
    with pytest.raises(SystemExit, match="0"):
        main(["sweep", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out"), "--jobs", "1"])
    swept = pd.read_csv(tmp_path / "out" / "results.csv")
    expected = margins.margins.query("metric == 'network'")
    for name in ("margin", "delivered", "skipped"):
        assert swept[name].tolist() == expected[name].tolist()
    assert "never assigned" in capsys.readouterr().out


def test_a_world_needs_a_city_and_a_loop_needs_events(day, slower):
    with pytest.raises(InputError, match="--city"):
        roadsc.compare(day, world=slower)
    with pytest.raises(InputError, match="for the problem online"):
        roadsc.compare(day, closed_loop=True)


def test_a_closed_loop_judges_the_dispatcher_as_it_drives(town, slower, tmp_path, monkeypatch):
    day = roadsc.generate("online", town, tasks=60, workers=6)
    how = {"algorithms": "fast", "metrics": "network", "noise": 0.2, "draws": 2, "margin": 0.2}
    result = roadsc.compare(day, town, world=slower, closed_loop=True, **how)
    world = roadsc.get_metric("network", slower)
    days = [
        roadsc.closed_loop(day, town, world=world, algorithm="fast", margin=0.2, noise=0.2, draw=k)
        for k in range(2)
    ]
    driven = result.replays["fast", "network"]
    assert driven.draws["delivered"] == [ended.delivered for ended in days]
    assert driven.done + driven.skipped + driven.never_assigned == 60 and driven.skipped > 0
    assert driven.delivered != roadsc.compare(day, town, world=slower, **how).table["delivered"][0]
    result.save(tmp_path, formats=[])
    assert "in a closed loop" in (tmp_path / "report.html").read_text()


def test_a_calibrated_world_judges_by_its_traffic_and_hours(tmp_path):
    roads = grid_town(2, side=10, spacing=300)
    rng = np.random.default_rng(0)
    ends = roads.graph.lonlat[rng.integers(roads.graph.nodes, size=(2, 240))]
    trips = pd.DataFrame(np.hstack(ends), columns=["lon", "lat", "dest_lon", "dest_lat"])
    hour = rng.choice([3, 8], len(trips))
    free = roadsc.get_metric("network", roads).pairs(*ends) / roads.reference_speed
    trips["start"] = [f"2025-03-04 {h:02}:20" for h in hour]
    trips["seconds"] = (30 + free) * np.where(hour == 8, 3, 1) * rng.lognormal(0, 0.1, len(trips))
    planner, world = (roadsc.calibrate(trips[half::2], roads) for half in (0, 1))
    day = roadsc.generate("roundtrip", roads, tasks=60, workers=4, reach=4)
    night, rush = (
        roadsc.compare(day, planner, world=world, algorithms="nnh", at=at)
        for at in ("03:30", "08:30")
    )
    assert (night.metrics, night.replay_metric, night.caveat) == (
        ["fitted", "traffic"],
        "traffic",
        "",
    )
    assert (night.table["done"] > rush.table["done"]).all()
    plan = rush.plans["nnh", "traffic"]
    plan.save(tmp_path / "plan.json")
    again = roadsc.replay(day, roadsc.read_plan(tmp_path / "plan.json"), planner, metric="traffic")
    assert again.routes[0]["arrivals"] == pytest.approx(plan.routes[0]["arrivals"])
    assert (
        "own metric"
        in roadsc.compare(day, planner, replay_metric="traffic", algorithms="nnh").caveat
    )


def test_a_bad_moment_or_a_world_for_the_plane_is_refused(day, town):
    for at, message in (("noon", "is no time"), (8.3, "seconds after midnight")):
        with pytest.raises(InputError, match=message):
            roadsc.compare(day, town, algorithms="nnh", at=at)
    with pytest.raises(InputError, match="lies in the plane"):
        roadsc.compare(roadsc.generate("roundtrip", tasks=3, workers=1), world=town)


def test_a_margin_that_looks_like_a_percentage_is_mentioned(day, town):
    for margin, said in ((20, True), (2, False)):
        notes = roadsc.solve(day, town, algorithm="nnh", margin=margin).notes
        assert any("% more, give 0." in note for note in notes) == said


def test_advice_does_not_round_up_to_punctual():
    almost = Replay(1000, 948, 52, "", {}, [], [], 948, 52)
    assert "with 94.8% of the assigned" in advice("m", {0: almost})


def test_a_world_with_another_reference_speed_is_mentioned(day, town):
    graph = town.graph
    edges = graph.lonlat, graph.tail, graph.head, graph.length
    city, jammed = (City.from_edges(*edges, seconds=graph.length * pace) for pace in (0.1, 0.2))
    for world, said in ((jammed, True), (city, False)):
        how = {"algorithms": "nnh", "metrics": "network", "replay_metric": "travel-time"}
        notes = roadsc.compare(day, city, world=world, **how).notes
        assert any("count 0.5 times" in note for note in notes) == said


def test_a_closed_loop_gives_an_option_to_the_algorithms_that_take_it():
    def idle(situation, *, patience: int = 0):
        seen.add(patience)

    seen, day = set(), roadsc.generate("online", tasks=10, workers=2)
    result = roadsc.compare(day, algorithms=["fast", idle], closed_loop=True, patience=3)
    assert result.algorithms == ["fast", "idle"] and seen == {3}


def test_a_reused_folder_loses_outdated_tables_but_not_the_users(day, town, margins, tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures" / "margins.svg").touch()
    margins.margins.to_csv(tmp_path / "margins.csv", index=False)
    (tmp_path / "late.csv").write_text("who,minutes\n")
    plain = roadsc.compare(day, town, algorithms="nnh", metrics="network")
    plain.save(tmp_path, formats=[])
    assert [file.name for file in tmp_path.rglob("[lm]a[rt]*")] == ["late.csv"]
    margins.late_chances.to_csv(tmp_path / "late.csv", index=False)
    plain.save(tmp_path, formats=[])
    assert not (tmp_path / "late.csv").exists()


def test_long_names_and_figures_stay_inside_the_charts(margins):
    table = margins.table.assign(metric="W" * 60, done=12345.6, skipped=12345.6, delivered=1.2e7)
    rows = margins.margins.assign(metric=margins.margins["metric"] * 9)
    for figure in (outcome_chart(table, "reward", "network"), margin_chart(rows, "tasks")):
        box = figure.get_tightbbox()
        assert box.x0 >= 0 and box.x1 <= figure.get_figwidth()


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"at": "noon"}, "is no time"), ({"closed_loop": True, "algorithms": "offline"}, "closed")],
)
def test_a_study_is_refused_before_it_runs(settings, message):
    with pytest.raises(InputError, match=message):
        design({"problem": "online", **settings}, None, None)


def test_a_sweep_says_what_its_world_hours_and_older_runs_mean(town, slower, tmp_path):
    town.save(tmp_path / "town")
    slower.save(tmp_path / "slower")

    def notes(record, **settings):
        study = {"problem": "roundtrip", "cities": "town", "seeds": 1, **settings}
        wanted = design(study, None, tmp_path)
        return " ".join(remarks(wanted, {job.key: record for _, job in wanted.rows}, []))

    new = {"results": {"skipped": 0}}
    assert "with network are judged" in notes(new, cities=["plane", "town"])
    assert notes(new, world="slower") == ""
    assert "'at' changes nothing" in notes(new, at="08:30")
    assert "earlier release" in notes({"results": {}})
    assert "the setting 'start'" in notes(new | {"notes": ["Give a start with --start."]})
