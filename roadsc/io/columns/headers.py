"""Which column of a user's table is which column of a schema."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from roadsc.base.errors import InputError
from roadsc.io.columns.choices import column_flag, ignore_flag
from roadsc.io.schema import Column, Schema


class Unit(NamedTuple):
    """A value in this unit, times `times` and over `over`, is in metres and seconds."""

    name: str = ""
    times: float = 1.0
    over: float = 1.0


class Match(NamedTuple):
    """The position and unit of each schema column that a header has, and what it has besides."""

    found: dict[str, tuple[int, Unit]]
    planar: bool | None
    ignored: tuple[int, ...]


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
_PLANE_WORDS |= {"pickup", "dropoff", "dest", "destination", "end", "to"}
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
    known = _meanings(header, schema)
    return known[0][0] if known else None


def own_name(name: str, schema: Schema) -> tuple[str, Unit] | None:
    """The column and unit that one of our names, such as `service_min`, stands for."""
    return _vocabulary(schema).get(squash(name))


def same(first: object, second: object) -> bool:
    """Whether two texts name one header."""
    return (squash(first) or str(first).strip()) == (squash(second) or str(second).strip())


def _meanings(header: object, schema: Schema) -> list[tuple[str, Unit]]:
    if any(same(header, ignored) for ignored in schema.ignored):
        return []
    usual = _vocabulary(schema).get(squash(header))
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
    return {name for cell in row if isinstance(cell, str) for name, _ in _meanings(cell, schema)}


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
    needed = [column.name for column in schema.columns if _required(column)]
    listing = ", ".join([schema.key, *axes(schema, planar=False), *needed])
    return listing + (" (x, y in the plane)" if schema.positions else "")


@lru_cache(maxsize=256)
def match(
    headers: tuple[str, ...],
    schema: Schema,
    name: str,
    *,
    empty: bool,
    understood: tuple[str, ...] = (),
) -> Match:
    """Match headers to the schema; refuse what is missing, doubled or nearly right.

    The headers `understood` are known to be something else, however like a column they look.
    """
    claims = _claims(headers, schema)
    planar = _is_planar(claims, schema)
    wanted = [schema.key, *axes(schema, planar), *(column.name for column in schema.columns)]
    for target in wanted:
        if len(claims.get(target, ())) > 1:
            first, second = (headers[index] for index, _ in claims[target][:2])
            raise InputError(
                f"{name} has both {first!r} and {second!r} for {target}. Keep one, and remove or "
                "rename the other"
                + (
                    "."
                    if same(first, second)
                    else f", or add {column_flag(schema, target, first)}."
                )
            )
    found = {target: claims[target][0] for target in wanted if target in claims}
    used = {index for index, _ in found.values()}
    ignored = tuple(index for index in range(len(headers)) if index not in used)
    absent = [target for target in wanted if target not in found]
    strange = [headers[index] for index in ignored if not meaning(headers[index], schema)]
    strange = [header for header in strange if header not in understood + schema.ignored]
    _refuse_near_misses(strange, absent, schema, name)
    optional = {column.name for column in schema.columns if not _required(column)}
    missing = [target for target in absent if target not in optional | {schema.key}]
    if missing and not empty:
        named = {target: headers[index] for target, (index, _) in found.items()}
        raise InputError(
            f"{name} has no column {', '.join(missing)}. It has {listing(headers)}, and needs "
            f"{expected(schema)}. {_mend(missing, named, schema)}"
        )
    return Match(found, planar, ignored)


def _claims(headers: Sequence[str], schema: Schema) -> dict[str, list[tuple[int, Unit]]]:
    """The headers that may be each column. One that the user chose leaves no others."""
    claims: dict[str, list[tuple[int, Unit]]] = {}
    for index, header in enumerate(headers):
        for target, unit in dict(_meanings(header, schema)).items():
            claims.setdefault(target, []).append((index, unit))
    for target, rivals in claims.items():
        claims[target] = [c for c in rivals if _is_chosen(headers[c[0]], target, schema)] or rivals
    if keys := key_columns(headers, schema):
        claims[schema.key] = [(index, Unit()) for index in keys]
    return claims


def _is_chosen(header: str, target: str, schema: Schema) -> bool:
    names = (own_name(name, schema) for name, theirs in schema.chosen if same(header, theirs))
    return any(name and name[0] == target for name in names)


def _mend(missing: list[str], found: dict[str, str], schema: Schema) -> str:
    flags = " ".join(column_flag(schema, target) for target in missing)
    mend = f"Add what is missing, or say which header it has: {flags}."
    starts = {name: found.get(name[5:]) for name in missing if name.startswith("dest_")}
    if len(starts) == 2 and all(starts.values()):
        flags = " ".join(column_flag(schema, name, str(start)) for name, start in starts.items())
        mend += f" If each ends where it starts, add {flags}"
    return mend


def listing(headers: Sequence[str]) -> str:
    """Some headers, for a message."""
    shown = ", ".join(repr(header[:40]) for header in headers[:12])
    return shown + (f" and {len(headers) - 12} more" if len(headers) > 12 else "")


def _required(column: Column) -> bool:
    return column.default is None and column.same_as is None


@lru_cache(maxsize=64)
def _vocabulary(schema: Schema) -> dict[str, tuple[str, Unit]]:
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
    chosen = [index for index in named if _is_chosen(headers[index], schema.key, schema)]
    return chosen or exact or specific or named or others


def _is_planar(claims: dict[str, Any], schema: Schema) -> bool | None:
    plane, globe = (sum(axis in claims for axis in axes(schema, kind)) for kind in (True, False))
    return plane > globe if plane or globe else None


def words(header: str) -> list[str]:
    """The words of a header, in lower case."""
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header[:200]).casefold())


def _refuse_near_misses(strange: list[str], absent: list[str], schema: Schema, name: str) -> None:
    for header in strange:
        likeness = {
            (target, word): _likeness(header, word, own=word == squash(target))
            for word, (target, _) in _vocabulary(schema).items()
            if target in absent
        }
        if likeness and max(likeness.values()) >= 0.8:
            target, _ = max(likeness, key=likeness.__getitem__)
            raise InputError(
                f"{name} has a column {header[:60]!r} and none called {target!r}. Did you mean "
                f"{target!r}? Rename it or add {column_flag(schema, target, header)}. If it is "
                f"something else, add {ignore_flag(schema, header)}"
            )


def _likeness(header: str, word: str, *, own: bool) -> float:
    """From 0 to 1; from 0.8 on, `header` is `word` misspelt, shortened or with an addition."""
    text = squash(header)
    if not own and len(word) < 7:  # short aliases resemble too many honest words
        return 0.0
    matcher = difflib.SequenceMatcher(None, text[:60], word)
    ratio = matcher.ratio() if matcher.quick_ratio() >= 0.8 else 0.0
    related = own and (
        sorted(text) == sorted(word)
        or word in words(header)
        or (len(word) > 4 and word in text)
        or (len(text) > 2 and word.startswith(text))
    )
    return max(ratio, 0.8) if related else ratio
