"""The command that says which metric to plan with."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import roadsc
from roadsc.base.errors import InputError
from roadsc.cli import arguments as arg
from roadsc.cli.parameters import Argument, Context, Option
from roadsc.cli.printing import print_json, print_notes, print_table
from roadsc.cli.tables import read

_GAIN = "{gain:+.1f}% ({gain_low:+.1f} to {gain_high:+.1f})"


def advise(
    context: Context,
    problem: arg.Problem,
    city: Annotated[str, Option(help=arg.CITY)],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for advice.json and the report.")],
    instance: Annotated[
        str | None, Argument(help="A day of your own. [default: generated days]")
    ] = None,
    trips: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="Real trips, to learn times and measure the world. Repeatable."
        ),
    ] = None,
    world: Annotated[
        str | None, Option(metavar="FILE", help="In place of trips, the world.json of validate.")
    ] = None,
    algorithm: Annotated[
        str | None, Option(help="A name, or FILE.py:NAME. [default: best]")
    ] = None,
    tasks: Annotated[int | None, Option(help="Of a generated day. [default: 300]")] = None,
    workers: Annotated[int | None, Option(help="[default: too few for all the tasks]")] = None,
    draws: Annotated[int, Option(metavar="N", help="Days to judge on.")] = 10,
    at: arg.At = None,
    seed: arg.Seed = 0,
    time_limit: Annotated[
        float | None, Option(help="Seconds for each of some 200 plans. [default: a short search]")
    ] = None,
    iterations: arg.Iterations = None,
    threads: arg.Threads = None,
    timezone: Annotated[
        str | None, Option(help="The city's zone, for trips with epoch or UTC times.")
    ] = None,
    json: arg.Json = False,
    encoding: arg.Encoding = None,
    start: arg.Start = None,
    columns: arg.Columns = None,
    ignore: arg.Ignore = None,
    ends: Annotated[str | None, Option(help="Where routes end: home or anywhere.")] = None,
    place: Annotated[bool, Option("--place", help="Lay an x,y instance onto the city.")] = False,
) -> None:
    """Say which metric and margin to use, and what that gains over the best straight line.

    The algorithm's and the generator's own options follow as --name VALUE; `roadsc algorithms
    PROBLEM` lists them.
    """
    words = list(context.args)
    if instance is not None and instance.startswith("--"):  # there is no instance, only options
        words, instance = [instance, *words], None
    options = arg.own_options(words, roadsc.advise)
    day: Any = problem
    if instance is not None:
        how = encoding, start, columns, ignore, ends
        day = read(problem, Path(instance), *how, place=place, city=city)
    elif start or columns or ignore or ends or place:
        raise InputError(
            "--start, --column, --ignore, --ends and --place are for an instance of your own. "
            "Name its folder after the problem."
        )
    advice = roadsc.advise(
        day,
        city,
        trips=trips or None,
        world=world,
        algorithm=algorithm,
        tasks=tasks,
        workers=workers,
        draws=draws,
        at=at,
        seed=seed,
        time_limit=time_limit,
        iterations=iterations,
        threads=threads,
        timezone=timezone,
        encoding=encoding,
        out=out,
        **options,
    )
    print_notes(note for note in advice.notes if instance is None or note not in day.notes)
    if json:
        return print_json(advice.to_dict())
    _print_metrics(advice)
    for paragraph in (advice.verdict, advice.basis):
        print("\n" + textwrap.fill(paragraph, 100, break_on_hyphens=False))
    print(f"\nWrote {out / 'advice.json'} and {out / 'report.html'}")
    if advice.learned:
        print(f"To plan with the times that were learned, give --city {out / 'city'}")


def _print_metrics(advice: "roadsc.Advice") -> None:
    table = advice.table
    shown = [*table.columns[: table.columns.get_loc("delivered") + 1], "skipped"]
    rows = [
        [
            *(row[name] for name in shown),
            "" if row["metric"] == advice.line else _GAIN.format(**row),
        ]
        for row in table.to_dict("records")
    ]
    print_table([*(name.replace("_", " ") for name in shown), f"gain over {advice.line}"], rows)
