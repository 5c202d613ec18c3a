"""Each worker's day as a bar."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator

from roadsc.city.plotting import colours
from roadsc.city.plotting.streets import new_axes
from roadsc.present.clock_face import ClockFace
from roadsc.present.driven import DrivenPlan
from roadsc.present.explain import Explainer
from roadsc.present.plotting.plan import Workers, chosen
from roadsc.present.printed import headline
from roadsc.present.schedule import Schedule

_Spans = dict[str, list[tuple[int, float, float]]]
_MOST_NAMED = 60
_BARS = {  # the colour and the height
    "shift": ("#eceff2", 0.8),
    "wait": ("#f6d58c", 0.5),
    "travel": (colours.ROUTE, 0.5),
    "serve": (colours.INK, 0.5),
}
_TICKS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)


def plot_timeline(driven: DrivenPlan, workers: Workers = None, ax: Axes | None = None) -> Axes:
    """When each worker who has tasks travels, waits and serves, within its shift."""
    instance, schedules = driven.instance, chosen(driven, workers)
    count = len(schedules)
    ax = ax or new_axes(9, 1.5 + 0.4 * min(count, 4) + 0.1 * min(count, _MOST_NAMED))
    spans, visits = _spans(schedules, driven.explainer)
    for name, (colour, height) in _BARS.items():
        half = height / 2
        boxes = [
            [(a, y - half), (b, y - half), (b, y + half), (a, y + half)] for y, a, b in spans[name]
        ]
        if boxes:
            ax.add_collection(PolyCollection(boxes, color=colour, lw=0, label=name))
    size = float(np.clip(250 / (count + 1), 0.8, 4))
    dot: dict[str, Any] = {"ms": size, "mew": size / 6, "mfc": "white" if size > 2 else colours.INK}
    for (name, places), marker in zip(visits.items(), "oD", strict=True):
        if places:
            ax.plot(*np.transpose(places), marker, mec=colours.INK, label=name, **dot)

    ax.autoscale_view()
    if busy := [span[1:] for name in ("travel", "wait", "serve") for span in spans[name]]:
        first, last = np.min(busy), np.max(busy)  # an endless shift must not squeeze the day
        ax.set_xlim(*np.clip(ax.get_xlim(), 2 * first - last, 2 * last - first))
    ax.set_ylim(max(count, 1) - 0.4, -0.6)
    if count <= _MOST_NAMED:
        names = [instance.worker_ids[each.route.worker] for each in schedules]
        ax.set_yticks(range(count), names, parse_math=False, size=9 if count < 30 else 7)
    else:
        ax.set(yticks=[], ylabel=f"{count:,} workers")
    _label_times(ax, ClockFace(instance.clock))
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="y", length=0)
    ax.set_title(headline(driven), loc="left", size=10, parse_math=False)
    if schedules:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)
    return ax


def _spans(schedules: list[Schedule], explainer: Explainer) -> tuple[_Spans, dict[str, list]]:
    """The row, start and end of the bars of each kind; and the time and row of each visit."""
    spans: _Spans = {name: [] for name in _BARS}
    visits: dict[str, list] = {"task": [], "pickup": []}
    for row, each in enumerate(schedules):
        worker = each.route.worker
        for name, starts, ends in (
            ("shift", explainer.start[[worker]], explainer.end[[worker]]),
            ("travel", each.leave[:-1], each.arrive[1:]),
            ("wait", each.arrive, each.begin),
            ("serve", each.begin, each.finish),
            ("wait", each.finish, each.leave),
        ):
            spans[name] += [
                (row, a, b) for a, b in zip(starts, ends, strict=True) if a < b < np.inf
            ]
        for point, time in zip(each.points, np.fmax(each.begin, each.arrive), strict=True):
            if (task := explainer.task_at[point]) >= 0:
                visits["task" if task == point else "pickup"].append((time, row))
    return spans, visits


def _label_times(ax: Axes, face: ClockFace) -> None:
    """The axis counts the instance's seconds, and shows them as its tables did."""
    if not face.of_day:
        ax.set_xlabel("seconds" + (f" after {face.clock}" if face.clock else ""))
        return
    low, high = ax.get_xlim()
    days = math.ceil((high - low) / 9 / 86_400)
    step = next((step for step in _TICKS if 9 * step >= high - low), days * 86_400)
    day = face.day(low + (high - low) / 20) if face.date else 0

    def label(second: float, _: int) -> str:
        text = str(face.time(second, day))
        return text if step < 60 else text[:5] + text[8:]

    ax.xaxis.set_major_locator(MultipleLocator(step, -face.origin % step))
    ax.xaxis.set_major_formatter(FuncFormatter(label))
    ax.set_xlabel(face.day_name(day))
