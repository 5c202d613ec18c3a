"""A plan on the map."""

from collections.abc import Iterable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from roadsc.base.errors import unknown
from roadsc.base.types import Floats
from roadsc.city.plotting import colours
from roadsc.city.plotting.streets import Map
from roadsc.present.driven import DrivenPlan
from roadsc.present.plotting.marks import (
    add_legend,
    draw_pickups,
    draw_tasks,
    draw_workers,
    mark_size,
)
from roadsc.present.plotting.scene import Drawing, Driven, Scene
from roadsc.present.printed import headline
from roadsc.present.schedule import Schedule

Workers = Iterable[str] | str | None

_MOST_NUMBERED = 60  # stops, unless they are one worker's


def plot_plan(driven: DrivenPlan, workers: Workers = None, ax: Axes | None = None) -> Axes:
    """The routes as they are driven, a colour each, and what becomes of every task."""
    instance, schedules = driven.instance, chosen(driven, workers)
    scene, drawing = scene_of(driven, schedules)
    drawn = Map(ax, driven.roads.frame.projection, *scene.route_box(alone=workers is not None))
    if scene.city is not None:
        drawn.add_streets(scene.city, scene.streets)
    shown = scene.shown.copy()
    if workers is not None:  # the others' tasks would look unassigned
        shown[[task for route in driven.routes for task in route.tasks]] = False
        shown[[t for each in schedules for t in driven.written[each.route.worker].tasks]] = True
    size, named = mark_size(shown.sum(), 6), len(drawing.routes) <= len(colours.SERIES)
    for k, colour in enumerate(colours.SERIES[: len(drawing.routes)]):
        legs = [leg for legs in drawing.legs[k :: len(colours.SERIES)] for leg in legs]
        line = drawn.place(scene.lines.joined(np.unique(np.array(legs, np.int64))))
        name = instance.worker_ids[drawing.routes[k].worker]
        # Matplotlib leaves a label out of the legend if it starts with an underscore.
        label = (" " * name.startswith("_") + name) if named else None
        drawn.ax.plot(*line.T, color=colour, lw=size / 4, alpha=0.85, label=label)
    points = drawn.place(scene.xy)
    draw_pickups(drawn.ax, points[scene.pickups(np.flatnonzero(shown))], size)
    draw_tasks(drawn.ax, points[: len(shown)][shown], drawing.status[shown], size)
    ends = np.array([each.points[[0, -1]] for each in schedules], np.int64).reshape(-1, 2)
    ends[:, 1] = np.where(driven.explainer.task_at[ends[:, 1]] >= 0, ends[:, 0], ends[:, 1])
    draw_workers(drawn.ax, points[ends[:, 0]], points[ends[:, 1]], size)
    stops = [each.points[driven.explainer.task_at[each.points] >= 0] for each in schedules]
    if scene.whole and (len(stops) == 1 or sum(map(len, stops)) <= _MOST_NUMBERED):
        for route, colour in zip(stops, cycle(colours.SERIES)):
            _number(drawn.ax, points[route], colour)
    add_legend(drawn.ax, 6 / size)
    part = "" if scene.whole else "; the map shows a part"
    drawn.ax.set_title(headline(driven) + part, loc="left", size=10, parse_math=False)
    return drawn.ax


def scene_of(driven: DrivenPlan, schedules: list[Schedule]) -> tuple[Scene, Drawing]:
    """The scene with these delivered routes. A task that nobody does after all is skipped."""
    ids, key = driven.instance.task_ids, (driven.plan.algorithm, driven.plan.metric)
    plan = Driven([schedule.route for schedule in schedules], [ids[t] for t in driven.undone])
    scene = Scene(driven.instance, driven.roads, {key: plan})
    return scene, scene.drawings[key]


def chosen(driven: DrivenPlan, workers: Workers) -> list[Schedule]:
    """The schedules of the workers with these ids; by default all."""
    if workers is None:
        return driven.schedules
    ids = driven.instance.worker_ids
    wanted = set(map(str, [workers] if isinstance(workers, str | int) else workers))
    for name in sorted(wanted.difference(ids)):
        raise unknown("worker", name, ids)
    return [schedule for schedule in driven.schedules if ids[schedule.route.worker] in wanted]


def _number(ax: Axes, stops: Floats, colour: str) -> None:
    """Number a route's stops as its itinerary does. Those in one place share a label."""
    numbers: dict[tuple[float, float], list[str]] = {}
    for number, (x, y) in enumerate(stops.tolist(), 1):
        numbers.setdefault((x, y), []).append(str(number))
    halo = [withStroke(linewidth=2, foreground="white")]
    for place, texts in numbers.items():
        label = ax.annotate(", ".join(texts), place, (4, 4), textcoords="offset points")
        label.set(color=colour, size=8, weight="bold", path_effects=halo, in_layout=False)
