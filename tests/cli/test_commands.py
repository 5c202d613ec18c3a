"""The commands, their files and their exit codes, as an outside script sees them."""

import csv
import json
import shlex
import subprocess
import sys

import numpy as np
import pytest

import roadsc
from roadsc.cli import main
from tests.towns import dijkstra, grid_town

STREET = """<osm version="0.6">
<node id="1" lon="6.08" lat="50.77"/><node id="2" lon="6.081" lat="50.77"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way></osm>"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command in a folder that holds the city `town`; return what it printed."""
    monkeypatch.chdir(tmp_path)
    grid_town(0, side=10).save("town")

    def run(command, code=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(command))
        printed = capsys.readouterr()
        assert stop.value.code == code, printed.err
        return printed.err if code else printed.out

    return run


def test_build_and_info(run, tmp_path):
    (tmp_path / "street.osm").write_text(STREET)
    run("build street.osm --out street")
    assert (tmp_path / "graphs" / "street" / "index" / "length.pack").is_file()
    facts = json.loads(run("info street --json"))
    assert [facts[key] for key in ("nodes", "edges", "bus_routes", "places")] == [5, 8, 0, 0]

    (tmp_path / "street.osm").write_text(STREET[:150])
    assert "street.osm" in run("build street.osm --out street", 2)
    assert json.loads(run("info street --json")) == facts
    assert "bus routes" in run("generate trajectory --city street --out i", 2)


def test_matrix(run, tmp_path):
    city = roadsc.open_city("town")
    rows = "".join(f"p{k},{lon},{lat}\n" for k, (lon, lat) in enumerate(city.graph.lonlat[:9]))
    (tmp_path / "p.csv").write_text("id,lon,lat\n" + rows)
    assert "seconds" in run("matrix p.csv --city town --metric travel-time --out m.npy")
    np.testing.assert_allclose(np.load("m.npy"), dijkstra(city, range(9), "seconds")[:, :9])


@pytest.mark.parametrize("problem", roadsc.algorithms())
def test_generate_solve_replay_export(run, tmp_path, problem):
    source = "--source random" if problem == "trajectory" else ""
    run(f"generate {problem} --city town --tasks 30 --workers 8 --seed 1 --out i {source}")
    run(f"solve {problem} i --city town --metric network --iterations 20 --out plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert plan.keys() >= {"format", "problem", "metric", "seed", "seconds", "unassigned"}
    assert plan["algorithm"] == "best"
    driven = json.loads(run(f"replay {problem} i plan.json --city town --metric network --json"))
    assert driven["broken"] == 0
    assert driven["promised"] == plan["objective"] == pytest.approx(driven["delivered"])
    run(f"export {problem} i plan.json --city town --out plan.geojson")
    assert len(json.loads((tmp_path / "plan.geojson").read_text())["features"]) >= 30


def test_flags_reach_the_algorithm(run, tmp_path):
    run("generate roundtrip --tasks 30 --workers 3 --out i --side=500")
    run("solve roundtrip i --algorithm tamp --alpha 0.2 --out plan.json")
    assert roadsc.read_plan("plan.json").options["alpha"] == 0.2
    assert roadsc.read_instance("roundtrip", "i").points.max() <= 500
    assert "--alpha" in run("algorithms roundtrip")
    assert "tamp" in json.loads(run("algorithms --json"))["roundtrip"]


def test_demo(run, tmp_path):
    assert "delivered" in run("demo --out shown")
    assert json.loads((tmp_path / "shown/instance/instance.json").read_text())["notes"] == []
    with (tmp_path / "shown" / "results.csv").open() as file:
        rows = {(row["algorithm"], row["metric"]): row for row in csv.DictReader(file)}
    assert (
        int(rows["meg-gt", "euclidean"]["broken"]) > 0 == int(rows["meg-gt", "network"]["broken"])
    )
    run("compare trajectory shown/instance --city shown/helsinki --algorithms meg --out again")
    with (tmp_path / "again" / "results.csv").open() as file:
        for row in csv.DictReader(file):
            assert row["delivered"] == rows["meg-gt", row["metric"]]["delivered"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("info twon", "Did you mean 'town'"),
        ("build absent.osm --out x", "absent.osm"),
        ("build absent.osm --out x --bbox 1,2", "four numbers"),
        ("generate teem --out x", "Did you mean 'team'"),
        ("generate team --tasks -1 --out x", "tasks must be a whole number from 0"),
        ("generate team --tasks 999999999 --out x", "at most"),
        ("solve team absent --out x", "not a folder"),
        ("solve destination i --out x", "made for roundtrip"),
        ("solve roundtrip i --out i", "is a folder"),
        ("solve roundtrip i --out x --algorithm tamq", "Did you mean 'tamp'"),
        ("solve roundtrip i --out x --algorithm tamp --alpah 1", "Did you mean 'alpha'"),
        ("solve roundtrip i --out x --algorithm none.py:f", "no file none.py"),
        ("solve roundtrip i --out x --instance 1", "no option --instance"),
        ("solve roundtrip i stray --out x", "Unexpected argument"),
        ("solve roundtrip i --out x --time-limit -1", "time_limit"),
        ("solve roundtrip i --out x --metric network", "x,y"),
        ("replay roundtrip i absent.json", "absent.json"),
        ("matrix absent.csv --out x.npy", "absent.csv"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, tmp_path, command, message):
    run("generate roundtrip --tasks 3 --workers 1 --out i")
    printed = run(command, 2)
    assert message in printed
    assert printed.count("Error:") == 1
    assert not (tmp_path / "x").exists()


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "roadsc", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "compare" in done.stdout
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba"}


SOLVE_ALL = """
import contextlib, sys
from roadsc.cli import main
for problem in sys.argv[1:]:
    with contextlib.suppress(SystemExit):
        main(["solve", problem, problem, "--city", "town", "--out", "p.json", "--iterations", "2"])
print(*sys.modules)
"""


def test_a_small_solve_imports_no_library_that_it_can_do_without(run):
    problems = ["trajectory", "destination", "roundtrip", "team", "online"]
    for problem in problems:
        source = "--source random" if problem == "trajectory" else ""
        run(f"generate {problem} --city town --tasks 30 --workers 2 --out {problem} {source}")
    command = [sys.executable, "-c", SOLVE_ALL, *problems]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert printed.count("Wrote p.json") == len(problems)
    assert "Unassigned" in printed
    # Some of SciPy is needed here, to snap to a town of bare edges.
    heavy = {"pandas", "pyarrow", "typer", "rich", "scipy.sparse.csgraph", "shapely"}
    assert not heavy & set(printed.split())
