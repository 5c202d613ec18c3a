"""The tasks and workers that are closed, kept on disk so that memory need not grow with the day."""

import json
import sqlite3
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from roadsc.base.errors import StoreError


class Closed(NamedTuple):
    """How a task or a worker ended."""

    kind: int
    id: str
    number: int  # how many tasks and workers were added before it
    fate: str  # of a task: done, expired or cancelled. Of a worker: left
    time: float
    worker: str | None = None  # who did it
    reward: float = 0.0
    serial: int = 0  # how many tasks were done before it


class History:
    """A list of `Closed` that can be searched by id."""

    def __init__(self) -> None:
        self._size = 0
        # Without a name, SQLite keeps 2 MB in memory and the rest in a file that it deletes itself.
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._database.execute("CREATE TABLE closed (name TEXT UNIQUE, row TEXT)")

    def __len__(self) -> int:
        return self._size

    def extend(self, rows: Iterable[Closed]) -> None:
        """Add all of the rows, or none."""
        texts = [(json.dumps(row[:2]), json.dumps(row)) for row in rows]
        if texts:
            with _explained(), self._database:
                self._database.executemany("INSERT INTO closed VALUES (?, ?)", texts)
            self._size += len(texts)

    def find(self, kind: int, id: str) -> Closed | None:
        """The row of a task or worker, if it is closed."""
        return next(self._select("name = ?", json.dumps([kind, id])), None)

    def since(self, count: int) -> list[Closed]:
        """All rows but the first `count`."""
        return list(self._select("rowid > ? ORDER BY rowid", count)) if count < self._size else []

    def _select(self, condition: str, value: object) -> Iterator[Closed]:
        with _explained():
            found = self._database.execute(f"SELECT row FROM closed WHERE {condition}", [value])
            return (Closed(*json.loads(text)) for (text,) in found.fetchall())


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise StoreError(
            f"The day's history cannot be kept in the temporary folder: {error}. "
            "Make room there, and repeat the call."
        ) from None
