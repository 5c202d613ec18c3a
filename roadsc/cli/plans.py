"""Commands that show a plan to people."""

from pathlib import Path
from typing import Annotated

import roadsc
from roadsc.cli import arguments as arg
from roadsc.cli.parameters import Option
from roadsc.cli.printing import print_notes
from roadsc.cli.tables import read_for


def export(
    problem: arg.Problem,
    instance: arg.Instance,
    plan: arg.PlanFile,
    out: Annotated[
        list[Path], Option(help="A .csv, .tsv, .xlsx, .geojson or .html file. Repeat it for more.")
    ],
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
    ends: arg.Ends = None,
    place: arg.Place = False,
) -> None:
    """Write a plan as a table, itineraries to print, GeoJSON, or a page that plays the day."""
    from roadsc.present.export import check_export, drive_for_export, write_driven
    from roadsc.present.printed import headline

    made = roadsc.read_plan(plan)
    given = read_for(
        made, problem, instance, encoding, start, columns, ignore, ends, place=place, city=city
    )
    for path in out:
        check_export(path)
    driven = drive_for_export(made, given, city, metric)
    for path in out:
        write_driven(driven, path, itineraries=itineraries)
    print_notes(driven.notes)
    print(f"{headline(driven)}.\nWrote {', '.join(map(str, out))}.")
