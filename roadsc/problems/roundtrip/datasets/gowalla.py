"""Check-ins, or the starts of trips, as tasks: each expires at its time of day (section IV-C)."""

import re

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, PathLike
from roadsc.base.week import DAY
from roadsc.city import City
from roadsc.io.checkins import read_checkins
from roadsc.problems.instance import Instance
from roadsc.problems.roundtrip.workers import PACE, Pace, draw_workers
from roadsc.problems.shared.demand import Demand
from roadsc.problems.shared.sampling import numbered, positions, street_nodes

PAPER_BOX = (-125.0, 35.0, -120.0, 40.0)
_BOX_SIDE = 5.0  # degrees
_DAY = 20 * 3600.0  # from midnight to 8 pm
_TASKS_PER_WORKER = 10
_NEAR_ROADS = 500.0  # metres


def load(path: PathLike) -> Instance:
    """All check-ins of one region as tasks, with a generated worker for every ten."""
    instance = from_checkins(path, None, np.random.default_rng(0))
    instance.notes.append(
        "The workers are generated. `roadsc generate roundtrip --checkins FILE` lets you choose "
        "them, the region and the month."
    )
    return instance


def from_checkins(
    path: PathLike,
    city: City | None,
    rng: np.random.Generator,
    size: tuple[int, int] | None = None,
    *,
    bbox: str | None = None,
    month: str | None = None,
    pace: Pace = PACE,
) -> Instance:
    """An instance of `size` tasks and workers. A task's id is its line of the file."""
    box, months = bbox and _box(bbox), month and _month(month)
    chosen = read_checkins(path)
    total, notes = len(chosen), list[str]()
    assumed = chosen.attrs["notes"]
    if months:
        chosen = chosen[(chosen["time"].dt.year * 12 + chosen["time"].dt.month) == months]
    box = box or (_region(chosen) if city is None else None)
    if box:
        chosen = chosen[_inside(chosen, box)]
    if city is not None:
        moved = city.snapper.nearest(chosen[["lon", "lat"]].to_numpy()).distance
        chosen = chosen[moved <= _NEAR_ROADS]
    where = " ".join(
        [f"in {month}"] * bool(month)
        + ([f"inside {_shown(box)}"] if box else [])
        + ([f"near the roads of {city.name}"] if city else [])
    )
    if chosen.empty:
        raise InputError(f"None of the check-ins of {path} is {where}. Choose others.")
    if len(chosen) < total:
        notes.append(f"Of {total:,} check-ins, the {len(chosen):,} {where} were used.")
    tasks, workers = size or (len(chosen), -(-len(chosen) // _TASKS_PER_WORKER))
    if tasks > len(chosen):
        notes.append(f"{tasks:,} tasks were asked for, and there are {len(chosen):,} check-ins.")
    homes = _random_homes(chosen[["lon", "lat"]].to_numpy(), city, workers, rng)
    table = _tasks(chosen).iloc[np.sort(rng.permutation(len(chosen))[:tasks])]
    return Instance(
        "roundtrip", table, draw_workers(homes, False, _DAY, pace, rng), notes=notes + assumed
    )


def from_demand(
    demand: Demand,
    city: City | None,
    rng: np.random.Generator,
    size: tuple[int, int],
    pace: Pace,
    bbox: str | None,
    real_homes: bool,
    inset: float,
) -> Instance:
    """Tasks that expire when their rows took place. The workers' day is the demand's hours."""
    box = _box(bbox) if bbox else None if city else _region(demand.rows)
    if box:
        total, where = len(demand), f"inside {_shown(box)}"
        demand = demand[_inside(demand.rows, box).to_numpy()]
        if not len(demand):
            raise InputError(
                f"None of the {total:,} {demand.kind} is {where}. Choose another bbox."
            )
        demand.notes.append(f"Of {total:,} {demand.kind}, the {len(demand):,} {where} were used.")
    jobs = demand.draw(size[0], rng, "tasks")
    if real_homes:
        homes = demand.draw(size[1], rng, "workers", avoid=jobs).origin
    else:
        homes = _random_homes(demand.origin, city, size[1], rng, inset)
    table = {
        "id": numbered("t", len(jobs)),
        **positions(jobs.origin, planar=False),
        "deadline": jobs.time,
    }
    day = _DAY if demand.span == DAY else demand.span
    return demand.stamp(Instance("roundtrip", table, draw_workers(homes, False, day, pace, rng)))


def _random_homes(
    lonlat: Floats, city: City | None, count: int, rng: np.random.Generator, inset: float = 0.0
) -> Floats:
    if city is None:
        return rng.uniform(lonlat.min(axis=0), lonlat.max(axis=0), (count, 2))
    return city.graph.lonlat[street_nodes(city, count, rng, inset)]


def _tasks(checkins: pd.DataFrame) -> pd.DataFrame:
    """The file's times are UTC; a deadline is local time, by its offset or the longitude."""
    minutes = checkins["offset"].fillna(60 * round(checkins["lon"].median() / 15))
    local = checkins["time"] + pd.to_timedelta(minutes, unit="min")
    tasks = checkins[["lon", "lat"]].assign(id=checkins.index.astype(str))
    return tasks.assign(deadline=(local - local.dt.normalize()).dt.total_seconds())


def _region(checkins: pd.DataFrame) -> tuple[float, ...] | None:
    """None if all are in one region; else the paper's if it has any, or the busiest."""
    lonlat = checkins[["lon", "lat"]].to_numpy()
    if not len(lonlat) or np.ptp(lonlat, axis=0).max() <= _BOX_SIDE:
        return None
    if _inside(checkins, PAPER_BOX).any():
        return PAPER_BOX
    corners, counts = np.unique(lonlat // _BOX_SIDE * _BOX_SIDE, axis=0, return_counts=True)
    return (*corners[counts.argmax()], *(corners[counts.argmax()] + _BOX_SIDE))


def _inside(checkins: pd.DataFrame, box: tuple[float, ...]) -> pd.Series:
    west, south, east, north = box
    return checkins["lon"].between(west, east) & checkins["lat"].between(south, north)


def _shown(box: tuple[float, ...]) -> str:
    return ",".join(f"{edge:g}" for edge in box)


def _box(text: str) -> tuple[float, ...]:
    try:
        west, south, east, north = map(float, text.strip("()[] ").split(","))
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return west, south, east, north
    except ValueError:
        pass
    raise InputError(f"The bbox is W,S,E,N in degrees, such as -125,35,-120,40, not {text!r}.")


def _month(text: str) -> int:
    if not (parts := re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", text.strip())):
        raise InputError(f"A month is written as 2010-10, not {text!r}.")
    return int(parts[1]) * 12 + int(parts[2])
