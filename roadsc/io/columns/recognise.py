"""Find the columns that a table has under other people's names, by name and by content."""

import re
from dataclasses import replace

from roadsc.io.columns import content, headers, vocabulary
from roadsc.io.columns.choices import column_flag, ignore_flag
from roadsc.io.columns.positions import find_positions
from roadsc.io.schema import Schema
from roadsc.io.sheet import Cells, Sheet, as_cells, show

_ENDS = ("release", "deadline")


class Recogniser:
    """Adds what it finds to the schema's chosen headers.

    Attributes
    ----------
    usual
        For each column found so, whether its name leaves no doubt.
    days
        The column with the dates of a trace's times, if they stand apart.
    """

    def __init__(self, sheet: Sheet, schema: Schema, worker: str | None = None) -> None:
        """`worker` is the name of a trace that has no column for it."""
        self.sheet, self.schema = sheet, find_positions(sheet, schema)
        self.usual = {name: True for name, _ in self.schema.chosen[len(schema.chosen) :]}
        self.days: int | None = None
        if schema.unique:
            self._id()
        else:
            self._worker(worker)
        if schema.is_trace:
            self._trace_order()
        elif schema.role in ("tasks", "workers"):
            for prefix in ("", "pickup_") if "pickup_" in self.schema.positions else ("",):
                self._window(prefix)
            self._load("load" if schema.role == "tasks" else "max_load")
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

    def _named(self, spellings: list[str]) -> list[int]:
        """The free columns that have one of these names, the best first."""
        found = {headers.squash(self.sheet.headers[index]): index for index in self._free()}
        return [found[name] for name in spellings if name in found]

    def _id(self) -> None:
        sheet, role = self.sheet, self.schema.role
        if self._has(self.schema.key):
            return
        spellings = {"workers": vocabulary.WORKER_IDS, "tasks": vocabulary.TASK_IDS}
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
        if fallback is not None or several or self._named(vocabulary.WORKER_IDS):
            self._drop_row_numbers()
        if self._has(key):
            return
        keys = headers.key_columns(sheet.headers, self.schema)
        usual = self._named(vocabulary.WORKER_IDS)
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
            worker = name in vocabulary.WORKER_IDS or self._is_chosen(header, self.schema.key)
            if vague and not worker and _distinct(sheet.columns[index]) == len(sheet) > 1:
                sheet.pop(index)

    def _is_chosen(self, header: str, name: str) -> bool:
        return any(
            own == name and headers.same(header, theirs) for own, theirs in self.schema.chosen
        )

    def _trace_order(self) -> None:
        sheet = self.sheet
        if not self._has("seq") and (orders := self._named(vocabulary.TRACE_ORDERS)):
            self._take(orders[0], "seq")
        if not self._has("time") and (times := self._trace_times()):
            self._take(times[0], "time")
        days = [k for k in self._free() if _holds_days(sheet.headers[k], sheet.columns[k])]
        if days and self._has("time"):
            self.days = days[0]
        elif days:
            self._take(days[0], "time")

    def _trace_times(self) -> list[int]:
        """The free columns that may be a trace's times, the likeliest first."""
        ranks = {}
        for index in self._free():
            header, cells = self.sheet.headers[index], self.sheet.columns[index]
            dated = content.holds_times_of_day(cells)
            name = headers.stem(header)
            if name in vocabulary.TRACE_TIMES and (dated or content.holds_numbers(cells)):
                ranks[index] = vocabulary.TRACE_TIMES.index(name)
            elif _distinct(cells) != 1 and (dated or content.holds_unix_times(cells, header)):
                ranks[index] = 100 + bool(vocabulary.RECORDS.intersection(headers.words(header)))
        return sorted(ranks, key=ranks.__getitem__)

    def _window(self, prefix: str) -> None:
        """Split a column of windows into a release and a deadline."""
        sheet, names = self.sheet, [prefix + name for name in _ENDS]
        found = [k for k in self._free() if self._is_chosen(sheet.headers[k], f"{prefix}window")]
        if found:  # what the user chose goes before the table's own columns
            own = [h for h in sheet.headers if headers.meaning(h, self.schema) in names]
            self.schema = replace(self.schema, ignored=(*self.schema.ignored, *own))
        elif not self._has(*names):
            usual = self._usually(f"{prefix}window")
            found = [index for index, sure in usual if self._holds_windows(index, sure=sure)]
        if not found:
            return
        header, cells = sheet.headers[found[0]], sheet.pop(found[0])
        pairs = [content.window(cell) or [None, None] for cell in cells.tolist()]
        for row, ends in enumerate(pairs):
            if len(ends) != 2:
                raise sheet.error(
                    row,
                    f"{header} is {show(cells[row])}, which is not one window. Write one, such as "
                    f"08:00-10:00, or add {ignore_flag(self.schema, header)}",
                )
        for at, (end, name) in enumerate(zip(("start", "end"), names, strict=True)):
            sheet.add(f"{end} of {header}", as_cells(ends[at] for ends in pairs))
            sheet.parts[sheet.headers[-1]] = (header, name)
            if self._lacks(name):
                self._take(len(sheet.headers) - 1, name)

    def _holds_windows(self, index: int, *, sure: bool) -> bool:
        cells, numbers = self.sheet.columns[index], "window" in self.sheet.headers[index].lower()
        if sure and not content.holds_numbers(cells) and not content.holds_times(cells):
            return any(map(content.window, content.sample(cells)))  # what is no window is refused
        return content.holds_windows(cells, numbers=sure or numbers)

    def _usually(self, name: str) -> list[tuple[int, bool]]:
        """The free columns whose headers usually mean `name`, the sure ones first."""
        meant = ((k, headers.usual(self.sheet.headers[k], self.schema)) for k in self._free())
        found = [(index, usual.sure) for index, usual in meant if usual and usual.column == name]
        return sorted(found, key=lambda item: not item[1])

    def _load(self, name: str) -> None:
        """Of several kinds of load, take the one that the other table has too."""
        sheet, shared = self.sheet, self.schema.measure
        own = [k for k, h in enumerate(sheet.headers) if headers.meaning(h, self.schema) == name]
        chosen = any(headers.is_chosen(sheet.headers[k], name, self.schema) for k in own)
        if chosen or len(own) == 1 or not (own or self._lacks(name)):
            return
        ranked = []
        for index, sure in [(index, True) for index in own] or self._usually(name):
            measure = headers.stated_unit(sheet.headers[index], "load").measure
            if content.holds_amounts(sheet.columns[index]) and (sure or shared is not None):
                ranked.append((measure != shared, not sure, measure not in ("", "weight"), index))
        if ranked:
            _, doubtful, _, index = min(ranked)
            self._take(index, name, sure=not doubtful)
            if doubtful and content.holds_numbers(sheet.columns[index]):
                self._doubt(index, f"the {name}")

    def _columns(self) -> None:
        sheet = self.sheet
        meant = {index: headers.usual(sheet.headers[index], self.schema) for index in self._free()}
        found = [(index, usual) for index, usual in meant.items() if usual]
        for index, (name, sure) in sorted(found, key=lambda item: not item[1].sure):
            header, kind = sheet.headers[index], headers.kind_of(name, self.schema)
            if self._lacks(name) and _fits(kind, header, sheet.columns[index], sure=sure):
                self._take(index, name, sure=sure)
                if kind == "duration" and not sure:
                    minutes = f"; if in minutes, {column_flag(self.schema, f'{name}_min', header)}"
                    self._doubt(index, "the time spent at each task", minutes)

    def _doubt(self, index: int, what: str, more: str = "") -> None:
        header = self.sheet.headers[index]
        self.sheet.warn(
            f"{self.sheet.name}: {header!r} was taken as {what}. If it is something else, add "
            f"{ignore_flag(self.schema, header)}{more}"
        )


def _fits(kind: str, header: str, cells: Cells, *, sure: bool) -> bool:
    """Whether the cells bear out what the header says."""
    if kind in ("load", "skills"):
        return sure and kind == "skills"
    numbers = content.holds_numbers(cells)
    if sure:  # what has digits but cannot be read is then refused, with its row
        return numbers or any(re.search(r"\d", str(cell)) for cell in content.sample(cells))
    if kind == "duration":
        return content.holds_amounts(cells) or content.holds_times(cells)
    says_time = "time" in headers.squash(header) or headers.stem(header) != headers.squash(header)
    return kind == "time" and (
        content.holds_times_of_day(cells)
        or content.holds_unix_times(cells, header)
        or (numbers and says_time)
    )


def _distinct(cells: Cells) -> int:
    """How many different values there are; 0 if one is missing."""
    values = {str(cell).strip() for cell in cells.tolist()}
    return 0 if values & {"", "None", "nan", "<NA>"} else len(values)


def _holds_days(header: str, cells: Cells) -> bool:
    record = vocabulary.RECORDS.intersection(headers.words(header))
    return headers.squash(header) == "date" or (not record and content.holds_days(cells))
