"""Reading users' tables and traces."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import roadsc
from roadsc.base.errors import InputError
from roadsc.cli import arguments as arg
from roadsc.cli.printing import print_notes


def traces(
    files: Annotated[
        list[Path], Argument(help="Tables, GPX, GeoLife or T-Drive files, or folders.")
    ],
    out: Annotated[Path, Option(help="The trajectories.csv to write.")],
    spacing: Annotated[float, Option(help="The least metres between kept points.")] = 200,
    encoding: arg.Encoding = None,
    columns: arg.Columns = None,
    ignore: arg.Ignore = None,
) -> None:
    """Turn GPS traces into workers' trajectories."""
    from roadsc.io.writing import write_table

    points = roadsc.read_traces(
        files, spacing=spacing, encoding=encoding, columns=columns, ignore=ignore
    )
    write_table(points, out, for_spreadsheet=True)
    _report(points.attrs["notes"], points.attrs["warnings"])
    print(f"Wrote {out}: {len(points):,} points of {points['worker'].nunique():,} workers.")


def read(
    problem: str,
    path: Path,
    encoding: str | None,
    start: str | None,
    columns: list[str] | None = None,
    ignore: list[str] | None = None,
) -> "roadsc.Instance":
    """Read an instance and pass its notes on."""
    if problem.startswith("-"):
        raise InputError(f"Put {problem} after the problem and the instance.")
    instance = roadsc.read_instance(
        problem, path, encoding=encoding, start=start, columns=columns, ignore=ignore
    )
    _report(instance.notes, instance.warnings)
    return instance


def _report(notes: list[str], warnings: list[str]) -> None:
    print_notes(note for note in notes if note not in warnings)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
