"""Which copy of an object counts, where files hold several versions of it or its deletion."""

from array import array
from collections.abc import Iterable

import numpy as np

# A type ("n", "w" or "r"), an id, an `age` and whether that version deletes the object.
Entry = tuple[str, int, int, bool]

_DELETED = -1


def age(version: int, *, edited: bool = False) -> int:
    """Orders the copies of one object. An editor keeps the version of what it has changed."""
    return 2 * min(max(version, 0), 2**40) + edited


class History:
    """The latest version of each object that is superseded, edited or deleted in some file."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        columns = {kind: array("q") for kind in "nwr"}
        for kind, key, copy_age, deleted in entries:
            columns[kind].extend((key, 2 * copy_age + deleted))
        self.latest = {kind: _contested(column) for kind, column in columns.items()}

    def counts(self, kind: str, key: int, copy_age: int) -> bool:
        """Whether a copy is to be read. One with no version yields only to an edit or deletion."""
        latest = self.latest[kind].get(key)
        return latest is None or copy_age == latest or (copy_age == 0 and latest % 2 == 0)

    def report(self) -> dict[str, int]:
        """How many objects were deleted, and how many changed."""
        ages = [latest for table in self.latest.values() for latest in table.values()]
        deleted = ages.count(_DELETED)
        return {"deleted": deleted, "changed": len(ages) - deleted}


def _contested(column: "array[int]") -> dict[int, int]:
    ids, codes = np.frombuffer(column, np.int64).reshape(-1, 2).T
    if not len(ids):
        return {}
    order = np.lexsort((codes, ids))
    ids, codes = ids[order], codes[order]
    last = np.flatnonzero(np.append(ids[1:] != ids[:-1], True))
    first = np.append(0, last[:-1] + 1)
    ages, deleted = np.divmod(codes[last], 2)
    contested = (codes[first] != codes[last]) | (deleted == 1) | (ages % 2 == 1)
    latest = np.where(deleted, _DELETED, ages)
    return dict(zip(ids[last][contested].tolist(), latest[contested].tolist(), strict=True))
