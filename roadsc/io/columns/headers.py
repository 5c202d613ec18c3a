"""What a header of a user's table means in a schema, by our own names for its columns."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from roadsc.io.schema import Column, Schema


class Unit(NamedTuple):
    """A value in this unit, times `times` and over `over`, is in metres and seconds."""

    name: str = ""
    times: float = 1.0
    over: float = 1.0


def _units(spellings: str, unit: Unit) -> dict[str, Unit]:
    return dict.fromkeys(spellings.split(), unit)


_PLAIN = {"": Unit()}
_METRES = _units("m metres meters", Unit())
_DEGREES = _units("deg degrees dd wgs84", Unit())
_LENGTHS = _METRES | _units("km", Unit("km", 1000))
_TIMES = (
    _units("s sec secs seconds", Unit())
    | _units("min mins minutes", Unit("minutes", 60))
    | _units("h hours", Unit("hours", 3600))
    | _units("ms millis milliseconds", Unit("milliseconds", 1, 1000))
)
_SPEEDS = (
    _units("ms mps", Unit())
    | _units("kmh kph kmph kmhr", Unit("km/h", 1, 3.6))
    | _units("mph", Unit("mph", 0.44704))
)
_AXES = {"lon": "lon lng long longitude", "lat": "lat latitude", "x": "x", "y": "y"}
GEOMETRIES = ("geometry", "geom", "thegeom", "wkt", "location", "start", "coordinates", "polyline")
_FUSED = re.compile(r"(longitude|latitude|coord(?:inate)?)")
# Other pairs of x and y, such as POINT_X or accel_x, may be degrees or no position at all.
_PLANE_WORDS = {"coord", "coordinate", "pos", "position", "loc", "location", "depot", "home"}
_PLANE_WORDS |= {"pickup", "dropoff", "dest", "destination", "end", "to", "start", "origin", "from"}
_PLANE_WORDS |= {"pick", "up", "drop", "off", "delivery"}
_PREFIXES = {"": ("", "start", "origin", "from"), "dest_": ("dest", "destination", "end", "to")}
_ALIASES = {
    "id": "taskid workerid pointid task worker",
    "worker": "workerid trajectory trajectoryid trackid traceid track trace vehicle vehicleid id",
    "seq": "sequence order",
    "time": "timestamp datetime recordedat timeutc",
    "release": "releasetime releasedate releasedat",
    "deadline": "deadlinetime due duetime duedate",
    "expected": "expectedtime",
    "service": "servicetime serviceduration",
    "departure": "departuretime",
}


def squash(header: object) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(header)[:200]).casefold())


def axes(schema: Schema, planar: bool | None) -> list[str]:
    """The names of the position columns, in order."""
    pair = ("x", "y") if planar else ("lon", "lat")
    return [prefix + axis for prefix in schema.positions for axis in pair]


def meaning(header: object, schema: Schema) -> str | None:
    """The schema's name for a header, if it has one."""
    known = meanings(header, schema)
    return known[0][0] if known else None


def own_name(name: str, schema: Schema) -> tuple[str, Unit] | None:
    """The column and unit that one of our names, such as `service_min`, stands for."""
    return vocabulary(schema).get(squash(name))


def same(first: object, second: object) -> bool:
    """Whether two texts name one header."""
    return (squash(first) or str(first).strip()) == (squash(second) or str(second).strip())


def meanings(header: object, schema: Schema) -> list[tuple[str, Unit]]:
    """The columns that a header stands for, each with its unit."""
    if any(same(header, ignored) for ignored in schema.ignored):
        return []
    usual = vocabulary(schema).get(squash(header))
    chosen = [
        (known[0], known[1] if known[1].name else _stated_unit(str(header), known[0], schema))
        for name, theirs in schema.chosen
        if same(header, theirs) and (known := own_name(name, schema))
    ]
    if any(name == "window" and same(header, theirs) for name, theirs in schema.chosen):
        return []  # it is split into two columns first
    # A start that is also given as the destination stays the start.
    if usual and all(target == f"dest_{usual[0]}" for target, _ in chosen):
        return [usual, *chosen]
    return chosen


def _stated_unit(header: str, target: str, schema: Schema) -> Unit:
    """The unit in which a header such as `Stop (min)` ends."""
    parts = words(header)
    ends = ("".join(parts[k:]) for k in range(len(parts)))
    known = (own_name(target + end, schema) for end in ends)
    return next((found[1] for found in known if found and found[0] == target), Unit())


def claimed(row: Iterable[Any], schema: Schema) -> set[str]:
    """The schema's columns that a row of headers names."""
    return {name for cell in row if isinstance(cell, str) for name, _ in meanings(cell, schema)}


def score(row: Sequence[Any], schema: Schema) -> int:
    """How many of the schema's columns a row names: the header is the row that names most."""
    named = claimed(row, schema)
    if schema.positions and named.isdisjoint(_AXES):
        texts = [cell for cell in row if isinstance(cell, str)]
        shapes = any(squash(text) in GEOMETRIES for text in texts)
        return len(named) + (2 if position_pairs(texts) else shapes)
    return len(named)


def names_positions(row: Sequence[str], schema: Schema) -> bool:
    """Whether some of these headers are of a position, under our names or others."""
    shapes = any(squash(header) in GEOMETRIES for header in row)
    return shapes or bool(position_pairs(row)) or not claimed(row, schema).isdisjoint(_AXES)


def position_pairs(row: Sequence[str]) -> dict[tuple[str, ...], dict[str, int]]:
    """Headers such as `pickup_longitude` and `pickup_latitude`, under the words that they share."""
    pairs: dict[tuple[str, ...], dict[str, int]] = {}
    for index, header in enumerate(row):
        parts = [part for word in words(header) for part in _FUSED.split(word) if part]
        for axis, spellings in _AXES.items():
            if word := next((part for part in parts if part in spellings.split()), None):
                rest = tuple(part for part in parts if part != word)
                if axis not in "xy" or set(rest) <= _PLANE_WORDS:
                    pairs.setdefault(rest, {}).setdefault(axis, index)
                break
    whole = {}
    for rest, found in pairs.items():
        for pair in (("x", "y"), ("lon", "lat")):
            if found.keys() >= set(pair):
                whole[rest] = {axis: found[axis] for axis in pair}
    return whole


def expected(schema: Schema) -> str:
    """The columns that a table must have, for a message."""
    needed = [column.name for column in schema.columns if required(column)]
    listing = ", ".join([schema.key, *axes(schema, planar=False), *needed])
    return listing + (" (x, y in the plane)" if schema.positions else "")


def is_chosen(header: str, target: str, schema: Schema) -> bool:
    """Whether the header was chosen for the column `target`."""
    names = (own_name(name, schema) for name, theirs in schema.chosen if same(header, theirs))
    return any(name and name[0] == target for name in names)


def listing(headers: Sequence[str]) -> str:
    """Some headers, for a message."""
    shown = ", ".join(repr(header[:40]) for header in headers[:12])
    return shown + (f" and {len(headers) - 12} more" if len(headers) > 12 else "")


def required(column: Column) -> bool:
    """Whether a table must have this column."""
    return column.default is None and column.same_as is None


@lru_cache(maxsize=64)
def vocabulary(schema: Schema) -> dict[str, tuple[str, Unit]]:
    """The column and unit of every spelling of our names."""
    known: dict[str, tuple[str, Unit]] = {}

    def add(target: str, stems: Iterable[str], units: dict[str, Unit]) -> None:
        for stem in stems:
            for suffix, unit in (_PLAIN | units).items():
                known.setdefault(stem + suffix, (target, unit))

    for column in schema.columns:  # a column's own name comes before any alias of another
        add(column.name, [squash(column.name)], {})
    add(schema.key, [squash(schema.key), *_ALIASES.get(schema.key, "").split()], {})
    for prefix in schema.positions:
        starts = _PREFIXES.get(prefix, (squash(prefix),))
        for axis, spellings in _AXES.items():
            stems = [stem for s in starts for a in spellings.split() for stem in (s + a, a + s)]
            add(prefix + axis, stems, _METRES if axis in "xy" else _DEGREES)
    for column in schema.columns:
        by_kind = {"time": _TIMES, "duration": _TIMES, "speed": _SPEEDS}.get(column.kind, {})
        stems = [squash(column.name), *_ALIASES.get(column.name, "").split()]
        add(column.name, stems, _LENGTHS if column.name == "radius" else by_kind)
    return known


def key_columns(headers: Sequence[str], schema: Schema) -> list[int]:
    """The candidates for the key: its own name, else an alias, else any `something_id`."""
    named = [k for k, header in enumerate(headers) if meaning(header, schema) == schema.key]
    exact = [index for index in named if squash(headers[index]) == squash(schema.key)]
    # Beside worker_id, the id column of a list of points numbers the points.
    specific = [index for index in named if squash(headers[index]) != "id"]
    others = [index for index, header in enumerate(headers) if "id" in words(header)]
    others = [
        k for k in others if not meaning(headers[k], schema) and headers[k] not in schema.ignored
    ]
    chosen = [index for index in named if is_chosen(headers[index], schema.key, schema)]
    return chosen or exact or specific or named or others


def words(header: str) -> list[str]:
    """The words of a header, in lower case."""
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:200]).casefold())
