import re

import networkx as nx
import numpy as np
import pyproj
import pytest

from roadsc.base.geo import great_circle
from roadsc.city import City, build_city
from tests.city.readers.networks import POINTS, STREETS, between, doubts

TAIL, HEAD = np.array(STREETS + [street[::-1] for street in STREETS]).T
METRES = great_circle(POINTS[TAIL], POINTS[HEAD])
WEB = np.column_stack(pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform(*POINTS.T))
LENGTHS = {
    "degrees": np.hypot(*(POINTS[TAIL] - POINTS[HEAD]).T),
    "kilometres": METRES / 1000,
    "miles": METRES / 1609.344,
    "feet": METRES / 0.3048,
    "centimetres": METRES * 100,
    "Web Mercator units": np.hypot(*(WEB[TAIL] - WEB[HEAD]).T),
}


def graph(edges=10, points=POINTS, kind=nx.DiGraph, **columns):
    """The block with its first `edges` edges: five hold each street once."""
    result = kind()
    result.add_nodes_from((k, {"x": x, "y": y}) for k, (x, y) in enumerate(points.tolist()))
    for k in range(edges):
        row = {name: values[k] for name, values in columns.items() if values[k] is not None}
        result.add_edge(int(TAIL[k]), int(HEAD[k]), **row)
    return result


@pytest.mark.parametrize("unit", LENGTHS)
def test_lengths_in_another_unit(unit, caplog):
    converted = City.from_networkx(graph(length=LENGTHS[unit]))
    assert between(converted, POINTS[0], POINTS[4]) == pytest.approx(630, rel=0.002)
    assert f"in {unit}" in doubts(converted) and f"in {unit}" in caplog.text
    caplog.clear()
    kept = City.from_edges(POINTS, TAIL, HEAD, LENGTHS[unit])
    assert sorted(kept.graph.length) == sorted(LENGTHS[unit])
    assert f"in {unit}" in doubts(kept) and f"in {unit}" in caplog.text


def test_one_street_in_degrees_is_enough_for_a_warning(caplog):
    City.from_edges([(10.0, 0.0), (10.02, 0.0)], [0, 1], [1, 0], [0.02, 0.02])
    assert "111,195 times shorter than the straight line" in caplog.text


@pytest.mark.parametrize("seed", range(20))
def test_winding_roads_are_left_alone(seed):
    lengths = METRES * np.random.default_rng(seed).uniform(0.995, 2.5, 10)
    city = City.from_networkx(graph(length=lengths))
    assert city.graph.length.sum() == pytest.approx(lengths.sum())
    assert not doubts(city) and not doubts(City.from_edges(POINTS, TAIL, HEAD, lengths))


@pytest.mark.parametrize(
    ("odd", "message"),
    [
        (graph(length=METRES / 30), "30 times shorter than the straight line, which fits no"),
        (graph(length=[0.0, *METRES[1:]]), "1 of its 10 edges are under half as long"),
        (graph(length=METRES, points=POINTS[:, ::-1]), "swapped"),
        (graph(travel_time=METRES / 600), "Give them in seconds"),
        (graph(4), "its streets are one-way"),
        (graph(9, oneway=[False] * 9), "1 edges are two-way streets.*stay one-way"),
        (graph(9, oneway=["T"] * 9), "1 edges have a `oneway` such as 't'"),
        (graph(5, kind=nx.Graph, oneway=[True] * 5), "are undirected"),
    ],
)
def test_what_makes_no_sense_is_told(odd, message):
    assert re.search(message, doubts(City.from_networkx(odd)))


@pytest.mark.parametrize(
    "columns",
    [
        {"oneway": ["no", "yes", "no", "no", "no"]},
        {"oneway": [False, True, False, False, False]},
        {"oneway": [None, "yes", None, None, None], "osmid": range(5)},
        {
            "oneway": ["no", *[None] * 4],
            "osmid": range(5),
            "junction": [None, "roundabout"] + [None] * 3,
        },
    ],
)
def test_streets_that_are_stored_once_are_open_both_ways(tmp_path, columns):
    nx.write_graphml(graph(5, **columns), tmp_path / "g.graphml")
    city = build_city(tmp_path / "g.graphml")
    assert between(city, POINTS[1], POINTS[0]) == pytest.approx(300, abs=0.1)
    assert between(city, POINTS[2], POINTS[1]) == pytest.approx(980.7, abs=0.1)
    assert "opened both ways" in doubts(city)


def test_a_ring_that_says_it_is_one_way_is_believed():
    city = City.from_networkx(graph(4, oneway=[True] * 4))
    assert between(city, POINTS[1], POINTS[0]) == pytest.approx(1080.7, abs=0.1)
    assert not doubts(city)
