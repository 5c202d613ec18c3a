"""Commands that show a plan to people."""

from pathlib import Path
from typing import Annotated

from typer import Option

import roadsc
from roadsc.cli import arguments as arg
from roadsc.cli.problems import read_for


def export(
    problem: arg.Problem,
    instance: arg.Instance,
    plan: arg.PlanFile,
    out: Annotated[Path, Option(help="A .csv, .tsv, .xlsx or .geojson file.")],
    city: arg.City = None,
    metric: arg.Metric = None,
    encoding: arg.Encoding = None,
    start: arg.Start = None,
    columns: arg.Columns = None,
    ignore: arg.Ignore = None,
) -> None:
    """Write a plan as a table, or as GeoJSON along the streets."""
    made = roadsc.read_plan(plan)
    given = read_for(made, problem, instance, encoding, start, columns, ignore)
    roadsc.export_plan(made, given, out, city=city, metric=metric)
    print(f"Wrote {out}.")
