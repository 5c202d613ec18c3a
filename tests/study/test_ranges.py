"""A comparison says when a range is not the same range under every metric."""

import pytest

import roadsc
from roadsc.study.ranges import Yardstick
from tests.towns import grid_town

TOWN = grid_town(1, spacing=250.0)


def twice(sources, targets):
    return 2 * roadsc.get_metric("euclidean", TOWN).matrix(sources, targets)


def warnings(day, algorithm, metrics, **options):
    compared = roadsc.compare(day, TOWN, algorithms=algorithm, metrics=metrics, **options)
    assert "roadsc advise" in compared.finding
    return [note for note in compared.notes if "own metres" in note]


def test_a_coalitions_range_is_warned_of_only_where_it_differs():
    day = roadsc.generate("trajectory", TOWN, tasks=40, workers=4, source="random")
    assert Yardstick(day, roadsc.get_metric(twice, TOWN)).of_line(400) == pytest.approx(800)
    (said,) = warnings(day, "meg-gt", ["euclidean", twice])
    assert "--group-range 500" in said and "500 m under euclidean, but only 250 m under twi" in said
    assert not warnings(day, "meg-gt", "euclidean,haversine")
    assert not warnings(day, "meg-gt", ["euclidean", twice], group_range=1e5)  # it binds neither
    assert not warnings(day, "pnn", ["euclidean", twice])  # which has no coalitions


def test_so_is_the_radius_of_a_teams_workers():
    day = roadsc.generate("team", TOWN, tasks=30, workers=10, radius=600)
    assert "radius of 600" in warnings(day, "gta", ["euclidean", twice])[0]
