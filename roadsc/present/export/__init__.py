"""Plans out: tables, printed itineraries, GeoJSON for a GIS, and a page that plays the day."""

from pathlib import Path

from roadsc.base.errors import InputError
from roadsc.base.files import check_writable
from roadsc.base.types import PathLike
from roadsc.io.writing import write_table
from roadsc.metrics import CityLike, MetricLike
from roadsc.present.driven import DrivenPlan
from roadsc.present.export.features import write_geojson
from roadsc.present.export.visits import visits
from roadsc.present.itinerary import itineraries as itinerary_table
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan, drive_plan

SUFFIXES = (".csv", ".tsv", ".xlsx", ".geojson", ".html")
_STRAIGHT = ("euclidean", "haversine", "manhattan", "scaled")


def export_plan(
    plan: Plan,
    instance: Instance,
    path: PathLike,
    *,
    city: CityLike = None,
    metric: MetricLike | None = None,
    itineraries: bool = False,
) -> list[str]:
    """Write a plan as .csv, .tsv, .xlsx, .geojson or .html, with how it fares when it is driven.

    A table has a row for each visit, and for each unassigned task with its reason. GeoJSON has the
    same as points, and a line for each route. A workbook adds itineraries to print, and a page
    has those and a map that plays the day.

    Parameters
    ----------
    city
        The roads to drive on. Not needed in the plane.
    metric
        Gives the lines, statuses, times and reasons. By default the plan's own; but a plan made
        with straight lines is driven under `network` if a city is given.
    itineraries
        Make the table that of `Plan.itineraries`, with a row for each stop.

    Returns
    -------
    Notes for the reader, such as that the plan was driven under another metric than its own.
    """
    check_export(path)
    driven = drive_for_export(plan, instance, city, metric)
    write_driven(driven, path, itineraries=itineraries)
    return driven.notes


def check_export(path: PathLike) -> None:
    """Refuse a file that could not be written, before the work starts."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise InputError(f"Cannot export a plan as {path}. End the name in {', '.join(SUFFIXES)}.")
    check_writable(path)


def drive_for_export(
    plan: Plan, instance: Instance, city: CityLike, metric: MetricLike | None
) -> DrivenPlan:
    """Drive a plan under its own metric, unless that ignores the roads of a city that is given."""
    if metric is None and plan.metric in _STRAIGHT and city is not None and not instance.planar:
        metric = "network"
    return drive_plan(plan, instance, city, metric)


def write_driven(driven: DrivenPlan, path: PathLike, *, itineraries: bool = False) -> None:
    """Write a driven plan in the format that the suffix names."""
    suffix, table = Path(path).suffix.lower(), itinerary_table if itineraries else visits
    if suffix == ".html":
        from roadsc.present.export.page import write_page

        write_page(driven, path)
    elif suffix == ".xlsx":
        from roadsc.present.export.workbook import write_workbook

        write_workbook(driven, table(driven), path)
    elif suffix == ".geojson":
        write_geojson(driven, path)
    else:
        write_table(table(driven), path, for_spreadsheet=True)
