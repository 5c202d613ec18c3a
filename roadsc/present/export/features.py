"""A plan as GeoJSON features along the streets, for a GIS."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.files import write_text
from roadsc.base.progress import step
from roadsc.base.types import Floats, PathLike
from roadsc.present.driven import DrivenPlan
from roadsc.present.export.visits import visits
from roadsc.problems.instance import Instance
from roadsc.problems.record import plain
from roadsc.problems.registry import get_problem, resolve


def features(driven: DrivenPlan) -> list[dict[str, Any]]:
    """A line for each route as written, and a point for each visit of the table and its pickup."""
    table = visits(driven)
    return [*_route_features(driven, table), *_task_features(driven.instance, table)]


def write_geojson(driven: DrivenPlan, path: PathLike) -> None:
    """Write the features, one a line."""
    plan, city = driven.plan, driven.metric.city
    about = {"problem": driven.instance.problem, "algorithm": plan.algorithm}
    about |= {"planned_with": plan.metric, "driven_with": driven.metric.name}
    if city is not None and (licence := city.notes.get("licence")):
        about["licence"] = licence
    head = json.dumps({"type": "FeatureCollection", **about}).removesuffix("}")
    body = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features(driven))
    write_text(path, f'{head}, "features": [\n{body}\n]}}\n')


def _route_features(driven: DrivenPlan, table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    instance, space = driven.instance, driven.ways
    itinerary = resolve(get_problem(instance.problem).itinerary)
    failing = set(table.loc[table["status"] == "broken", "worker"])
    busy = [route for route in driven.routes if len(route.tasks)]
    ways = [itinerary(instance, route) for route in busy]
    legs = np.array([leg for way in ways for leg in pairwise(way)], np.int64).reshape(-1, 2)
    owner = np.repeat(np.arange(len(ways)), [len(way) - 1 for way in ways])
    lengths = np.bincount(owner, driven.metres(*legs.T), len(ways)).tolist()
    extras = table.drop_duplicates("worker").set_index("worker")
    extras = extras.iloc[:, len(extras.columns) - len(instance.worker_extras.columns) :]
    with step("Tracing routes", len(busy)) as advance:
        for route, points, length in zip(busy, ways, lengths, strict=True):
            worker = instance.worker_ids[route.worker]
            line = _joined([space.path(a, b) for a, b in pairwise(points)])
            yield _feature(
                "LineString",
                line.tolist(),
                kind="route",
                worker=worker,
                status="broken" if worker in failing else "done",
                tasks=[instance.task_ids[task] for task in route.tasks],
                distance=round(length, 2),
                **extras.loc[worker],
            )
            advance(1)


def _task_features(instance: Instance, table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    axes = ("x", "y") if instance.planar else ("lon", "lat")
    for row in table.to_dict("records"):
        yield _feature("Point", [row.pop(axis) for axis in axes], kind="task", **row)
        pickup = [row.get(f"pickup_{axis}", np.nan) for axis in axes]
        if np.isfinite(pickup).all():
            yield _feature("Point", pickup, kind="pickup", **row)


def _joined(legs: list[Floats]) -> Floats:
    """One line without repeated vertices, but never with fewer than the two that it must have."""
    line = np.concatenate(legs)
    moved = np.concatenate([[True], (line[1:] != line[:-1]).any(axis=1)])
    return line[moved] if moved.sum() > 1 else line[[0, 0]]


def _feature(shape: str, coordinates: list[Any], /, **properties: Any) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": plain(properties), "geometry": geometry}
