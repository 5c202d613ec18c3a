"""Of several versions of an object only the latest counts, in whatever files they come."""

import json
from itertools import permutations

import osmium
import pytest

from roadsc.city import build_city
from tests.city.maps import Map, arcs, between, degrees

DIAGONAL = '<nd ref="100"/><nd ref="1"/><nd ref="111"/><tag k="highway" v="primary"/>'
CLOSED = '<tag k="access" v="no"/>'
BOLLARD = '<tag k="barrier" v="bollard"/>'
BAN = (
    '<member type="way" ref="9" role="from"/><member type="node" ref="1" role="via"/>'
    '<member type="way" ref="9" role="to"/><tag k="restriction" v="no_u_turn"/>'
)


def node(marks='version="1"', body="", at=(100, 100)):
    return '<node id="1" lon="{}" lat="{}" {}>{}</node>'.format(*degrees(*at), marks, body)


def way(marks='version="1"', body=DIAGONAL):
    return f'<way id="9" {marks}>{body}</way>'


# An object as it was and as it is, what else the map needs, and the way across the block now.
CHANGES = {
    "way reopened": (way(body=DIAGONAL + CLOSED), way('version="2"'), node(), 283),
    "way closed": (way('version="9"'), way('version="10"', DIAGONAL + CLOSED), node(), 400),
    "way no road": (way(), way('version="2"', DIAGONAL.replace("highway", "name")), node(), 400),
    "way deleted": (way(), way('version="2" visible="false"', ""), node(), 400),
    "way restored": (way('version="2" visible="false"', ""), way('version="3"'), node(), 283),
    "node moved": (node(), node('version="2"', at=(50, 150)), way(), 316),
    "node deleted": (node(), '<node id="1" version="2" visible="false"/>', way(), 400),
    "bollard removed": (node(body=BOLLARD), node('version="2"'), way(), 283),
}


def across(*paths):
    return between(build_city(paths), (0, 0), (200, 200))


def as_pbf(path):
    target, header = path.with_suffix(".osh.pbf"), osmium.io.Header()
    header.has_multiple_object_versions = True
    with osmium.SimpleWriter(target, header=header, overwrite=True) as writer:
        for item in osmium.FileProcessor(path):
            writer.add(item)
    return target


@pytest.mark.parametrize("change", CHANGES)
def test_the_latest_version_counts(tmp_path, change):
    old, new, rest, metres = CHANGES[change]
    drawn, empty = Map(tmp_path).grid(2), Map(tmp_path)
    history = drawn.xml("history.osm", extra=rest + new + old)
    first, second = drawn.xml("old.osm", extra=rest + old), empty.xml("new.osm", extra=new)
    overpass = empty.xml("overpass.osm", "Overpass API", new)
    choices = [[history], [as_pbf(history)], *permutations([first, second])]
    for paths in (*choices, [as_pbf(first), overpass]):
        assert across(*paths) == pytest.approx(metres, abs=1), paths


@pytest.mark.parametrize(
    "edit", [way('version="1" action="delete"'), way("action = 'modify' version='1'", "")]
)
def test_an_editors_change_outranks_the_version_it_began_with(tmp_path, edit):
    drawn = Map(tmp_path).grid(2)
    assert across(drawn.xml(generator="any", extra=node() + edit)) == pytest.approx(400, abs=1)
    paths = [drawn.xml(extra=node() + way()), Map(tmp_path).xml("edit.osm", extra=edit)]
    assert across(*paths) == across(*paths[::-1]) == pytest.approx(400, abs=1)


def test_a_deleted_relation_is_gone(tmp_path):
    drawn, ban = Map(tmp_path).grid(2), f'<relation id="1" version="1">{BAN}</relation>'
    old = drawn.xml(extra=node() + way() + ban)
    gone = {"type": "relation", "id": 1, "version": 2, "visible": False}
    (tmp_path / "new.json").write_text(json.dumps({"elements": [gone]}))
    assert build_city(old).info()["turn_restrictions"]["applied"] == 1
    info = build_city([old, tmp_path / "new.json"]).info()
    assert (info["turn_restrictions"]["applied"], info["objects"]["deleted"]) == (0, 1)


@pytest.mark.parametrize("stamp", ["2025-05-06T08:00:00+0200", "2025-05-06 08:00:00", "today"])
def test_a_timestamp_is_not_needed(tmp_path, stamp):
    path = Map(tmp_path).grid(2).xml(extra=node() + way(f'timestamp="{stamp}"'))
    assert (100, 1) in arcs(build_city(path))


def test_unlike_copies_with_no_version_and_unreadable_oneways_are_told(tmp_path):
    old = Map(tmp_path).grid(2).xml(extra=node() + way(""))
    new = Map(tmp_path).xml("new.osm", extra=way("", DIAGONAL + '<tag k="oneway" v="maybe"/>'))
    twice, oneway = build_city([old, new]).info()["warnings"][:2]
    assert "way 9" in twice and "'maybe'" in oneway
