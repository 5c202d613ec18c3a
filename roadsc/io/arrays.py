"""The columns of a table, which become a DataFrame only when someone asks for one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from roadsc.base.deferred import pd
from roadsc.base.types import Ints


class Arrays(Mapping[str, np.ndarray]):
    """Each column's array by name, not to be written to. Text is in arrays of objects.

    Once `frame` has been handed out, the arrays come from it, so they show what was done to it.
    """

    def __init__(self, columns: dict[str, np.ndarray] | pd.DataFrame) -> None:
        self._columns = columns

    def __getitem__(self, name: str) -> np.ndarray:
        return np.asarray(self._columns[name])

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns.keys())

    @property
    def rows(self) -> int:
        """How long each column is."""
        if isinstance(self._columns, dict):
            return len(next(iter(self._columns.values()), ()))
        return len(self._columns)

    @property
    def frame(self) -> pd.DataFrame:
        """The same DataFrame at each call."""
        if isinstance(columns := self._columns, dict):
            texts = [name for name, values in columns.items() if values.dtype == object]
            typed = {name: pd.Series(columns[name], dtype=str).array for name in texts}
            self._columns = pd.DataFrame(columns | typed)
        return self._columns

    def take(self, rows: Ints) -> Arrays:
        """A table of these rows."""
        return Arrays({name: values[rows] for name, values in self.items()})

    def assign(self, changes: Mapping[str, Any]) -> Arrays:
        """A copy with new or other columns, given in any form that `DataFrame.assign` takes."""
        if isinstance(self._columns, dict) and all(map(self._is_numbers, changes.values())):
            filled = {name: np.full(self.rows, new) for name, new in changes.items()}
            return Arrays(self._columns | filled)
        return Arrays(self.frame.assign(**changes))

    def _is_numbers(self, values: Any) -> bool:
        if type(values) in (int, float):
            return True
        plain = type(values) is np.ndarray and values.dtype.kind in "iuf"
        return plain and values.shape == (self.rows,)
