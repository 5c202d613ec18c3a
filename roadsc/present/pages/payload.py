"""The data behind every map, packed for templates/atlas.js."""

import base64
import gzip
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.types import Ints
from roadsc.city.plotting import colours
from roadsc.city.plotting.lines import Lines
from roadsc.present.claims import unit_of
from roadsc.present.clock_face import ClockFace
from roadsc.present.plotting.marks import fan
from roadsc.present.plotting.scene import Scene
from roadsc.problems.instance import Instance
from roadsc.problems.record import plain

_COLOURS = (
    "INK",
    "STREET",
    "MAIN_STREET",
    "PROMISED",
    "DELIVERED",
    "BROKEN",
    "ROUTE",
    "CHOSEN",
    "TRAJECTORY",
)


def ground(scene: Scene, tasks: Ints, workers: Ints) -> dict[str, Any]:
    """What every map has: the streets, the legs, and these rows of the tasks and workers."""
    instance, face = scene.instance, ClockFace(scene.instance.clock)
    # Whole numbers of half metres pack well; the plane has no unit, so its box sets one.
    unit = float((scene.high - scene.low).max()) / 1e5 if instance.planar else 0.5
    starts = scene.xy[instance.worker_points[workers]]
    pickups = instance.pickup_points[tasks]
    x, y = np.where(pickups >= 0, np.rint(scene.xy[pickups] / unit).T, np.nan)
    spread = {"fan": fan(scene.xy[tasks]).round(2).T}
    return {
        "unit": unit,
        "planar": instance.planar,
        "symbol": unit_of(instance),
        "box": [*scene.low, *scene.high],
        "streets": [_lines(lines, unit) for lines in scene.streets],
        "legs": _lines(scene.lines, unit),
        "tasks": _table(instance, "tasks", tasks, scene.xy[tasks] / unit) | spread,
        "pickups": {"x": plain(x), "y": plain(y)},
        "workers": _table(instance, "workers", workers, starts / unit),
        "clock": {
            "origin": face.origin,
            "ofDay": face.of_day,
            "date": face.date and face.date.date().isoformat(),
            "zone": face.zone,
        },
        "colours": {name.lower(): getattr(colours, name) for name in _COLOURS},
    }


def packed(content: Mapping[str, Any]) -> str:
    """JSON, compressed and in base64, so that no text of a user's is ever part of the markup."""
    text = json.dumps(
        content, separators=(",", ":"), default=lambda array: array.tolist(), allow_nan=False
    )
    return base64.b64encode(gzip.compress(text.encode(), 5, mtime=0)).decode()


def short(values: Any) -> Any:
    """Numbers with no more digits than a page shows: two decimals, or six digits of small ones."""
    numbers = np.asarray(values, float).tolist()
    return plain([round(v, 2) if abs(v) >= 1000 else float(f"{v:.6g}") for v in numbers])


def _table(instance: Instance, name: str, rows: Ints, xy: np.ndarray) -> dict[str, Any]:
    frame = getattr(instance, name).iloc[rows]
    extras = (instance.task_extras if name == "tasks" else instance.worker_extras).iloc[rows]
    columns = [(header, "text", values.fillna("").tolist()) for header, values in extras.items()]
    for column in instance.columns_of(name):
        label, values = column.name.replace("_", " "), frame[column.name]
        if pd.api.types.is_numeric_dtype(values):
            columns.append((label, "time" if column.kind == "time" else "number", short(values)))
        else:
            columns.append((label, "text", values.fillna("").tolist()))
    x, y = np.rint(xy).astype(np.int64).T
    described = [dict(zip(("name", "kind", "values"), each, strict=True)) for each in columns]
    return {"id": frame["id"].tolist(), "x": x, "y": y, "columns": described}


def _lines(lines: Lines, unit: float) -> dict[str, Ints]:
    x, y = np.diff(np.rint(lines.xy / unit).astype(np.int64), axis=0, prepend=0).T
    return {"sizes": np.diff(lines.first), "dx": x, "dy": y}
