"""examples/matching.py, which is also the test of a problem that is loaded from a file."""

import json
import shutil
from itertools import permutations
from pathlib import Path

import pandas as pd
import pytest

import roadsc
from roadsc.cli import main
from roadsc.problems import registry
from tests.towns import dijkstra, grid_town

FILE = Path(__file__).parents[1] / "examples" / "matching.py"
MATCHING = f"{FILE}:PROBLEM"
TOWN = grid_town()


@pytest.fixture(autouse=True)
def forgotten(monkeypatch):
    monkeypatch.setattr(registry, "_problems", dict(registry._problems))


def test_the_optimum_equals_brute_force_and_greedy_falls_short():
    shortfall = 0
    for seed in range(8):
        instance = roadsc.generate(MATCHING, TOWN, tasks=5, workers=5, radius=400, seed=seed)
        nodes = TOWN.snap(instance.points).node
        gain = (dijkstra(TOWN, nodes[5:])[:, nodes[:5]] <= 400) * instance.task_column("reward")
        best = max(gain[range(5), order].sum() for order in permutations(range(5)))
        exact, greedy = (roadsc.solve(instance, TOWN, algorithm=a) for a in ("optimum", "greedy"))
        assert roadsc.replay(instance, exact, TOWN).delivered == best
        assert best / 2 <= greedy.objective <= best
        assert not roadsc.replay(instance, greedy, TOWN).broken
        shortfall += best - greedy.objective
    assert shortfall > 0


def test_the_commands_take_the_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TOWN.save("town")
    shutil.copy(FILE, "mine.py")

    def run(line):
        registry._problems.pop("matching", None)  # as in a new process
        with pytest.raises(SystemExit) as ended:
            main(line.replace("P ", "mine.py:PROBLEM ").split())
        printed = capsys.readouterr()
        assert not ended.value.code and "made for" not in printed.err, printed.err
        return printed.out

    run("generate P --tasks 40 --workers 30 --out day")
    run("solve P day --city town --place --metric euclidean --out plan.json")
    driven = json.loads(run("replay P day plan.json --city town --json"))  # placed by itself
    assert driven["metric"] == "network" and 0 < driven["delivered"] < driven["promised"]
    run("export P day plan.json --city town --place --out plan.csv")
    assert "lon" in pd.read_csv("plan.csv")
    assert "--radius" in run("algorithms P ")


def test_a_study_names_the_file_and_its_runs_are_made_in_other_processes(tmp_path, monkeypatch):
    monkeypatch.setattr(roadsc.SweepResult, "save", lambda *args, **options: None)
    TOWN.save(tmp_path / "town")
    shutil.copy(FILE, tmp_path)
    (tmp_path / "study.toml").write_text(
        'problem = "matching.py:PROBLEM"\ncities = ["plane", "town"]\nplace = true\nseeds = 1\n'
        'metrics = ["euclidean", "network"]\nalgorithms = ["greedy", "optimum"]\n'
    )
    table = roadsc.sweep(tmp_path / "study.toml", tmp_path / "out", jobs=1).table
    assert set(table["problem"]) == {"matching"} and len(table) == 6
    row = table.query("metric == 'network' and algorithm == 'optimum'")
    placed = roadsc.generate(MATCHING).placed_on(TOWN)
    assert row["delivered"].item() == roadsc.solve(placed, TOWN).objective


@pytest.mark.parametrize(
    ("name", "message"),
    [(f"{FILE}:greedy", "function, not a roadsc.Problem"), ("matching.py", "FILE.py:NAME")],
)
def test_what_is_no_problem_is_refused(name, message):
    with pytest.raises(roadsc.InputError, match=message):
        roadsc.generate(name)
