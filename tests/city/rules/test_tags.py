import pytest

from roadsc.city.rules.barriers import stops
from roadsc.city.rules.keys import is_read
from roadsc.city.rules.profiles import MODES, can_stop, directions, is_side_road, why_closed
from roadsc.city.rules.restrictions import restriction_kind
from roadsc.city.rules.speeds import parse_duration, parse_maxspeed
from tests.city.maps import Map, between, block

BOTH, ALONG, AGAINST = (True, True), (True, False), (False, True)


def tags(text):
    """Those that a way or node keeps when it is read."""
    return {key: value for key, value in all_tags(text).items() if is_read(key)}


def all_tags(text):
    highway, *rest = text.split()
    return ({} if highway == "-" else {"highway": highway}) | dict(p.split("=") for p in rest)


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
        ("service", BOTH, BOTH, BOTH),
        ("service service=emergency_access", None, BOTH, BOTH),
        ("service service=driveway access=private", None, None, None),
        # One-way values
        ("residential oneway=F", ALONG, ALONG, BOTH),
        ("residential oneway=T", AGAINST, AGAINST, BOTH),
        ("residential oneway=TF", AGAINST, AGAINST, BOTH),
        ("residential oneway=B", BOTH, BOTH, BOTH),
        ("residential oneway=Yes", ALONG, ALONG, BOTH),
        ("residential oneway:motor_vehicle=-1", AGAINST, BOTH, BOTH),
        # A cycle lane's `oneway` refers to the way's nodes
        (
            "residential oneway=-1 cycleway:left=lane cycleway:left:oneway=-1",
            AGAINST,
            AGAINST,
            BOTH,
        ),
        (
            "residential oneway=-1 cycleway:right=lane cycleway:right:oneway=yes",
            AGAINST,
            BOTH,
            BOTH,
        ),
        ("residential oneway=-1 cycleway:left=track cycleway:left:oneway=no", AGAINST, BOTH, BOTH),
        ("residential oneway=-1 cycleway=opposite", AGAINST, BOTH, BOTH),
        ("residential oneway=yes cycleway:left=lane cycleway:left:oneway=-1", ALONG, BOTH, BOTH),
        (
            "residential oneway=yes cycleway:right=lane cycleway:right:oneway=yes",
            ALONG,
            ALONG,
            BOTH,
        ),
        ("residential oneway=yes cycleway=separate cycleway:oneway=no", ALONG, ALONG, BOTH),
        # Mountains
        ("path sac_scale=hiking", None, BOTH, BOTH),
        ("path sac_scale=mountain_hiking", None, None, BOTH),
        ("path sac_scale=mountain_hiking bicycle=yes", None, BOTH, BOTH),
        ("path sac_scale=demanding_mountain_hiking", None, None, BOTH),
        ("path sac_scale=alpine_hiking", None, None, None),
        ("path sac_scale=difficult_alpine_hiking foot=yes", None, None, None),
        ("path sac_scale=yes", None, BOTH, BOTH),
        ("path via_ferrata_scale=2", None, None, None),
        ("via_ferrata foot=yes", None, None, None),
        # Walkers
        ("- railway=platform", None, None, BOTH),
        ("- railway=platform area=yes", None, None, BOTH),
        ("- railway=platform access=private", None, None, None),
        ("cycleway", None, BOTH, None),
        ("cycleway foot=designated", None, BOTH, BOTH),
        ("cycleway segregated=no", None, BOTH, BOTH),
        ("cycleway segregated=no foot=no", None, BOTH, None),
        ("cycleway sidewalk=right", None, BOTH, BOTH),
        ("bridleway", None, None, None),
        ("bridleway foot=yes", None, None, BOTH),
        # Access by direction: the more specific tag decides
        ("residential access:forward=no", AGAINST, AGAINST, AGAINST),
        ("residential access=no access:forward=yes", ALONG, ALONG, ALONG),
        ("residential access=no motor_vehicle:backward=yes", AGAINST, None, None),
        ("residential vehicle=no vehicle:forward=destination", ALONG, ALONG, BOTH),
        ("residential access:backward=no motorcar=yes", BOTH, ALONG, ALONG),
        ("residential motorcar=no motor_vehicle:forward=yes", None, BOTH, BOTH),
        ("residential oneway=yes bicycle:backward=yes", ALONG, BOTH, BOTH),
        # Values meant for others
        ("residential access=share_taxi", None, None, None),
        ("residential motor_vehicle=minibus", None, BOTH, BOTH),
        ("residential motor_vehicle=golf_cart", None, BOTH, BOTH),
        ("residential access=foot", None, None, BOTH),
        ("residential access=bicycle;foot", None, BOTH, BOTH),
        ("residential vehicle=emergency_vehicle", None, None, BOTH),
        ("residential motor_vehicle=psv;destination", BOTH, BOTH, BOTH),
        ("residential access=no motorcar=unknown", None, None, None),
        # Permission opens any class, but no road that is not there
        ("track", None, BOTH, BOTH),
        ("track access=yes", BOTH, BOTH, BOTH),
        ("footway access=yes", None, None, BOTH),
        ("footway motorcar=yes", BOTH, None, BOTH),
        ("cycleway motor_vehicle:forward=yes", ALONG, BOTH, None),
        ("pedestrian vehicle=destination", BOTH, BOTH, BOTH),
        ("busway bicycle=designated", None, BOTH, None),
        ("motorway foot=yes", ALONG, None, BOTH),
        ("raceway motorcar=yes", BOTH, None, None),
        ("construction motorcar=yes foot=yes", None, None, None),
        # Size and surface
        ("residential maxwidth=1.5", None, BOTH, BOTH),
        ("residential maxwidth=2", BOTH, BOTH, BOTH),
        ("residential width=120cm", None, BOTH, BOTH),
        ("residential maxwidth:physical=1,6", None, BOTH, BOTH),
        ("residential maxheight=5'6\"", None, BOTH, BOTH),
        ("residential maxheight=5'11\"", BOTH, BOTH, BOTH),
        ("residential maxheight=5'6", None, BOTH, BOTH),
        ("residential maxweight:forward=1", AGAINST, BOTH, BOTH),
        ("residential maxheight=1.5 maxheight:forward=3", ALONG, BOTH, BOTH),
        ("residential maxheight=default", BOTH, BOTH, BOTH),
        ("residential maxweight=1", None, BOTH, BOTH),
        ("residential maxweight=900kg", None, BOTH, BOTH),
        ("residential maxweight=6,000lbs", BOTH, BOTH, BOTH),
        ("residential maxweight=3.5", BOTH, BOTH, BOTH),
        ("residential maxweightrating=1.5", None, BOTH, BOTH),
        ("residential maxweightrating=3.5", BOTH, BOTH, BOTH),
        ("residential est_width=1.2", None, BOTH, BOTH),
        ("residential est_width=1.2 width=3", BOTH, BOTH, BOTH),
        ("residential maxaxleload=0.5", None, BOTH, BOTH),
        ("residential maxlength=3", None, BOTH, BOTH),
        ("residential smoothness=impassable", None, None, BOTH),
        ("residential smoothness=bad", BOTH, BOTH, BOTH),
        # Escalators
        ("steps conveying=forward", None, None, ALONG),
        ("steps conveying=backward", None, None, AGAINST),
        ("steps conveying=yes oneway=yes", None, None, ALONG),
        ("steps conveying=reversible", None, None, BOTH),
        # Ferries and shuttle trains
        ("- route=ferry", BOTH, BOTH, BOTH),
        ("- route=ferry foot=yes", None, BOTH, BOTH),
        ("- route=ferry foot=yes motorcar=yes bicycle=no", BOTH, None, BOTH),
        ("- route=ferry foot=yes ferry=primary", BOTH, BOTH, BOTH),
        ("- route=ferry motor_vehicle=no", None, BOTH, BOTH),
        ("- route=ferry access=private", None, None, None),
        ("- route=ferry oneway=yes", ALONG, ALONG, BOTH),
        ("- route=shuttle_train", BOTH, None, None),
        ("- route=shuttle_train bicycle=yes", BOTH, BOTH, None),
        ("- man_made=pier", None, None, BOTH),
        ("footway", None, None, BOTH),
        ("footway bicycle=yes", None, BOTH, BOTH),
        ("footway oneway:foot=yes", None, None, ALONG),
        ("construction", None, None, None),
    ],
)
def test_who_may_go_which_way(way, drive, bike, walk):
    for mode, expected in {"drive": drive, "bike": bike, "walk": walk}.items():
        assert (None if why_closed(tags(way), mode) else directions(tags(way), mode)) == expected


@pytest.mark.parametrize(
    ("way", "stop", "side_road"),
    [
        ("residential", True, False),
        ("residential access=delivery", True, False),
        ("trunk bridge=yes", True, False),
        ("primary tunnel=no", True, False),
        ("primary tunnel=yes", False, False),
        ("motorway_link", False, False),
        ("trunk motorroad=yes", False, False),
        ("- route=ferry", False, False),
        ("service", True, True),
        ("service access=yes", True, True),
        ("service motor_vehicle=yes", True, False),
        ("service motor_vehicle=yes service=driveway", True, True),
        ("service tunnel=building_passage", False, True),
        ("pedestrian motor_vehicle=delivery", True, True),
        ("pedestrian motor_vehicle=destination", True, False),
    ],
)
def test_where_a_car_may_stop_and_what_only_leads_to_doors(way, stop, side_road):
    assert (can_stop(tags(way)), is_side_road(tags(way), "drive")) == (stop, side_road)
    assert not is_side_road(tags(way), "bike")


def test_a_bus_route_makes_a_service_road_a_through_road():
    assert not is_side_road(tags("service"), "drive", bus_route=True)


@pytest.mark.parametrize(
    ("node", "stopped"),
    [
        ("barrier=bollard", "drive"),
        ("barrier=bollard motor_vehicle=yes", ""),
        ("barrier=bollard bicycle=no", "drive bike"),
        ("barrier=bollard motor_vehicle:conditional=no@(21:00-06:00)", ""),
        ("barrier=bollard motor_vehicle:conditional=yes@(06:00-11:00)", "drive"),
        ("motorcar=private hour_on=7 hour_off=9", ""),
        ("barrier=bollard bollard=rising", ""),
        ("barrier=bollard bollard=rising motor_vehicle=private", "drive"),
        ("barrier=bollard bollard=removable", "drive"),
        ("barrier=fence sensory=audible", ""),
        ("barrier=fence sensory=audio", ""),
        ("barrier=block", "drive"),
        ("barrier=cycle_barrier", "drive"),
        ("barrier=bus_trap", "drive"),
        ("barrier=yes", "drive"),
        ("barrier=gate;bollard", "drive"),
        ("barrier=gate", ""),
        ("barrier=gate access=private", "drive bike walk"),
        ("barrier=gate access=private foot=yes", "drive bike"),
        ("barrier=gate locked=yes", "drive bike walk"),
        ("barrier=gate locked=yes bicycle=yes foot=yes", "drive"),
        ("barrier=lift_gate", ""),
        ("barrier=lift_gate motorcar=no", "drive"),
        ("barrier=toll_booth", ""),
        ("barrier=cattle_grid", ""),
        ("barrier=entrance", ""),
        ("barrier=coupure", ""),
        ("barrier=kerb", ""),
        ("barrier=kerb highway=crossing bicycle=no", ""),
        ("barrier=kerb kerb=raised", "drive"),
        ("barrier=kerb kerb=raised highway=crossing", ""),
        ("barrier=height_restrictor maxheight=2.1", ""),
        ("barrier=height_restrictor maxheight=1.5", "drive"),
        ("barrier=stile", "drive bike"),
        ("barrier=kissing_gate bicycle=yes", "drive"),
        ("barrier=wall", "drive bike walk"),
        ("barrier=fence foot=yes", "drive bike"),
        ("access=no", "drive bike walk"),
        ("motor_vehicle=no", "drive"),
        ("highway=crossing bicycle=no", ""),
    ],
)
def test_whom_a_node_stops(node, stopped):
    assert [mode for mode in MODES if stops(tags(f"- {node}"), mode)] == stopped.split()


@pytest.mark.parametrize(
    ("relation", "drive", "bike"),
    [
        ("restriction=no_left_turn", "no_left_turn", "no_left_turn"),
        ("restriction=only_u_turn except=psv", "only_u_turn", "only_u_turn"),
        ("restriction=no_entry except=psv;bicycle", "no_entry", "for_others"),
        ("restriction=no_exit except=motorcar", "for_others", "no_exit"),
        ("restriction:motorcar=no_u_turn", "no_u_turn", "for_others"),
        ("restriction:vehicle=no_u_turn", "no_u_turn", "no_u_turn"),
        ("restriction=no_u_turn restriction:bicycle=only_left_turn", "no_u_turn", "only_left_turn"),
        ("restriction=no_u_turn restriction:bicycle=give_way", "no_u_turn", "for_others"),
        ("restriction:hgv=no_u_turn", "for_others", "for_others"),
        ("type=restriction:bicycle restriction=no_u_turn", "for_others", "no_u_turn"),
        ("restriction=no_right_turn_on_red", "for_others", "for_others"),
        ("restriction:conditional=no_u_turn@(7-9)", "conditional", "conditional"),
        ("restriction:conditional=no_u_turn@24/7", "no_u_turn", "no_u_turn"),
        ("restriction=no_u_turn hour_on=7 hour_off=9", "conditional", "conditional"),
        ("restriction=no_u_turn restriction:conditional=none@(22-6)", "no_u_turn", "no_u_turn"),
        ("restriction=left", "malformed", "malformed"),
        ("type=restriction", "malformed", "malformed"),
    ],
)
def test_whom_a_restriction_binds(relation, drive, bike):
    kinds = [restriction_kind(all_tags(f"- {relation}"), mode) for mode in MODES]
    assert kinds == [drive, bike, "for_others"]


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("25", 25), ("0:25", 25), ("01:30", 90), ("00:02:30", 2.5), ("36:00", 2160), ("7.5", 7.5),
        ("25 min", 25), ("PT1H5M", 65), ("P1DT2H", 1560), ("0", None), ("soon", None), ("", None),
        ("PT1.5H", 90), ("1 h 30 min", 90), ("2 hours", 120), ("PT90S", 1.5),
    ],
)  # fmt: skip
def test_duration(text, minutes):
    assert parse_duration(text) == (minutes and 60 * minutes)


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
    trips = [((0, 0), (200, 0)), ((200, 0), (0, 0)), ((0, 0), (0, 200))]
    seconds = [between(city, *trip, "travel-time") for trip in trips]
    assert seconds == pytest.approx([10, 20, 24], rel=1e-3)
    assert city.info()["speeds"] == {
        "from_maxspeed": 1,
        "from_road_class": 3,
        "unreadable": 1,
        "unreadable_values": {"signals": 1},
    }
    assert city.reference_speed == pytest.approx(1600 / (30 + 6 * 24), rel=1e-3)
    assert drawn.build(mode="walk").reference_speed == pytest.approx(5 / 3.6)
    assert drawn.build(mode="bike").reference_speed == pytest.approx(15 / 3.6)
