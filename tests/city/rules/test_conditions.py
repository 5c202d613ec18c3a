import pytest

from roadsc.city.rules.conditions import settled
from tests.city.maps import Map, between, block

APPLIED, COUNTED, IGNORED = (True, False), (False, True), (False, False)


@pytest.mark.parametrize(
    ("condition", "outcome"),
    [
        ("24/7", APPLIED),
        ("(Mo-Su)", APPLIED),
        ("00:00-24:00", APPLIED),
        ("(0:00 - 23:59)", APPLIED),
        ("(00:00-00:00)", APPLIED),
        ("(Su-Sa,PH 00:00-24:00)", APPLIED),
        ("(Jan 01-Dec 31)", APPLIED),
        ("(06:00-22:00,22:00-06:00)", APPLIED),
        ("(Mo-Fr 00:00-24:00; Sa,Su 00:00-24:00)", APPLIED),
        ("(Mo-Fr 00:00-24:00, Sa-Su)", APPLIED),
        ("weight<3.5", APPLIED),
        ("(Mo-Sa 00:00-24:00)", COUNTED),
        ("(Mo-Su 00:00-23:00)", COUNTED),
        ("(24/7; Su 10:00-12:00)", COUNTED),
        ("(24/7; PH off)", COUNTED),
        ("(Nov-Apr)", COUNTED),
        ("(2020 Jan 01-2020 Dec 31)", COUNTED),
        ("(24/7) AND (snow)", COUNTED),
        ("()", COUNTED),
        ("weight>7.5", IGNORED),
        ("(Mo-Fr AND length > 12 m)", IGNORED),
    ],
)
def test_whether_a_condition_always_holds(condition, outcome):
    tags, *found = settled({"access:conditional": f"no @ {condition}"}, "drive")
    assert (tuple(found), tags.get("access")) == (outcome, "no" if outcome == APPLIED else None)


@pytest.mark.parametrize(
    ("key", "modes"),
    [
        ("access", "drive bike walk"),
        ("vehicle:backward", "drive bike"),
        ("oneway", "drive bike"),
        ("oneway:bicycle", "bike"),
        ("maxspeed", "drive"),
        ("maxweight", "drive"),
        ("hgv", ""),
        ("overtaking", ""),
    ],
)
def test_whom_a_conditional_tag_concerns(key, modes):
    tags = {f"{key}:conditional": "x @ (Su)"}
    assert [mode for mode in ("drive", "bike", "walk") if settled(tags, mode).left] == modes.split()


def test_the_last_value_that_always_holds_decides():
    tags = {"access": "yes", "access:conditional": "no @ 24/7; psv;taxi @ (Mo-Su); yes @ (Su)"}
    assert settled(tags, "drive") == (tags | {"access": "psv;taxi"}, True, True)


def test_a_city_applies_some_conditions_and_counts_the_rest(tmp_path):
    drawn = Map(tmp_path).grid(3)
    drawn.tag(block(100, 101), **{"motor_vehicle:conditional": "no @ (Mo-Su 00:00-24:00)"})
    drawn.tag(block(100, 110), **{"access:conditional": "no @ (22:00-06:00)"})
    drawn.tag(block(120, 121), **{"maxspeed:conditional": "72 @ 24/7"})
    drawn.remove("way", block(121, 122))
    gate = drawn.node(1, 300, 400, barrier="gate", **{"access:conditional": "no @ 24/7"})
    drawn.way(1, [121, gate, 122])
    city = drawn.build()
    assert between(city, (0, 0), (200, 0)) == pytest.approx(600, abs=1)
    assert between(city, (200, 400), (400, 400)) == pytest.approx(600, abs=1)
    assert between(city, (0, 400), (200, 400), "travel-time") == pytest.approx(10.25, abs=0.1)
    ways = city.info()["ways"]
    assert (ways["conditional_applied"], ways["conditional_not_applied"]) == (2, 1)
