"""Commands for observed trips: learn travel times from them, estimate them, check against them."""

import math
from pathlib import Path
from typing import Annotated, Any

import roadsc
from roadsc.cli import arguments as arg
from roadsc.cli.parameters import Argument, Option
from roadsc.cli.printing import print_json, print_notes, print_table

_TRIPS = (
    "A table of id, lon, lat, dest_lon, dest_lat, start and seconds; NYC taxi, Citi Bike or Porto "
    "files; a GPS log; or GPX."
)
_ZONE = "The city's time zone, such as Europe/Lisbon. Epoch and UTC times need it."

City = Annotated[str, Option(help=arg.CITY)]
Timezone = Annotated[str | None, Option(help=f"{_ZONE} [default: as in calibrate]")]


def calibrate(
    city: City,
    out: Annotated[str, Option(help="Where to store the calibrated city; it may be CITY itself.")],
    trips: Annotated[list[Path] | None, Argument(help=_TRIPS, show_default=False)] = None,
    timezone: Annotated[str | None, Option(help=_ZONE)] = None,
    speeds: Annotated[
        Path | None,
        Option(help="Measured speeds or times per road, such as OSRM's segment speeds."),
    ] = None,
    seed: arg.Seed = 0,
    encoding: arg.Encoding = None,
    json: arg.Json = False,
) -> None:
    """Learn travel times from trips: adds the metrics traffic and fitted."""
    town = roadsc.calibrate(
        trips, city, out, timezone=timezone, speeds=speeds, seed=seed, encoding=encoding
    )
    report = town.notes["traffic"]
    print_notes(report["notes"])
    if json:
        print_json(report)
        return
    if "speeds" in report:
        _print_speeds(report["speeds"])
    if "trips" in report:
        _print_learning(report)
    print(f"Stored {town.name} in {town.folder}, with the metrics traffic and fitted.")


def _print_speeds(facts: dict[str, Any]) -> None:
    others = "follow their class and neighbours" if facts["others_follow"] else "keep their times"
    print(
        f"Placed {facts['placed']:,} of {facts['stretches']:,} measured stretches, "
        f"{facts['share_of_roads']:.1%} of the roads. The others {others}."
    )


def _print_learning(report: dict[str, Any]) -> None:
    print(f"Learned from {report['trips']:,} of {report['read']:,} trips.")
    _print_dropped(report["dropped"])
    if report["matched"]:
        print(f"Matched the GPS points of {report['matched']:,} trips to the roads.")
    days = " of other days" if report["held_back_by"] == "days" else ""
    print(f"\nOn {report['held_back']:,} trips{days}, held back until the last fit:")
    rows = [[name, *_percentages(**found)] for name, found in report["errors"].items()]
    print_table(["seconds by", "median error", "bias"], rows)
    print(f"\nTrips vary round traffic as --noise {report['noise']:.2f} does.")


def _print_dropped(dropped: dict[str, int]) -> None:
    for reason, count in dropped.items():
        print(f"  dropped {count:,} {reason}")


def _percentages(error: float, bias: float) -> list[str]:
    return ["", ""] if error != error else [f"{error:6.1%}", f"{bias:+6.1%}"]


def estimate(
    trips: Annotated[Path, Argument(help=f"{_TRIPS} It needs no durations.")],
    city: City,
    out: Annotated[Path, Option(help="A .csv file of id, metres and seconds.")],
    metric: Annotated[
        str | None, Option(help="[default: traffic on a calibrated city, else travel-time]")
    ] = None,
    at: Annotated[
        str | None, Option(help="One moment for all trips, such as 08:30. [default: their starts]")
    ] = None,
    timezone: Timezone = None,
    encoding: arg.Encoding = None,
) -> None:
    """Write the metres and seconds of each trip, in order."""
    from roadsc.base.errors import InputError
    from roadsc.base.files import check_writable
    from roadsc.io.writing import write_table

    check_writable(out)
    if out.resolve() == trips.resolve():
        raise InputError(f"{out} is the file of trips itself. Give --out another name.")
    found = roadsc.estimate(trips, city, metric=metric, at=at, timezone=timezone, encoding=encoding)
    print_notes(found.attrs["notes"])
    write_table(found.round(2), out)
    print(f"Wrote {out}: {len(found):,} trips under {found.attrs['metric']}.")


def validate(
    trips: Annotated[list[Path], Argument(help=_TRIPS)],
    city: City,
    out: Annotated[Path, Option(help="A folder for the tables and pictures.")],
    metrics: Annotated[
        str | None, Option(help="Separated by commas. [default: all that the city has]")
    ] = None,
    timezone: Timezone = None,
    encoding: arg.Encoding = None,
    json: arg.Json = False,
) -> None:
    """Set each metric against what was driven, and measure a world to judge plans in."""
    chosen = arg.listed(metrics)
    found = roadsc.validate(trips, city, out, metrics=chosen, timezone=timezone, encoding=encoding)
    print_notes(found.notes, found.warnings)
    if json:
        print_json(found.to_dict())
        return
    print(f"Median errors on {len(found.trips):,} trips. A bias below 0 is too quick or too short.")
    _print_dropped(found.dropped)
    rows = [
        [
            row.metric,
            *_percentages(row.time_error, row.time_bias),
            *_percentages(row.distance_error, row.distance_bias),
            row.noise,
        ]
        for row in found.table.itertuples()
    ]
    print_table(["metric", "time error", "bias", "distance error", "bias", "noise"], rows)
    print(f"\nTrips vary round {found.metric} as --noise {found.noise:.2f} does.")
    print(f"Wrote {out}: tables by hour and by length, estimated.png, bias.png and map.png.")
    if found.world is not None:
        _print_slopes(found)
        print(f"\nTo judge plans in this world: roadsc compare ... --world {out / 'world.json'}")


def _print_slopes(found: "roadsc.Validation") -> None:
    def with_ends(row: dict[str, float], name: str) -> str:
        value, low, high = (row[name + end] for end in ("", "_low", "_high"))
        if math.isnan(value):
            return ""
        return f"{value:.2f}" if math.isnan(low) else f"{value:.2f} ({low:.2f} to {high:.2f})"

    print("\nThe slope is the share of the roads' difference from the line that trips bear out.")
    rows = [
        [
            row["km"],
            row["trips"],
            *(with_ends(row, n) for n in ("slope", "spread")),
            row["borrowed"],
        ]
        for row in found.slopes.to_dict("records")
    ]
    print_table(["km", "trips", "slope (95%)", "spread (95%)", "borrowed"], rows)
