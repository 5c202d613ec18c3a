"""Why plans differ between metrics: how distances differ, and how far the plans do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
import pandas as pd

from roadsc.base.arrays import runs
from roadsc.base.types import Floats
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan
from roadsc.study.finding import same

PAIRS = 4000  # sampled for the ratio and the asymmetry
TASKS = 5000  # sampled for the nearest worker
ASYMMETRY = 0.1  # a pair is asymmetric if one way is longer than the other by more than this


@dataclass(frozen=True)
class Diagnostics:
    """What lies behind a comparison. `road` is the replay metric, `straight` its rival.

    A figure that cannot be had, as without tasks, is NaN.

    Attributes
    ----------
    ratio, ratio_p90
        The median and 90th percentile of road over straight distance, among the points.
    asymmetric
        The share of pairs for which one direction is over 10% longer than the other.
    nearest_changes
        The share of tasks whose nearest worker in a straight line is not the nearest by road.
    ranking_changes
        Whether two algorithms swap places between the two metrics; None with only one algorithm.
    pairs
        The sampled pairs: `straight`, `road`, `back`, `ratio`, `asymmetry`.
    overlap
        Per algorithm and metric, how far its plan agrees with the one made under the replay metric:
        the `tasks` in both as a share of those in either, and likewise the worker-task `pairs`.
    ranking
        Each algorithm's place under each metric, by what it `promised` and what it `delivered`.
    cells
        Squares of the map, worst first, with the `ratio` of short trips that start in them.
    """

    ratio: float
    ratio_p90: float
    asymmetric: float
    nearest_changes: float
    ranking_changes: bool | None
    pairs: pd.DataFrame = field(repr=False)
    overlap: pd.DataFrame = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    cells: pd.DataFrame = field(repr=False)


def diagnose(
    instance: Instance,
    spaces: tuple[Space, Space],
    names: tuple[str, str],
    plans: Mapping[tuple[str, str], Plan],
    table: pd.DataFrame,
    cells: pd.DataFrame,
) -> Diagnostics:
    """Gather the diagnostics. `spaces` and `names` are of the straight and the road metric."""
    pairs = sample_pairs(*spaces, len(instance.points))
    ratio = pairs["ratio"].to_numpy()
    middle, high = (
        np.quantile(ratio, [0.5, 0.9], method="inverted_cdf") if len(ratio) else [np.nan] * 2
    )
    places = table.groupby("metric")[["promised", "delivered"]].rank(ascending=False, method="min")
    return Diagnostics(
        ratio=float(middle),
        ratio_p90=float(high),
        asymmetric=float((pairs["asymmetry"] > ASYMMETRY).mean()),
        nearest_changes=nearest_changes(instance, spaces[0], World(spaces[1]).ways),
        ranking_changes=ranking_changes(table, *names),
        pairs=pairs,
        overlap=overlap(plans, names[1]),
        ranking=table[["algorithm", "metric"]].join(places.astype(int)),
        cells=cells,
    )


def sample_pairs(straight: Space, road: Space, points: int) -> pd.DataFrame:
    """Distances between distinct points: all pairs where they are few, else a fixed sample."""
    if points**2 <= PAIRS:
        a, b = np.divmod(np.arange(points**2), max(points, 1))
    else:
        a, b = np.random.default_rng(0).integers(points, size=(2, PAIRS))
    frame = pd.DataFrame(
        {"straight": straight.pairs(a, b), "road": road.pairs(a, b), "back": road.pairs(b, a)}
    )
    frame = frame[frame["straight"].between(0, np.inf, "neither")].reset_index(drop=True)
    ways = frame[["road", "back"]]
    asymmetry = (ways.max(axis=1) / ways.min(axis=1) - 1).fillna(0.0)
    return frame.assign(ratio=frame["road"] / frame["straight"], asymmetry=asymmetry)


def nearest_changes(instance: Instance, straight: Space, road: Space) -> float:
    """The share of tasks whose nearest worker is no longer a nearest one by road.

    A worker with a trajectory is as near as the nearest of its points.
    """
    if not len(instance.tasks) or not len(instance.workers):
        return np.nan
    tasks = np.random.default_rng(0).permutation(len(instance.tasks))[:TASKS]
    first = instance.worker_points
    last = first + 1 if instance.trajectories is None else instance.trajectory_first[1:]
    points = np.arange(first[0], last[-1])
    nearest = straight.nearest(tasks, points, inward=True)[0][:, 0]
    worker = np.searchsorted(first, points[nearest], "right") - 1
    sizes = (last - first)[worker]
    task, place = runs(sizes)
    lengths = road.pairs(first[worker[task]] + place, tasks[task])
    kept: Floats = np.minimum.reduceat(lengths, np.flatnonzero(place == 0))
    best = road.nearest(tasks, points, inward=True)[1][:, 0]
    return float(np.mean(kept > best * (1 + 1e-9)))


def overlap(plans: Mapping[tuple[str, str], Plan], reference: str) -> pd.DataFrame:
    """How far each plan agrees with the same algorithm's plan under the reference metric."""
    pairs = {
        key: {(route["worker"], task) for route in plan.routes for task in route["tasks"]}
        for key, plan in plans.items()
    }
    rows = []
    for (algorithm, metric), mine in pairs.items():
        if metric != reference and (theirs := pairs.get((algorithm, reference))) is not None:
            tasks = [{task for _, task in assigned} for assigned in (mine, theirs)]
            rows.append((algorithm, metric, _shared(*tasks), _shared(mine, theirs)))
    return pd.DataFrame(rows, columns=["algorithm", "metric", "tasks", "pairs"])


def ranking_changes(table: pd.DataFrame, straight: str, road: str) -> bool | None:
    """Whether an algorithm promises more than another in straight lines, yet delivers less."""
    scores = table.set_index(["metric", "algorithm"])
    if table["algorithm"].nunique() < 2 or straight not in set(table["metric"]):
        return None
    before = scores["promised"][straight]
    after = scores["delivered"][road if road in set(table["metric"]) else straight]
    return any(
        (before[a] - before[b]) * (after[a] - after[b]) < 0
        and not (same(before[a], before[b]) or same(after[a], after[b]))
        for a, b in combinations(before.index, 2)
    )


def _shared(a: set, b: set) -> float:
    return len(a & b) / len(a | b) if a or b else np.nan
