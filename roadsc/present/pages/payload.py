"""The data behind the report's map, packed for templates/atlas.js."""

import base64
import gzip
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.types import Floats, Ints
from roadsc.city.plotting import colours
from roadsc.city.plotting.lines import Lines
from roadsc.metrics import Space
from roadsc.present.clock_face import ClockFace
from roadsc.present.plotting.scene import Key, Scene
from roadsc.problems.record import plain
from roadsc.problems.replay import FIGURES, Replay

_POSITIONS = {"id", "lon", "lat", "x", "y", "dest_lon", "dest_lat", "dest_x", "dest_y"}


def map_payload(
    scene: Scene,
    replays: Mapping[Key, Replay],
    spaces: Mapping[str, Space],
    cells: pd.DataFrame,
    first: Key,
) -> str:
    """A comparison's map, packed.

    `spaces` are the metrics under which a route's length is shown; `first` is the opening plan.
    """
    instance, drawings = scene.instance, scene.drawings
    routes = [route for drawing in drawings.values() for route in drawing.routes]
    tasks = scene.tasks
    workers = np.union1d(
        np.arange(min(len(instance.workers), len(tasks) + 5000)),
        np.array([route.worker for route in routes], np.int64),
    )
    lengths = np.column_stack([space.pairs(*scene.legs.T) for space in spaces.values()])
    steps = heat_steps(cells)
    content = ground(scene, tasks, workers) | {
        "measured": list(spaces),
        "plans": [_plan(scene, key, replays[key], tasks, workers, lengths) for key in drawings],
        "first": list(drawings).index(first),
        "cells": {
            **{name: cells[name].to_numpy(float) for name in ("x", "y", "side", "ratio")},
            "colour": [
                colours.HEAT[k]
                for k in np.searchsorted(steps[1:-1], cells["ratio"].to_numpy(float))
            ],
        },
    }
    return packed(content)


def ground(scene: Scene, tasks: Ints, workers: Ints) -> dict[str, Any]:
    """What every map has: the streets, the legs, and these rows of the tasks and workers."""
    instance, face = scene.instance, ClockFace(scene.instance.clock)
    # Whole numbers of half metres pack well; the plane has no unit, so its box sets one.
    unit = float((scene.high - scene.low).max()) / 1e5 if instance.planar else 0.5
    starts = scene.xy[instance.worker_points[workers]]
    named = ("INK", "STREET", "MAIN_STREET", "PROMISED", "DELIVERED", "BROKEN", "ROUTE")
    return {
        "unit": unit,
        "planar": instance.planar,
        "box": [*scene.low, *scene.high],
        "streets": [_lines(lines, unit) for lines in scene.streets],
        "legs": _lines(scene.lines, unit),
        "tasks": _table(instance.tasks, tasks, scene.xy[tasks] / unit),
        "workers": _table(instance.workers, workers, starts / unit),
        "clock": {
            "origin": face.origin,
            "ofDay": face.of_day,
            "date": face.date and face.date.date().isoformat(),
            "zone": face.zone,
        },
        "colours": {name.lower(): getattr(colours, name) for name in named},
    }


def heat_steps(cells: pd.DataFrame) -> Floats:
    """The ratios at which the colour changes; the darkest is kept for the worst few squares."""
    if not len(cells):
        return np.linspace(1, 2, len(colours.HEAT) + 1)
    steps = np.quantile(cells["ratio"], [0, 0.3, 0.55, 0.75, 0.88, 0.96, 1])
    rise = 0.01 * np.arange(len(steps))
    return np.asarray(np.maximum.accumulate(steps - rise) + rise)


def packed(content: Mapping[str, Any]) -> str:
    """JSON, compressed and in base64, so that no text of a user's is ever part of the markup."""
    text = json.dumps(
        content, separators=(",", ":"), default=lambda array: array.tolist(), allow_nan=False
    )
    return base64.b64encode(gzip.compress(text.encode(), 5, mtime=0)).decode()


def _plan(
    scene: Scene, key: Key, replayed: Replay, tasks: Ints, workers: Ints, lengths: np.ndarray
) -> dict[str, Any]:
    drawing, instance = scene.drawings[key], scene.instance
    driven = {route["worker"]: route for route in replayed.routes}
    routes = []
    for route, legs in zip(drawing.routes, drawing.legs, strict=True):
        kept = driven.get(instance.worker_ids[route.worker], {"tasks": [], "arrivals": []})
        times = dict.fromkeys(kept["tasks"], np.nan) | dict(
            zip(kept["tasks"], kept["arrivals"], strict=False)
        )
        ids = [instance.task_ids[task] for task in route.tasks]
        routes.append(
            {
                "worker": int(np.searchsorted(workers, route.worker)),
                "tasks": np.searchsorted(tasks, route.tasks),
                "legs": legs,
                "planned": _short(route.arrivals),
                "driven": _short([times.get(task, np.nan) for task in ids]),
                "skipped": [k for k, task in enumerate(ids) if task not in times],
                "lengths": _short(lengths[legs].sum(axis=0)),
            }
        )
    figures = {name: getattr(replayed, name) for name in FIGURES}
    return {
        "algorithm": key[0],
        "metric": key[1],
        **plain(figures),
        "status": drawing.status[tasks],
        "routes": routes,
    }


def _table(frame: pd.DataFrame, rows: Ints, xy: np.ndarray) -> dict[str, Any]:
    frame = frame.iloc[rows]
    numbers = [name for name in frame.select_dtypes("number") if name not in _POSITIONS]
    x, y = np.rint(xy).astype(np.int64).T
    columns = [[name, _short(frame[name])] for name in numbers]
    return {"id": frame["id"].tolist(), "x": x, "y": y, "columns": columns}


def _lines(lines: Lines, unit: float) -> dict[str, Ints]:
    x, y = np.diff(np.rint(lines.xy / unit).astype(np.int64), axis=0, prepend=0).T
    return {"sizes": np.diff(lines.first), "dx": x, "dy": y}


def _short(values: Any) -> Any:
    return plain(np.round(np.asarray(values, float), 2))
