"""What a sweep says and draws beside its table."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import stats

import roadsc
from roadsc.problems import registry
from roadsc.study.sweep.design import design
from tests.study.plugins import greedy

ODD = "50% & <b>more</b> | a_very_long_name_" + "that_goes_on_" * 6


@pytest.fixture(scope="module")
def result(graphs, tmp_path_factory):
    def doubtful(instance, space, run):
        solution = greedy(instance, space, run)
        solution.notes += [f"Gave up after {run.seed} tries."] * (run.seed > 0)
        np.ones(2_000_000).sum()
        return solution

    study = {
        "problem": "destination",
        "cities": "town",
        "workers": 4,
        "tasks": [20, 40],
        "seeds": 3,
    }
    study |= {"metrics": ["euclidean", "network"], "algorithms": [ODD, "ga"]}
    study |= {"experiment": {"name": ODD, "measures": ["delivered", "megabytes"]}}
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(registry.get_problem("destination").algorithms, ODD, doubtful)
        out = tmp_path_factory.mktemp("out")
        swept = roadsc.sweep(study, out, graphs=graphs, jobs=1, formats=["png"])
    return swept, out


def test_the_runs_notes_reach_the_result_and_the_page(result):
    swept, out = result
    [note] = [note for note in swept.notes if "Gave up" in note]
    assert note.startswith("In 8 of 24 runs (50% &") and "judged by their own" in swept.notes[0]
    page = (out / "report.html").read_text()
    assert "Gave up after" in page and "<b>more" not in page


def test_the_loss_is_paired_by_seed(result):
    swept, out = result
    runs = swept.table[swept.table["algorithm"] == "ga"]
    sums = runs.pivot_table("delivered", "seed", "metric", "sum")
    lost = 100 * (sums["network"] - sums["euclidean"]) / sums["network"].mean()
    row = swept.losses.set_index("algorithm").loc["ga"]
    interval = stats.ttest_1samp(lost, 0).confidence_interval()
    assert row[["loss", "low", "high"]].tolist() == pytest.approx([lost.mean(), *interval])
    assert (out / "figures" / "loss.png").is_file()


def test_memory_is_the_peak_of_the_solve(result):
    peaks = result[0].table.groupby("algorithm")["megabytes"]
    assert peaks.min()[ODD] > 16 > 4 > peaks.max()["ga"]


def test_no_label_is_clipped(result):
    for figure in (result[0].plot(), result[0].plot_loss()):
        FigureCanvasAgg(figure).draw()
        box = figure.get_tightbbox()
        assert min(box.min) >= 0 and all(box.max <= figure.get_size_inches())


def test_tables_keep_names_as_text(result):
    swept, out = result
    markdown, latex = swept.to_markdown(), swept.to_latex()
    mean = swept.table.query("algorithm == 'ga' and metric == 'network' and tasks == 40")[
        "delivered"
    ]
    assert f"| 40 | ga | network | {int(mean.mean())}" in markdown
    assert r"50% \& \<b\>more\</b\> \| a\_very" in markdown and len(markdown.splitlines()) == 10
    assert r"50\% \& \textless{}b" in latex and r"$\pm$" in latex and latex.isascii()
    assert {path.read_text() for path in (out / "tables").iterdir()} == {markdown, latex}


@pytest.mark.parametrize(("seeds", "runs"), [(3, 3), ("3", 3), (3.0, 3), ([3], 1), (["3", 5], 2)])
def test_one_value_of_seeds_is_a_count(seeds, runs):
    assert len(design({"problem": "roundtrip", "seeds": seeds}, None, None).rows) == runs


def test_a_study_says_how_its_instance_is_read(tmp_path, unsaved):
    (tmp_path / "tasks.csv").write_text("id,x,y,Shut\nt,600,800,07:20\n")
    (tmp_path / "workers.csv").write_text("id,x,y\nw,0,0\n")
    (tmp_path / "study.toml").write_text(
        'problem = "roundtrip"\nalgorithms = "nnh"\nmetrics = ["euclidean", "manhattan"]\n'
        'seeds = 1\ninstance = "."\nstart = 07:00:00\ncolumns.deadline = "Shut"'
    )
    table = roadsc.sweep(tmp_path / "study.toml", tmp_path / "out", jobs=1).table
    assert table["promised"].tolist() == [1, 0]
