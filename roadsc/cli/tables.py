"""Reading users' tables and traces."""

from pathlib import Path
from typing import Annotated, Any

import roadsc
from roadsc.base.errors import InputError
from roadsc.cli import arguments as arg
from roadsc.cli.parameters import Argument, Option
from roadsc.cli.printing import print_notes


def traces(
    files: Annotated[
        list[Path], Argument(help="Tables, GPX, GeoLife or T-Drive files, or folders.")
    ],
    out: Annotated[Path, Option(help="The trajectories.csv to write.")],
    spacing: Annotated[float, Option(help="The least metres between kept points.")] = 200.0,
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
    print_notes(points.attrs["notes"], points.attrs["warnings"])
    print(f"Wrote {out}: {len(points):,} points of {points['worker'].nunique():,} workers.")


def read(
    problem: str,
    path: Path,
    encoding: str | None,
    start: str | None,
    columns: list[str] | None,
    ignore: list[str] | None,
    ends: Any = None,
    *,
    place: bool = False,
    city: Any = None,
) -> "roadsc.Instance":
    """Read an instance, `place` it on the `city` if asked, and pass its notes on."""
    if problem.startswith("-"):
        raise InputError(f"Put {problem} after the problem and the instance.")
    instance = roadsc.read_instance(
        problem, path, encoding=encoding, start=start, columns=columns, ignore=ignore, ends=ends
    )
    if place:
        instance = instance.placed_on(city)
    print_notes(instance.notes, instance.warnings)
    return instance


def read_for(
    plan: "roadsc.Plan",
    problem: str,
    path: Path,
    encoding: str | None,
    start: str | None,
    columns: list[str] | None,
    ignore: list[str] | None,
    ends: Any = None,
    *,
    place: bool = False,
    city: Any = None,
) -> "roadsc.Instance":
    """Read an instance as it was read for a plan, but for the flags that are given now."""
    earlier: dict[str, Any] = plan.reading or {}
    ends = ends or earlier.get("ends")
    placed = earlier.get("place")
    if (path / "instance.json").is_file():  # roadsc wrote it, under its own names
        earlier = {}
    columns, ignore = columns or earlier.get("columns"), ignore or earlier.get("ignore")
    how = (problem, path, encoding, start or plan.start, columns, ignore, ends)
    instance = read(*how, place=place, city=city)
    if placed and instance.planar:
        if city is None:
            raise InputError(f"The plan was made with --place on {placed}. Give that with --city.")
        instance = instance.placed_on(city)
        print_notes(instance.notes[-1:])
    return instance
