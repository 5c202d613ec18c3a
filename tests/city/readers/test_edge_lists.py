import gzip

import numpy as np
import pytest

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.city import build_city
from tests.city.readers.networks import POINTS, STREETS, between, doubts

ARCS = STREETS + [street[::-1] for street in STREETS if street != (1, 2)]


def cedge_files(points=POINTS):
    nodes = [f"{10 * k} {x} {y}\n" for k, (x, y) in enumerate(points)]
    edges = [
        f"{k} {10 * a} {10 * b} {np.hypot(*(points[a] - points[b])):.8f}\n"
        for k, (a, b) in enumerate(STREETS)
    ]
    return {"t.cnode": "".join(nodes), "t.cedge": "".join(edges)}


def dimacs_files(per_metre=10, name="t"):
    nodes = [f"v {k + 1} {x * 1e6:.0f} {y * 1e6:.0f}\n" for k, (x, y) in enumerate(POINTS)]
    arcs = [f"a {a + 1} {b + 1} {per_metre * great_circle(*POINTS[[a, b]]):.0f}\n" for a, b in ARCS]
    return {
        f"{name}.gr": "c a town\np sp 5 9\nc\n" + "".join(arcs),
        f"{name}.co": "c a town\np aux sp co 5\n" + "".join(nodes),
    }


@pytest.fixture
def build(tmp_path):
    def build(files, *given, **options):
        for name, text in files.items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return build_city([tmp_path / name for name in given or files], **options)

    return build


@pytest.mark.parametrize("given", [("t.cnode",), ("t.cedge",), ("t.cedge", "t.cnode")])
def test_cedge_lengths_in_degrees_become_metres_both_ways(build, given):
    city = build(cedge_files(), *given)
    assert (city.name, city.graph.osm_id.tolist()) == ("t", [0, 10, 20, 30, 40])
    assert between(city, POINTS[4], POINTS[1]) == pytest.approx(930, abs=0.1)
    assert between(city, POINTS[1], POINTS[4]) == pytest.approx(930, abs=0.1)


@pytest.mark.parametrize("origin", [(0, 0), (294_000, 5_628_000)])
def test_a_plane_is_laid_on_the_equator(build, origin):
    plane = np.array([(1000, 500), (4000, 500), (4000, 4500), (1000, 4500), (0, 4500)]) + origin
    city = build(cedge_files(plane))
    assert between(city, *city.graph.lonlat[[0, 4]]) == pytest.approx(5000)
    assert great_circle(*city.graph.lonlat[[0, 2]]) == pytest.approx(5000, rel=0.002)
    assert "lon = x / 111195.08" in doubts(city)


@pytest.mark.parametrize("per_metre", [1, 10, 100])
def test_dimacs_arcs_are_directed_and_their_unit_is_found(build, per_metre):
    city = build(dimacs_files(per_metre), "t.gr")
    assert between(city, POINTS[1], POINTS[2]) == pytest.approx(400, abs=1)
    assert between(city, POINTS[2], POINTS[1]) == pytest.approx(981, abs=1)
    assert bool(doubts(city)) == (per_metre != 1)


def test_dimacs_travel_times_are_not_taken_for_lengths(build):
    files = dimacs_files(name="USA-road-d.T")
    files["USA-road-t.T.gr"] = files["USA-road-d.T.gr"].replace("a 1 2 3000", "a 1 2 7500")
    for given in (["USA-road-t.T.gr"], files):
        city = build(files, *given)
        assert between(city, POINTS[0], POINTS[1]) == pytest.approx(300, abs=0.2)
        there, back = (between(city, *POINTS[ends], "seconds") for ends in ([0, 1], [1, 0]))
        assert there / back == pytest.approx(2.5) and "travel times" in doubts(city)


@pytest.mark.parametrize("files", [cedge_files(), dimacs_files()], ids=["cedge", "dimacs"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\r").replace(" ", "\t").strip(),
    ],
)
def test_however_the_files_are_saved_and_named(build, files, save):
    city = build({f"file{k}": save(text) for k, text in enumerate(files.values())})
    assert np.array_equal(city.graph.length, build(files).graph.length)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("t.cedge", "4 30 40", "4 30 50", "line 5: t.cnode has no such node"),
        ("t.cedge", "1 10 20 ", "1 10 20 -", "line 2: a road cannot be shorter"),
        ("t.cedge", "1 10 20 ", "1 10 ", "line 2 is .* Give ID FROM TO LENGTH"),
        ("t.cnode", "\n10 ", "\n0 ", "line 2: an earlier line"),
        ("t.gr", "p sp 5 9", "p sp 5 10", "9 lines of arcs.*announces 10"),
        ("t.co", "v 2 ", "v two ", "line 4"),
    ],
)
def test_a_faulty_line_is_named(build, file, old, new, message):
    files = cedge_files() if file in cedge_files() else dimacs_files()
    with pytest.raises(InputError, match=message):
        build(files | {file: files[file].replace(old, new)})


def test_half_a_network_names_the_other_half(build):
    with pytest.raises(InputError, match=r"DIMACS.*coordinates are missing.*City.from_edges"):
        build({"alone.gr": "p sp 2 2\na 1 2 5\na 2 1 5\n"})
    with pytest.raises(InputError, match="cannot be merged"):
        build(cedge_files() | dimacs_files())
