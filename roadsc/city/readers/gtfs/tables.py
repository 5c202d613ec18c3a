"""The text tables of a GTFS feed, zipped or not, and the numbers and times in them."""

import re
import zipfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.machine import require_memory
from roadsc.base.types import Bools, Floats, Ints, PathLike
from roadsc.city.readers.sources import MOST_BYTES
from roadsc.io.columns.headers import squash
from roadsc.io.formats.delimited import read_text
from roadsc.io.limits import UNREADABLE, check_size, read_stream
from roadsc.io.schema import Column, Schema
from roadsc.io.sheet import as_arrow
from roadsc.io.text import decode

_BYTES_PER_FILE_BYTE = 5
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?:\s*([ap])m)?", re.I | re.A)
_ZIP_ERRORS = (*UNREADABLE, RuntimeError, ValueError)


class Table:
    """Trimmed text by column. Each distinct value is stored, and parsed, once."""

    def __init__(self, name: str, frame: pd.DataFrame) -> None:
        self.name, self.frame = name, frame  # the frame's index holds the rows' numbers

    def __len__(self) -> int:
        return len(self.frame)

    def where(self, rows: Bools | Ints) -> "Table":
        return Table(self.name, self.frame.iloc[rows])

    def text(self, column: str) -> np.ndarray:
        """An array of str; an optional column that is absent is blank."""
        return self.mapped(column, str, object)

    def mapped(self, column: str, parse: Callable[[str], Any], dtype: type = float) -> np.ndarray:
        if column not in self.frame:
            return np.full(len(self), parse(""), dtype)
        values = self.frame[column].cat
        parsed = [parse(value.strip()) for value in values.categories.tolist()]
        return np.array([*parsed, parse("")], dtype)[values.codes.to_numpy()]

    def numbers(self, column: str, limit: float = 1e15) -> Floats:
        """Numbers no larger than `limit`, with a decimal point or comma; none may be blank."""
        values = self.mapped(column, _number)
        wanted = "a number" if limit > 180 else f"degrees from {-limit:g} to {limit:g}"
        self.require(np.abs(values) <= limit, column, f"Give {wanted}.")
        return values

    def choice(self, column: str, allowed: tuple[int, int]) -> Floats:
        values = self.numbers(column)
        self.require(np.isin(values, allowed), column, "Give {} or {}.".format(*allowed))
        return values

    def is_one(self, column: str) -> Bools:
        """Where an optional column holds 1."""
        return self.mapped(column, _number) == 1

    def lonlat(self, prefix: str) -> Floats:
        return np.column_stack(
            [self.numbers(f"{prefix}lon", 180), self.numbers(f"{prefix}lat", 90)]
        )

    def times(self, column: str) -> Floats:
        """Seconds after midnight, which may pass 24 hours; NaN where blank."""
        values = self.mapped(column, _seconds)
        self.require(~np.isinf(values), column, "Give a time as HH:MM:SS.")
        return values

    def rows_by_id(self, column: str) -> dict[str, int]:
        """The row of each id. An id may come again only in a row that says the same."""
        ids = self.text(column)
        repeated = pd.Index(ids).duplicated() & ~self.frame.duplicated().to_numpy()
        self.require(~repeated, column, "An earlier row has that id. Give each its own.")
        return {key: row for row, key in enumerate(ids)}

    def require(self, valid: Bools, column: str, mend: str) -> None:
        """Raise for the first row that is not valid."""
        if not valid.all():
            row = int(valid.argmin())
            value = self.text(column)[row][:60]
            raise InputError(
                f"{self.name} row {self.frame.index[row]}: {column} is {value!r}. {mend}"
            )


class FeedFiles:
    """The folder, within a zip file or on disk, that holds stop_times.txt."""

    def __init__(self, feed: PathLike) -> None:
        self.path = Path(feed)
        if not self.path.exists():
            raise InputError(f"There is no GTFS feed at {self.path}. Give a zip file or a folder.")
        sizes = self._listing()
        roots = [name.parent for name in sizes if name.name.lower() == "stop_times.txt"]
        roots = [root for root in roots if len(root.parts) == min(len(r.parts) for r in roots)]
        if not roots:
            raise InputError(f"{self.path} is no GTFS feed: it has no stop_times.txt.")
        if len(roots) > 1:
            listing = ", ".join(sorted(map(str, roots)))
            raise InputError(f"{self.path} holds several feeds ({listing}). Give each by itself.")
        self.files = {
            n.name.lower(): (n, size) for n, size in sizes.items() if n.parent == roots[0]
        }

    def table(
        self,
        name: str,
        columns: Sequence[str],
        optional: Sequence[str] = (),
        *,
        needed: bool = True,
    ) -> Table:
        """The named columns of a file. One that is not `needed` may be absent or empty."""
        label = f"{self.path}/{name}"
        text = decode(self._read(name), label) if name in self.files else ""
        if text and not text.isspace():
            return Table(label, _parse(text, label, columns, optional))
        if needed:
            raise InputError(f"{label} is missing or empty, and a GTFS feed needs it.")
        return Table(label, pd.DataFrame())

    def _listing(self) -> dict[PurePosixPath, int]:
        if self.path.is_dir():
            files = [f for f in (*self.path.glob("*"), *self.path.glob("*/*")) if f.is_file()]
            return {PurePosixPath(*f.relative_to(self.path).parts): f.stat().st_size for f in files}
        try:
            with zipfile.ZipFile(self.path) as archive:
                self.entries = {
                    PurePosixPath(entry.filename.replace("\\", "/")): entry
                    for entry in archive.infolist()
                }
        except _ZIP_ERRORS as error:
            raise self._damaged(error) from None
        return {name: entry.file_size for name, entry in self.entries.items()}

    def _read(self, name: str) -> bytes:
        member, size = self.files[name]
        mend = "Cut the feed down to the city's routes first."
        require_memory(size * _BYTES_PER_FILE_BYTE, f"Reading {self.path}/{name}", mend)
        label = f"{self.path}/{name}"
        read = partial(read_stream, name=label, most=MOST_BYTES, memory=_BYTES_PER_FILE_BYTE)
        try:
            if self.path.is_dir():
                with (self.path / member).open("rb") as file:
                    return read(file)
            entry = self.entries[member]
            check_size(size, label, entry.compress_size, most=MOST_BYTES)
            with zipfile.ZipFile(self.path) as archive, archive.open(entry) as stream:
                return read(stream)
        except _ZIP_ERRORS as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"Cannot read {self.path} ({error}). Give a whole GTFS zip file, or its folder."
        )


def _parse(text: str, label: str, columns: Sequence[str], optional: Sequence[str]) -> pd.DataFrame:
    schema = Schema(tuple(map(Column, columns[1:])), positions=(), key=columns[0])
    sheet = read_text(text, label, schema, strict=False)
    found = {squash(header): index for index, header in reversed(list(enumerate(sheet.headers)))}
    if missing := [name for name in columns if squash(name) not in found]:
        raise InputError(f"{label} has no column {', '.join(missing)}. Mend its header.")
    coded = {
        name: as_arrow(sheet.columns[found[squash(name)]]).dictionary_encode().to_pandas().array
        for name in (*columns, *optional)
        if squash(name) in found
    }
    table = Table(label, pd.DataFrame(coded, sheet.rows))
    return table.frame[np.any([table.mapped(name, bool, bool) for name in columns], axis=0)]


def _number(text: str) -> float:
    try:
        return float(normalize("NFKC", text).replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        return np.nan


def _seconds(text: str) -> float:
    if not (time := _TIME.fullmatch(text)):
        return np.inf if text else np.nan
    hours = int(time[1]) % 12 + 12 * (time[4].lower() == "p") if time[4] else int(time[1])
    return 3600 * hours + 60 * int(time[2]) + float(time[3] or 0)
