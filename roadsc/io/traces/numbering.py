"""Number the points of a table of trajectories, and say what had to be assumed for it."""

from collections.abc import Iterable

import numpy as np

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats, Ints
from roadsc.base.week import DAY
from roadsc.io.columns import headers, vocabulary
from roadsc.io.columns.choices import column_flag, ignore_flag
from roadsc.io.schema import Schema
from roadsc.io.sheet import FEW_CELLS, Sheet, as_cells
from roadsc.io.times import SERIAL_DAYS, Kind, Moments
from roadsc.io.traces.jumps import jumps, split_by
from roadsc.io.traces.travel_order import REMARKS, Order, last_known, travel_order


class Trace:
    """The rows of a sheet as the ways of its workers.

    Attributes
    ----------
    seq
        The place of each row in its worker's order of travel.
    jumps
        The rows whose position cannot be true.
    """

    def __init__(
        self,
        sheet: Sheet,
        keys: list[str],
        points: Floats,
        times: Moments | None,
        seq: Floats | None,
    ) -> None:
        """`points` are in metres, and NaN where there was no fix. A given `seq` is the order."""
        self.sheet, self._points = sheet, points
        self._workers = numbered(keys)
        self.jumps: Bools = np.zeros(len(keys), bool)
        self._remarks: dict[str, list[str]] = {}
        self._order = np.lexsort((np.zeros(len(keys)) if seq is None else seq, self._workers))
        firsts = np.searchsorted(self._workers[self._order], self._workers[self._order])
        if len(keys) and (times is not None or seq is None):
            seconds = _seconds(times) if times else np.full(len(keys), np.nan)
            for rows in np.split(self._order, np.unique(firsts)[1:]):
                self._arrange(rows, seconds, keys[rows[0]], fixed=seq is not None)
        self.seq = np.empty(len(keys))
        self.seq[self._order] = np.arange(len(keys)) - firsts

    def _arrange(self, rows: Ints, seconds: Floats, worker: str, *, fixed: bool) -> None:
        """Reorder one worker's `rows` in place."""
        has_fix = ~np.isnan(self._points[rows, 0])
        # A row without a fix is put beside its neighbour, so that it adds nothing to the way.
        points = np.nan_to_num(self._points[rows[last_known(has_fix)]])
        order = Order(np.arange(len(rows)), seconds[rows], [])
        if not fixed:
            order = travel_order(points, order.times)
        rows[:], has_fix = rows[order.rows], has_fix[order.rows]
        wrong, leaps = jumps(self._points[rows[has_fix]], order.times[has_fix])
        self.jumps[rows[has_fix][wrong]] = True
        for remark in [*order.remarks, "leaps"] if leaps else order.remarks:
            self._remarks.setdefault(remark, []).append(worker)

    def check_workers(self, columns: Iterable[int], schema: Schema) -> None:
        """Refuse to make one worker of several that one of these unread columns tells apart."""
        sheet = self.sheet
        rows = self._order[~np.isnan(self._points[self._order, 0])]
        for index in columns if len(rows) > 2 else ():
            header = sheet.headers[index]
            groups = numbered(list(map(str, sheet.columns[index][rows].tolist())))
            workers = pd.factorize(self._workers[rows])[0]
            verdict = split_by(self._points[rows], workers, groups)
            if not verdict and _is_id(header):
                pairs = len(np.unique(np.column_stack([workers, groups]), axis=0))
                verdict = "maybe" if workers.max() + 1 < pairs <= len(rows) / 2 else None
            mend = (
                f"If it names the {schema.key}, add {column_flag(schema, schema.key, header)}; "
                f"if not, add {ignore_flag(schema, header)}"
            )
            if verdict == "surely":
                raise InputError(
                    f"{sheet.name}: the way leaps to and fro between the values of {header!r}, as "
                    f"if several travelled at once. {mend}"
                )
            if verdict:
                sheet.warn(f"{sheet.name}: {header!r} splits a trace, but was not read. {mend}")

    def repeats(self, seq: Floats) -> bool:
        """Whether a worker has two points with the same `seq`, by which it is ordered."""
        workers, places = self._workers[self._order], seq[self._order]
        return bool(((np.diff(workers) == 0) & (np.diff(places) == 0)).any())

    def check_departures(self, departures: Floats) -> None:
        """Refuse a timetable that goes back in time, or that lacks its first or last time."""
        rows = self._order
        workers, times = self._workers[rows], departures[rows]
        known = ~np.isnan(times)
        at_end = (np.diff(workers, prepend=-1) != 0) | (np.diff(workers, append=-1) != 0)
        if (open_ := at_end & ~known & np.isin(workers, workers[known])).any():
            raise self.sheet.error(
                rows[open_.argmax()],
                "the departure is empty. A worker with departures needs one at its first and its "
                "last point.",
            )
        if (back := (np.diff(times[known]) < 0) & (np.diff(workers[known]) == 0)).any():
            raise self.sheet.error(
                rows[known][back.argmax() + 1],
                "the departure is before that of the worker's previous point. Past midnight, "
                "write 24:10 for 00:10, or use dates.",
            )

    def report(self) -> None:
        """Add a note for each kind of fault."""
        for remark, workers in self._remarks.items():
            whose = f"{self.sheet.name}, worker {workers[0]!r}"
            whose += f" and {len(workers) - 1:,} more" if len(workers) > 1 else ""
            if remark == "leaps":
                self.sheet.warn(
                    f"{whose}: the way has a leap that looks impossible, and it was kept. Check "
                    "the positions and times, and that these are one worker's rows."
                )
            else:
                self.sheet.notes.append(f"{whose}: {REMARKS[remark]}.")


def numbered(texts: list[str]) -> Ints:
    """A number for each text, counted from 0 in the order in which they first occur."""
    if len(texts) > FEW_CELLS:
        return np.asarray(pd.factorize(as_cells(texts))[0])
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(text, len(numbers)) for text in texts], np.int64)


def _seconds(times: Moments) -> Floats:
    values = np.where(np.isfinite(times.values), times.values, np.nan)
    if (known := ~np.isnan(values)).any():
        kinds = np.minimum(times.kinds, Kind.DATE)
        values[kinds != np.bincount(kinds[known]).argmax()] = np.nan
        middle = np.quantile(values[~np.isnan(values)], 0.5, method="lower")
        gaps = np.diff(np.unique(values[~np.isnan(values)]))
        if SERIAL_DAYS[0] < middle < SERIAL_DAYS[1] and len(gaps) and np.median(gaps) < 0.01:
            values *= DAY
    return np.where(np.abs(values) < 1e18, values, np.nan)


def _is_id(header: str) -> bool:
    return "id" in headers.words(header) or headers.squash(header) in vocabulary.WORKER_IDS
