"""A build that cannot fit in memory is refused at the start."""

import re
import subprocess
import sys

import osmium
import pytest

from roadsc.base import machine
from roadsc.base.errors import LimitError
from roadsc.city import build_city, room
from roadsc.city.readers.osm import native
from tests.city.maps import mapped, town


def write_ways(path, tags, count=20_000):
    """Ways of 101 nodes each, which are left out: nothing may get so far as to miss them."""
    nodes = ",".join(f"n{k}" for k in range(1, 102))
    text = "".join(f"w{key} T{tags} N{nodes}\n" for key in range(1, count + 1))
    with osmium.SimpleWriter(path) as writer:
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer(text.encode(), "opl")), writer)
    return path


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    return write_ways(tmp_path_factory.mktemp("room") / "region.osm.pbf", "highway=primary")


def test_roads_are_counted_before_the_file_is_read(region, tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda: 200_000_000)
    monkeypatch.setattr(room, "_LIBRARIES", 159_000_000)  # so that no size alone is safe
    monkeypatch.setattr(native, "read_native", lambda *_: 1 / 0)
    with pytest.raises(LimitError, match="--bbox") as refusal:
        build_city(region)
    assert 2 <= float(re.search(r"about (\S+) million nodes", str(refusal.value))[1]) <= 4.5
    for tags in ("building=yes", "highway=footway"):  # as large a file, with nothing for cars
        with pytest.raises(ZeroDivisionError):
            build_city(write_ways(tmp_path / f"{tags}.osm.pbf", tags))


def test_a_part_is_refused_once_its_size_is_known(tmp_path, monkeypatch):
    path, box = town(tmp_path).pbf(), (6, 50, 7, 51)
    monkeypatch.setattr(room, "_LIBRARIES", 10**15)
    assert len(mapped(build_city(path, bbox=box))) == 16
    monkeypatch.setattr(room, "BYTES_PER_NODE", 10**15)
    with pytest.raises(LimitError, match="240 nodes"):
        build_city(path, bbox=box)


@pytest.mark.skipif(sys.platform != "linux", reason="psutil reads these limits on Linux")
def test_ulimit_counts():
    script = (
        "import psutil, resource; from roadsc.base.machine import free_memory\n"
        "limit = psutil.Process().memory_info().vms + 10**8\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit)); print(free_memory())"
    )
    free = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert 0.9e8 < int(free) <= 1e8


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/", {"memory.max": "9000", "memory.stat": "file 5000\nanon 2000"}),
        (
            "0::/a/b",
            {"a/b/memory.max": "max", "a/memory.max": "9000", "a/memory.stat": "anon 2000"},
        ),
        (
            "3:cpu:/\n4:memory:/docker/unseen",
            {"memory/memory.limit_in_bytes": "9000", "memory/memory.stat": "total_rss 2000"},
        ),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, own, files):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    assert machine.free_memory() == 7000
