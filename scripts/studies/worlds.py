"""The cities that planners know, and the worlds that judge them, made from disjoint days."""

import copy
import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import roadsc
from roadsc.base.files import write_text
from roadsc.city.traffic.model import LAYER

HASTE = 0.625  # the factor on all of the hasty planner's times


class Place(NamedTuple):
    map: str
    trips: str
    timezone: str
    speeds: str | None = None


PLACES = {
    "porto": Place("osm/porto_region.osm.pbf", "trips/porto_year.csv", "Europe/Lisbon"),
    "manhattan": Place(
        "graphml/manhattan_osmnx1.1.2.graphml",
        "trips/manhattan_taxi.csv",
        "America/New_York",
        "speeds",
    ),
}


def prepare(name: str, data: Path, out: Path) -> list[dict[str, Any]]:
    """Write a place's planning city, demand and worlds into `out`, and describe each world."""
    about = out / name / "worlds.json"
    if not about.is_file():
        print(f"Learning the times of {name}", file=sys.stderr)
        write_text(about, json.dumps(_make(name, PLACES[name], data, out), indent=1))
    return list(json.loads(about.read_text()))


def _make(name: str, place: Place, data: Path, out: Path) -> list[dict[str, Any]]:
    roads = roadsc.build(data / place.map, name=name)
    trips = roadsc.read_trips(data / place.trips, place.timezone)
    odd = (
        pd.factorize(trips.table["start"].dt.normalize(), sort=True)[0] % 2 == 1
    )  # every other day
    known, unseen = trips[odd], trips[~odd]
    planner = roadsc.calibrate(known, roads, out / name / "planner")
    _hastened(planner).save(out / name / "hasty planner")
    # The demand is of the world's days, so no planner was fitted to the trips that it plans.
    rows = pd.read_csv(data / place.trips, dtype=str).iloc[unseen.table.index]
    write_text(out / name / "demand.csv", rows.to_csv(index=False))

    worlds = {"other days": roadsc.calibrate(unseen, roads, out / name / "other days")}
    if place.speeds:
        folder = out / name / "published"
        worlds["published"] = roadsc.calibrate(None, roads, folder, speeds=data / place.speeds)
    described = []
    for label, world in worlds.items():
        checked = roadsc.validate(known, world)  # on days that this world was not fitted to
        row = checked.table.set_index("metric").loc["traffic"]
        described.append(
            {"place": name, "world": label, "noise": round(checked.noise, 2)}
            | {"error": float(row["time_error"]), "bias": float(row["time_bias"])}
            | {"known trips": len(known), "unseen trips": len(unseen)}
        )
    return described


def _hastened(city: roadsc.City) -> roadsc.City:
    layer, twin = city.layers[LAYER], copy.copy(city)
    arrays = layer.arrays | {"factors": HASTE * layer.arrays["factors"]}
    twin.folder, twin.layers = None, city.layers | {LAYER: layer._replace(arrays=arrays)}
    return twin
