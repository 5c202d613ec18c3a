"""One offline page: the map, a slider that plays the day, and the itineraries."""

from typing import Any

import numpy as np

from roadsc.base.files import write_text
from roadsc.base.types import Ints, PathLike
from roadsc.city.plotting import colours
from roadsc.present import printed
from roadsc.present.claims import claim_sentence
from roadsc.present.driven import DrivenPlan
from roadsc.present.pages.page import bokeh_scripts, render_page
from roadsc.present.pages.payload import ground, packed
from roadsc.present.plotting.plan import scene_of
from roadsc.present.plotting.scene import Scene
from roadsc.present.reasons import count_reasons
from roadsc.present.schedule import Schedule
from roadsc.problems.record import plain


def write_page(driven: DrivenPlan, path: PathLike) -> None:
    """The tables are plain HTML, so they print, and show without JavaScript."""
    instance, explainer, printout = driven.instance, driven.explainer, printed.Printout(driven)
    scene, drawing = scene_of(driven, driven.schedules)
    tasks = scene.tasks
    workers = np.array([route.worker for route in drawing.routes], np.int64)
    schedules = {schedule.route.worker: schedule for schedule in driven.schedules}
    shares = explainer.shares_in_words(driven.delivered)
    routes = [
        {"worker": row, "legs": legs, "facts": shares.get(worker, [])}
        | _moves(scene, schedules[worker], explainer.task_at, tasks)
        for row, (worker, legs) in enumerate(zip(workers.tolist(), drawing.legs, strict=True))
    ]
    content = ground(scene, tasks, workers) | {
        "box": np.concatenate(scene.route_box()),
        "status": drawing.status[tasks],
        "why": [printout.why.get(task) for task in tasks.tolist()],
        "appears": None if explainer.appears is None else _rounded(explainer.appears[tasks]),
        "routes": routes,
        "series": colours.SERIES,
    }
    page = render_page(
        "day.html",
        plan=driven.plan,
        instance=instance,
        city=scene.city,
        headline=printed.headline(driven),
        claim=claim_sentence(driven.plan, instance),
        counts=count_reasons(driven),
        remarks=printed.remarks(driven),
        headings=printout.headings,
        pages=printout.pages,
        not_done=printout.not_done,
        not_done_headings=printout.not_done_headings,
        has_pickups=len(scene.pickups(tasks)) > 0,
        whole=scene.whole,
        scripts=bokeh_scripts(),
        payload=packed(content),
    )
    write_text(path, page)


def _moves(scene: Scene, schedule: Schedule, task_at: Ints, tasks: Ints) -> dict[str, Any]:
    """The times of a route's stops, and of its drawn legs: those that lead to another place."""
    points, xy = schedule.points, scene.xy[schedule.points]
    moves = (xy[1:] != xy[:-1]).any(axis=1)
    # A user's problem may give no more than the arrivals at tasks.
    begin = np.fmax(schedule.begin, schedule.arrive)
    finish = np.fmax.accumulate(np.nan_to_num(np.fmax(schedule.finish, begin), posinf=0))
    leave = np.fmax(finish, np.nan_to_num(schedule.leave, posinf=0))
    arrive = np.where(np.isfinite(schedule.arrive), schedule.arrive, finish)
    times = _rounded(np.column_stack([arrive, np.fmax(begin, arrive), finish]))
    rows = np.searchsorted(tasks, task_at[points]).tolist()
    stops = [
        {"task": rows[k], "kind": "task" if task_at[point] == point else "pickup"}
        | dict(zip(("arrive", "begin", "finish"), times[k], strict=True))
        for k, point in enumerate(points.tolist())
        if task_at[point] >= 0
    ]
    legs = {"from": _rounded(leave[:-1][moves]), "to": _rounded(arrive[1:][moves])}
    return {"stops": stops, "span": _rounded(finish[[0, -1]]), **legs}


def _rounded(seconds: np.ndarray) -> Any:
    return plain(np.round(seconds, 3))
