"""Arguments that several commands share, and the parsing that Typer does not do."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from roadsc.base.errors import InputError
from roadsc.cli.parameters import Argument, Option

CITY = "A city's folder, or its name under graphs/."
_METRICS = (
    "euclidean, haversine, manhattan, scaled, network, travel-time; traffic and fitted on a "
    "calibrated city; FILE.py:NAME for your own; or MATRIX@POINTS for a precomputed one. To "
    "replay in a measured world: the world.json of validate, or street for the default one."
)

Problem = Annotated[
    str, Argument(help="trajectory, destination, roundtrip, team, online, or FILE.py:NAME.")
]
Instance = Annotated[
    Path, Argument(help="A folder with tables named tasks and workers, or a published file.")
]
PlanFile = Annotated[Path, Argument(help="A PLAN.json, as written by solve.")]
CityArgument = Annotated[str, Argument(help=CITY)]
City = Annotated[str | None, Option(help=f"{CITY} Not needed for x,y input.")]
Metric = Annotated[str | None, Option(help=f"{_METRICS} [default: network on a city]")]
Seed = Annotated[int, Option(help="For every random choice.")]
TimeLimit = Annotated[
    float | None, Option(help="Seconds until a search gives its best plan. [default: 10 for best]")
]
Iterations = Annotated[
    int | None, Option(help="Limit a search by work, so that a seed always gives the same plan.")
]
Threads = Annotated[int | None, Option(help="[default: every core]")]
Encoding = Annotated[str | None, Option(help="Of the tables, where it cannot be told.")]
Start = Annotated[
    str | None, Option(help="The clock time or date that is second 0. [default: midnight]")
]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="NAME=HEADER", help="Read this header as that column. Repeatable."),
]
Ignore = Annotated[
    list[str] | None, Option(metavar="HEADER", help="Leave this column out. Repeatable.")
]
Ends = Annotated[
    str | None,
    Option(metavar="home|anywhere", help="Where routes end, in place of the destinations."),
]
Place = Annotated[bool, Option("--place", help="Lay an instance in x,y onto the city, to scale.")]
At = Annotated[
    str | None,
    Option(metavar="TIME", help="Hold the traffic at this moment: 08:30, 'Sat 14:00' or a date."),
]
Noise = Annotated[
    float | None,
    Option(metavar="S", help="A random factor on each leg: 0.25 is about 25%. See validate."),
]
Draws = Annotated[int | None, Option(metavar="N", help="Days of noise. [default: 100]")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Mode = Annotated[str, Option(help="drive, bike or walk.")]
Bbox = Annotated[str | None, Option(metavar="W,S,E,N", help="Keep this box, in degrees.")]
Component = Annotated[int, Option(help="The strong component to keep; 0 is the largest.")]
Places = Annotated[
    list[str] | None,
    Option(
        metavar="TAGS",
        help="Tags of places, such as amenity=pharmacy,shop. [default: cafes, bars, banks, "
        "restaurants]",
    ),
]


def own_options(words: list[str], function: Callable[..., Any]) -> dict[str, Any]:
    """`--group-size 4 --budget=cost --redundant` as options for an algorithm or generator.

    They travel as keywords of `function`, so none may have the name of one of its own parameters.
    """
    options: dict[str, str] = {}
    name = None
    for word in words:
        if word.startswith("--"):
            name, equals, value = word[2:].partition("=")
            name = name.replace("-", "_")
            options[name] = value if equals else "true"
            name = None if equals else name
        elif name is None:
            raise InputError(f"Unexpected argument {word!r}. Options are written --name VALUE.")
        else:
            options[name], name = word, None
    for name in options.keys() & inspect.signature(function).parameters.keys():
        raise InputError(f"This command has no option --{name.replace('_', '-')}. See --help.")
    return options


def listed(*texts: str | None) -> list[str] | None:
    """The items of comma-separated lists, or None if there are none."""
    items = [item.strip() for text in texts if text for item in text.split(",")]
    return [item for item in items if item] or None


def box(text: str | None) -> tuple[float, ...] | None:
    """`W,S,E,N` as numbers."""
    if text is None:
        return None
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"--bbox takes four numbers, west,south,east,north, not {text!r}."
        ) from None
    return west, south, east, north
