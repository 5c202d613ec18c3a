"""What a header of a user's table means in a schema, by our own names for its columns."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import product

from roadsc.io.columns import vocabulary
from roadsc.io.columns.vocabulary import AXES, GEOMETRIES, UNITS, Unit, Usual
from roadsc.io.schema import Column, Schema

_FUSED = re.compile("(longitude|latitude|coord(?:inate)?|pickup|dropoff|source|target|station)")
_AXIS = {word: axis for axis, spellings in AXES.items() for word in spellings.split()}


def squash(header: object) -> str:
    """A header without its case, spaces and punctuation."""
    return _squashed(str(header)[:200])


@lru_cache(maxsize=4096)
def _squashed(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    """The words of a header, in lower case."""
    parted = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:200]))
    return tuple(re.findall(r"[^\W_]+", parted.casefold()))


def stem(header: str) -> str:
    """A header as `squash` leaves it, without the unit in which it ends."""
    parts = words(header)
    for count in (2, 1):
        if len(parts) > count and "".join(parts[-count:]) in vocabulary.ENDINGS:
            return "".join(parts[:-count]).removesuffix("in")
    return "".join(parts)


def stated_unit(header: str, kind: str) -> Unit:
    """The unit in which a header such as `Stop (min)` ends, for a kind of column."""
    parts, units = words(header), UNITS.get(kind, {})
    ends = ["".join(parts[k:]) for k in range(len(parts))]
    if kind == "load":  # as in `Pallet capacity` and `Max weight`
        units = units | {word: Unit(measure=of) for word, of in vocabulary.MEASURES.items()}
        ends += parts[::-1]
    return next((units[end] for end in ends if end in units), Unit())


def usual(header: str, schema: Schema) -> Usual | None:
    """What a header of tasks or workers usually means."""
    names, parts = vocabulary.USUAL.get(schema.role, {}), words(header)
    found = names.get(squash(header)) or names.get(stem(header))
    if found and found.column == "max_tasks" and own_name("capacity", schema):
        return found._replace(column="capacity")
    if schema.role != "tasks" or (found and found.column == "load"):
        return found
    # `Delivery deadline` is the deadline, and `Pickup window` a window at the pickup.
    sides = vocabulary.COLLECTING | vocabulary.DELIVERING | {"up", "off"}
    rest = " ".join(word for word in parts if word not in sides)
    timing = names.get(squash(rest)) or names.get(stem(rest)) or found
    if not timing or timing.column not in ("release", "deadline", "service", "window"):
        return found
    collecting = "pickup" in squash(header) or vocabulary.COLLECTING.intersection(parts)
    if "pickup_" in schema.positions and (collecting or parts[0] == "ready"):
        return timing._replace(column=f"pickup_{timing.column}")
    return found if collecting else timing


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
    return spellings(schema).get(squash(name))


def same(first: object, second: object) -> bool:
    """Whether two texts name one header."""
    return (squash(first) or str(first).strip()) == (squash(second) or str(second).strip())


def meanings(header: object, schema: Schema) -> list[tuple[str, Unit]]:
    """The columns that a header stands for, each with its unit."""
    own = spellings(schema).get(squash(header))
    if not schema.chosen and not schema.ignored:
        return [own] if own else []
    if any(same(header, ignored) for ignored in schema.ignored):
        return []
    chosen = [
        (
            known[0],
            known[1] if known[1].name else stated_unit(str(header), kind_of(known[0], schema)),
        )
        for name, theirs in schema.chosen
        if same(header, theirs) and (known := own_name(name, schema))
    ]
    if any(name.endswith("window") and same(header, theirs) for name, theirs in schema.chosen):
        return []  # it is split into two columns first
    # A start that is also given as the destination stays the start.
    if own and all(target == f"dest_{own[0]}" for target, _ in chosen):
        return [own, *chosen]
    return chosen


def kind_of(name: str, schema: Schema) -> str:
    """The kind of a column, which decides its units; empty for a key or a position."""
    kinds = (column.kind for column in schema.columns if column.name == name)
    return "length" if name == "radius" else next(kinds, "")


def claimed(row: Iterable[object], schema: Schema) -> set[str]:
    """The schema's columns that a row of headers names."""
    return {name for cell in row if isinstance(cell, str) for name, _ in meanings(cell, schema)}


def score(row: Sequence[str], schema: Schema) -> int:
    """How many of the schema's columns a row names: the header is the row that names most."""
    named = claimed(row, schema)
    if schema.positions and named.isdisjoint(AXES):
        return len(named) + (
            2 if position_pairs(row) else any(squash(h) in GEOMETRIES for h in row)
        )
    return len(named)


def position_pairs(row: Sequence[str]) -> dict[tuple[str, ...], dict[str, int]]:
    """Headers such as `pickup_longitude` and `pickup_latitude`, under the words that they share."""
    pairs: dict[tuple[str, ...], dict[str, int]] = {}
    for index, header in enumerate(row):
        axis, rest = _axis(header)
        if axis in ("lon", "lat") or (axis and set(rest) <= vocabulary.PLANE_WORDS):
            pairs.setdefault(rest, {}).setdefault(axis, index)
    whole = {}
    for rest, found in pairs.items():
        for pair in (("x", "y"), ("lon", "lat")):
            if found.keys() >= set(pair):
                whole[rest] = {axis: found[axis] for axis in pair}
    return whole


@lru_cache(maxsize=4096)
def _axis(header: str) -> tuple[str, tuple[str, ...]]:
    """The axis that a header names, if any, and its other words."""
    parts = [part for word in words(header) for part in _FUSED.split(word) if part]
    word = next((word for word in _AXIS if word in parts), "")
    return _AXIS.get(word, ""), tuple(part for part in parts if part != word)


def expected(schema: Schema) -> str:
    """The columns that a table must have, for a message."""
    needed = [column.name for column in schema.columns if required(column)]
    listing = ", ".join([schema.key, *axes(schema, planar=False), *needed])
    return listing + (" (x, y in the plane)" if schema.positions and not schema.observed else "")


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
def spellings(schema: Schema) -> dict[str, tuple[str, Unit]]:
    """The column and unit of every spelling of our names, the best first."""
    known: dict[str, tuple[str, Unit]] = {}
    aliases = vocabulary.OBSERVED if schema.observed else vocabulary.ALIASES

    def add(target: str, stems: Iterable[str], units: dict[str, Unit]) -> None:
        for start, (end, unit) in product(stems, [*units.items(), ("", Unit())]):
            known.setdefault(start + end, (target, unit))

    def stems(name: str) -> list[str]:
        return [squash(name), *aliases.get(name, "").split()]

    for column in schema.columns:  # a column's own name comes before any alias of another
        add(column.name, [squash(column.name)], {})
    add(schema.key, stems(schema.key), {})
    for prefix, (word, axis) in product(schema.positions, _AXIS.items()):
        sides = vocabulary.PREFIXES.get(prefix, (squash(prefix),))
        ends = "m metres meters" if axis in "xy" else vocabulary.DEGREES
        orders = [order for side in sides for order in (side + word, word + side)]
        add(prefix + axis, orders, dict.fromkeys(ends.split(), Unit()))
    for column in schema.columns:
        units = UNITS.get(kind_of(column.name, schema), {})
        if schema.observed and column.kind == "time":
            units = dict.fromkeys(("utc", "gmt", "local", "ms"), Unit())
        elif schema.observed:  # as in trip_miles, trip_time_in_secs and speed_kph_mean
            for start, word in product(("", "trip"), vocabulary.LONE_UNITS.split()):
                if word in units:
                    known.setdefault(start + word, (column.name, units[word]))
            units = {form.format(w): units[w] for form in ("{}", "in{}", "{}mean") for w in units}
        add(column.name, stems(column.name), units)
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
