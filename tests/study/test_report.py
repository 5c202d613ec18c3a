import html
import re

import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc.present.plotting import scene
from roadsc.study.compare import compare
from roadsc.study.report import write
from tests.study.cases import HOSTILE, river_instance, river_town
from tests.study.plugins import greedy, idle
from tests.towns import CENTRE


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def named(instance, space, run):
        return greedy(instance, space, run, most=1)

    named.__name__ = "=" + HOSTILE[1]
    instance = river_instance(HOSTILE, ("007", "=1+1"))
    folder = tmp_path_factory.mktemp("report")
    town = river_town(HOSTILE[0])
    town.notes["licence"] = "ODbL"
    return folder, compare(instance, town, algorithms=[named, idle], out=folder)


def test_the_folder_holds_the_table_the_plans_and_each_figure_in_three_formats(saved):
    folder, result = saved
    table = pd.read_csv(folder / "results.csv")
    assert table["delivered"].tolist() == result.table["delivered"].tolist()
    assert table["algorithm"][0].startswith("'=")
    plans = [roadsc.read_plan(file) for file in (folder / "plans").iterdir()]
    assert {(plan.algorithm, plan.metric) for plan in plans} == set(result.plans)
    for name in ("outcome", "map", "distances", "hotspots"):
        for kind, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
            assert (folder / "figures" / f"{name}.{kind}").read_bytes().startswith(start)
    assert not any(text in (folder / "report.html").read_text() for text in HOSTILE)


def test_a_save_that_fails_changes_nothing(saved, tmp_path, monkeypatch):
    (tmp_path / "results.csv").write_text("old")
    monkeypatch.setattr(write, "write_report", lambda *_, **options: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        saved[1].save(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_straight_line_plan_is_drawn_over_the_bridge(saved):
    result = saved[1]
    drawn = result._scene
    legs = drawn.drawings[result.leader, "euclidean"].legs[0]
    steps = np.diff(drawn.lines.joined(np.array(legs)), axis=0)
    assert np.nansum(np.hypot(*steps.T)) == pytest.approx(4200, rel=1e-3)


def test_a_large_instance_is_cropped_and_the_page_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(scene, "MOST_TASKS", 10)
    result = compare(roadsc.generate("destination", tasks=60, workers=8), algorithms=greedy)
    result.save(tmp_path, formats=())
    assert "the map shows 10 tasks" in (tmp_path / "report.html").read_text()


def test_the_map_works_offline_in_a_browser(saved, page):
    folder, result = saved
    page.goto((folder / "report.html").as_uri())
    page.wait_for_function("window.report")
    assert page.text_content("h1") == result.finding.replace("`", "")
    assert page.locator(".credit").inner_text() == "© OpenStreetMap contributors"

    crosses = "report.atlas.layers.skipped.data_source.data.x.length"
    assert page.evaluate(crosses) == 2
    page.locator("#map").scroll_into_view_if_needed()
    page.mouse.click(*page.evaluate(WHERE_IS_THE_FIRST_TASK))
    page.wait_for_selector("#details h3")
    details = page.inner_text("#details")
    assert f"Task {HOSTILE[0]}" in details and "Route of 007" in details
    assert "4,200 m" in details and "skipped" in details

    page.get_by_role("button", name="network").click()
    assert page.evaluate(crosses) == 0
    assert "Route of =1+1" in page.inner_text("#details")
    page.select_option("#algorithm", "idle")
    assert "Route of" not in page.inner_text("#details")
    page.fill("#find", HOSTILE[1])
    page.press("#find", "Enter")
    assert f"Task {HOSTILE[1]}" in page.inner_text("#details")

    scale = page.evaluate("report.atlas.perPixel()")
    page.hover("#map")
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"report.atlas.perPixel() < {0.9 * scale}")
    page.click("#zoom-all")
    for hidden in ("true", "false"):  # as in a tab of a notebook
        page.evaluate(f"document.body.hidden = {hidden}; new Promise(requestAnimationFrame)")
        page.evaluate("new Promise(requestAnimationFrame)")
    assert page.evaluate("report.atlas.perPixel()") == pytest.approx(scale)

    assert not page.errors and page.evaluate("window.hacked") is None
    assert all(url.startswith(("file:", "data:", "blob:")) for url in page.requests)


WHERE_IS_THE_FIRST_TASK = """() => {
  const { data, atlas } = report, [x, y] = atlas.centre(), scale = atlas.perPixel();
  const box = atlas.element.getBoundingClientRect();
  return [box.x + box.width / 2 + (data.tasks.x[0] - x) / scale,
          box.y + box.height / 2 - (data.tasks.y[0] - y) / scale];
}"""


def opened(page, result, folder):
    result.save(folder, formats=())
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto((folder / "report.html").as_uri())
    page.wait_for_function("window.report")


def test_the_marks_add_up_and_a_worker_shows_its_budget_and_fault(tmp_path, page):
    # Three of the tasks lie in one place, across the river.
    lon, lat = CENTRE.inverse([(800, 0), (1000, 0), (900, 0), (900, 100), (0, 100)]).T
    tasks = {"id": ["7", "b", "c", "d", "far"], "lon": lon[[2, 3, 3, 3, 4]]}
    tasks |= {"lat": lat[[2, 3, 3, 3, 4]], "Customer": HOSTILE[1]}
    way = {"worker": "7", "seq": [0, 1], "lon": lon[:2], "lat": lat[:2]}
    instance = roadsc.Instance("trajectory", tasks, {"id": ["7"], "detour_rate": 2}, way)

    def all_near(instance, space, run):
        return roadsc.Solution([roadsc.Route(0, [0, 1, 2, 3], [], {"egress": 0, "ingress": 1})])

    result = compare(instance, river_town(), algorithms=all_near, metrics="euclidean")
    driven = result.replays["all_near", "euclidean"]
    assert (driven.done, driven.skipped, driven.never_assigned, driven.broken) == (1, 3, 1, 4)
    opened(page, result, tmp_path)
    marks = page.evaluate(
        """["delivered", "skipped", "unassigned"].map((name) => {
          const { x, y } = report.atlas.layers[name].data_source.data;
          return new Set(x.map((_, k) => `${x[k]} ${y[k]}`)).size })"""
    )
    assert marks == [1, 3, 1]  # each in a place of its own
    assert "done\t1\nskipped\t3\nnever assigned\t1" in page.inner_text("#summary")
    on_paper = {line.get_label(): line.get_xydata() for line in result.plot_map().axes[0].lines}
    names = ("done", "skipped", "never assigned")
    assert [len(np.unique(on_paper[name], axis=0)) for name in names] == marks

    page.fill("#find", "7")
    page.press("#find", "Enter")
    assert f"Customer\t{HOSTILE[1]}" in page.inner_text("#details")
    page.get_by_role("button", name="worker 7").click()
    details = page.inner_text("#details")
    assert "Budget: 400 m of detours from a trajectory of 200 m" in details
    assert "the detours would take 600 m, over the budget of 400 m" in details
    own = page.evaluate("[...report.atlas.layers.trajectory.data_source.data.xs[0]]")
    assert own[-1] - own[0] == pytest.approx(200, abs=1)
    assert "own trajectory" in page.inner_text("#chosen-legend")
    page.select_option("#worker", "")
    page.evaluate("report.panel.click(report.data.workers.x[0], report.data.workers.y[0], 5)")
    assert page.inner_text("#details").startswith("Worker 7")
    assert not page.errors and page.evaluate("window.hacked") is None


def test_a_teams_report_fits_the_screen_and_gives_each_figure_one_value(tmp_path, page):
    instance = roadsc.generate("team", tasks=30, workers=300, seed=1)
    instance = instance.with_columns(tasks={"penalty": 0.000965})
    result = compare(
        instance, algorithms="gta,br", replay_metric="manhattan", noise=0.3, draws=3, margin=0.2
    )
    opened(page, result, tmp_path)
    cut_off = "(all) => all.filter((box) => box.scrollWidth > box.clientWidth).length"
    assert page.eval_on_selector_all(".scroll", cut_off) == 0
    for metric, line in zip(result.metrics, page.locator(".advice").all_inner_texts(), strict=True):
        assert line.startswith(f"With {result.leader} under {metric},")
        row = page.locator(
            "#margins .reference", has_text=re.compile(rf"{result.leader}\s*{metric}")
        )
        delivered, in_time = row.locator("td").all_inner_texts()[6:8]
        assert f"delivers {delivered}, with {in_time} of" in line

    routes = result.replays[result.leader, "euclidean"].routes
    teams = pd.DataFrame(routes).explode("tasks").groupby("tasks")
    task, team = next((task, team) for task, team in teams if len(team) > 1)
    page.fill("#find", task)
    page.press("#find", "Enter")
    details = page.inner_text("#details")
    assert (
        f"Teammates\t{', '.join(team['worker'][1:])}" in details and "penalty\t0.000965" in details
    )
    assert float(re.search(r"Pay\t(.*)", details)[1]) == pytest.approx(team["pay"].iloc[0], 0.01)


def test_a_comparison_shows_itself_in_a_notebook(saved):
    shown = saved[1]._repr_html_()
    finding = html.escape(saved[1].finding).replace("`roadsc advise`", "<code>roadsc advise</code>")
    assert finding in shown and "<table" in shown and "image/png" in shown
    assert HOSTILE[1] not in shown
