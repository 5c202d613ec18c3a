"""Pictures in one line, checked by what is on the axes."""

import copy
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import roadsc
from tests.study.cases import HOSTILE, river_instance, river_town
from tests.towns import CENTRE, grid_town


def axes():
    return Figure().subplots()


def metres(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    xy = CENTRE.forward(line.get_xydata())
    return xy[np.isfinite(xy).all(axis=1)]


@pytest.fixture(scope="module")
def solved():
    instance = river_instance(workers=(HOSTILE[1], "_north"))
    instance = instance.with_columns(workers={"deadline": [4200, 0]})
    return instance, roadsc.solve(instance, river_town(), algorithm="ga")


def test_a_plan_from_solve_draws_itself_along_the_roads(solved):
    pyplot.switch_backend("agg")
    ax = solved[1].plot()
    ax.figure.canvas.draw()  # a name with dollar signs is no formula
    pyplot.close(ax.figure)
    way = metres(ax, HOSTILE[1])
    assert way[:, 0].max() == pytest.approx(1000, abs=0.1)  # over the bridge
    assert len(metres(ax, "done")) == 2
    numbered = {
        text.get_text(): CENTRE.forward([text.xy])[0]
        for text in ax.texts
        if text.get_text().isdigit()
    }
    first = solved[0].task_ids.index(solved[1].routes[0]["tasks"][0])
    assert numbered.keys() == {"1", "2"}
    assert numbered["1"] == pytest.approx(CENTRE.forward(solved[0].points)[first], abs=0.1)


def test_knowing_its_instance_changes_nothing_else_about_a_plan(solved, tmp_path):
    instance, plan = solved
    plan.save(tmp_path / "plan.json")
    read = roadsc.read_plan(tmp_path / "plan.json")
    assert vars(plan).keys() == asdict(plan).keys() == vars(read).keys()
    assert b"Instance" not in pickle.dumps(plan)
    assert plan == pickle.loads(pickle.dumps(plan)) == copy.deepcopy(plan)
    with pytest.raises(roadsc.InputError, match=r"plan\.plot\(instance, city\)"):
        read.plot()
    again = read.plot(instance, river_town(), ax=axes())
    assert np.array_equal(metres(again, HOSTILE[1]), metres(plan.plot(ax=axes()), HOSTILE[1]))


def test_a_timeline_has_each_workers_bars_on_the_users_clock():
    task = {"x": 600, "y": 0, "release": "08:30", "deadline": "09:00", "service": 300}
    worker = {"id": "$x^$", "x": 0, "y": 0, "dest_x": 0, "dest_y": 0, "speed": 1}
    worker |= {"release": "08:00", "deadline": "10:00"}
    plan = roadsc.solve(roadsc.Instance("destination", [task], [worker]), algorithm="ga")
    ax = plan.plot_timeline(ax=axes())
    ax.figure.draw_without_rendering()
    bars = {
        bar.get_label(): [
            (path.get_extents().intervalx / 60 - 480).tolist() for path in bar.get_paths()
        ]
        for bar in ax.collections
    }
    assert bars == {
        "shift": [[0, 120]],
        "travel": [[0, 10], [35, 45]],
        "wait": [[10, 30]],
        "serve": [[30, 35]],
    }
    assert "08:30" in [label.get_text() for label in ax.get_xticklabels()]
    with pytest.raises(roadsc.InputError, match="worker"):
        plan.plot_timeline(workers="nobody", ax=axes())


@pytest.mark.parametrize("problem", roadsc.algorithms())
def test_every_problem_is_drawn_even_with_nothing_done(problem):
    city, options = grid_town(2), {"source": "random"} if problem == "trajectory" else {}
    instance = roadsc.generate(problem, city, tasks=12, workers=3, seed=1, **options)
    drawn = metres(instance.plot(city, ax=axes()), "task")
    assert drawn == pytest.approx(CENTRE.forward(instance.points[:12]), abs=0.01)
    empty = roadsc.Plan(problem)
    assert len(metres(empty.plot(instance, city, ax=axes()), "never assigned")) == 12
    assert empty.plot_timeline(instance, city, ax=axes()).get_title("left").startswith("0 of 12")


def test_a_city_is_drawn_in_degrees_at_true_proportions():
    ax = river_town().plot(ax=axes())
    streets = CENTRE.forward(np.concatenate([line.get_xydata() for line in ax.lines[1:]]))
    assert np.nanmax(streets, axis=0) == pytest.approx([1000, 100], abs=0.1)
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(CENTRE.lat)), rel=1e-3)


def test_a_plan_shows_itself_in_a_notebook(solved):
    plan, figures = solved[1], pyplot.get_fignums()
    shown = plan._repr_html_()
    assert "2 of 2 tasks done by 1 worker" in shown and "4,200" in shown and "image/png" in shown
    assert HOSTILE[1] not in shown and pyplot.get_fignums() == figures
    assert "<td>across</td>" in copy.deepcopy(plan)._repr_html_()  # which knows no instance
