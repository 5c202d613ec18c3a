"""The gMission and EverySender data sets, which share a format, completed as in the paper."""

import math
import re
from pathlib import Path

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, PathLike
from roadsc.io.limits import read_bytes
from roadsc.io.text import decode
from roadsc.problems.instance import Instance
from roadsc.problems.shared.sampling import positions
from roadsc.problems.team.draws import WALKING, online_times, penalties

_FIELDS = {"w": "x y radius capacity duration rate", "t": "x y duration payoff"}
_FORM = " or ".join(f"`time {kind} {names}`" for kind, names in _FIELDS.items())
_HEADER = re.compile(r"(\d{1,12}) (\d{1,12})( [\d.]+){0,2}")
_KILOMETRE, _MINUTE = 1000.0, 60.0
_NOTE = (
    "The file was read as kilometres and minutes. It has no workloads, expected times, penalties "
    "or online times: they were drawn as in the paper."
)


def load(path: PathLike, *, seed: int = 0) -> Instance:
    """Read gMission or EverySender. A task's duration is its deadline, and its payoff its reward.

    Parameters
    ----------
    seed
        For the columns that the file lacks.
    """
    return draw(path, np.random.default_rng(seed))


def begins_file(path: PathLike) -> bool:
    """Whether a file begins as those of gMission and EverySender do."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(4096).replace(b"\0", b"").decode("ascii", "ignore")
    except (OSError, ValueError):
        return False
    return bool(
        re.search(r"^[ \t]*[\d.]+[ \t]+[wt][ \t]+-?\d", head.replace("\r", "\n"), re.M | re.I)
    )


def draw(
    path: PathLike,
    rng: np.random.Generator,
    size: tuple[int, int] | None = None,
    whole_hours: bool = False,
    speed: float = WALKING / 3.6,
    radius: float | None = None,
) -> Instance:
    """An instance of `size` random tasks and workers of the file, or of all."""
    tasks, workers = _read(Path(path))
    task_rows, worker_rows, notes = np.arange(len(tasks)), np.arange(len(workers)), [_NOTE]
    if size is not None:
        task_rows = np.sort(rng.permutation(task_rows)[: size[0]])
        worker_rows = np.sort(rng.permutation(worker_rows)[: size[1]])
        if size[0] > len(tasks) or size[1] > len(workers):
            notes.append(f"It has only {len(tasks):,} tasks and {len(workers):,} workers.")
    tasks, workers, count = tasks[task_rows], workers[worker_rows], len(task_rows)
    deadline, reward = tasks[:, 2] * _MINUTE, tasks[:, 3]
    expected = deadline * rng.uniform(0.4, 0.6, count)
    task_table = {
        "id": [f"t{row + 1}" for row in task_rows],
        **positions(tasks * _KILOMETRE, planar=True),
        "expected": expected,
        "deadline": deadline,
        "workload": deadline * rng.uniform(0.4, 2, count),
        "reward": reward,
        "penalty": penalties(rng, reward, deadline - expected),
    }
    worker_table = {
        "id": [f"w{row + 1}" for row in worker_rows],
        **positions(workers * _KILOMETRE, planar=True),
        "release": online_times(rng, len(workers), whole_hours),
        "speed": np.full(len(workers), speed),
        "radius": workers[:, 2] * _KILOMETRE if radius is None else np.full(len(workers), radius),
    }
    return Instance("team", task_table, worker_table, notes=notes)


def _read(path: Path) -> tuple[Floats, Floats]:
    """The fields of the tasks and of the workers, a row each."""
    content = read_bytes(path, memory=40)
    announced: list[int] = []
    rows: dict[str, list[list[float]]] = {kind: [] for kind in _FIELDS}
    for number, line in enumerate(decode(content, str(path)).splitlines(), 1):
        cells = line.replace("\u2212", "-").replace("\x1a", "").lower().split()
        if not cells or cells[0].startswith(("#", "```")):
            continue
        if announced:
            values = _values(cells, f"{path} line {number}")
            rows[cells[1]].append(values)
        elif header := _HEADER.fullmatch(" ".join(cells)):
            announced = [int(header[1]), int(header[2])]
        else:
            break
    if not announced:
        raise InputError(
            f"{path} is no gMission file, nor one of EverySender: their first line counts the "
            "workers and the tasks. Tables go in a folder, as tasks.csv and workers.csv."
        )
    if announced != [len(rows["w"]), len(rows["t"])]:
        raise InputError(
            f"{path} has {len(rows['w'])} workers and {len(rows['t'])} tasks, and its first line "
            f"says {announced[0]} and {announced[1]}. If it is not cut short, mend that line."
        )
    return np.array(rows["t"]).reshape(-1, 4), np.array(rows["w"]).reshape(-1, 6)


def _values(cells: list[str], where: str) -> list[float]:
    names = _FIELDS.get(cells[1], "").split() if len(cells) > 2 else []
    if not names or len(cells) != 2 + len(names):
        raise InputError(f"{where} must be {_FORM}, with spaces between.")
    values = []
    for name, cell in zip(names, cells[2:], strict=True):
        try:
            values.append(float(cell))
        except ValueError:
            values.append(math.nan)
        signed = name in ("x", "y")
        if not (abs(values[-1]) < 1e12 and (signed or values[-1] >= 0)):
            raise InputError(
                f"{where}: {name} is {cell[:40]!r}. Write a number such as 2.5"
                + ("." if signed else ", and not below 0.")
            )
    return values
