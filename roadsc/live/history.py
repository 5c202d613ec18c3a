"""The tasks and workers that have closed, packed so that a long day needs little memory."""

import json
import sqlite3
import weakref
from collections.abc import Iterable
from typing import NamedTuple

TASK, WORKER = range(2)  # their order at equal times


class Closed(NamedTuple):
    """How a task or a worker ended. The order of the fields is part of the stored format."""

    kind: int
    id: str
    number: int  # how many tasks and workers were added before it
    fate: str  # of a task: done, expired, cancelled or stranded. Of a worker: left
    time: float
    worker: str | None = None  # who did it, or has it on board
    reward: float = 0.0
    serial: int = 0  # how many stops were made before it
    late: float = 0.0  # seconds
    picked_up: tuple[float, int] | None = None  # the time and the serial of its pickup


class History:
    """A list of `Closed` that can be searched by id."""

    def __init__(self) -> None:
        self._size = 0
        # In memory, since a forked process would share a temporary file with its parent.
        self._database = sqlite3.connect(":memory:", check_same_thread=False, isolation_level=None)
        weakref.finalize(self, self._database.close)
        self._database.execute("CREATE TABLE closed (name TEXT UNIQUE, rest TEXT)")

    def __len__(self) -> int:
        return self._size

    def extend(self, rows: Iterable[Closed]) -> None:
        """Add those of the rows that are not there yet."""
        if texts := [(json.dumps(row[:2]), json.dumps(row[2:])) for row in rows]:
            self._database.executemany("INSERT OR IGNORE INTO closed VALUES (?, ?)", texts)
            self._size = self._database.execute("SELECT max(rowid) FROM closed").fetchall()[0][0]

    def find(self, kind: int, id: str) -> Closed | None:
        """The row of a task or worker, if it is closed."""
        return next(iter(self._select("name = ?", json.dumps([kind, id]))), None)

    def since(self, count: int) -> list[Closed]:
        """All rows but the first `count`."""
        return self._select("rowid > ? ORDER BY rowid", count) if count < self._size else []

    def _select(self, condition: str, value: object) -> list[Closed]:
        found = self._database.execute(f"SELECT name, rest FROM closed WHERE {condition}", [value])
        return [Closed(*json.loads(name), *json.loads(rest)) for name, rest in found.fetchall()]
