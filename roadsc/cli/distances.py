"""Commands for distances and travel times."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from roadsc.cli import arguments as arg
from roadsc.cli.printing import print_notes, print_snapping


def matrix(
    points: Annotated[Path, Argument(help="A table with id and lon,lat or x,y.")],
    out: Annotated[Path, Option(help="A .npy or .csv file.")],
    city: arg.City = None,
    metric: arg.Metric = None,
    targets: Annotated[Path | None, Option(help="Other points, for the columns.")] = None,
    threads: arg.Threads = None,
    encoding: arg.Encoding = None,
) -> None:
    """Write the distances between points."""
    from roadsc.metrics.point_matrix import save_matrix

    summary = save_matrix(points, city, metric, targets, out, threads, encoding)
    rows, cols = summary["shape"]
    unit = "seconds" if metric == "travel-time" else "metres"
    print_notes(summary["notes"])
    print(f"Wrote {out}: {rows:,} x {cols:,}, in {unit}, from row to column.")
    print_snapping(summary)
