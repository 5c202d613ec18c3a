"""Find a table's positions under other people's names, and in cells of geometry."""

from dataclasses import replace

import numpy as np

from roadsc.io.columns import headers
from roadsc.io.columns.vocabulary import AXES, ENDS, GEOMETRIES, PICKUPS, STARTS
from roadsc.io.formats.geometries import add_points, place
from roadsc.io.formats.wkt import holds_shapes, read_shapes
from roadsc.io.schema import Schema
from roadsc.io.sheet import Sheet

Pair = dict[str, int]  # the column of each axis
_PLAIN = {""}  # the hint for a position with no word beside lon and lat


def find_positions(sheet: Sheet, schema: Schema) -> Schema:
    """The schema with the headers of its positions chosen, and with pickups if there are any."""
    _read_geometries(sheet, schema)
    if schema.pickups:
        schema = _with_pickups(sheet, schema)
    for prefix in schema.positions:
        if _is_placed(sheet, schema, prefix):
            continue
        ends, others = _pairs(sheet, schema, ENDS), _pairs(sheet, schema)
        if "dest_" in schema.positions:
            others = [pair for pair in others if pair not in ends]
        fitting = ends if prefix else _pairs(sheet, schema, STARTS) or others
        if len(fitting) == 1 or (fitting and schema.observed):
            schema = _choose(sheet, schema, prefix, fitting[0])
    return schema


def _with_pickups(sheet: Sheet, schema: Schema) -> Schema:
    """Where a row has two places, the first is its pickup and the second its own position."""
    wide = schema.with_pickups()
    chosen = {known[0] for name, _ in schema.chosen if (known := headers.own_name(name, wide))}
    starts, ends, plain = (_pairs(sheet, schema, hints) for hints in (PICKUPS, ENDS, _PLAIN))
    own = ends or plain or [pair for pair in _pairs(sheet, schema) if pair not in starts]
    # What the user has chosen is an empty pair here, since it need not be chosen again.
    if chosen & {"lon", "x"}:
        own = [{}]
    elif ends and not starts:
        starts = plain
    if chosen & {"pickup_lon", "pickup_x"}:
        starts = [{}]
    if len(starts) != 1 or len(own) != 1 or sheet.alike(starts[0].values(), own[0].values()):
        return schema
    return _choose(sheet, _choose(sheet, wide, "pickup_", starts[0]), "", own[0])


def _read_geometries(sheet: Sheet, schema: Schema) -> None:
    """Columns of WKT, or of [lon, lat] as VROOM and the Porto taxis have."""
    for index, header in reversed(list(enumerate(sheet.headers))):
        name, cells = headers.squash(header), sheet.columns[index]
        if main := name in GEOMETRIES:
            placed = _is_placed(sheet, schema, "")
            wanted = not placed and (schema.pickups or not _pairs(sheet, schema, STARTS))
        else:
            sided = (STARTS | ENDS).intersection(headers.words(header))
            wanted = bool(sided) and not schema.is_trace and len(_pairs(sheet, schema)) < 2
        if not wanted or not schema.positions or headers.meaning(header, schema):
            continue
        # Under other headers, a list of whole numbers is a load or a window.
        if not holds_shapes(cells, whole=main or name in ("end", "destination")):
            continue
        if schema.is_trace:
            sheet.take(np.array([str(cell).strip() not in ("[]", "") for cell in cells], bool))
        shapes = read_shapes(sheet, index)
        sheet.pop(index)
        if main:
            place(sheet, shapes, schema)
        else:
            add_points(sheet, shapes, schema, header)
        system = shapes.crs or "lon, lat"
        sheet.notes.append(f"{sheet.name}: read {header!r} as positions in {system}.")
        if schema.is_trace:  # it has one position, and lines have replaced the sheet's columns
            return


def _is_placed(sheet: Sheet, schema: Schema, prefix: str) -> bool:
    return not headers.claimed(sheet.headers, schema).isdisjoint(prefix + axis for axis in AXES)


def _pairs(sheet: Sheet, schema: Schema, hints: set[str] | None = None) -> list[Pair]:
    """The positions that are not chosen yet. With `hints`, those that have such a word."""
    taken = [header for _, header in schema.chosen]
    names = ["" if any(headers.same(h, other) for other in taken) else h for h in sheet.headers]
    pairs = headers.position_pairs(names).items()
    return [pair for rest, pair in pairs if hints is None or hints & (set(rest) or _PLAIN)]


def _choose(sheet: Sheet, schema: Schema, prefix: str, pair: Pair) -> Schema:
    named = [(prefix + axis, sheet.headers[index]) for axis, index in pair.items()]
    others = [(name, header) for name, header in named if not headers.same(name, header)]
    return replace(schema, chosen=(*schema.chosen, *others))
