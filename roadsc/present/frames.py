"""Instances and plans as GeoDataFrames. `Instance` calls this, so its type is not named here."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from roadsc.present.columns import with_extras, with_times


def plan_frame(found: list[dict[str, Any]], instance: Any) -> gpd.GeoDataFrame:
    """The features of the GeoJSON export. Few formats take lists, so a route's tasks are text."""
    table = pd.DataFrame(
        [feature["properties"] for feature in found], columns=None if found else ["kind"]
    )
    if "tasks" in table:
        table["tasks"] = table["tasks"].map(", ".join, na_action="ignore")
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in found]
    return _located(table, shapes, instance)


def instance_frame(instance: Any) -> gpd.GeoDataFrame:
    """A row for each task, pickup, worker, destination and trajectory, where the tables put it."""
    points = shapely.points(instance.points)
    tasks, workers = np.arange(len(instance.tasks)), np.arange(len(instance.workers))
    collected = np.flatnonzero(instance.pickup_points >= 0)
    parts = [
        ("task", "tasks", tasks, points[tasks]),
        ("pickup", "tasks", collected, points[instance.pickup_points[collected]]),
        ("worker", "workers", workers, points[instance.worker_points]),
    ]
    if any(name.startswith("dest_") for name in instance.workers):
        bound = workers[~instance.open_ends]
        parts.append(("destination", "workers", bound, points[instance.destination_points[bound]]))
    if instance.trajectories is not None:
        ways = np.split(instance.points, instance.trajectory_first)[1:-1]
        lines = [shapely.LineString(way if len(way) > 1 else way[[0, 0]]) for way in ways]
        parts.append(("trajectory", "workers", workers, np.array(lines, object)))

    frames = [getattr(instance, name).iloc[rows].assign(kind=kind) for kind, name, rows, _ in parts]
    table = pd.concat(frames)
    of_task, rows = table["kind"].isin(["task", "pickup"]), table.index.to_numpy()
    table = table[["kind", *table.columns.drop("kind")]].reset_index(drop=True)
    columns = [*instance.columns_of("tasks"), *instance.columns_of("workers")]
    table = with_times(table, [c.name for c in columns if c.kind == "time"], instance.clock)
    table = with_extras(table, instance, np.where(of_task, rows, -1), np.where(of_task, -1, rows))
    return _located(table, np.concatenate([shapes for *_, shapes in parts]), instance)


def _located(table: pd.DataFrame, shapes: Any, instance: Any) -> gpd.GeoDataFrame:
    """GeoJSON has no infinity, so a limit that is not set is missing."""
    table = table.replace([np.inf, -np.inf], np.nan)
    return gpd.GeoDataFrame(table, geometry=list(shapes), crs=None if instance.planar else 4326)
