"""Read the team orienteering benchmarks, with and without time windows, as instances."""

import math
import re
from pathlib import Path

from roadsc.base.errors import InputError, LimitError
from roadsc.base.types import PathLike
from roadsc.io.limits import read_bytes
from roadsc.io.text import decode
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.sampling import numbered

MOST_WORKERS = 100_000
_Line = tuple[str, list[str]]  # where it is, and its fields
_FORMS = (
    "A single file is read as team orienteering: the lines n, m and tmax, then `x y score`; or, "
    "with time windows, two lines of numbers, then `id x y service score ... open close`. "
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
    lines = _lines(Path(path))
    if len(lines) < 3:
        raise InputError(f"{path} is too short to be an instance. {_FORMS}")
    read = _without_windows if lines[0][1][0].lower() in ("n", "m", "tmax") else _with_windows
    tasks, trip, count = read(lines)
    count = count if workers is None else workers
    if count > MOST_WORKERS:
        raise LimitError(f"{path}: {count:,} workers are too many. The most is {MOST_WORKERS:,}.")
    team = {name: [value] * count for name, value in trip.items()}
    names = [str(number) for number in range(1, len(tasks["x"]) + 1)]
    return Instance("destination", {"id": names, **tasks}, {"id": numbered("w", count), **team})


def _without_windows(lines: list[_Line]) -> tuple[dict[str, list[float]], dict[str, float], int]:
    header = {fields[0].lower(): (where, fields[1:]) for where, fields in lines[:3]}
    if missing := [key for key in ("n", "m", "tmax") if key not in header]:
        raise InputError(f"{lines[0][0]}: the header has no line `{missing[0]}`. {_FORMS}")
    (limit,) = _numbers(header["tmax"], "tmax")
    rows = [_numbers(line, "x y score") for line in lines[3:]]
    _expect(header["n"][0], max(2, _count(header["n"], "n")), len(rows))
    start, *points, end = rows
    trip = {"x": start[0], "y": start[1], "dest_x": end[0], "dest_y": end[1], "deadline": limit}
    return _columns(points, "x y reward"), trip, _count(header["m"], "m")


def _with_windows(lines: list[_Line]) -> tuple[dict[str, list[float]], dict[str, float], int]:
    where, header = lines[0]
    if len(header) != 4 or not header[0].isdecimal():
        raise InputError(f"{where} starts no instance. {_FORMS}")
    rows = []
    for place, fields in lines[2:]:
        # Fields 5 and 6 are for periodic routing, and the latter counts the entries that follow.
        listed = int(fields[6]) if len(fields) > 6 and fields[6].isdecimal() else 0
        if len(fields) != 9 + listed:
            raise InputError(
                f"{place} has {len(fields)} fields, not {9 + listed}. Write "
                "`id x y service score visits count`, then `count` numbers, then `open close`."
            )
        rows.append(_numbers((place, fields[1:5] + fields[-2:]), "x y service score open close"))
        if rows[-1][5] < rows[-1][4]:
            raise InputError(f"{place}: the window closes before it opens. Swap the two times.")
    _expect(where, _count((where, header[2:3]), "points") + 1, len(rows))
    (x, y, _, _, release, deadline), *points = rows
    trip = {"x": x, "y": y, "dest_x": x, "dest_y": y, "release": release, "deadline": deadline}
    tasks = _columns(points, "x y service reward release deadline")
    return tasks, trip, _count((where, header[1:2]), "workers")


def _lines(path: Path) -> list[_Line]:
    text = decode(read_bytes(path), str(path))
    # A comma separates fields only where nothing else does; otherwise it is a decimal comma.
    commas = not re.search(r'[;\t]|[\w"] +[\w"-]', text)
    lines = []
    for number, line in enumerate(text.splitlines(), 1):
        fields = re.findall(r'[^\s;"]+', line.replace(",", " " if commas else "."))
        if fields and not fields[0].startswith(("#", "sep=")):
            lines.append((f"{path} line {number}", fields))
    return lines


def _numbers(line: _Line, names: str) -> list[float]:
    where, fields = line
    if len(fields) != len(names.split()):
        raise InputError(f"{where} should give `{names}`, not {' '.join(fields)[:60]!r}.")
    values = []
    for name, field in zip(names.split(), fields, strict=True):
        try:
            values.append(float(field.replace("\N{MINUS SIGN}", "-")))
        except ValueError:
            values.append(math.nan)
        signed = name in ("x", "y")
        if not math.isfinite(values[-1]) or (values[-1] < 0 and not signed):
            need = "a number" if signed else "a number from 0"
            raise InputError(f"{where}: {name} must be {need}, not {field[:30]!r}.")
    return values


def _count(line: _Line, name: str) -> int:
    (value,) = _numbers(line, name)
    if not value.is_integer():
        raise InputError(f"{line[0]}: {name} must be a whole number, not {value:g}.")
    return int(value)


def _expect(where: str, announced: int, found: int) -> None:
    if found != announced:
        raise InputError(
            f"{where} calls for {announced} points, the start included, but {found} follow. "
            "Is the file cut short?"
        )


def _columns(rows: list[list[float]], names: str) -> dict[str, list[float]]:
    return {name: [row[at] for row in rows] for at, name in enumerate(names.split())}
