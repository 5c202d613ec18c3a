"""CSV and its relatives: the separator is the one that makes a header appear."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from roadsc.base.deferred import pa, pc, pd
from roadsc.base.errors import InputError
from roadsc.io import limits
from roadsc.io.formats.layouts import GEOLIFE, GPS_LOGS, drop_impossible
from roadsc.io.schema import Layout, Schema
from roadsc.io.sheet import Sheet, find_header, from_rows, header_of, no_header, show
from roadsc.io.text import SEPARATORS, assumption, examine, plain_lines, without_padding

_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_HEAD = 200_000  # characters in which a table must begin
_LARGE = 200_000  # characters. Python splits a shorter text in less time than Arrow takes to load


def read_delimited(data: bytes, name: str, schema: Schema, encoding: str | None) -> Sheet:
    """The table in a text file."""
    text, assumed, doubtful = examine(data, name, encoding)
    sheet = read_text(text, name, schema)
    if doubtful:
        sheet.doubtful_encoding = assumed
    elif assumed:
        sheet.notes.append(assumption(name, assumed))
    return sheet


def read_text(text: str, name: str, schema: Schema, *, strict: bool = True) -> Sheet:
    """The table in a text. Unless `strict`, rows may end early and hold stray quotes."""
    text = without_padding(text)
    sheet = _published(text, name, schema)
    if sheet is None:
        separator, top, rows = _header(text[:_HEAD], name, schema)
        names, needed, notes = header_of(name, rows, top, schema)
        sheet = _split(text, name, separator, names, top + 1, needed if strict else 0)
        sheet.notes, sheet.top = notes, top + 1
    return sheet


def split_rows(
    text: str, separator: str, name: str, *, strict: bool = True
) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each row."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_CELL))
    lines = (line[0] for line in _LINE.finditer(text))  # a StringIO would copy the text
    number = 0
    try:  # strict, or one open quote would swallow the rest of the file
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
        for number, row in enumerate(reader, 1):
            yield number, row
    except csv.Error as error:
        fault = (
            f"a cell has over {limits.MAX_CELL:,} characters, or " if "limit" in str(error) else ""
        )
        raise InputError(
            f"{name} row {number + 1}: {fault}a quote is not closed at the end of its cell, "
            'which is not valid CSV. Close it, and write a quote inside quoted text as "".'
        ) from None


def _header(head: str, name: str, schema: Schema) -> tuple[str, int, list[list[str]]]:
    """The separator, the index of the header, and the first rows."""
    present = [mark for mark in SEPARATORS if mark in head or mark == ","]
    for separators in (present, " "):  # spaces last, as they would make a header of a title
        rows = {mark: _first_rows(head, mark) for mark in separators}
        found = {mark: find_header(rows[mark], schema) for mark in separators}
        best = max(found, key=lambda mark: found[mark][0])
        if found[best][0] > (best == " "):
            return best, found[best][1], rows[best]
    raise no_header(name, _first_rows(head, max(SEPARATORS, key=head.count)), schema)


def _first_rows(head: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    lines = (line[0] for line in _LINE.finditer(head))
    with suppress(csv.Error):  # reported, with its row, when the whole file is read
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        rows.extend(islice(reader, limits.HEADER_ROWS))
    return rows


def _published(text: str, name: str, schema: Schema) -> Sheet | None:
    """The table in a text that starts like one of the formats that have no header."""
    layouts = schema.layouts or (() if schema.unique else GPS_LOGS)
    head = plain_lines(text[:_HEAD]) if layouts else ""
    for layout in layouts:
        if first := layout.start.search(head):
            above = head[: first.end()]
            if layout.named and above.strip():
                with suppress(InputError):
                    _header(above, name, schema)
                    return None
            return _laid_out(plain_lines(text), name, layout, first)
    return None


def _laid_out(text: str, name: str, layout: Layout, first: re.Match[str]) -> Sheet:
    mark, above = first.groupdict().get("mark", ","), first.string[: first.end()].split("\n")[:-1]
    names = [""] * len(first.groupdict().get("margin", "")) + list(layout.headers)
    for number, line in enumerate(above if layout is not GEOLIFE else (), 1):
        if re.match(rf'"?\d+"?\s*[{mark}].*\d', line):  # a mistyped row must not pass for a title
            order = ", ".join(filter(None, names))
            raise InputError(f"{name} line {number}: {show(line)} is no row of {order}.")
    if "#" in text:
        text = re.sub(r"(?m)^#.*", "", text)
    bare = text.count(mark) == (len(names) - 1) * (text.rstrip().count("\n") + 1)
    if layout.more and (above or not bare or "\n\n" in text):
        # What follows may hold any character, so it must not be split
        cell = rf' *+(?>"[^"\n]*"|[^{mark}\n]*)'
        known = rf"(?:{cell}[{mark}]){{{len(names) - 1}}}{cell}"
        text = re.sub(rf"(?m)^({known})[{mark}].*", r"\1", text)
    sheet = _split(text, name, mark, names, len(above), 1 if layout.more else len(names))
    sheet.layout, sheet.row_word = layout, "line"
    if layout is GEOLIFE:
        drop_impossible(sheet)
    return sheet


def _split(
    text: str, name: str, separator: str, names: list[str], above: int, needed: int
) -> Sheet:
    """The rows after the first `above`, each of which must have at least `needed` cells."""
    sheet = None
    if len(text) > _LARGE and separator != " " and f'{separator} "' not in text:
        sheet = _by_arrow(text, name, separator, names, above, needed)
    if sheet is None:
        limits.check_size(len(text), name, memory=20)
        rows = split_rows(text, separator, name, strict=bool(needed or text.count('"') % 2))
        sheet = from_rows(name, names, islice(rows, above, None), needed)
    sheet.separator = separator
    return sheet


def _by_arrow(
    text: str, name: str, separator: str, names: list[str], above: int, needed: int
) -> Sheet | None:
    """The same table, many times sooner. None unless each line is a row, and most are alike."""
    from pyarrow import csv as arrow

    widths = [len(row) for row in _first_rows(text[:_HEAD], separator)[above:] if row]
    width, lines = max([len(names), *widths[-1:]]), text.count("\n") + (text[-1] != "\n")
    limits.check_size(8 * width * lines, name, memory=1, most=2**62)
    odd: list[tuple[int, list[str]]] = []

    def set_aside(row: Any) -> str:
        odd.append((row.number, next(csv.reader([row.text], delimiter=separator))))
        return "skip" if len(odd) < 100_000 else "error"

    keys = list(map(str, range(width)))
    try:
        table = arrow.read_csv(
            pa.py_buffer(text.encode(errors="replace")),
            arrow.ReadOptions(
                use_threads=False,
                block_size=2 * limits.MAX_LINE,
                skip_rows=above,
                column_names=keys,
            ),
            arrow.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            arrow.ConvertOptions(column_types=dict.fromkeys(keys, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    spilt = not all(_blank(column).all() for column in table.columns[len(names) :])
    if spilt or above + len(table) + len(odd) != lines or text.count('"') % 2:
        return None
    numbers = np.delete(np.arange(lines) + 1, [*range(above), *(row - 1 for row, _ in odd)])
    table, rest = table.select(keys[: len(names)]), from_rows(name, names, odd, needed)
    kept = np.zeros(len(table), bool)
    for column in table.columns:
        kept = kept if kept.all() else kept | ~_blank(column)
    if len(rest):
        table = pa.concat_tables([table, pa.table(rest.columns, schema=table.schema)])
    columns: list[Any] = [
        pd.arrays.ArrowStringArray(column.fill_null("")) for column in table.columns
    ]
    sheet = Sheet(name, names, columns, np.append(numbers, rest.rows), typed_by_hand=True)
    if len(rest) or not kept.all():
        order = np.argsort(sheet.rows, kind="stable")
        sheet.take(order[np.append(kept, np.ones(len(rest), bool))[order]])
    return sheet


def _blank(column: Any) -> np.ndarray:
    return np.asarray(pc.equal(pc.utf8_trim_whitespace(column), ""))
