import math
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from roadsc.base.errors import InputError, StoreError
from roadsc.base.geo import great_circle
from roadsc.base.pack import read_pack, write_pack
from roadsc.city import City, city_folder, open_city
from tests.city.maps import PLANE, Map, contents, degrees, ids, town

TWO = [[6, 50], [6.001, 50]]


@pytest.mark.parametrize("seed", range(10))
def test_from_edges_keeps_the_largest_strong_component_in_order(seed):
    rng = np.random.default_rng(seed)
    lonlat, (tail, head) = PLANE.inverse(rng.uniform(0, 900, (30, 2))), rng.integers(0, 30, (2, 70))
    city = City.from_edges(lonlat, tail, head)
    edges = list(zip(tail.tolist(), head.tolist(), strict=True))
    kept = max(nx.strongly_connected_components(nx.DiGraph(edges)), key=len)
    assert city.graph.osm_id.tolist() == sorted(kept)
    found = sorted(zip(ids(city, city.graph.tail), ids(city, city.graph.head), strict=True))
    assert found == sorted((a, b) for a, b in edges if a != b and {a, b} <= kept)
    ends = city.graph.lonlat[city.graph.tail], city.graph.lonlat[city.graph.head]
    assert city.graph.length == pytest.approx(great_circle(*ends))


def test_parallel_edges_give_the_shorter_and_a_zero_length_edge_is_kept():
    city = City.from_edges(TWO, [0, 0, 1], [1, 1, 0], [150, 100, 0])
    assert city.to_igraph().distances(weights="length") == [[0, 100], [0, 0]]
    assert nx.shortest_path_length(city.to_networkx(), 0, 1, "length") == 100
    assert not city.is_junction.any()


@pytest.mark.parametrize(
    "arguments",
    [
        (TWO, [0, 2], [1, 0]), (TWO, [0, 1], [1]), (TWO, [], []), (TWO, [0, 0.5], [1, 0]),
        (TWO, [0, 1], [1, 0], [1, -1]), (TWO, [0, 1], [1, 0], [1, np.nan]), (TWO, [0], [1]),
        ([[500_000, 50], [6, 50]], [0, 1], [1, 0]), ("text", [0, 1], [1, 0]),
    ],
)  # fmt: skip
def test_bad_edges(arguments):
    with pytest.raises(InputError):
        City.from_edges(*arguments)


@pytest.fixture
def ring(tmp_path):
    """A road round a field 12 km across, and an island 1.2 km to its west."""
    drawn = Map(tmp_path)
    side = [(x, 0) for x in range(0, 12_000, 500)]
    points = side + [(12_000, x) for x, _ in side]
    points += [(12_000 - x, 12_000 - y) for x, y in points]
    nodes = [drawn.node(key, *point) for key, point in enumerate(points, 1)]
    drawn.way(1, [*nodes, 1])
    drawn.way(2, [drawn.node(500 + k, -1200 + 100 * k, 3000) for k in range(6)])
    return drawn.build()


def test_snapping_finds_the_nearest_node(ring):
    points = PLANE.inverse(np.random.default_rng(0).uniform(0, 4000, (200, 2)))
    metres = great_circle(points[:, None], ring.graph.lonlat)
    node, distance = ring.snap(points)
    assert node.tolist() == metres.argmin(axis=1).tolist()
    assert distance == pytest.approx(metres.min(axis=1))
    assert len(ring.snap([]).node) == 0 and len(ring.snap(points[0]).node) == 1


@pytest.mark.parametrize(
    ("near", "far", "message"),
    [
        ((6000, 4990), (6000, 5010), "5.0 km from its nearest road"),
        ((6000, -990), (6000, -1010), "1,010 m from its nearest road"),
        ((-490, 3000), (-510, 3000), "dropped"),
    ],
)
def test_the_edge_of_the_map(ring, near, far, message):
    with pytest.raises(InputError, match=rf"^tasks.csv row 3 .*{message}"):
        ring.snap([degrees(*near), degrees(*far)], describe=lambda i: f"tasks.csv row {i + 2}")


def test_a_swap_is_suggested_only_when_it_would_fit(ring):
    lon, lat = degrees(0, 0)
    with pytest.raises(InputError, match=r"swapped.*2 of 3"):
        ring.snap([[lon, lat], [lat, lon], [lat, lon]])
    for point in ([lon, lat - 1], [lon - 180, -lat], [lon + 360, lat], [294_000, 5_628_000]):
        with pytest.raises(InputError) as error:
            ring.snap([point])
        assert "swapped" not in str(error.value)


def test_the_limit_is_an_option_and_a_setting(ring, monkeypatch):
    assert ring.snap([[0, 0]], limit=math.inf).distance[0] > 5e6
    monkeypatch.setenv("ROADSC_SNAP_LIMIT", "100")
    assert ring.snap([degrees(0, -99)]).distance == pytest.approx(99, abs=0.1)
    assert ring.snap([degrees(0, -101)], limit=102).distance == pytest.approx(101, abs=0.1)
    with pytest.raises(InputError, match="off the map"):
        ring.snap([degrees(0, -101)])
    monkeypatch.setenv("ROADSC_SNAP_LIMIT", "far")
    with pytest.raises(InputError, match="ROADSC_SNAP_LIMIT must be"):
        ring.snap([degrees(0, 0)])


@pytest.mark.parametrize("points", [[[np.nan, 50]], [[6, 50, 0]], [["a", "b"]], 5])
def test_what_is_no_point(ring, points):
    with pytest.raises(InputError):
        ring.snap(points)


def test_a_stored_city_is_the_same_city(tmp_path, ring):
    for city in (town(tmp_path).build(mode="bike"), ring):
        again = open_city(city.save(tmp_path / "city"))
        assert (contents(again), again.info()) == (contents(city), city.info())
        assert (again.xy == city.xy).all() and again.folder == city.folder
        assert contents(pickle.loads(pickle.dumps(again))) == contents(city)
    with pytest.raises(InputError, match="dropped"):
        again.snap([degrees(-700, 3000)])


def test_names_mean_folders_under_graphs(tmp_path, monkeypatch, ring):
    monkeypatch.chdir(tmp_path)
    assert ring.save("aachen") == Path("graphs/aachen")
    assert city_folder("./aachen") == city_folder(Path("aachen")) == Path("aachen")
    for name in ("aachen", Path("aachen"), "graphs/aachen", "graphs/aachen/city.pack"):
        assert open_city(name).folder == (tmp_path / "graphs/aachen").resolve()
    for name, message in [
        ("achen", "mean 'aachen'"),
        ("map.osm", "roadsc build"),
        ("a/b", "no city"),
    ]:
        with pytest.raises(InputError, match=message):
            open_city(name)


def test_a_failed_save_leaves_the_old_city_whole(tmp_path, monkeypatch, ring):
    folder = ring.save(tmp_path / "city")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(StoreError, match="No space"):
        town(tmp_path).build().save(folder)
    assert contents(open_city(folder)) == contents(ring)
    assert [file.name for file in folder.iterdir()] == ["city.pack"]


def test_a_damaged_or_newer_store_is_refused(tmp_path, ring):
    file = ring.save(tmp_path / "city") / "city.pack"
    data, (meta, arrays) = file.read_bytes(), read_pack(file)
    write_pack(file, {**meta, "format": 99}, arrays)
    with pytest.raises(StoreError, match="newer"):
        open_city(file.parent)
    file.write_bytes(data[:-100])
    with pytest.raises(StoreError, match=r"damaged.*Build the city again"):
        open_city(file.parent)


def test_opening_imports_no_heavy_library(tmp_path, ring):
    heavy = {"scipy", "pandas", "osmium", "numba", "networkx", "shapely", "roadsc.city.build"}
    code = (
        f"import sys, roadsc.city as c; c.open_city(sys.argv[1]); print({heavy} & {{*sys.modules}})"
    )
    command = [sys.executable, "-c", code, ring.save(tmp_path / "city")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "set()\n"
