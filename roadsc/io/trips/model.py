"""The checked table of trips."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints

COLUMNS = ["id", "lon", "lat", "dest_lon", "dest_lat", "start", "seconds", "metres"]


class Fixes(NamedTuple):
    """GPS points, trip after trip and in order of time."""

    trip: Ints  # the index of the trip's row
    lonlat: Floats
    seconds: Floats  # since the trip's start

    @classmethod
    def none(cls) -> "Fixes":
        return cls(np.zeros(0, np.int64), np.zeros((0, 2)), np.zeros(0))

    def take(self, which: np.ndarray) -> "Fixes":
        """The points that a mask or indices choose."""
        return Fixes(self.trip[which], self.lonlat[which], self.seconds[which])


@dataclass(frozen=True, eq=False)
class Trips:
    """Trips as `read_trips` returns them. `trips[mask]` chooses among the rows of `table`.

    Attributes
    ----------
    rows
        Every trip that was read, in order: the columns of `table`, and `fault`, which is the
        reason to drop it or else empty.
    fixes
        The GPS points of the trips that have them. `fixes.trip` is a label of the index of `rows`.
    timezone
        The zone that `start` is in, if it is known.
    notes
        What had to be assumed.
    """

    rows: pd.DataFrame
    fixes: Fixes
    timezone: str | None = None
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        return f"<Trips: {self.summary()}>"

    def __getitem__(self, which: ArrayLike) -> "Trips":
        labels = self.table.index[which if isinstance(which, slice) else np.asarray(which)]
        labels = labels.unique().sort_values()
        fixes = self.fixes.take(np.isin(self.fixes.trip, labels))
        return replace(self, rows=self.rows.loc[labels], fixes=fixes)

    @cached_property
    def table(self) -> pd.DataFrame:
        """The usable trips: `id, lon, lat, dest_lon, dest_lat, start, seconds, metres`.

        `start` is what the local clock showed, with no zone. What is not known is NaT or NaN.
        """
        return self.rows.loc[self.rows["fault"] == "", COLUMNS]

    @property
    def origins(self) -> Floats:
        """Rows of `lon, lat`, one for each row of `table`."""
        return self.table[["lon", "lat"]].to_numpy()

    @property
    def destinations(self) -> Floats:
        """Rows of `lon, lat`, one for each row of `table`."""
        return self.table[["dest_lon", "dest_lat"]].to_numpy()

    @property
    def dropped(self) -> dict[str, int]:
        """How many trips were dropped for each reason, the commonest first."""
        counts = self.rows["fault"].value_counts()
        return {str(reason): int(count) for reason, count in counts.items() if reason}

    def drop(self, faulty: ArrayLike, reason: str) -> "Trips":
        """Without the rows of `table` that a mask marks, which are counted under `reason`."""
        rows = self.rows.copy()
        rows.loc[self.table.index[np.asarray(faulty)], "fault"] = reason
        return replace(self, rows=rows)

    def summary(self) -> str:
        """One line on how many trips are usable, and why the others are not."""
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.items())
        usable = f"{len(self):,} of {len(self.rows):,} trips are usable"
        return f"{usable} (dropped: {reasons})" if reasons else usable

    def require(self, least: int, advice: str = "") -> "Trips":
        """These trips, or an InputError that says why fewer than `least` are left."""
        if len(self) < least:
            needed = f"; at least {least} are needed" if least > 1 else ""
            raise InputError(f"Too few trips: {self.summary()}{needed}. {advice}".strip())
        return self
