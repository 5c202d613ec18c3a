import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc import InputError, Instance, MatrixMetric
from roadsc.study.compare import compare
from roadsc.study.diagnostics import ranking_changes
from roadsc.study.hotspots import worst_places
from tests.study.cases import PLUGINS, river_instance, river_town
from tests.study.plugins import doubled, greedy, idle
from tests.towns import dijkstra, grid_town


def never(instance, space, run):
    raise AssertionError("nothing may run")


@pytest.fixture(scope="module")
def river():
    return compare(river_instance(), river_town(), algorithms=[idle, greedy], most=1)


def test_a_river_breaks_the_straight_plan(river):
    table = river.table.set_index(["algorithm", "metric"])[["promised", "delivered", "broken"]]
    assert table.loc["greedy", "euclidean"].tolist() == [6, 0, 2]
    assert table.loc["greedy", "network"].tolist() == [6, 6, 0]
    assert river.metrics == ["euclidean", "scaled", "network"]
    assert river.finding.startswith(
        "With greedy, planning in straight lines did 0 of 2 tasks, skipped 2 and never assigned 0"
    )
    assert list(river.table)[:6] == ["algorithm", "metric", *table, "seconds"]


def test_the_river_explains_why(river):
    why = river.diagnostics
    assert why.nearest_changes == 1 and why.asymmetric == 0 and why.ranking_changes is False
    assert why.pairs["ratio"].max() == pytest.approx(21)
    overlap = why.overlap.set_index(["algorithm", "metric"]).loc["greedy", "euclidean"]
    assert overlap.tolist() == [1, 0]  # the same tasks, with the workers swapped
    assert why.cells["x"].iloc[0] == why.cells["x"].min()  # worst far from the bridge
    assert why.cells["tasks"].sum() == why.cells["broken"].sum() <= 2


def test_diagnostics_agree_with_plain_dijkstra_on_one_way_streets():
    city = grid_town(3)
    instance = roadsc.generate("destination", city, tasks=25, workers=6, seed=1)
    why = compare(instance, city, algorithms=idle, metrics="network").diagnostics
    nodes = city.snap(instance.points).node
    road = dijkstra(city, nodes)[:, nodes]
    straight = np.linalg.norm(city.xy[nodes][:, None] - city.xy[nodes], axis=2)
    apart = straight > 0
    assert why.ratio == pytest.approx(np.median(road[apart] / straight[apart]), rel=2e-3)
    longer = np.maximum(road, road.T) > 1.1 * np.minimum(road, road.T)
    assert 0 < why.asymmetric == pytest.approx(longer[apart].mean())
    to_tasks, seems = road[25:31, :25], straight[25:31, :25].argmin(axis=0)
    changed = to_tasks[seems, np.arange(25)] > to_tasks.min(axis=0) + 1e-6
    assert 0 < why.nearest_changes == pytest.approx(changed.mean())


@pytest.mark.parametrize(("second", "swapped"), [(7, False), (8, False), (9, True)])
def test_the_ranking_changes_only_when_two_algorithms_swap(second, swapped):
    rows = [("a", "e", 12, 5), ("b", "e", 11, 6), ("a", "n", 8, 8), ("b", "n", second, second)]
    table = pd.DataFrame(rows, columns=["algorithm", "metric", "promised", "delivered"])
    assert ranking_changes(table, "e", "n") is swapped
    assert ranking_changes(table[table["algorithm"] == "a"], "e", "n") is None


def test_the_worst_places_hold_tasks_and_are_not_neighbours():
    cells = pd.DataFrame({"x": [9, 0, 1, 2], "y": 0, "side": 1, "tasks": [0, 1, 1, 1], "broken": 0})
    assert worst_places(cells)["x"].tolist() == [0, 2]
    assert worst_places(cells.assign(broken=[0, 0, 1, 0]))["x"].tolist() == [1]


def test_users_metrics_and_algorithms_join_in_and_keep_apart():
    instance = roadsc.generate("destination", tasks=30, workers=4)
    apart = doubled(instance.points, instance.points) / 4
    matrix = MatrixMetric(instance.points, apart, name="euclidean")
    metrics = ["euclidean", f"{PLUGINS}:doubled", matrix, "euclidean"]
    result = compare(instance, metrics=metrics, algorithms=[greedy, f"{PLUGINS}:greedy"])
    assert result.metrics == ["euclidean", "doubled", "euclidean-own"]
    assert result.algorithms == ["greedy", "greedy-2"]
    broken = result.table.groupby("metric")["broken"].max()
    assert broken["euclidean"] == broken["doubled"] == 0 < broken["euclidean-own"]


def test_an_option_goes_to_the_algorithms_that_take_it(river):
    assert river.plans["greedy", "network"].options == {"most": 1}
    assert river.plans["idle", "network"].options == {}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"mots": 2}, "Did you mean 'most'"),
        ({"most": "many"}, "whole number"),
        ({"metrics": "euclidean,netwrok"}, "Did you mean 'network'"),
        ({"metrics": []}, "at least one metric"),
        ({"replay_metric": "roads"}, "Unknown metric"),
        ({"algorithms": [never, "dfs-uw"]}, "Unknown algorithm"),
        ({"out": PLUGINS / "below"}, "where a folder is needed"),
    ],
)
def test_mistakes_are_found_before_anything_runs(mistake, message):
    with pytest.raises(InputError, match=message):
        compare(river_instance(), river_town(), **{"algorithms": [never, greedy], **mistake})


def test_without_a_city_it_says_that_no_road_was_driven():
    result = compare(river_instance(), algorithms=greedy)
    assert result.replay_metric == "euclidean" and "No city" in result.notes[-1]


def test_an_empty_instance_has_a_report(tmp_path):
    full = river_instance()
    empty = Instance("destination", full.tasks[:0], full.workers[:0])
    result = compare(empty, river_town(), algorithms=greedy)
    result.save(tmp_path, formats=())
    assert np.isnan(result.diagnostics.ratio)
    assert "has no tasks" in (tmp_path / "report.html").read_text()


def test_a_note_names_its_metrics_unless_it_holds_under_all():
    def talkative(instance, space, run):
        return roadsc.Solution([], notes=["Always.", *["Straight."] * space.symmetric])

    notes = compare(river_instance(), river_town(), algorithms=talkative).notes
    assert {"Always.", "Under euclidean, scaled: Straight."} <= set(notes)


def test_metrics_of_one_name_are_labelled_by_city_or_mode():
    town, by_bike, other = river_town(), river_town(), river_town("new bridge")
    by_bike.mode = "bike"
    for rival, labels in ((by_bike, ("bike", "drive")), (other, ("new bridge", "river"))):
        metrics = [roadsc.get_metric("network", city) for city in (rival, town)]
        result = compare(river_instance(), town, metrics=metrics, algorithms=greedy)
        assert result.metrics == [f"network ({label})" for label in labels]
        assert result.replay_metric == result.metrics[1]
