"""CSV and its relatives: the separator is the one that makes a header appear."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice

import numpy as np

from roadsc.base.errors import InputError
from roadsc.io.formats.gps_logs import GEOLIFE, Log, drop_impossible, known_log
from roadsc.io.limits import MAX_CELL
from roadsc.io.schema import Schema
from roadsc.io.sheet import (
    HEADER_ROWS,
    Sheet,
    as_cells,
    find_header,
    from_grid,
    from_rows,
    no_header,
)
from roadsc.io.text import SEPARATORS, assumption, examine, without_padding

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")


def read_delimited(data: bytes, name: str, schema: Schema, encoding: str | None) -> Sheet:
    """The table in a text file."""
    text, assumed, doubtful = examine(data, name, encoding)
    text = without_padding(text)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL))
    if not schema.unique and (log := known_log(text)):
        return _read_log(text, name, log)
    separator, top = _layout(text[:200_000], name, schema)
    sheet = _regular(text, separator, name) if top == 0 else None
    if sheet is None:
        sheet = from_grid(name, _rows(text, separator, name), top, schema)
    sheet.separator = separator
    if doubtful:
        sheet.doubtful_encoding = assumed
    elif assumed:
        sheet.notes.append(assumption(name, assumed))
    return sheet


def _read_log(text: str, name: str, log: Log) -> Sheet:
    rows = _rows(text, log.separator, name)
    sheet = from_rows(name, list(log.headers), rows, log.above, needed=len(log.headers))
    sheet.separator = log.separator
    if log.headers == GEOLIFE:
        drop_impossible(sheet)
    return sheet


def _layout(head: str, name: str, schema: Schema) -> tuple[str, int]:
    present = [mark for mark in SEPARATORS if mark in head or mark == ","]
    for separators in (present, " "):  # spaces last, as they would make a header of a title
        found = {mark: find_header(_first_rows(head, mark), schema) for mark in separators}
        best = max(found, key=lambda mark: found[mark][0])
        if found[best][0] > (best == " "):
            return best, found[best][1]
    raise no_header(name, _first_rows(head, max(SEPARATORS, key=head.count)), schema)


def _first_rows(head: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):  # reported, with its row, when the whole file is read
        rows.extend(islice(reader, HEADER_ROWS))
    return rows


def _regular(text: str, separator: str, name: str) -> Sheet | None:
    """The table in a text with no quotes and only full rows, several times sooner; else None."""
    text = text.replace("\r\n", "\n").removesuffix("\n")
    if separator == " " or '"' in text or "\r" in text:
        return None
    lines = text.split("\n")
    counts = {line.count(separator) for line in lines}
    if len(counts) > 1 or counts == {0}:
        return None
    grid = as_cells(separator.join(lines).split(separator)).reshape(len(lines), -1)
    if not all(map(str.strip, [*grid[:, 0], grid[0, -1]])):  # it may have empty rows or columns
        return None
    names, rows = [header.strip() for header in grid[0]], np.arange(2, len(lines) + 1)
    return Sheet(name, names, list(grid[1:].T), rows, typed_by_hand=True)


def _rows(text: str, separator: str, name: str) -> list[list[str]]:
    rows: list[list[str]] = []
    empty: list[str] = []  # shared, or millions of empty lines would take gigabytes
    # A StringIO would copy the text at four bytes a character.
    lines = (line[0] for line in _LINE.finditer(text))
    try:  # strict, or one open quote would swallow the rest of the file
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        rows.extend(row or empty for row in reader)
    except csv.Error as error:
        fault = f"a cell has over {MAX_CELL:,} characters, or " if "limit" in str(error) else ""
        raise InputError(
            f"{name} row {len(rows) + 1}: {fault}a quote is not closed at the end of its cell. "
            'Close it, and write a quote inside quoted text as "".'
        ) from None
    return rows
