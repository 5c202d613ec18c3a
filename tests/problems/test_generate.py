import pytest

import roadsc
from roadsc import City
from tests.towns import grid_town


@pytest.mark.parametrize("problem", ["trajectory", "destination", "roundtrip", "team", "online"])
@pytest.mark.parametrize(("mode", "speed"), [("walk", 1.2), ("bike", 4.5)])
def test_workers_on_foot_or_by_bike_have_that_speed(problem, mode, speed):
    graph = grid_town().graph
    edges = graph.lonlat, graph.tail, graph.head, graph.length, graph.length / speed
    city = City(City.from_edges(*edges).graph, mode=mode)
    source = {"source": "random", "length": 3} if problem == "trajectory" else {}
    workers = roadsc.generate(problem, city, tasks=20, workers=40, **source).workers
    assert workers["speed"].mean() == pytest.approx(speed, rel=0.08)
