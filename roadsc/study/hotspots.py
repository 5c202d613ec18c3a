"""Where straight lines mislead most: the road-to-straight ratio of short trips, by square."""

import numpy as np
import pandas as pd

from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.metrics import Space

COLUMNS = ["x", "y", "side", "ratio", "trips", "tasks", "broken", "lon", "lat", "near"]
ORIGINS = 6000  # street nodes sampled on a city
_WORST = 5  # squares that a report names
_TRIES = 12  # trips drawn from each origin
_LEAST_TRIPS = 8  # a square with fewer says too little


def street_sample(city: City, around: Floats) -> Floats:
    """Random street nodes, as lon, lat, in and just around the box of some projected points."""
    if not len(around):
        return np.zeros((0, 2))
    low, high = around.min(axis=0), around.max(axis=0)
    margin = max(0.05 * float((high - low).max()), 200.0)
    inside = np.flatnonzero(((city.xy >= low - margin) & (city.xy <= high + margin)).all(axis=1))
    return city.graph.lonlat[np.random.default_rng(0).permutation(inside)[:ORIGINS]]


def hotspots(straight: Space, road: Space, tasks: Floats, broken: Floats) -> pd.DataFrame:
    """Squares over the points of two spaces, worst first, with the `tasks` and `broken` in each.

    A square's ratio is the road length of the trips that start in it over their straight length.
    Trips are one to three squares long, so that they tell about that place and not the whole city.
    """
    xy = straight.xy
    if len(xy) < 2 or (extent := float(np.ptp(xy, axis=0).max())) == 0:
        return pd.DataFrame(columns=COLUMNS)
    side = extent / np.clip(np.sqrt(len(xy)) / 2.2, 3, 36)
    a, b = _short_trips(xy, side)
    trips = pd.DataFrame({"straight": straight.pairs(a, b), "road": road.pairs(a, b)})
    trips[["i", "j"]] = np.floor(xy[a] / side).astype(np.int64)
    trips = trips[np.isfinite(trips["road"] + trips["straight"]) & (trips["straight"] > 0)]
    cells = trips.groupby(["i", "j"]).agg(
        road=("road", "sum"), straight=("straight", "sum"), trips=("road", "size")
    )
    cells = cells[cells["trips"] >= _LEAST_TRIPS]
    centres = (cells.index.to_frame().to_numpy(float).reshape(-1, 2) + 0.5) * side
    frame = pd.DataFrame(centres, columns=["x", "y"]).assign(
        side=side,
        ratio=(cells["road"] / cells["straight"]).to_numpy(),
        trips=cells["trips"].to_numpy(),
        tasks=_count(tasks / side, cells.index),
        broken=_count(broken / side, cells.index),
    )
    frame[["lon", "lat"]] = np.nan if straight.frame.planar else straight.frame.coordinates(centres)
    frame["near"] = _landmarks(straight.frame.city, centres, 1.5 * side)
    # A metric that overstates distances, with a ratio below 1, misleads too.
    order = np.argsort(np.minimum(frame["ratio"], 1 / frame["ratio"]), kind="stable")
    return frame.iloc[order].reset_index(drop=True)


def worst_places(cells: pd.DataFrame) -> pd.DataFrame:
    """The worst squares with a broken task, or failing that any task; none beside a worse one.

    Squares without tasks are often dead ends where the extract was cut, and trouble no plan.
    """
    left = cells[cells["broken" if cells["broken"].any() else "tasks"] > 0]
    chosen: list[int] = []
    while len(left) and len(chosen) < _WORST:
        chosen.append(left.index[0])
        apart = (left[["x", "y"]] - left[["x", "y"]].iloc[0]).abs().max(axis=1)
        left = left[apart > 1.5 * left["side"]]
    return cells.loc[chosen]


def _count(points: Floats, squares: pd.Index) -> Ints:
    inside = pd.DataFrame(np.floor(points).astype(np.int64), columns=["i", "j"])
    return np.asarray(inside.value_counts().reindex(squares, fill_value=0))


def _short_trips(xy: Floats, side: float) -> tuple[Ints, Ints]:
    from scipy.spatial import KDTree

    rng = np.random.default_rng(0)
    a = np.repeat(rng.permutation(len(xy))[:ORIGINS], _TRIES)
    aim = rng.uniform(side, 3 * side, len(a)) * np.exp(2j * np.pi * rng.random(len(a)))
    b = KDTree(xy).query(xy[a] + np.column_stack([aim.real, aim.imag]))[1]
    long_enough = np.hypot(*(xy[a] - xy[b]).T) >= side
    return a[long_enough], b[long_enough]


def _landmarks(city: City | None, centres: Floats, reach: float) -> list[str]:
    """The name of the nearest named place within reach of each centre, or nothing."""
    from scipy.spatial import KDTree

    named = [] if city is None else [k for k, name in enumerate(city.places.name) if name]
    if city is None or not named:
        return [""] * len(centres)
    apart, nearest = KDTree(city.projection.forward(city.places.lonlat[named])).query(centres)
    return [
        city.places.name[named[k]] * bool(d <= reach) for d, k in zip(apart, nearest, strict=True)
    ]
