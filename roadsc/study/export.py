"""Plans out: a table for a spreadsheet, or GeoJSON along the streets for a GIS."""

import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.files import write_text
from roadsc.base.progress import step
from roadsc.base.types import Floats, PathLike
from roadsc.io.tables import write_table
from roadsc.metrics import CityLike, MetricLike, Space, get_metric
from roadsc.metrics.registry import METRICS
from roadsc.problems.instance import Instance
from roadsc.problems.pace import as_planned
from roadsc.problems.plan import Plan, numbered_routes, plain
from roadsc.problems.problem import Outcome, Route
from roadsc.problems.registry import get_problem, resolve
from roadsc.problems.replay import apply_rules
from roadsc.problems.world import World

SUFFIXES = (".csv", ".tsv", ".xlsx", ".geojson")
_VISIT = ["worker", "seq", "task", "status", "delivered", "arrival", "planned_arrival"]


def export_plan(
    plan: Plan,
    instance: Instance,
    path: PathLike,
    *,
    city: CityLike = None,
    metric: MetricLike | None = None,
) -> None:
    """Write a plan as .csv, .tsv, .xlsx or .geojson, with how it fares when it is driven.

    A table has a row for each visit and for each unassigned task. GeoJSON has the same as points,
    and a line for each worker's route.

    Parameters
    ----------
    city
        The roads to drive on. Not needed in the plane.
    metric
        Gives the lines, statuses and arrivals. By default `network` on a city; without one, the
        plan's own.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"Cannot export a plan as {path}. End the name in {', '.join(SUFFIXES)}.")
    routes = numbered_routes(plan, instance)
    if metric is None:
        own = plan.metric if plan.metric in METRICS else "euclidean"
        metric = own if city is None or instance.planar else "network"
    measure = get_metric(metric, city, planar=instance.planar)
    instance, pace = as_planned(instance, plan, measure)
    space = pace.metric.bind(instance.points, instance.describe)
    outcome = apply_rules(instance, World(space, pace.clock), routes, plan.options)
    visits = _visits(instance, routes, outcome)
    if suffix != ".geojson":
        write_table(visits, path, for_spreadsheet=True)
        return
    about = {"problem": instance.problem, "algorithm": plan.algorithm}
    about |= {"planned_with": plan.metric, "driven_with": measure.name}
    if measure.city is not None and (licence := measure.city.notes.get("licence")):
        about["licence"] = licence
    features = [
        *_route_features(instance, space, routes, visits),
        *_task_features(instance, visits),
    ]
    head = json.dumps({"type": "FeatureCollection", **about}).removesuffix("}")
    body = ",\n".join(json.dumps(feature, allow_nan=False) for feature in features)
    write_text(path, f'{head}, "features": [\n{body}\n]}}\n')


def _visits(instance: Instance, routes: list[Route], outcome: Outcome) -> pd.DataFrame:
    """A row for each visit, then one for each task that has none, with the task's own columns."""
    arrivals = {
        (route.worker, task): time for route in outcome.routes for task, time in _timed(route)
    }
    broken = set(outcome.broken)
    rows: list[tuple[Any, ...]] = []
    for route in routes:
        worker = instance.worker_ids[route.worker]
        for seq, (task, planned) in enumerate(_timed(route)):
            arrival = arrivals.get((route.worker, task))
            status = "broken" if task in broken or arrival is None else "done"
            rows.append((worker, seq, task, status, arrival is not None, arrival, planned))
    assigned = {task for route in routes for task in route.tasks}
    left = (task for task in range(len(instance.tasks)) if task not in assigned)
    rows += [(None, None, task, "unassigned", False, None, None) for task in left]
    visits = pd.DataFrame(rows, columns=_VISIT).astype(
        {"seq": "Int64", "task": int, "arrival": float, "planned_arrival": float}
    )
    tasks = instance.tasks.iloc[visits["task"]].reset_index(drop=True)
    visits["task"] = tasks.pop("id")
    return pd.concat([visits, tasks.drop(columns=_VISIT, errors="ignore")], axis=1)


def _timed(route: Route) -> list[tuple[int, float]]:
    """Each task with its arrival, which is NaN if the route, written by hand, gives none."""
    times: Any = route.arrivals
    if not isinstance(times, list | tuple | np.ndarray) or len(times) != len(route.tasks):
        times = [None] * len(route.tasks)
    known = (float(time) if isinstance(time, int | float | np.number) else np.nan for time in times)
    return list(zip(route.tasks, known, strict=True))


def _route_features(
    instance: Instance, space: Space, routes: list[Route], visits: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    itinerary = resolve(get_problem(instance.problem).itinerary)
    failing = set(visits.loc[visits["status"] == "broken", "worker"])
    busy = [route for route in routes if len(route.tasks)]
    with step("Tracing routes", len(busy)) as advance:
        for route in busy:
            worker, points = instance.worker_ids[route.worker], itinerary(instance, route)
            line = _joined([space.path(a, b) for a, b in pairwise(points)])
            yield _feature(
                "LineString",
                line.tolist(),
                kind="route",
                worker=worker,
                status="broken" if worker in failing else "done",
                tasks=[instance.task_ids[task] for task in route.tasks],
                distance=round(float(space.pairs(points[:-1], points[1:]).sum()), 2),
            )
            advance(1)


def _task_features(instance: Instance, visits: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for row in visits.to_dict("records"):
        position = [row.pop(axis) for axis in (("x", "y") if instance.planar else ("lon", "lat"))]
        yield _feature("Point", position, kind="task", **row)


def _joined(legs: list[Floats]) -> Floats:
    """One line without repeated vertices, but never with fewer than the two that it must have."""
    line = np.concatenate(legs)
    moved = np.concatenate([[True], (line[1:] != line[:-1]).any(axis=1)])
    return line[moved] if moved.sum() > 1 else line[[0, 0]]


def _feature(shape: str, coordinates: list[Any], /, **properties: Any) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "properties": plain(properties), "geometry": geometry}
