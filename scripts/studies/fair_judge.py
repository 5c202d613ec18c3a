"""What roads are worth on real demand, in worlds that no planner has seen.

Prints the tables of docs/findings.md, and draws its figure. Run it again to resume.
"""

import argparse
import os
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from effects import change, print_table, shown
from worlds import HASTE, PLACES, prepare

import roadsc
from roadsc.city.plotting.style import save_figure
from roadsc.problems.registry import get_problem
from roadsc.study.report.sweep_charts import loss_chart

PAIRS = (("traffic", "fitted"), ("network", "scaled"))  # roads, and their straight rival
METRICS = [metric for pair in PAIRS for metric in pair]
STRONGEST = "the best road metric against the best straight line"
LEARNED_MARGINS = [-0.37, -0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.35, 0.55, 0.8, 1.1]
# The other two know no traffic, which is two to three times as slow. Their margin must make it up.
FREE_FLOW_MARGINS = [0.3, 0.6, 0.9, 1.2, 1.5, 1.9, 2.4, 3, 3.8]
TUNING_SEEDS, SEEDS = [100, 101, 102], list(range(10))
BANDS = [0, 500, 1000, 2000, 4000, np.inf]  # metres in a straight line

DAY, MORNING = "08:00-20:00", "08:00-13:00"
SETTINGS: dict[str, dict[str, Any]] = {
    "trajectory": {
        "tasks": 300,
        "workers": 60,
        "iterations": 8000,
        # Deadlines are drawn for a trip at the city's free speed, and traffic is slower.
        "generator": {"hours": DAY, "horizon": 0, "slack": 2.5},
    },
    "destination": {
        "tasks": 300,
        "workers": 40,
        "iterations": 1000,
        "generator": {"hours": DAY, "at_once": True},
    },
    "roundtrip": {
        "tasks": 250,
        "workers": 5,
        "iterations": 1000,
        "generator": {"hours": MORNING, "service": 0.01, "spread": 0},
    },
    "team": {
        "tasks": 150,
        "workers": 250,
        "iterations": 2,
        "generator": {"hours": "08:00-17:00", "radius": 1e9},
    },
    "online": {
        "tasks": 250,
        "workers": 50,
        "closed_loop": True,
        "generator": {
            "hours": MORNING,
            "minute": 60,
            "task_span": 15,
            "worker_span": 15,
            "spread": 3,
        },
    },
}

World = dict[str, Any]
CELL = ["problem", "algorithm", "place", "world"]


def haste(problem: str, metric: str) -> float:
    """The factor on a planner's times before its margin.

    A worker may skip a task, so it can pay to promise too much. To let the tuning find that, the
    learned metrics plan on a city that is too quick, and margins below 0 are counted from the true
    one. Not for `trajectory`, where a margin also cuts a budget that no speed can restore.
    """
    return HASTE if metric in PAIRS[0] and problem != "trajectory" else 1.0


@cache
def sample_legs(place: Path, city: str, metric: str) -> np.ndarray:
    """The same random legs between pickups, under one metric of one of a place's cities."""
    town, points = roadsc.open_city(place / city), roadsc.read_trips(place / "demand.csv").origins
    points = points[~town.snapper.off_map(points)]
    ends = np.random.default_rng(0).integers(len(points), size=(2, 200_000))
    return roadsc.get_metric(metric, town).bind(points).pairs(*ends)


def group_range(place: Path, metric: str) -> int:
    """A coalition's 500 m in a straight line, as a metric measures it.

    No rule of the problem checks this range, and it matters much. So each metric is tuned with
    this one, and with the default: 500 of its own metres.
    """
    about = abs(sample_legs(place, "planner", "euclidean") - 500) < 50
    return round(np.median(sample_legs(place, "planner", metric)[about]))


def experiment(
    out: Path, world: World, problem: str, metric: str, margins: list[float], **settings: Any
) -> dict[str, Any]:
    """One part of a study, in which planners on a place's known days meet one of its worlds."""
    place, own, factor = out / world["place"], SETTINGS[problem], haste(problem, metric)
    demand = {"demand": str(place / "demand.csv"), "timezone": PLACES[world["place"]].timezone}
    return own | {
        "problem": problem,
        "cities": str(place / ("planner" if factor == 1 else "hasty planner")),
        "metrics": metric,
        "margin": [
            round((1 + margin) / factor - 1, 6) for margin in margins if 1 + margin >= factor
        ],
        "world": str(place / world["world"]),
        "noise": world["noise"],
        "generator": own["generator"] | demand,
        **settings,
    }


def run(experiments: Iterable[dict[str, Any]], out: Path, jobs: int | None) -> pd.DataFrame:
    """Every run's figures, labelled by its place, its world and its true margin."""
    result = roadsc.sweep({"experiment": list(experiments)}, out, jobs=jobs, formats=[])
    if len(result.failed):
        sys.exit(f"{len(result.failed)} runs failed; see {out / 'failed.csv'}.")
    table, worlds = result.table, result.table["world"].map(Path)
    factors = list(map(haste, table["problem"], table["metric"]))
    return table.assign(
        place=[world.parent.name for world in worlds],
        world=[world.name for world in worlds],
        group_range=table.get("group_range", pd.Series(0, table.index)).fillna(0),  # 0: the default
        margin=((1 + table["margin"]) * factors - 1).round(2) + 0.0,
    )


def tuning(out: Path, worlds: list[World], problems: list[str]) -> Iterator[dict[str, Any]]:
    """Every margin of every metric, on seeds that are not reported."""
    for problem, world, metric in product(problems, worlds, METRICS):
        margins = LEARNED_MARGINS if metric in PAIRS[0] else FREE_FLOW_MARGINS
        chosen = {
            "algorithms": [get_problem(problem).main_algorithm, "best"],
            "seeds": TUNING_SEEDS,
        }
        draws = 1 if problem == "online" else 4
        yield experiment(out, world, problem, metric, margins, **chosen, draws=draws)
        if problem == "trajectory":
            chosen["options"] = {"group_range": group_range(out / world["place"], metric)}
            yield experiment(out, world, problem, metric, margins, **chosen, draws=draws)


def reported(out: Path, worlds: list[World], tuned: pd.Series) -> Iterator[dict[str, Any]]:
    """Each metric at the margin that delivered most in the tuning."""
    by_name = {(world["place"], world["world"]): world for world in worlds}
    best = tuned.groupby(level=[*CELL, "metric"], sort=False).idxmax()
    for problem, algorithm, place, name, metric, reach, margin in best:
        chosen = {
            "algorithms": algorithm,
            "seeds": SEEDS,
            "draws": 3 if problem == "online" else 10,
        }
        chosen["options"] = {"group_range": int(reach)} if reach else {}
        yield experiment(out, by_name[place, name], problem, metric, [float(margin)], **chosen)


def gains(runs: pd.DataFrame, tuned: pd.Series) -> pd.DataFrame:
    """What roads deliver more than straight lines, in percent, a row per cell and pairing."""
    rows = []
    for cell, some in runs.groupby(CELL, sort=False):
        of = dict(iter(some.groupby("metric")))
        best = tuned[cell].groupby(level="metric").max()
        # The strongest of each kind, chosen in the tuning too.
        pairs = {" against ".join(pair): pair for pair in PAIRS}
        pairs[STRONGEST] = tuple(best[list(kind)].idxmax() for kind in zip(*PAIRS, strict=True))
        for pairing, (roads, line) in pairs.items():
            rows.append((*cell, pairing, *change(of[roads], of[line], "delivered")))
    return pd.DataFrame(rows, columns=[*CELL, "pairing", "gain", "half"])


def misjudged_legs(out: Path, world: World) -> Iterator[list[str]]:
    """By length, how widely each metric's legs scatter about the world's, after the best factor."""
    place = out / world["place"]
    truth = sample_legs(place, world["world"], "traffic")
    bands = pd.cut(sample_legs(place, "planner", "euclidean"), BANDS)
    for metric in METRICS:
        legs = sample_legs(place, "planner", metric)
        ratio = pd.Series(legs / np.where(truth > 0, truth, np.nan))
        errors = (ratio / ratio.median() - 1).abs().groupby(bands, observed=False).median()
        yield [world["place"], world["world"], f"`{metric}`", *(f"{e:.0%}" for e in errors)]


def print_tables(out: Path, worlds: list[World], runs: pd.DataFrame, gained: pd.DataFrame) -> None:
    print_table(list(worlds[0]), (world.values() for world in worlds))
    names = [f"{world['place']}, {world['world']}" for world in worlds]
    for pairing, rows in gained.groupby("pairing", sort=False):
        print(f"\n{pairing}:")
        lines = rows.groupby(["problem", "algorithm"], sort=False)
        cells = ([p, f"`{a}`", *map(shown, some["gain"], some["half"])] for (p, a), some in lines)
        print_table(["problem", "algorithm", *names], cells)
    print("\nEach metric's margin, and the share of its assigned tasks that are skipped:")
    means = runs.groupby([*CELL, "metric"], sort=False)[["margin", "done", "skipped"]].mean()
    share = means["skipped"] / (means["done"] + means["skipped"])
    texts = means["margin"].map("{:g}, ".format) + share.map("{:.0%}".format)
    table = texts.unstack(sort=False).reset_index()
    print_table(list(table), table.to_numpy())
    print("\nThe median error of a leg against the world, by its length in a straight line:")
    header = ["place", "world", "metric", *(f"from {metres:,g} m" for metres in BANDS[:-1])]
    print_table(header, (row for world in worlds for row in misjudged_legs(out, world)))


def draw(gained: pd.DataFrame, stem: Path) -> None:
    rows = gained[gained["pairing"] == STRONGEST]
    low, high = rows["gain"] - rows["half"], rows["gain"] + rows["half"]
    rows = rows.assign(metric=rows["place"] + ", " + rows["world"], loss=rows["gain"], low=low)
    figure = loss_chart(
        rows.assign(high=high, experiment="", city="", replay_metric="", against="")
    )
    figure.axes[0].set_xlabel("what the best road metric delivers more than the best straight line")
    save_figure(figure, stem, ["png", "pdf"])


def main() -> None:
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("problems", nargs="*", default=list(SETTINGS), help="by default all five")
    command.add_argument("--data", type=Path, default=os.environ.get("ROADSC_DATA"))
    command.add_argument("--out", type=Path, default=Path("studies/fair"), help="folder for it all")
    command.add_argument("--jobs", type=int, help="local processes")
    options = command.parse_args()
    if options.data is None:
        command.error("give the folder of maps and trips, as --data or in ROADSC_DATA")
    out = options.out.resolve()
    worlds = [world for name in PLACES for world in prepare(name, options.data, out)]
    trials = run(tuning(out, worlds, options.problems), out / "tuning", options.jobs)
    tuned = trials.groupby([*CELL, "metric", "group_range", "margin"], sort=False)[
        "delivered"
    ].mean()
    runs = run(reported(out, worlds, tuned), out / "reported", options.jobs)
    gained = gains(runs, tuned.sort_index())
    gained.to_csv(out / "gains.csv", index=False)
    print_tables(out, worlds, runs, gained)
    draw(gained, out / "findings")


if __name__ == "__main__":
    try:
        main()
    except roadsc.RoadscError as error:
        sys.exit(str(error))
