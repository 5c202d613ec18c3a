"""The index on disk."""

import gc
import subprocess
import sys

import numpy as np
import pytest

import roadsc
from roadsc.metrics.index import build, store
from tests.towns import dijkstra, grid_town


@pytest.fixture
def folder(tmp_path):
    return grid_town(1).save(tmp_path / "town")


def assert_right(folder):
    city = roadsc.open_city(folder)
    expected = dijkstra(city, range(city.graph.nodes))
    np.testing.assert_allclose(roadsc.matrix(city.graph.lonlat, city), expected)


def test_it_is_built_once_and_then_mapped(folder, monkeypatch):
    assert_right(folder)
    monkeypatch.setattr(build, "build_index", None)
    assert_right(folder)
    assert not store.city_index(roadsc.open_city(folder)).labels.cost.flags.owndata


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-200] + bytes([data[-200] ^ 64]) + data[-199:],
    ],
    ids=["empty", "cut", "one bit"],
)
def test_a_damaged_index_is_rebuilt(folder, damage):
    assert_right(folder)
    file = folder / "index" / "length.pack"
    whole = file.read_bytes()
    file.write_bytes(damage(whole))
    assert_right(folder)
    assert file.read_bytes() == whole


def test_another_graph_in_the_same_folder_gets_its_own_index(folder):
    assert_right(folder)
    grid_town(2).save(folder)
    assert_right(folder)


def test_a_folder_that_cannot_hold_the_index_uses_the_cache(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("ROADSC_CACHE", str(tmp_path / "cache"))
    (folder / "index").write_text("in the way")
    assert_right(folder)
    assert len(list((tmp_path / "cache" / "index").iterdir())) == 1


def test_two_processes_may_build_at_once(tmp_path, monkeypatch):
    folder = grid_town(1, side=25).save(tmp_path / "town")
    program = "import roadsc, sys; roadsc.get_metric('network', sys.argv[1])"
    builders = [subprocess.Popen([sys.executable, "-c", program, folder]) for _ in range(2)]
    assert [builder.wait() for builder in builders] == [0, 0]
    assert [file.name for file in (folder / "index").iterdir()] == ["length.pack"]
    monkeypatch.setattr(build, "build_index", None)
    assert_right(folder)


def test_an_index_leaves_memory_with_its_city():
    gc.collect()
    before, city = len(store._open), grid_town(1)
    assert store.city_index(city) is store.city_index(city)
    assert len(store._open) == before + 1
    del city
    gc.collect()
    assert len(store._open) == before
