"""Find the columns that a table has under other people's names, by name and by content."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from roadsc.io.columns import content, headers, synonyms
from roadsc.io.columns.choices import column_flag, ignore_flag
from roadsc.io.formats.geometries import place, place_points
from roadsc.io.formats.wkt import holds_shapes, read_shapes
from roadsc.io.schema import Schema
from roadsc.io.sheet import Cells, Sheet, as_cells, show

_ENDS = ("release", "deadline")


def is_trace(schema: Schema) -> bool:
    """Whether the rows are the points of trajectories."""
    return not schema.unique and any(column.name == "seq" for column in schema.columns)


class Recogniser:
    """Adds what it finds to the schema's chosen headers.

    Attributes
    ----------
    usual
        For each column found so, whether its name leaves no doubt.
    """

    def __init__(self, sheet: Sheet, schema: Schema, worker: str | None = None) -> None:
        """`worker` is the name of a trace that has no column for it."""
        self.sheet, self.schema = sheet, schema
        self.usual: dict[str, bool] = {}
        if schema.pickups:
            self._pickups()
        self._positions()
        if schema.unique:
            self._id()
        else:
            self._worker(worker)
        if is_trace(schema):
            self._trace_order()
        elif schema.role in ("tasks", "workers"):
            self._window()
            self._columns()

    def understood(self) -> tuple[str, ...]:
        """The headers that are no misspelt column, however like one they look."""
        ordered = not self.schema.unique and self._has("seq")  # then its times do not matter
        times = [h for h in self.sheet.headers if ordered and "time" in headers.squash(h)]
        return (*times, *self.sheet.parts)

    def _free(self) -> list[int]:
        found = (headers.meaning(header, self.schema) for header in self.sheet.headers)
        return [index for index, meaning in enumerate(found) if not meaning]

    def _has(self, *columns: str) -> bool:
        return bool(headers.claimed(self.sheet.headers, self.schema).intersection(columns))

    def _lacks(self, name: str) -> bool:
        return any(column.name == name for column in self.schema.columns) and not self._has(name)

    def _take(self, index: int, name: str, *, sure: bool = True) -> None:
        header = self.sheet.headers[index]
        self.schema = replace(self.schema, chosen=(*self.schema.chosen, (name, header)))
        self.usual[name] = sure

    def _pickups(self) -> None:
        """Where a row has two places, the first is its pickup and the second its own position."""
        names, schema = self.sheet.headers, self.schema
        chosen = {
            found[0]
            for name, _ in schema.chosen
            if (found := headers.own_name(name, schema.with_pickups()))
        }
        free = [
            k for k, h in enumerate(names) if not any(headers.same(h, c) for _, c in schema.chosen)
        ]
        pairs = headers.position_pairs([names[index] for index in free])
        starts = [pair for rest, pair in pairs.items() if synonyms.PICKUPS.intersection(rest)]
        ends = [pair for rest, pair in pairs.items() if synonyms.ENDS.intersection(rest)]
        plain = [pair for rest, pair in pairs.items() if pair not in starts + ends and not rest]
        placed = not chosen.isdisjoint(("lon", "x"))
        if not chosen.isdisjoint(("pickup_lon", "pickup_x")):
            found = {}
        elif len(starts) == 1 and (placed or plain or ends or self._shapes("")):
            found = {"pickup_": starts[0]}
        elif not starts and not placed and plain and len(ends) == 1:
            found = {"pickup_": plain.pop()}
        else:
            return
        if len(ends) == 1 and not placed:
            found[""] = ends[0]
        self.schema = schema.with_pickups()
        for prefix, pair in found.items():
            for axis, at in pair.items():
                if headers.squash(names[free[at]]) != headers.squash(prefix + axis):
                    self._take(free[at], prefix + axis)

    def _positions(self) -> None:
        for prefix in self.schema.positions:
            if self._has(*(prefix + axis for axis in ("lon", "lat", "x", "y"))):
                continue
            free = self._free()
            pairs = headers.position_pairs([self.sheet.headers[index] for index in free])
            hints = synonyms.ENDS if prefix else synonyms.STARTS
            fitting = [pair for rest, pair in pairs.items() if hints.intersection(rest)]
            if not fitting and len(self.schema.positions) == 1:
                fitting = list(pairs.values())
            elif not fitting and not prefix:
                fitting = [pair for rest, pair in pairs.items() if synonyms.ENDS.isdisjoint(rest)]
            if len(fitting) == 1:
                for axis, at in fitting[0].items():
                    self._take(free[at], prefix + axis)
            elif not fitting:
                self._geometry(prefix)

    def _geometry(self, prefix: str) -> None:
        """A column of WKT, or of [lon, lat] as VROOM and the Porto taxis have."""
        sheet = self.sheet
        for index in self._shapes(prefix)[:1]:
            header, cells = sheet.headers[index], sheet.columns[index]
            if not self.schema.unique:
                sheet.take(np.array([str(c).strip() not in ("[]", "") for c in cells], bool))
            shapes = read_shapes(sheet, index)
            sheet.pop(index)
            if prefix:
                place_points(sheet, shapes, self.schema, prefix)
            else:
                place(sheet, shapes, self.schema)
            system = shapes.crs or "lon, lat"
            sheet.notes.append(f"{sheet.name}: read {header!r} as positions in {system}.")

    def _shapes(self, prefix: str) -> list[int]:
        sheet, wanted = self.sheet, ("end", "destination") if prefix else headers.GEOMETRIES
        named = [index for index in self._free() if headers.squash(sheet.headers[index]) in wanted]
        return [index for index in named if holds_shapes(sheet.columns[index])]

    def _named(self, spellings: list[str]) -> list[int]:
        """The free columns that have one of these names, the best first."""
        found = {headers.squash(self.sheet.headers[index]): index for index in self._free()}
        return [found[name] for name in spellings if name in found]

    def _id(self) -> None:
        sheet, role = self.sheet, self.schema.role
        if self._has(self.schema.key):
            return
        spellings = {"workers": synonyms.WORKER_IDS, "tasks": synonyms.TASK_IDS}
        usual = self._named(spellings.get(role, []))
        # An id that repeats, as VendorID does, is that of something else.
        keys = headers.key_columns(sheet.headers, self.schema)
        least = int(len(keys) == 1)  # an only id that has gaps is refused for them
        repeated = [
            sheet.headers[index]
            for index in keys
            if index not in usual and least <= _distinct(sheet.columns[index]) < len(sheet)
        ]
        self.schema = replace(self.schema, ignored=(*self.schema.ignored, *repeated))
        if len(headers.key_columns(sheet.headers, self.schema)) != 1:
            unique = [index for index in usual if _distinct(sheet.columns[index]) == len(sheet)]
            if unique and sheet.doubtful_encoding:
                header = sheet.headers[unique[0]]
                sheet.notes.append(f"{sheet.name}: to have {header!r} as ids, give --encoding.")
            elif unique:
                self._take(unique[0], self.schema.key)

    def _worker(self, fallback: str | None) -> None:
        sheet, key = self.sheet, self.schema.key
        several = len(headers.key_columns(sheet.headers, self.schema)) > 1
        if fallback is not None or several or self._named(synonyms.WORKER_IDS):
            self._drop_row_numbers()
        if self._has(key):
            return
        keys = headers.key_columns(sheet.headers, self.schema)
        usual = self._named(synonyms.WORKER_IDS)
        for index in keys if len(keys) == 1 and keys[0] in usual else usual:
            count = _distinct(sheet.columns[index])
            # With one value it splits nothing, and the file's name is the better one.
            if index in keys or (1 < count < len(sheet)) or (count and fallback is None):
                return self._take(index, key)
        if not keys and fallback is not None:
            sheet.add(key, as_cells([fallback] * len(sheet)))

    def _drop_row_numbers(self) -> None:
        """Drop ids such as `id` and `fix_id` that number the points, not the workers."""
        sheet, free = self.sheet, self._free()
        for index, header in reversed(list(enumerate(sheet.headers))):
            name = headers.squash(header)
            vague = name == "id" or (index in free and "id" in headers.words(header))
            if not vague or name in synonyms.WORKER_IDS or self._is_chosen(header, self.schema.key):
                continue
            if _distinct(sheet.columns[index]) == len(sheet) > 1:
                sheet.pop(index)

    def _is_chosen(self, header: str, name: str) -> bool:
        return any(
            own == name and headers.same(header, theirs) for own, theirs in self.schema.chosen
        )

    def _trace_order(self) -> None:
        sheet = self.sheet
        if not self._has("seq") and (orders := self._named(synonyms.TRACE_ORDERS)):
            self._take(orders[0], "seq")
        if not self._has("time") and (times := self._trace_times()):
            self._take(times[0], "time")
        meanings = [headers.meaning(header, self.schema) for header in sheet.headers]
        days = [k for k in self._free() if _holds_days(sheet.headers[k], sheet.columns[k])]
        if days and "time" not in meanings:
            self._take(days[0], "time")
        elif days:
            at = meanings.index("time")
            sheet.columns[at] = as_cells(map(_dated, sheet.columns[days[0]], sheet.columns[at]))
            sheet.pop(days[0])

    def _trace_times(self) -> list[int]:
        """The free columns that may be a trace's times, the likeliest first."""
        ranks = {}
        for index in self._free():
            header, cells = self.sheet.headers[index], self.sheet.columns[index]
            dated = content.holds_times_of_day(cells)
            name = synonyms.stem(header)
            if name in synonyms.TRACE_TIMES and (dated or content.holds_numbers(cells)):
                ranks[index] = synonyms.TRACE_TIMES.index(name)
            elif _distinct(cells) != 1 and (dated or content.holds_unix_times(cells, header)):
                ranks[index] = 100 + bool(synonyms.RECORDS.intersection(headers.words(header)))
        return sorted(ranks, key=ranks.__getitem__)

    def _window(self) -> None:
        """Split a column of windows into a release and a deadline."""
        sheet = self.sheet
        found = [index for index in self._free() if self._is_chosen(sheet.headers[index], "window")]
        if found:  # what the user chose goes before the table's own columns
            own = [h for h in sheet.headers if headers.meaning(h, self.schema) in _ENDS]
            self.schema = replace(self.schema, ignored=(*self.schema.ignored, *own))
        elif not self._has(*_ENDS):
            found = [index for index in self._free() if self._looks_like_windows(index)]
        if not found:
            return
        header, cells = sheet.headers[found[0]], sheet.pop(found[0])
        pairs = [content.window(cell) or [None, None] for cell in cells]
        for row, ends in enumerate(pairs):
            if len(ends) != 2:
                raise sheet.error(
                    row,
                    f"{header} is {show(cells[row])}, which is not one window. Keep one, such as "
                    f"08:00-10:00, or add {ignore_flag(self.schema, header)}",
                )
        for at, (end, name) in enumerate(zip(("start", "end"), _ENDS, strict=True)):
            sheet.add(f"{end} of {header}", as_cells(ends[at] for ends in pairs))
            sheet.parts[sheet.headers[-1]] = (header, name)
            if self._lacks(name):
                self._take(len(sheet.headers) - 1, name)

    def _looks_like_windows(self, index: int) -> bool:
        header = self.sheet.headers[index]
        name, sure = synonyms.usual(header, self.schema.role) or ("", False)
        numbers = sure or "window" in header.lower()
        return name == "window" and content.holds_windows(
            self.sheet.columns[index], numbers=numbers
        )

    def _columns(self) -> None:
        sheet, role = self.sheet, self.schema.role
        meant = {index: synonyms.usual(sheet.headers[index], role) for index in self._free()}
        found = [(index, usual) for index, usual in meant.items() if usual]
        for index, (name, sure) in sorted(found, key=lambda item: not item[1].sure):
            header, cells = sheet.headers[index], sheet.columns[index]
            if not self._lacks(name) or not _fits(name, header, cells, sure=sure):
                continue
            self._take(index, name, sure=sure)
            if name == "service" and not sure:
                sheet.warn(
                    f"{sheet.name}: {header!r} was taken as the time spent at each task. If it "
                    f"is something else, add {ignore_flag(self.schema, header)}; if it is in "
                    f"minutes, {column_flag(self.schema, 'service_min', header)}"
                )


def _fits(name: str, header: str, cells: Cells, *, sure: bool) -> bool:
    """Whether the cells bear out what the header says."""
    numbers = content.holds_numbers(cells)
    if sure:  # what has digits but cannot be read is then refused, with its row
        return numbers or any(re.search(r"\d", str(cell)) for cell in content.sample(cells))
    if name not in ("release", "deadline", "service"):
        return False
    if name == "service":
        return numbers or content.holds_times(cells)
    says_time = "time" in headers.squash(header) or synonyms.stem(header) != headers.squash(header)
    return (
        content.holds_times_of_day(cells)
        or content.holds_unix_times(cells, header)
        or (numbers and says_time)
    )


def _distinct(cells: Cells) -> int:
    """How many different values there are; 0 if one is missing."""
    values = {str(cell).strip() for cell in cells.tolist()}
    return 0 if values & {"", "None", "nan", "<NA>"} else len(values)


def _holds_days(header: str, cells: Cells) -> bool:
    if headers.squash(header) == "date":
        return True
    record = synonyms.RECORDS.intersection(headers.words(header))
    return not record and content.holds_times(cells) and not content.holds_times_of_day(cells)


def _dated(day: Any, time: Any) -> Any:
    if content.is_missing(day) or ":" not in str(time)[:4]:  # no clock time: it needs no date
        return time
    return f"{re.sub(r'[T ]+[0-9]+:.*', '', str(day).strip())} {time}"
