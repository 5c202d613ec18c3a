"""Commands that show a plan to people."""

from pathlib import Path
from typing import Annotated

from typer import Option

import roadsc
from roadsc.cli import arguments as arg
from roadsc.cli.printing import print_notes
from roadsc.cli.tables import read_for


def export(
    problem: arg.Problem,
    instance: arg.Instance,
    plan: arg.PlanFile,
    out: Annotated[Path, Option(help="A .csv, .tsv, .xlsx, .geojson or .html file.")],
    city: arg.City = None,
    metric: Annotated[
        str | None,
        Option(help="To drive it under. [default: its own; network for straight lines on a city]"),
    ] = None,
    itineraries: Annotated[
        bool, Option("--itineraries", help="A row for each stop, not for each task.")
    ] = False,
    encoding: arg.Encoding = None,
    start: arg.Start = None,
    columns: arg.Columns = None,
    ignore: arg.Ignore = None,
) -> None:
    """Write a plan as a table, itineraries to print, GeoJSON, or a page that plays the day."""
    from roadsc.present.export import check_export, drive_for_export, write_driven
    from roadsc.present.printed import headline

    made = roadsc.read_plan(plan)
    given = read_for(made, problem, instance, encoding, start, columns, ignore)
    check_export(out)
    driven = drive_for_export(made, given, city, metric)
    write_driven(driven, out, itineraries=itineraries)
    print_notes(driven.notes)
    print(f"{headline(driven)}.\nWrote {out}.")
