"""What roads are worth: `roadsc.advise` for each problem and place, as docs/findings.md has it.

Prints that page's tables and draws its figure. Run it again to resume. Words such as `Porto` or
`team best` choose the cells to run.
"""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from findings import report

import roadsc
from roadsc.base.files import write_text
from roadsc.study.advise.verdict import Gain

PAPERS = {
    "trajectory": "meg-gt",
    "destination": "dfs-wu",
    "roundtrip": "tamp",
    "team": "br-sa",
    "online": "fast",
}
# Searches are limited by work, so that the figures do not depend on the machine.
LIMITS: dict[tuple[str, str], dict[str, Any]] = {
    ("trajectory", "best"): {"iterations": 4000},
    ("destination", "best"): {"iterations": 600},
    ("destination", "dfs-wu"): {"iterations": 1000},
    ("roundtrip", "best"): {"iterations": 600},
    ("team", "best"): {"iterations": 2},
    ("online", "best"): {"effort": 8},
}
NO_LIMIT = {"time_limit": 3600}  # for methods that end by themselves
MANHATTAN = "graphml/manhattan_osmnx1.1.2.graphml"
# The other worlds judge these cells of Manhattan. A closed loop must plan again in each.
VARIED = [("trajectory", "meg-gt"), *((problem, "best") for problem in list(PAPERS)[:4])]
VARIED += [("online", "fast")]


class Place(NamedTuple):
    map: str
    build: dict[str, Any]
    trips: str | None = None  # whose days are split, unless there are others to learn from
    timezone: str | None = None
    learn_from: str | None = None
    problems: tuple[str, ...] = tuple(PAPERS)
    generator: dict[str, Any] = {}  # noqa: RUF012


SHORT_LEGS = ("trajectory", "destination")
PLACES = {
    "Manhattan": Place(
        MANHATTAN,
        {},
        "trips/manhattan_2015_2016.csv.gz",
        "America/New_York",
        "trips/manhattan_taxi.csv",
    ),
    "Porto": Place("osm/porto_region.osm.pbf", {}, "trips/porto_year.csv", "Europe/Lisbon"),
    "cycling": Place(
        MANHATTAN,
        {"mode": "bike"},
        "trips/citibike_2024-09.csv",
        "America/New_York",
        problems=SHORT_LEGS,
    ),
    "walking": Place("osm/aachen.osm.pbf", {"mode": "walk"}, problems=SHORT_LEGS),
    "buses": Place(
        "osm/porto_alegre.osm.pbf",
        {"gtfs": "gtfs/porto_alegre_eptc.zip"},
        problems=("trajectory",),
        generator={"timetable": "12:30-13:30"},
    ),
}


def cells() -> Iterator[tuple[str, str, str]]:
    """Each place, problem and algorithm. Beyond the taxis, only `best` is tried."""
    for name, place in PLACES.items():
        for problem in place.problems:
            if name in ("Manhattan", "Porto"):
                yield name, problem, PAPERS[problem]
            yield name, problem, "best"


@cache
def prepared(name: str, data: Path, out: Path) -> tuple[roadsc.City, roadsc.Trips | None]:
    """The city as planners know it, and trips that it has not seen."""
    place, folder = PLACES[name], out / "cities" / name
    known = unseen = roadsc.read_trips(data / place.trips, place.timezone) if place.trips else None
    if place.learn_from:
        known = roadsc.read_trips(data / place.learn_from, place.timezone)
    elif unseen is not None:
        odd = pd.factorize(unseen.table["start"].dt.normalize(), sort=True)[0] % 2 == 1
        known, unseen = unseen[odd], unseen[~odd]
    if not folder.is_dir():
        options = {key: data / v if key == "gtfs" else v for key, v in place.build.items()}
        city = roadsc.build(data / place.map, name=name, **options)
        (city if known is None else roadsc.calibrate(known, city)).save(folder)
    return roadsc.open_city(folder), unseen


def other_worlds(advice: roadsc.Advice, trips: roadsc.Trips, out: Path) -> dict[str, Any]:
    """Two with other slopes; and a road model that was learned from other trips, with parking."""
    if not (folder := out / "cities" / "other trips").is_dir():
        roadsc.calibrate(trips[range(0, len(trips), 12)], advice.city, folder)
    plain = roadsc.MeasuredWorld(slope=1, spread=0.27)
    return {
        "slope 0.5": replace(advice.world, slope=0.5),
        "slope 1": replace(advice.world, slope=1),
        "road model": roadsc.get_metric(plain, folder),
        "road model, parking": roadsc.get_metric(replace(plain, parking=100), folder),
    }


def summary(advice: roadsc.Advice) -> dict[str, Any]:
    """advice.json, with the tables and the gain of a planner who has only the map."""
    tables = {"table": advice.table, "draws": advice.draws, "slopes": advice.slopes}
    found = {
        key: json.loads(t.to_json(orient="records")) for key, t in tables.items() if t is not None
    }
    return (
        advice.to_dict()
        | found
        | {"map alone": Gain.of(*advice.draws[["network", "scaled"]].T.to_numpy())}
    )


def run(name: str, problem: str, algorithm: str, data: Path, out: Path) -> dict[str, Any]:
    """One cell's summary in each of its worlds."""
    city, trips = prepared(name, data, out)
    varied = name == "Manhattan" and (problem, algorithm) in VARIED
    how = LIMITS.get((problem, algorithm), NO_LIMIT) | PLACES[name].generator
    advice = roadsc.advise(problem, city, trips=trips, algorithm=algorithm, threads=1, **how)
    found = {"own": summary(advice)}
    if trips is not None and varied:
        for label, world in other_worlds(advice, trips, out).items():
            found[label] = summary(advice.in_world(world))
    return found


def main() -> None:
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("words", nargs="*", help="places, problems or algorithms; by default all")
    command.add_argument("--data", type=Path, default=os.environ.get("ROADSC_DATA"))
    command.add_argument("--out", type=Path, default=Path("studies/fair"), help="folder for it all")
    options = command.parse_args()
    if options.data is None:
        command.error("give the folder of maps and trips, as --data or in ROADSC_DATA")
    results = {}
    for cell in cells():
        file = options.out / "cells" / f"{'_'.join(cell)}.json"
        if not file.is_file() and set(options.words) <= set(cell):
            print(*cell, file=sys.stderr, flush=True)
            write_text(file, json.dumps(run(*cell, options.data, options.out), indent=1))
        if file.is_file():
            results[cell] = json.loads(file.read_text())
    if any(len(worlds) > 1 for worlds in results.values()):  # the least that fills every table
        report(results, options.out)


if __name__ == "__main__":
    try:
        main()
    except roadsc.RoadscError as error:
        sys.exit(str(error))
