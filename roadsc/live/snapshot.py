"""An engine as plain lists and back, without the points that no longer matter.

The engine that comes back makes the very same decisions. That serves `save`, and frees the memory
of what is closed.
"""

from typing import Any

import numpy as np

from roadsc.base.geo import Projection
from roadsc.base.types import Floats, Ints
from roadsc.metrics import FullMetric, Space
from roadsc.metrics.custom import TableSpace
from roadsc.metrics.roads import Network, RoadSpace
from roadsc.problems.online.model import BOOKED, NONE, OPEN, WORKER, Records
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator.engine import Engine
from roadsc.problems.online.simulator.spots import put_on_spot, spots_of

Snapshot = dict[str, Any]

_GONE = -2  # the owner of a task whose worker has left
_SCRATCH = {
    *("kept_leg", "kept_next", "older", "chained"),
    *("cursor", "fixed", "changed", "kept_reward", "kept_arrival"),
}
_POINTS = {"next", "prev", "point", "owner", "head", "end", "last_point", "way_to"}


def take(metric: FullMetric, engine: Engine, named: Ints) -> tuple[Snapshot, Ints]:
    """All about the `named` tasks and heads, and each old point's new number, or NONE."""
    platform, space, stops = engine.platform, engine.space, engine.stops
    on_duty = platform.workers[platform.workers["head"] != NONE]
    booked = named[(stops["speed"][named] > 0) & (stops["status"][named] == BOOKED)]
    starts = stops["point"][on_duty["head"]], on_duty["last_point"]
    kept = np.unique(np.concatenate([named, stops["next"][booked], on_duty["end"], *starts]))
    renumbered = np.full(len(space) + 2, NONE)  # NONE and _GONE index the last two
    renumbered[kept] = np.arange(len(kept))
    rows = _columns(stops[kept], renumbered)
    orphans = (stops["owner"][kept] != NONE) & (renumbered[stops["owner"][kept]] == NONE)
    rows["owner"] = np.where(orphans, _GONE, rows["owner"]).tolist()
    pool = renumbered[platform.pool[: engine.state["pool"]]]
    ways = platform.ways[: len(platform.workers)]
    projection = space.frame.projection
    return {
        "centre": projection and [projection.lon, projection.lat],
        "points": _points(space, kept),
        "state": {name: engine.state[name].item() for name in engine.state.dtype.names},
        "stops": rows,
        "workers": _columns(platform.workers, renumbered),
        "pool": pool[pool != NONE].tolist(),
        "boxes": platform.boxes.tolist(),
        "ways": _renamed(ways, metric, to_nodes=True).tolist(),
    }, renumbered


def restore(metric: FullMetric, snapshot: Snapshot) -> Engine:
    """The engine of which a snapshot was taken."""
    space = metric.bind()
    if snapshot["centre"]:
        space.frame.projection = Projection(*snapshot["centre"])
    points = _add_points(space, snapshot["points"])
    workers = _records(snapshot["workers"], WORKER)
    policy = next(one for one in POLICIES.values() if one.kind == snapshot["state"]["policy"])
    engine = Engine(space, policy, 0, workers)
    engine.describe(points, **snapshot["stops"])
    for name, value in snapshot["state"].items():
        engine.state[name] = value
    platform, pool = engine.platform, snapshot["pool"]
    platform.pool[: len(pool)], engine.state["pool"] = pool, len(pool)
    platform.boxes[:] = [tuple(box) for box in snapshot["boxes"]]
    platform.ranges[workers["head"] != NONE] = -np.inf, np.inf, -np.inf, np.inf  # until they change
    stops, briefs = engine.stops, platform.briefs
    briefs[["x", "y", "reward"]] = stops[["x", "y", "reward"]]
    briefs["closes"] = np.where(stops["status"] == OPEN, stops["deadline"], -np.inf)
    platform.ways[:] = _renamed(np.array(snapshot["ways"]), metric, to_nodes=False)
    return engine


def _columns(records: Records, renumbered: Ints) -> dict[str, list[Any]]:
    return {
        name: (renumbered[records[name]] if name in _POINTS else records[name]).tolist()
        for name in records.dtype.names
        if name not in _SCRATCH
    }


def _records(columns: dict[str, list[Any]], dtype: Any) -> Records:
    records = np.zeros(len(columns["speed"]), dtype)
    for name, values in columns.items():
        records[name] = values
    return records


def _points(space: Space, kept: Ints) -> list[Any]:
    """Points in a form that is not snapped or rounded again. A moving worker's is among them."""
    if isinstance(space, RoadSpace):
        return list(space.nodes(kept).tolist())
    own = isinstance(space, TableSpace)
    return list((space.coordinates[kept] if own else spots_of(space, kept)).tolist())


def _add_points(space: Space, points: list[Any]) -> Ints:
    if isinstance(space, RoadSpace):
        return space.add_nodes(points)
    if isinstance(space, TableSpace):
        return space.add(points)
    new = space.add_cursors(len(points))
    for point, spot in zip(new.tolist(), np.array(points), strict=True):
        put_on_spot(space.oracle, point, spot)
    return new


def _renamed(ways: Floats, metric: FullMetric, *, to_nodes: bool) -> Floats:
    """Ways with the graph's nodes for the index's ranks, or back: an index may be built anew."""
    if not isinstance(metric, Network):
        return ways
    names = metric.index.node if to_nodes else metric.index.rank
    return np.stack([ways[:, 0], names[ways[:, 1].astype(np.int64)]], axis=1)
