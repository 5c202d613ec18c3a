"""Read the team orienteering benchmarks, with and without time windows, as instances."""

from pathlib import Path

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import PathLike
from roadsc.io.limits import read_bytes
from roadsc.io.text import decode
from roadsc.problems.destination.datasets.day import Day, check_workers
from roadsc.problems.destination.datasets.lines import (
    Line,
    check_window,
    numbers,
    split_lines,
    whole,
)
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.sampling import numbered

FORMATS = (
    "A single file is read as VRPLIB, Solomon, Li and Lim, VROOM's JSON or team orienteering. "
    "Otherwise give a folder with tasks.csv and workers.csv."
)


def read_orienteering(path: PathLike, *, workers: int | None = None) -> Instance:
    """Read a file in Chao's team orienteering format, or Cordeau's or Solomon's with time windows.

    Parameters
    ----------
    workers
        How many. By default what the file says, which with time windows is the number that can
        visit every point; the published results for those use 1 to 4.
    """
    workers = Option(kind=int, low=0).checked("workers", workers)
    lines = split_lines(decode(read_bytes(Path(path)), str(path)), str(path))
    return orienteering_day(lines, str(path), workers).instance()


def orienteering_day(lines: list[Line], name: str, workers: int | None) -> Day:
    """The content of a file in either format."""
    if len(lines) < 3:
        raise InputError(f"{name} is too short to be an instance. {FORMATS}")
    read = _without_windows if lines[0][1][0].lower() in ("n", "m", "tmax") else _with_windows
    points, trip, count = read(lines)
    count = count if workers is None else workers
    check_workers(name, count)
    tasks = points.drop(index=[0, trip["dest_place"]], columns=["x", "y"])
    tasks = tasks.assign(id=tasks.index.astype(str), place=tasks.index).reset_index(drop=True)
    team = pd.DataFrame({"id": numbered("w", count), "place": 0, **trip})
    return Day(tasks, team, np.array(points[["x", "y"]]))


def _without_windows(lines: list[Line]) -> tuple[pd.DataFrame, dict[str, float], int]:
    header = {fields[0].lower(): (where, fields[1:]) for where, fields in lines[:3]}
    if missing := [key for key in ("n", "m", "tmax") if key not in header]:
        raise InputError(
            f"{lines[0][0]}: the header has no line `{missing[0]}`. Team orienteering has the "
            "lines n, m and tmax, then `x y score`."
        )
    (limit,) = numbers(header["tmax"], "tmax")
    rows = [numbers(line, "x y score") for line in lines[3:]]
    _expect(header["n"][0], max(2, whole(header["n"], "n")), len(rows))
    trip = {"dest_place": len(rows) - 1, "deadline": limit}
    return pd.DataFrame(rows, columns=["x", "y", "reward"]), trip, whole(header["m"], "m")


def _with_windows(lines: list[Line]) -> tuple[pd.DataFrame, dict[str, float], int]:
    where, header = lines[0]
    if len(header) != 4 or not header[0].isdecimal():
        raise InputError(f"{where} starts no instance. {FORMATS}")
    rows = []
    for place, fields in lines[2:]:
        # Fields 5 and 6 are for periodic routing, and the latter counts the entries that follow.
        listed = int(fields[6]) if len(fields) > 6 and fields[6].isdecimal() else 0
        if len(fields) != 9 + listed:
            raise InputError(
                f"{place} has {len(fields)} fields, not {9 + listed}. Write "
                "`id x y service score visits count`, then `count` numbers, then `open close`."
            )
        rows.append(numbers((place, fields[1:5] + fields[-2:]), "x y service score open close"))
        check_window(place, *rows[-1][4:])
    _expect(where, whole((where, header[2:3]), "points") + 1, len(rows))
    points = pd.DataFrame(rows, columns=["x", "y", "service", "reward", "release", "deadline"])
    trip = {"dest_place": 0, "release": rows[0][4], "deadline": rows[0][5]}
    return points, trip, whole((where, header[1:2]), "workers")


def _expect(where: str, announced: int, found: int) -> None:
    if found != announced:
        raise InputError(
            f"{where} calls for {announced} points, the start included, but {found} follow. "
            "Is the file cut short?"
        )
