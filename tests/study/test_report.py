import numpy as np
import pandas as pd
import pytest

import roadsc
from roadsc.present.plotting import scene
from roadsc.study.compare import compare
from roadsc.study.report import write
from tests.study.cases import HOSTILE, river_instance, river_town
from tests.study.plugins import greedy, idle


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
    assert page.text_content("h1") == result.finding
    assert page.locator(".credit").inner_text() == "© OpenStreetMap contributors"

    crosses = "report.atlas.layers.broken.data_source.data.x.length"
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
