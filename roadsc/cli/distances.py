"""Commands for distances and travel times."""

from pathlib import Path
from typing import Annotated

from roadsc.cli import arguments as arg
from roadsc.cli.parameters import Argument, Option
from roadsc.cli.printing import print_notes, print_snapping


def matrix(
    points: Annotated[Path, Argument(help="A table with id and lon,lat or x,y.")],
    out: Annotated[Path, Option(help="A .npy or .csv file.")],
    city: arg.City = None,
    metric: arg.Metric = None,
    at: arg.At = None,
    targets: Annotated[Path | None, Option(help="Other points, for the columns.")] = None,
    threads: arg.Threads = None,
    encoding: arg.Encoding = None,
    columns: arg.Columns = None,
    ignore: arg.Ignore = None,
) -> None:
    """Write the distances, or travel times, between points."""
    from roadsc.metrics.point_matrix import read_points, save_matrix

    tables = read_points(points, targets, encoding=encoding, columns=columns, ignore=ignore)
    summary = save_matrix(tables, city, metric, at, out, threads)
    rows, cols = summary["shape"]
    print_notes(summary["notes"])
    print(f"Wrote {out}: {rows:,} x {cols:,}, in {summary['unit']}, from row to column.")
    print_snapping(summary)
