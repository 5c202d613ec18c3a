import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy import stats

import roadsc
from roadsc.cli import main
from roadsc.study.reproduce.claims import judge
from roadsc.study.reproduce.paper import read_paper
from roadsc.study.reproduce.run import study_of
from roadsc.study.sweep.design import design
from tests.towns import grid_town

TOWN = grid_town(side=30)
# The figures of each paper's section on experiments. roundtrip's Figure 5 shows no result.
FIGURES = {"trajectory": (5, 11), "destination": (3, 14), "roundtrip": (6, 11)}
FIGURES |= {"team": (4, 10), "online": (3, 6)}


def runs(**lines):
    """Five seeds of each line at x = 1 and 2, a few percent about the given means."""
    rng = np.random.default_rng(0)
    rows = [
        {"algorithm": name, "x": x, "seed": seed, "m": mean * (1 + seed) * rng.uniform(0.99, 1.01)}
        for name, means in lines.items()
        for x, mean in enumerate(means, 1)
        for seed in range(5)
    ]
    return pd.DataFrame(rows)


RUNS = runs(a=(10, 30), b=(10, 20), c=(10, 20), flat=(50, 50), none=(0, 0))


@pytest.mark.parametrize(
    ("test", "verdict", "change"),
    [
        ("m: a > b", "holds", 33),
        ("m: a < b", "fails", 33),
        ("m: a > b by 1.5", "holds", 33),
        ("m: a > b by 2", "weaker", 33),
        ("m: b < a by 2", "weaker", -25),
        ("m: b > c", "unclear", 0),
        ("m: b = c", "holds", 0),
        ("m: a = c", "fails", 33),
        ("m: a > b, flat", "fails", -60),
        ("m: flat > others", "holds", 150),
        ("m: a@1 = b@1", "holds", 0),
        ("m: a@last > b@first", "holds", 200),
        ("m: a, b rise", "holds", 100),
        ("m: all rise", "fails", 0),
        ("m: b fall", "fails", 100),
        ("m: flat stay", "holds", 0),
        ("m: a/b rise", "holds", 50),
        ("m: none < b", "holds", -100),
    ],
)
def test_verdicts(test, verdict, change):
    found = judge(test, RUNS, "x", "algorithm")
    assert (found.verdict, found.change) == (verdict, pytest.approx(change, abs=3))


def test_the_interval_is_paired_by_seed_and_a_failed_run_drops_out_of_both_sides():
    table = RUNS.query("not (algorithm == 'b' and x == 2 and seed == 0)")
    both = RUNS.query("not (x == 2 and seed == 0)").pivot_table("m", "seed", "algorithm", "sum")
    interval = stats.ttest_rel(np.log(both["a"]), np.log(both["b"])).confidence_interval()
    found = judge("m: a > b", table, "x", "algorithm")
    assert [found.low, found.high] == pytest.approx(100 * np.expm1(interval))


def test_neither_one_seed_nor_a_search_cut_short_nor_no_runs_refute_a_claim():
    stopped = RUNS.assign(optimal=RUNS["algorithm"] != "a")
    for table in (RUNS.query("seed == 0"), stopped, RUNS.query("algorithm != 'a'")):
        assert judge("m: a < b", table, "x", "algorithm").verdict == "unclear"
    near = stopped.assign(delivered=RUNS["m"], promised=RUNS["m"])
    for gap, verdict in ((1.1, "fails"), (1.5, "unclear")):  # a is 33% above b
        bounded = near.assign(bound=gap * near["m"])
        assert judge("delivered: a = b", bounded, "x", "algorithm").verdict == verdict


@pytest.mark.parametrize("problem", FIGURES)
def test_every_figure_is_a_valid_study_whose_claims_find_their_runs(problem):
    paper, (first, last) = read_paper(problem), FIGURES[problem]
    assert {p.figure for p in paper.pictures} == {"extra", *map(str, range(first, last + 1))}
    for size in ("quick", "full"):
        wanted = design(study_of(problem, paper, paper.pictures, None, {}, 1), size, None)
        table = pd.DataFrame([labels for labels, _ in wanted.rows])
        for picture in paper.pictures:
            rows = table[table["experiment"] == picture.name]
            assert rows[picture.x].nunique() > 1 and picture.claims
            assert not rows.duplicated([picture.x, picture.series]).any()
            # Both sizes have the same lines, so only a value of x can be missing from the second.
            for test in (t for t in picture.claims.values() if size == "quick" or "@" in t):
                ones = rows.assign(**{test.partition(":")[0]: 1.0})
                assert np.isfinite(judge(test, ones, picture.x, picture.series).change), test


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    TOWN.save(folder / "town")
    how = {"figure": 12, "seeds": 2, "jobs": 1}
    return folder, roadsc.reproduce("destination", folder / "town", folder / "out", **how)


def test_the_three_ways_are_those_of_solve_and_replay_and_are_what_is_drawn(made):
    folder, result = made
    size = {"tasks": 400, "workers": 100, "tc": 0.03, "max_workers": 2}
    how = {"algorithm": "dfs-wu", "iterations": 1000, "memory_limit": 20, "memo": False}
    ways = []
    for seed in range(2):
        instance = roadsc.generate("destination", TOWN, seed=seed, **size)
        line, road = (
            roadsc.solve(instance, TOWN, metric=metric, seed=seed, **how)
            for metric in ("euclidean", "network")
        )
        ways.append([line.objective, roadsc.replay(instance, line, TOWN).delivered, road.objective])
    rows = pd.read_csv(folder / "out" / "results.csv").query("tc == 0.03 and max_workers == 2")
    assert rows.pivot(index="seed", columns=["metric", "replay_metric"], values="delivered").pipe(
        lambda table: table.to_numpy().tolist() == ways and len(set(ways[0])) == 3
    )
    figure = result.plot(12)
    for axes, mean in zip(figure.axes[3:], np.mean(ways, axis=0), strict=True):
        lines = [line for line in axes.lines if line.get_linestyle() == "-"]
        assert lines[1].get_ydata()[-1] == mean
    FigureCanvasAgg(figure).draw()
    box = figure.get_tightbbox()
    assert min(box.min) >= 0 and all(box.max <= figure.get_size_inches())
    assert (folder / "out" / "figures" / "figure-12.pdf").read_bytes().startswith(b"%PDF")
    document = (folder / "out" / "report.tex").read_text()
    assert "{figures/figure-12}" in document and result.verdicts["claim"][0] in document
    assert (folder / "out" / "tables" / "figure-12.tex").read_text().count(r"\toprule") == 2


def test_the_page_gives_the_verdicts_of_the_csv(made, page):
    out = made[0] / "out"
    page.goto((out / "report.html").as_uri())
    verdicts = pd.read_csv(out / "verdicts.csv")
    assert page.locator("td .verdict").all_inner_texts() == verdicts["verdict"].tolist()
    assert len(verdicts) == 6 and page.evaluate("document.images[0].naturalWidth") > 1000
    assert "OpenStreetMap" not in page.content() and not page.errors


def test_the_command_lists_and_resumes(made, capsys, monkeypatch):
    monkeypatch.chdir(made[0])
    monkeypatch.setattr(roadsc.Reproduction, "save", lambda *args, **options: None)
    with pytest.raises(SystemExit, match="0"):
        main(["reproduce", "destination", "--city=town", "--figure=12", "--seeds=2", "--out=out"])
    printed = capsys.readouterr()
    assert "Figure 12: Several" in printed.out and "planned on roads" in printed.out
    assert "36 of 36 runs were already stored" in printed.err


def test_figures_of_real_data_need_a_file_which_reaches_only_them_and_a_cluster(tmp_path):
    paper = read_paper("online")
    pictures, left_out = paper.choose(None, demand=False)
    assert list(left_out) == ["6"] and {picture.figure for picture in pictures} == {"3", "4", "5"}
    for how, message in [({"figure": 6}, "used taxi orders"), ({"figure": 2}, "3, 4, 5, 6")]:
        with pytest.raises(roadsc.InputError, match=message):
            roadsc.reproduce("online", TOWN, tmp_path, **how)
    (file := tmp_path / "taxis.csv").write_text("lon,lat\n")
    pictures = paper.choose(None, demand=True)[0]
    wanted = design(study_of("online", paper, pictures, None, {"demand": file}, 1), None, None)
    real = {row["experiment"][:8] for row, job in wanted.rows if "demand" in job.generator}
    assert real == {"figure-6"}
    pytest.importorskip("distributed")
    from roadsc.study.sweep.cluster import _needed

    sent = _needed([job for _, job in wanted.rows], wanted.inputs.places)
    assert [wanted.inputs.places[digest] for digest in sent] == [str(file.resolve())]
