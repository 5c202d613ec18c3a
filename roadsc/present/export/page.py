"""One offline page: the map, a slider that plays the day, and the itineraries."""

from typing import Any

import numpy as np

from roadsc.base.files import write_text
from roadsc.base.types import Ints, PathLike
from roadsc.city.plotting import colours
from roadsc.present import printed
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
    instance = driven.instance
    scene, drawing = scene_of(driven, driven.schedules)
    tasks = scene.tasks
    workers = np.array([route.worker for route in drawing.routes], np.int64)
    schedules = {schedule.route.worker: schedule for schedule in driven.schedules}
    not_done = printed.not_done(driven)
    why = {task: sentence for task, _, sentence in not_done}
    content = ground(scene, tasks, workers) | {
        "box": np.concatenate(scene.route_box()),
        "status": drawing.status[tasks],
        "why": [why.get(instance.task_ids[task]) for task in tasks.tolist()],
        "routes": [
            {"worker": row, "legs": legs, **_moves(scene, schedules[worker], tasks)}
            for row, (worker, legs) in enumerate(zip(workers.tolist(), drawing.legs, strict=True))
        ],
        "series": colours.SERIES,
    }
    page = render_page(
        "day.html",
        plan=driven.plan,
        instance=instance,
        city=scene.city,
        headline=printed.headline(driven),
        counts=count_reasons(driven),
        remarks=printed.remarks(driven),
        headings=printed.headings(driven),
        text_columns=printed.TEXT_COLUMNS,
        pages=printed.pages(driven),
        not_done=not_done,
        not_done_headings=printed.NOT_DONE,
        whole=scene.whole,
        scripts=bokeh_scripts(),
        payload=packed(content),
    )
    write_text(path, page)


def _moves(scene: Scene, schedule: Schedule, tasks: Ints) -> dict[str, Any]:
    """The times of a route's tasks, and of its drawn legs: those that lead to another place."""
    xy, is_task = scene.xy[schedule.points], schedule.points < len(scene.instance.tasks)
    moves = (xy[1:] != xy[:-1]).any(axis=1)
    # A user's problem may give no more than the arrivals at tasks.
    begin = np.fmax(schedule.begin, schedule.arrive)
    leave = np.fmax.accumulate(np.nan_to_num(np.fmax(schedule.leave, begin), posinf=0))
    arrive = np.where(np.isfinite(schedule.arrive), schedule.arrive, leave)
    times = {"from": leave[:-1][moves], "to": arrive[1:][moves], "span": [leave[0], leave[-1]]}
    times |= {"arrive": arrive[is_task], "begin": np.fmax(begin, arrive)[is_task]}
    times["leave"] = leave[is_task]
    rounded = {name: plain(np.round(values, 3)) for name, values in times.items()}
    return {"tasks": np.searchsorted(tasks, schedule.points[is_task]), **rounded}
