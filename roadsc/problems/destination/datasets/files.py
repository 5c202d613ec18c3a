"""Read an instance that is a single file, in whichever published format it has."""

import re
from pathlib import Path
from typing import Any

from roadsc.base.errors import InputError
from roadsc.base.types import PathLike
from roadsc.io.columns.choices import Choices, Ignore
from roadsc.io.limits import read_bytes
from roadsc.io.schema import Ends
from roadsc.io.text import decode, plain_lines
from roadsc.problems.destination.datasets import depots, orienteering, vroom, vrp
from roadsc.problems.destination.datasets.day import Day
from roadsc.problems.destination.datasets.lines import split_lines
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option

_HEAD = 20_000  # characters that tell the format


def read_file(
    path: PathLike,
    *,
    workers: int | None = None,
    encoding: str | None = None,
    start: Any = None,
    ignore: Ignore = None,
    ends: Ends | None = None,
) -> Instance:
    """Read VRPLIB, Solomon, Li and Lim, VROOM's JSON or team orienteering, told by the content.

    Parameters
    ----------
    workers
        How many, in place of the file's number, where they are all alike.
    ignore
        Sections of VRPLIB, or keys of VROOM's JSON, to leave out.
    """
    workers = Option(kind=int, low=0).checked("workers", workers)
    ignored = list(Choices.of(None, ignore).ignore)
    text = plain_lines(decode(read_bytes(Path(path), breaks=b"\n\r["), str(path), encoding))
    instance = _day(text, str(path), workers, ignored).instance(start=start, ends=ends)
    if ignored:
        instance.reading["ignore"] = ignored
    return instance


def _day(text: str, name: str, workers: int | None, ignore: list[str]) -> Day:
    head = text[:_HEAD].lstrip()
    if head.startswith(("{", "[")) or re.search(r'"(vehicles|jobs|shipments)"\s*:', head):
        if workers is not None:
            raise InputError(f"{name} lists each of its vehicles, so `workers` cannot be given.")
        return vroom.read_vroom(text, name, ignore)
    if re.search(r"^\s*(DIMENSION\s*:|[A-Z_]+_SECTION\b)", head, re.M | re.I):
        return vrp.read_vrplib(text, name, workers, ignore)
    if re.search(r"^Route\s*#?\d+\s*:", head, re.M):
        raise InputError(f"{name} is a solution, not an instance. Give the file that it solves.")
    lines = split_lines(text, name)
    if re.search(r"^\W*(NUMBER\W+CAPACITY|CUST\W+NO)", head, re.M | re.I):
        return depots.read_solomon(lines, workers)
    if len(lines) > 1 and len(lines[0][1]) == 3 and lines[0][1][0].isdecimal():
        return depots.read_li_lim(lines, workers)
    return orienteering.orienteering_day(lines, name, workers)
