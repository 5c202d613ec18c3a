import json
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import roadsc
from roadsc.study.sweep import sweep
from tests.study.cases import started, study, wait_until
from tests.study.plugins import greedy


def test_a_sweep_equals_compare_and_outlives_an_error_and_a_crash(graphs, tmp_path):
    content = study("fragile", seeds=4, metrics="euclidean", measures=["delivered", "typo"])
    content["experiment"] = [{"name": "../<i>$x^$", "metrics": ["euclidean"]}]
    result = sweep(content, tmp_path, graphs=graphs, jobs=1, formats=["svg"])
    assert result.table["seed"].tolist() == [0, 3]
    errors = result.failed.set_index("seed")["error"]
    assert errors[1] == "ZeroDivisionError: <b>seed one</b>" and "code 7" in errors[2]
    assert "Unknown measure 'typo'" in result.notes[0]

    instance = roadsc.generate("destination", graphs / "town", tasks=20, workers=4, seed=3)
    direct = roadsc.compare(instance, graphs / "town", algorithms=greedy).table.iloc[0]
    stored = pd.read_csv(tmp_path / "results.csv").iloc[1]
    for name in ("promised", "delivered", "broken", "travel_cost"):
        assert stored[name] == pytest.approx(direct[name])
    record = json.loads((tmp_path / "runs" / f"{stored['run']}.json").read_text())
    assert record["settings"]["seed"] == 3 and record["versions"]["roadsc"] == roadsc.__version__
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;seed one" in page and "<i>$" not in page
    assert [file.suffix for file in (tmp_path / "figures").iterdir()] == [".svg"]


def test_after_kill_9_it_resumes_and_neither_repeats_nor_loses(graphs, tmp_path, unsaved):
    content = study("gated", seeds=5, metrics="network", options={"folder": str(tmp_path)})
    call = f"import roadsc; roadsc.sweep({content}, 'out', graphs={str(graphs)!r}, jobs=2)"
    runs = tmp_path / "out" / "runs"
    with subprocess.Popen([sys.executable, "-c", call], cwd=tmp_path) as process:
        try:
            wait_until(lambda: len(started(tmp_path)) == 5)
            wait_until(lambda: len(list(runs.glob("[!.]*.json"))) == 4)
            children = psutil.Process(process.pid).children()
        finally:
            process.kill()
    assert len(children) == 2
    wait_until(lambda: all(map(has_ended, children)), 30)  # also the one in the middle of a run

    (tmp_path / "open").touch()
    result = sweep(content, tmp_path / "out", graphs=graphs)
    assert sorted(seed for seed, _ in started(tmp_path)) == [0, 1, 2, 2, 3, 4]
    assert result.table["seed"].tolist() == [0, 1, 2, 3, 4]
    assert result.notes == ["4 of 5 runs were already stored."]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def calls(monkeypatch):
    """The seeds given to `counted`, a registered algorithm that fails the first time it gets 1."""
    seeds = []

    def counted(instance, space, run, *, most: int = 3):
        seeds.append(run.seed)
        assert seeds != [0, 1]
        return greedy(instance, space, run, most=most)

    known = roadsc.problems.registry.get_problem("destination").algorithms
    monkeypatch.setitem(known, "counted", counted)
    return seeds


def test_only_new_damaged_and_retried_runs_run_again(graphs, tmp_path, unsaved, calls):
    def again(**options):
        content = study(algorithms="counted", metrics="network", seeds=options.pop("seeds", 3))
        return sweep(content, tmp_path, graphs=graphs, **options)

    assert len(again().failed) == 1
    assert "--retry" in again().notes[1] and calls == [0, 1, 2]
    result = again(retry=True)
    assert result.failed.empty and calls[3:] == [1]
    file = tmp_path / "runs" / f"{result.table['run'][0]}.json"
    file.write_text(file.read_text()[:50])
    assert len(again(seeds=4).table) == 4 and calls[4:] == [0, 3]
    file.write_text('{"format": 2}')
    with pytest.raises(roadsc.StoreError, match="Upgrade"):
        again()


def test_the_overview_and_the_plot_show_the_tables_figures(graphs, tmp_path, unsaved, calls):
    experiments = [{"options": {"most": [4, 1]}}, {"seeds": [5]}]
    content = study(algorithms="counted", seeds=[2, 3, 4], experiment=experiments)
    result = sweep(content, tmp_path, graphs=graphs)
    first = result.table[result.table["experiment"] == "experiment-1"]
    totals = first.pivot_table("delivered", "seed", "metric", "sum")
    change = 100 * (totals["euclidean"].sum() / totals["network"].sum() - 1)
    assert 0 != result.overview["change"][0] == pytest.approx(change)
    assert result.table["most"].dtype == "Int64"
    means = first[first["metric"] == "euclidean"].groupby("most")["delivered"].mean()
    line = result.plot(measures=["delivered"]).axes[0].lines[0]
    assert list(line.get_ydata()) == pytest.approx(means.tolist())
    with pytest.raises(roadsc.InputError, match="Unknown experiment"):
        result.plot("third")


def test_a_sweep_in_which_every_run_fails_still_says_why(graphs, tmp_path, calls):
    calls.append(0)
    result = sweep(
        study(algorithms="counted", seeds=[1], metrics="network"), tmp_path, graphs=graphs
    )
    assert result.table.empty and "AssertionError" in (tmp_path / "report.html").read_text()
