import shutil
from pathlib import Path

import pytest

import roadsc
from roadsc import RoadscError
from roadsc.study.sweep import sweep
from roadsc.study.sweep.design import design
from tests.study.cases import PLUGINS, study
from tests.towns import grid_town


def keys(*args):
    return {job.key for _, job in design(*args).rows}


def test_lists_are_crossed_and_equal_runs_are_shared(graphs):
    crossed = study("greedy", "idle", cities=["plane", "town"], options={"most": [1, 2]})
    rows = design(crossed, None, graphs).rows
    assert len(rows) == (1 + 3) * 2 * 2 * 3  # metrics of both places, algorithms, values, seeds
    assert len({job.key for _, job in rows}) == (1 + 3) * (2 + 1) * 3  # idle takes no option
    assert {row["replay_metric"] for row, _ in rows if row["city"] == "plane"} == {"euclidean"}


def test_later_places_override_earlier_ones(graphs):
    experiments = [
        {"name": "a"},
        {"name": "b", "tasks": 3, "full": {"tasks": 4, "on": {"plane": {"tasks": 5}}}},
        {"name": "c", "quick": {"skip": True}},
    ]
    content = study("idle", cities=["plane", "town"], tasks=1, full={"tasks": 2})

    def sizes(size):
        rows = design(content | {"experiment": experiments}, size, graphs).rows
        return list({(row["experiment"], row["city"]): row["tasks"] for row, _ in rows}.values())

    assert sizes(None) == [1, 1, 3, 3]
    assert sizes("full") == [2, 2, 5, 4, 2, 2]


def test_each_problem_takes_the_algorithms_that_it_has():
    content = {"problems": ["destination", "team"], "algorithms": ["ga", "gta"], "seeds": [7]}
    rows = design(content, None, None).rows
    assert [(job.problem, job.algorithm, job.seed) for _, job in rows] == [
        ("destination", "ga", 7),
        ("team", "gta", 7),
    ]


def test_a_run_is_known_by_the_content_of_its_files_not_their_place(graphs, tmp_path):
    code = Path(shutil.copy(PLUGINS, tmp_path))
    moved = study(algorithms=f"{code}:idle")
    shutil.copytree(graphs / "town", tmp_path / "town")
    before = keys(study("idle"), None, graphs)
    assert keys(moved, None, tmp_path) == before
    code.write_text(code.read_text() + "# changed\n")
    assert not keys(moved, None, graphs) & before
    grid_town(2).save(tmp_path / "town")
    assert not keys(study("idle"), None, tmp_path) & before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seeds = ", "not valid TOML"),
        ("format = 2", "Upgrade roadsc"),
        ("metrcs = 'network'", "Did you mean 'metrics'"),
        ("cities = 'twon'", "Did you mean 'town'"),
        ("cities = 5", "name in quotes"),
        ("city = 'town'\ncities = 'town'", "set twice"),
        ("metrics = ['euclidean', 'netwrok']", "Did you mean 'network'"),
        ("metrics = []", "one or more"),
        ("algorithms = ['dfs-uw']", "Unknown algorithm"),
        ("algorithms = 'absent.py:f'", "There is no absent.py"),
        ("seeds = 0", "from 1"),
        ("seeds = true", "whole number"),
        ("seeds = [1, 1]", "twice"),
        ("tasks = [10, -1]", "from 0"),
        ("generator.tcc = 1", "Did you mean 'tc'"),
        ("generator = 3", "must be a table"),
        ("options.nothing = 1", "Unknown option"),
        ("on.plain.tasks = 1", "Did you mean 'plane'"),
        ("full.generator.tc = 'wide'", "size full: generator: The option tc"),
        ("instance = '.'\ntasks = 5", "not both"),
        ("skip = true", "Every experiment is skipped"),
        ("seeds = 900000\ntasks = [1, 2]", "at most 1,000,000 runs"),
        ("[[experiment]]\nname = 'a'\n[[experiment]]\nname = 'a'", "also named 'a'"),
        ("[[experiment]]\n[[experiment]]\nname = 'b'\nproblem = 'teem'", "'b': Unknown problem"),
    ],
)
def test_a_mistake_is_reported_before_anything_runs(graphs, tmp_path, text, message):
    file = tmp_path / "study.toml"
    algorithm = "" if text.startswith("algorithms") else "algorithms = 'ga'\n"
    file.write_text(f"problem = 'destination'\n{algorithm}{text}\n", encoding="utf-8-sig")
    with pytest.raises(RoadscError, match=message) as caught:
        sweep(file, tmp_path / "out", graphs=graphs)
    assert str(caught.value).startswith(str(file))
    assert not (tmp_path / "out").exists()


def test_a_planar_instance_is_refused_on_a_city(graphs, tmp_path):
    roadsc.generate("destination", tasks=3, workers=1).save(tmp_path)
    content = {"problem": "destination", "algorithms": "ga", "instance": tmp_path}
    assert len(design(content, None, graphs).rows) == 5
    with pytest.raises(RoadscError, match="in the plane"):
        design(content | {"cities": "town"}, None, graphs)
    placed = design(content | {"cities": "town", "place": True, "metrics": "network"}, None, graphs)
    assert [job.reading for _, job in placed.rows] == [{"place": True}] * 5
