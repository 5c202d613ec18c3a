import pytest

from roadsc.city.rules.profiles import directions, why_closed
from roadsc.city.rules.speeds import parse_maxspeed
from tests.city.maps import Map, block, ids

BOTH, ALONG, AGAINST = (True, True), (True, False), (False, True)


def tags(text):
    highway, *rest = text.split()
    return {"highway": highway, **dict(pair.split("=") for pair in rest)}


@pytest.mark.parametrize(
    ("way", "drive", "bike", "walk"),
    [
        ("residential", BOTH, BOTH, BOTH),
        ("residential oneway=yes", ALONG, ALONG, BOTH),
        ("residential oneway=-1", AGAINST, AGAINST, BOTH),
        ("residential oneway=yes oneway:bus=no", ALONG, ALONG, BOTH),
        ("residential oneway=yes oneway:bicycle=no", ALONG, BOTH, BOTH),
        ("residential oneway=yes cycleway:left=opposite_lane", ALONG, BOTH, BOTH),
        ("residential oneway=reversible", None, None, BOTH),
        ("residential oneway=alternating", BOTH, BOTH, BOTH),
        ("residential motor_vehicle:backward=no", ALONG, BOTH, BOTH),
        ("primary junction=roundabout", ALONG, ALONG, BOTH),
        ("primary junction=roundabout oneway=no", BOTH, BOTH, BOTH),
        ("motorway", ALONG, None, None),
        ("motorway oneway=no", BOTH, None, None),
        ("trunk motorroad=yes", BOTH, None, None),
        ("residential access=private", None, None, None),
        ("residential access=destination", BOTH, BOTH, BOTH),
        ("residential access=no motorcar=yes", BOTH, None, None),
        ("residential access=no bus=yes foot=yes", None, None, BOTH),
        ("residential motor_vehicle=agricultural;forestry", None, BOTH, BOTH),
        ("residential vehicle=no bicycle=yes", None, BOTH, BOTH),
        ("residential area=yes", None, None, BOTH),
        ("busway", None, None, None),
        ("service", None, BOTH, BOTH),
        ("footway", None, None, BOTH),
        ("footway bicycle=yes", None, BOTH, BOTH),
        ("footway oneway:foot=yes", None, None, ALONG),
        ("construction", None, None, None),
    ],
)
def test_who_may_go_which_way(way, drive, bike, walk):
    for mode, expected in {"drive": drive, "bike": bike, "walk": walk}.items():
        assert (None if why_closed(tags(way), mode) else directions(tags(way), mode)) == expected


def test_a_bus_route_opens_a_service_road_but_no_bus_only_road():
    assert why_closed(tags("service"), "drive", bus_route=True) is None
    assert why_closed(tags("service access=no bus=yes"), "drive", bus_route=True) == "access"
    assert why_closed(tags("pedestrian"), "drive", bus_route=True) == "class"


@pytest.mark.parametrize(
    ("text", "kmh"),
    [
        ("50", 50), ("70|100", 85), ("50;80", 65), ("30 mph", 48.28), ("20;40 mph", 48.28),
        ("RO:urban", 50), ("DE:zone30", 30), ("DE:zone:20", 20), ("GB:zone20", 32.19),
        ("none", 130), ("walk", 7), ("50 km/h", 50), ("7,5", 7.5), ("50.0", 50), ("100", 100),
        ("signals;60", 60), ("3", 3), ("160", 160),
        ("2", None), ("161", None), ("0", None), ("-30", None), ("signals", None), ("", None),
        ("nan", None), ("50 furlongs", None),
    ],
)  # fmt: skip
def test_maxspeed(text, kmh):
    assert parse_maxspeed(text) == (kmh and pytest.approx(kmh, abs=0.01))


def test_speeds_become_seconds_and_fallbacks_are_counted(tmp_path):
    drawn = Map(tmp_path).grid(2)
    drawn.tag(block(100, 101), maxspeed="72", **{"maxspeed:backward": "36"})
    drawn.tag(block(100, 110), maxspeed="signals")
    city = drawn.build()
    ends = zip(ids(city, city.graph.tail), ids(city, city.graph.head), strict=True)
    seconds = dict(zip(ends, city.graph.seconds, strict=True))
    assert [seconds[100, 101], seconds[101, 100], seconds[100, 110]] == pytest.approx(
        [10, 20, 24], rel=1e-3
    )
    assert city.info()["speeds"] == {
        "from_maxspeed": 1,
        "from_road_class": 3,
        "unreadable": 1,
        "unreadable_values": {"signals": 1},
    }
    assert city.reference_speed == pytest.approx(1600 / (30 + 6 * 24), rel=1e-3)
    assert drawn.build(mode="walk").reference_speed == pytest.approx(5 / 3.6)
    assert drawn.build(mode="bike").reference_speed == pytest.approx(15 / 3.6)
