"""The text format of the data sets that Tao et al. published with their program."""

import math
import re
from pathlib import Path

import numpy as np

from roadsc.base.errors import InputError
from roadsc.io.limits import read_bytes
from roadsc.io.text import decode
from roadsc.problems.instance import Instance
from roadsc.problems.shared.sampling import numbered

_TASK, _WORKER = "0", "1"
_COLUMNS = {
    _TASK: ("x", "y", "release", "deadline", "reward"),
    _WORKER: ("x", "y", "dest_x", "dest_y", "release", "deadline"),
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def load(path: Path) -> Instance:
    """Read `WORKERS TASKS`, then a line for each. They are named t1, t2, ... and w1, w2, ..."""
    text = decode(read_bytes(path), str(path))
    split = (line.split() for line in text.rstrip("\x1a").splitlines())
    lines = [(number, cells) for number, cells in enumerate(split, 1) if cells]
    if not lines or not re.fullmatch(r"[0-9]{1,15} [0-9]{1,15}", " ".join(lines[0][1])):
        raise InputError(
            f"{path} does not begin with two numbers, of workers and of tasks, as files of Tao "
            "et al. do. For tables, give the folder that holds tasks.csv and workers.csv."
        )
    rows: dict[str, list[list[float]]] = {_TASK: [], _WORKER: []}
    for number, cells in lines[1:]:
        row = _row(cells, f"{path} line {number}")
        rows[cells[0]].append(row)
    workers, tasks = map(int, lines[0][1])
    if (workers, tasks) != (len(rows[_WORKER]), len(rows[_TASK])):
        raise InputError(
            f"{path} announces {workers} workers and {tasks} tasks, but holds "
            f"{len(rows[_WORKER])} and {len(rows[_TASK])}. Is it cut short? If not, mend line "
            f"{lines[0][0]}."
        )

    def table(kind: str, prefix: str) -> dict[str, object]:
        columns = np.array(rows[kind]).reshape(-1, len(_COLUMNS[kind])).T
        named = dict(zip(_COLUMNS[kind], columns, strict=True))
        return {"id": numbered(prefix, len(rows[kind])), **named}

    return Instance("online", table(_TASK, "t"), table(_WORKER, "w"))


def _row(cells: list[str], where: str) -> list[float]:
    names = _COLUMNS.get(cells[0])
    if names is None or len(cells) != 1 + len(names):
        raise InputError(
            f"{where}: write a task as `0 {' '.join(_COLUMNS[_TASK])}` and a worker as "
            f"`1 {' '.join(_COLUMNS[_WORKER])}`, with spaces between."
        )
    row = {}
    for name, cell in zip(names, cells[1:], strict=True):
        row[name] = float(cell) if _NUMBER.fullmatch(cell) else math.nan
        if not math.isfinite(row[name]):
            raise InputError(f"{where}, {name}: {cell[:40]!r} is no number. Write one like 12.5.")
        if row[name] < 0 and name[-1] not in "xy":
            raise InputError(f"{where}, {name}: {cell} is negative. It must be 0 or more.")
    if row["deadline"] < row["release"]:
        raise InputError(f"{where}: the deadline is before the release. Are the two swapped?")
    return list(row.values())
