import pytest

import roadsc
from tests.city.maps import Map, between, block


def drawn_at(folder, points):
    drawn = Map(folder)
    for key, (lon, lat) in enumerate(points, 1):
        drawn.elements.append({"type": "node", "id": key, "lon": lon, "lat": lat, "tags": {}})
    return drawn


@pytest.mark.parametrize(
    ("lon", "lat", "tags", "is_open"),
    [
        (13.4, 52.5, {"highway": "cycleway"}, False),  # Berlin
        (4.9, 52.37, {"highway": "cycleway"}, True),  # Amsterdam
        (4.9, 52.37, {"highway": "cycleway", "foot": "no"}, False),
        (4.9, 52.37, {"highway": "cycleway", "access": "private"}, False),
        (4.9, 52.37, {"highway": "bridleway"}, False),
        (-1.9, 52.5, {"highway": "bridleway"}, True),  # Birmingham
    ],
)
def test_walkers_follow_the_defaults_of_the_country(tmp_path, lon, lat, tags, is_open):
    drawn = drawn_at(tmp_path, [(lon, lat + step) for step in (0, 0.001, 0.002)])
    drawn.way(1, [1, 2])
    drawn.way(2, [2, 3], **tags)
    city = drawn.build(mode="walk")
    assert (3 in city.graph.osm_id, city.info()["ways"]["opened_by_country"]) == (is_open, is_open)


@pytest.mark.parametrize("file", [Map.pbf, Map.json])
def test_walkers_cross_a_railway_platform(tmp_path, file):
    drawn = Map(tmp_path).grid(2)
    drawn.remove("way", block(100, 101))
    drawn.way(1, [100, 101], None, railway="platform")
    city = roadsc.build(file(drawn), mode="walk")
    assert between(city, (0, 0), (200, 0)) == pytest.approx(200, abs=1)


@pytest.mark.parametrize("edge", [180, 179.9999999])
@pytest.mark.parametrize("west_first", [True, False])
def test_roads_that_are_cut_at_180_degrees_are_one(tmp_path, edge, west_first):
    """A ring of one-way streets, 0.02 degrees wide and 0.001 high, on the equator."""
    west = [(edge, 0.001), (179.99, 0.001), (179.99, 0), (edge, 0)]
    east = [(-edge, 0), (-179.99, 0), (-179.99, 0.001), (-edge, 0.001)]
    drawn = drawn_at(tmp_path, west + east)
    drawn.way(1 if west_first else 3, [1, 2, 3, 4], oneway="yes")
    drawn.way(2, [5, 6, 7, 8], oneway="yes")
    metres = roadsc.matrix([(179.99, 0), (-179.99, 0)], drawn.build())
    assert (metres[0, 1], metres[1, 0]) == pytest.approx((2224, 2446), abs=1)
