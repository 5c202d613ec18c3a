"""The order of travel of GPS points whose clock may be wrong.

Positions here are in metres, and times in seconds with NaN where there is none.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.base.week import DAY

HOUR = 3600


class Order(NamedTuple):
    """How to read one worker's rows."""

    rows: Ints
    times: Floats  # in that order, and NaN where they cannot be trusted
    remarks: list[str]  # keys of REMARKS


REMARKS = {
    "reversed": "the rows are newest first, and were turned round",
    "sorted": "the rows were put in order of time",
    "clock": "the clock goes back, as at a clock change or midnight, so the rows keep their order",
    "date": "a time is far from those around it and was taken to be wrong",
    "missing": "a time is missing or is no time, so the point stays beside its neighbour",
}


def steps(points: Floats) -> Floats:
    """The distance from each point to the next."""
    return np.linalg.norm(np.diff(points, axis=0), axis=1)


def travel_order(points: Floats, times: Floats) -> Order:
    """Order by time, unless a known fault of clocks explains the file and the way bears it out."""
    rows, remarks = np.arange(len(times)), []
    if np.isnan(times).all():
        return Order(rows, times, [])
    if np.isnan(times).any():
        remarks.append("missing")
    gaps = np.diff(times[~np.isnan(times)])
    if (gaps < 0).sum() > (gaps > 0).sum() and not _clock_went_back(times):
        rows, remarks = rows[::-1], [*remarks, "reversed"]
    points, times = points[rows], times[rows].copy()
    if (wrong := _wrong_dates(times)).any():
        times[wrong] = np.nan
        remarks.append("date")
    order, remark = _by_time(points, times)
    if remark == "sorted":
        remarks = [other for other in remarks if other != "reversed"]
    if remark == "sorted" or wrong.any():
        order = _placed(order, points, np.isnan(times), shuffled=remark == "sorted")
    times = times[order]
    if remark == "clock":
        filled = _filled(times)
        gaps = np.diff(filled, prepend=filled[0])
        times = times + np.cumsum(np.where(gaps < 0, usual_gap(times) - gaps, 0))
    return Order(rows[order], times, [*remarks, remark] if remark else remarks)


def last_known(known: Bools) -> Ints:
    """For each row, the last known row up to it, or else the first known row."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))


def _filled(times: Floats) -> Floats:
    return times[last_known(~np.isnan(times))]


def usual_gap(times: Floats) -> float:
    """The median time from one point to the next."""
    gaps = np.diff(np.unique(times[~np.isnan(times)]))
    return float(np.sort(gaps)[(len(gaps) - 1) // 2]) if len(gaps) else 0.0


def _wrong_dates(times: Floats) -> Bools:
    """The rare times that are far from all others, with a sign that this is no mere pause."""
    lone, known = np.zeros(len(times), bool), ~np.isnan(times)
    order = np.flatnonzero(known)[np.argsort(times[known], kind="stable")]
    apart, gap = np.diff(times[order], prepend=-np.inf, append=np.inf), usual_gap(times)
    far = apart > max(DAY / 2, 100 * gap)
    lone[order[far[:-1] & far[1:]]] = True
    others = times[known & ~lone]
    if len(others) < 2 or lone.sum() > 1 + len(others) // 10:
        return np.zeros_like(lone)
    if (np.diff(others) >= 0).all() and (np.diff(times[known]) < 0).any():
        return lone  # they alone are out of order
    first, last = others.min() - 3 * gap, others.max() + 3 * gap
    outside = np.maximum(first - times, times - last)
    same_hour = (last - first < DAY / 2) & ((times - first) % DAY <= last - first)
    return lone & (same_hour | (outside > 300 * DAY))


def _clock_went_back(times: Floats) -> bool:
    """Whether every step back in time is a change of the clocks, or a midnight without a date."""
    known = times[~np.isnan(times)]
    gaps = np.diff(known)
    back, after = gaps[gaps < 0], known[1:][gaps < 0]
    forward = gaps[gaps > 0]
    if not len(forward):
        return False
    slack = max(3 * float(np.median(forward)), 600)
    at_night = (after + HOUR) % DAY < 5 * HOUR
    changed = (back >= -HOUR) & ((back + HOUR <= slack) | (at_night & (after > DAY)))
    midnight = (known.max() < DAY) & (back < -DAY / 2)
    return bool(0 < len(back) <= 1 + len(gaps) // 20 and (changed | midnight).all())


def _by_time(points: Floats, times: Floats) -> tuple[Ints, str | None]:
    rows = np.arange(len(times))
    filled = _filled(times)
    gaps = np.diff(filled)
    if (gaps >= 0).all():
        return rows, None
    order = np.argsort(filled, kind="stable")
    as_written, as_timed = steps(points), steps(points[order])
    saving = as_timed.sum() - as_written.sum()  # of the file's order
    margin = max(float(np.median(as_written)), float(np.median(as_timed))) / 2
    if _clock_went_back(times) and saving > -margin:
        return rows, "clock"
    # A clock that was reset, or a wrong date on several rows. Two logs that were joined the wrong
    # way round look the same, but there the order of time is no longer.
    back = gaps[gaps < 0]
    leaps = (
        len(back) <= 1 + len(gaps) // 20 and (back < -max(HOUR / 2, 10 * usual_gap(times))).all()
    )
    if leaps and saving > margin:
        return rows, "clock"
    return order, "sorted"


def _placed(order: Ints, points: Floats, undated: Bools, *, shuffled: bool) -> Ints:
    """Move points that have no time to where they add least, if the file is no guide."""
    if undated.sum() > 20:
        return order
    slack = 0 if shuffled else 3 * float(np.median(steps(points[order])))
    for row in np.flatnonzero(undated):
        at = int(np.flatnonzero(order == row)[0])
        rest = np.delete(order, at)
        reach = np.linalg.norm(points[rest] - points[row], axis=1)
        added = np.concatenate(
            [reach[:1], reach[:-1] + reach[1:] - steps(points[rest]), reach[-1:]]
        )
        # A file that was sorted by its wrong date has the point at one end.
        if (shuffled or at in (0, len(rest))) and added[at] > added.min() + slack:
            order = np.insert(rest, int(added.argmin()), row)
    return order
