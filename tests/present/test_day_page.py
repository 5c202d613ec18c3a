"""The page of a day, in a browser."""

import pytest

import roadsc
from roadsc import Instance, Plan, export_plan
from tests.study.cases import HOSTILE, river_instance, river_town
from tests.towns import CENTRE


def visit(page, path):
    page.goto(path.as_uri())
    page.wait_for_function("window.day")


def drawn(page, layer, column="x"):
    return page.evaluate(f"[...day.atlas.layers.{layer}.data_source.data.{column}]")


def test_the_page_plays_the_day_offline_in_a_browser(tmp_path, page):
    instance = river_instance(HOSTILE, (HOSTILE[1], '"><b>'))
    tables = instance.tasks, instance.workers.assign(deadline=[4200, 100])
    instance = roadsc.Instance("destination", *tables, clock="2025-03-31 08:00+02:00")
    plan = roadsc.Plan("destination", routes=[{"worker": HOSTILE[1], "tasks": [HOSTILE[0]]}])
    export_plan(plan, instance, tmp_path / "day.html", city=river_town(HOSTILE[0]))
    visit(page, tmp_path / "day.html")

    def at(second):
        """Where the worker is, from its start, and how many tasks are done."""
        page.fill("#slider", str(second))
        return page.evaluate(
            """() => { const { layers } = day.atlas, { x, y } = layers.moving.data_source.data;
            return [x[0] - day.data.workers.x[0], y[0] - day.data.workers.y[0],
                    layers.delivered.data_source.data.x.length] }"""
        )

    assert at(1050) == pytest.approx([1000, 50, 0], abs=1)  # on the bridge
    assert page.inner_text("#now") == "2025-03-31 08:17:30 UTC+02:00"
    assert f"on the way to {HOSTILE[0]}" in page.inner_text("#summary")
    assert at(2400) == pytest.approx([300, 100, 1], abs=1)
    page.click("#play")
    page.wait_for_function("day.player.now > 2410")
    page.click("#play")

    page.evaluate("day.player.click(day.data.tasks.x[1], day.data.tasks.y[1], 5)")
    assert f"The route of {HOSTILE[1]} has room" in page.inner_text("#details")
    page.select_option("#worker", HOSTILE[1])
    assert page.locator("#not-done").is_hidden()
    page.emulate_media(media="print")
    assert page.locator("#map").is_hidden()
    assert page.locator(".itinerary .task td").all_inner_texts()[:4] == [
        "1",
        HOSTILE[0],
        "2100",
        "08:35:00",
    ]
    assert not page.errors and page.evaluate("window.hacked") is None
    assert all(url.startswith(("file:", "data:", "blob:")) for url in page.requests)


@pytest.fixture(scope="module")
def courier_day(tmp_path_factory):
    """Ann has two stops, and Bob skips one that he could not reach in time."""
    lon, lat = CENTRE.inverse([(300, 0), (800, 0), (0, 100), (0, 0)]).T
    tasks = {"id": ["a", "b", "late"], "lon": lon[:3], "lat": lat[:3], "service": 60}
    tasks |= {"deadline": ["09:00", "09:00", "08:10"], "Customer": ["Ida", HOSTILE[1], "Udo"]}
    tasks |= {"Address": "Lange Uferstraße " * 4, "Phone": ["0241 007", "+49 (0)241 8", "none"]}
    workers = {"id": ["ann", "bob"], "lon": lon[3], "lat": lat[3], "speed": 1, "Vehicle": "bike"}
    workers |= {"release": "08:00", "deadline": "12:00"}
    routes = [{"worker": "ann", "tasks": ["a", "b"]}, {"worker": "bob", "tasks": ["late"]}]
    path = tmp_path_factory.mktemp("day") / "day.html"
    instance = Instance("destination", tasks, workers, ends="home")
    export_plan(Plan("destination", routes=routes), instance, path, city=river_town())
    return path


def test_a_dispatcher_sees_what_is_skipped_and_prints_numbered_maps(courier_day, page):
    visit(page, courier_day)
    assert page.inner_text("h1").startswith("2 of 3 tasks done by 1 worker, 1 skipped,")
    why = page.text_content("#not-done")
    assert "task late would begin at 08:35, but closes at 08:10" in why and "Udo" in why
    assert drawn(page, "numbers", "text") == ["1", "2"]
    assert page.pdf().startswith(b"%PDF")
    page.emulate_media(media="print")
    numbers = page.locator("[data-worker=ann] .paper-map .number")
    assert numbers.all_text_contents() == ["1", "2"] and numbers.first.is_visible()
    assert numbers.first.bounding_box()["x"] < numbers.last.bounding_box()["x"]
    assert "Vehicle: bike" in page.inner_text("[data-worker=ann]")
    assert not page.errors and page.evaluate("window.hacked") is None


def test_a_courier_follows_the_day_on_a_phone(courier_day, browser):
    size = {"width": 390, "height": 660}
    with browser.new_context(offline=True, viewport=size, has_touch=True, is_mobile=True) as phone:
        page = phone.new_page()
        visit(page, courier_day)
        page.select_option("#worker", "ann")
        assert page.inner_text("#next .stop") == "a"
        page.tap("#forward")
        page.reload()
        page.wait_for_function("window.day")
        assert (page.input_value("#worker"), page.inner_text("#now")) == ("ann", "08:06:00")
        for part in ("#slider", "#next .stop", "#next .arrive", "#next .position", "#summary"):
            box = page.locator(part).bounding_box()
            assert 0 <= box["x"] <= 390 - box["width"] and 0 <= box["y"] <= 660 - box["height"]
        sideways = "(all) => all.some((box) => box.scrollWidth > box.clientWidth)"
        assert not page.eval_on_selector_all("html, .scroll", sideways)
        assert page.inner_text("#next .arrive") == "08:14:20"
        assert HOSTILE[1] in page.inner_text("#next .details")
        lon, lat = CENTRE.inverse([(800, 0)])[0]
        dial, way = page.eval_on_selector_all("#next a", "(all) => all.map((a) => a.href)")
        assert dial == "tel:+492418" and way.endswith(f"destination={lat:.6f},{lon:.6f}")
        page.tap("#back")
        assert page.inner_text("#next .stop") == "a"

        page.locator("#map").scroll_into_view_if_needed()
        state = "[scrollY, day.atlas.perPixel(), ...day.atlas.centre()]"
        before, screen = page.evaluate(state), phone.new_cdp_session(page)

        def touch(*moves):
            """Each move gives the x and y of each finger, from the middle of the map."""
            box = page.locator("#map").bounding_box()
            for step, fingers in enumerate([*moves, []]):
                kind = "touchStart" if step == 0 else "touchMove" if fingers else "touchEnd"
                points = [{"x": 195 + x, "y": box["y"] + 190 + y} for x, y in fingers]
                screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        touch(*([(-spread, 0), (spread, 0)] for spread in (40, 60, 80)))
        page.wait_for_function(f"day.atlas.perPixel() < {0.51 * before[1]}")
        zoomed = page.evaluate(state)
        touch(*([(0, -up)] for up in range(0, 100, 20)))
        page.wait_for_function(f"scrollY > {before[0] + 30}")
        assert page.evaluate(state)[1:] == pytest.approx(zoomed[1:])


def test_an_online_task_appears_at_its_release(tmp_path, page):
    tasks = {"id": ["soon", "later", "never"], "x": [10, 20, 30], "y": 0, "release": [0, 100, 150]}
    instance = Instance("online", tasks, {"id": ["w"], "x": 0, "y": 0}, ends="home")
    route = {"worker": "w", "tasks": ["soon", "later"], "arrivals": [10, 110]}
    export_plan(Plan("online", metric="euclidean", routes=[route]), instance, tmp_path / "a.html")
    visit(page, tmp_path / "a.html")

    def at(second):
        page.fill("#slider", str(second))
        marks = [len(drawn(page, layer)) for layer in ("planned", "delivered", "unassigned")]
        return marks, page.inner_text("#summary td:last-child")

    assert at(5) == ([1, 0, 0], "on the way to soon")
    assert at(99) == ([0, 1, 0], "has no task yet")
    assert drawn(page, "moving") == pytest.approx([10], abs=0.01)
    assert len(drawn(page, "routes", "xs")) == 1 and "later" not in page.inner_text("#next")
    assert at(105) == ([1, 1, 0], "on the way to later")
    assert at(150) == ([0, 2, 1], "finished")


def test_a_team_is_shown_with_its_finish_and_pay_and_a_cut_list_says_so(tmp_path, page):
    tasks = {"x": range(0, 2100, 100), "y": 0, "workload": 100, "reward": 6, "penalty": 0.000965}
    workers = {"x": [x + side for x in tasks["x"] for side in (-10, 10)], "y": 0}
    routes = [{"worker": str(worker), "tasks": [str(worker // 2)]} for worker in range(42)]
    export_plan(Plan("team", routes=routes), Instance("team", tasks, workers), tmp_path / "a.html")
    visit(page, tmp_path / "a.html")
    assert "The first 40 of 42 workers under way are listed." in page.inner_text("#summary")
    page.evaluate("day.player.click(0, 0, 5)")
    details = page.inner_text("#details")
    assert "Teammates\t1\nFinish\t60 s\nPay\t3" in details and "penalty\t0.000965" in details
    assert "Teammates: 0" in page.text_content("[data-worker='1']")
