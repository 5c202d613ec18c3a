"""Give each column of a schema its header, and refuse what is missing, doubled or nearly right."""

import difflib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from roadsc.base.errors import InputError
from roadsc.io.columns.choices import column_flag, ignore_flag
from roadsc.io.columns.headers import (
    axes,
    expected,
    is_chosen,
    key_columns,
    listing,
    meaning,
    meanings,
    required,
    same,
    spellings,
    squash,
    words,
)
from roadsc.io.columns.vocabulary import Unit
from roadsc.io.schema import Schema


class Match(NamedTuple):
    """The position and unit of each schema column that a header has, and what it has besides."""

    found: dict[str, tuple[int, Unit]]
    planar: bool | None
    ignored: tuple[int, ...]


@lru_cache(maxsize=256)
def match(
    headers: tuple[str, ...],
    schema: Schema,
    name: str,
    *,
    empty: bool,
    understood: tuple[str, ...] = (),
) -> Match:
    """Match the headers of the table `name` to the schema.

    The headers `understood` are known to be something else, however like a column they look.
    """
    claims = _claims(headers, schema)
    planar = _is_planar(claims, schema)
    wanted = [schema.key, *axes(schema, planar), *(column.name for column in schema.columns)]
    for target in wanted:
        if len(claims.get(target, ())) > 1:
            first, second = (headers[index] for index, _ in claims[target][:2])
            flag = "" if same(first, second) else f", or add {column_flag(schema, target, first)}"
            raise InputError(
                f"{name} has both {first!r} and {second!r} for {target}. Keep one, and remove or "
                f"rename the other{flag}."
            )
    found = {target: claims[target][0] for target in wanted if target in claims}
    used = {index for index, _ in found.values()}
    ignored = tuple(index for index in range(len(headers)) if index not in used)
    absent = [target for target in wanted if target not in found]
    strange = [headers[index] for index in ignored if not meaning(headers[index], schema)]
    strange = [header for header in strange if header not in understood + schema.ignored]
    further = {column.name for column in schema.optional}
    _refuse_near_misses(strange, [one for one in absent if one not in further], schema, name)
    optional = {column.name for column in schema.columns if not required(column)}
    if schema.ends:
        optional |= set(axes(schema, planar)[2:])
    missing = [target for target in absent if target not in optional | {schema.key}]
    if missing and not empty:
        raise InputError(
            f"{name} has no column {', '.join(missing)}. It has {listing(headers)}, and needs "
            f"{expected(schema)}. {_mend(missing, schema)}"
        )
    return Match(found, planar, ignored)


def _claims(headers: Sequence[str], schema: Schema) -> dict[str, list[tuple[int, Unit]]]:
    """The headers that may be each column. One that the user chose leaves no others."""
    claims: dict[str, list[tuple[int, Unit]]] = {}
    for index, header in enumerate(headers):
        for target, unit in dict(meanings(header, schema)).items():
            claims.setdefault(target, []).append((index, unit))
    for target, rivals in claims.items():
        claims[target] = [c for c in rivals if is_chosen(headers[c[0]], target, schema)] or rivals
    if keys := key_columns(headers, schema):
        claims[schema.key] = [(index, Unit()) for index in keys]
    return claims


def _mend(missing: list[str], schema: Schema) -> str:
    flags = " ".join(column_flag(schema, target) for target in missing)
    mend = f"Add what is missing, or say which header it has: {flags}."
    if schema.role == "workers" and sum(name.startswith("dest_") for name in missing) == 2:
        mend += (
            " If each ends where it starts, add --ends home; if at its last stop, --ends anywhere"
        )
    return mend


def _is_planar(claims: dict[str, Any], schema: Schema) -> bool | None:
    plane, globe = (sum(axis in claims for axis in axes(schema, kind)) for kind in (True, False))
    return plane > globe if plane or globe else None


def _refuse_near_misses(strange: list[str], absent: list[str], schema: Schema, name: str) -> None:
    for header in strange:
        likeness = {
            (target, word): _likeness(header, word, own=word == squash(target))
            for word, (target, _) in spellings(schema).items()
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
