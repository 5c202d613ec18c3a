import numpy as np

from roadsc.city import City
from roadsc.city.buses.route import BusRoute
from roadsc.problems.shared.trips import city_span, draw_trips
from tests.towns import grid_town


def test_random_trips_have_about_the_wanted_length():
    city = grid_town(side=12)
    origins, ends, notes = draw_trips(city, 200, 400, np.random.default_rng(0))
    apart = np.linalg.norm(city.xy[origins] - city.xy[ends], axis=1)
    assert not notes and abs(apart - 400).max() < 100
    assert 1450 < city_span(city) < 1700


def test_bus_trips_follow_the_line_forwards():
    stops = np.arange(8)  # the western ring road
    city = City(grid_town().graph, bus_routes=[BusRoute("1", "1", stops, stops)])
    origins, ends, notes = draw_trips(city, 50, 300, np.random.default_rng(0), source="bus")
    assert not notes and ends.max() < 8 and set(ends - origins) <= {2, 3, 4}
