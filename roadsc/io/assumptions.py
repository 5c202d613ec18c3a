"""Plain numbers that are probably not the seconds and metres that they are read as."""

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.io.clock import SERIAL_DAYS, UNIX_TIMES, Clock
from roadsc.io.columns import content
from roadsc.io.columns.choices import column_flag
from roadsc.io.columns.headers import squash
from roadsc.io.columns.synonyms import stem
from roadsc.io.draft import Draft
from roadsc.io.times import Kind

# Our unit, and the one that is likelier if the greatest value is between the two numbers.
_OTHER_UNITS = {
    "deadline": ("seconds", "h", "hours", 5, 24),
    "service": ("seconds", "min", "minutes", 1, 45),
    "speed": ("m/s", "kmh", "km/h", 40, 150),
}


def check_seconds(drafts: list[Draft]) -> None:
    """For times in seconds with no start: refuse or warn of other ways to count time."""
    columns = [
        (draft, name, column.values[column.timed])
        for draft in drafts
        for name, column in draft.moments.items()
        if column.timed.any()
    ]
    if not columns:
        return
    times = np.concatenate([values for *_, values in columns])
    if _are_unix_times(times / 1000):
        flags = (
            column_flag(draft.schema, f"{name}_ms", draft.sheet.headers[draft.found[name]])
            for draft, name, _ in columns
        )
        raise InputError(
            f"The times, such as {times.min():.0f}, look like milliseconds since 1970. If so, add "
            f"{' '.join(flags)}. If they are seconds, add --start 0"
        )
    if unix := [column for column in columns if _are_unix_times(column[2])]:
        first = min(values.min() for *_, values in unix)
        _check_departures(drafts, first, sure=len(unix) == len(columns))
    typed = np.concatenate([[], *(values for d, _, values in columns if d.sheet.typed_by_hand)])
    low, high = SERIAL_DAYS
    if len(typed) > 1 and low < typed.min() < typed.max() < min(typed.min() + 62, high):
        drafts[0].sheet.warn(
            "Times were read as seconds, but look like a spreadsheet's day numbers. If they are, "
            "format them as dates and save again."
        )


def _are_unix_times(times: Floats) -> bool:
    within = (times > UNIX_TIMES[0]) & (times < UNIX_TIMES[1])
    # A round number such as 2e9 stands for "never".
    return bool(within.mean() > 0.5 and (times[within] % 1e8 != 0).any())


def _check_departures(drafts: list[Draft], first: float, *, sure: bool) -> None:
    """Workers with no release would set out in 1970, and be in time for everything."""
    workers = next((draft for draft in drafts if draft.schema.role == "workers"), None)
    if workers is None or not len(workers.sheet):
        return
    release = workers.moments.get("release")
    if release is not None and (release.values > UNIX_TIMES[0]).all():
        return
    fault = (
        f"The times look like seconds since 1970: the first, {first:.0f}, is "
        f"{Clock(Kind.ZONED, first // 60 * 60)}. Workers who have no such release would set out in "
        f"1970. Say when they do, as with --start {first // 3600 * 3600 - 3600:.0f}, or keep "
        "that with --start 0"
    )
    if sure and not any(draft.gives("release") for draft in drafts):
        raise InputError(fault)
    workers.sheet.warn(fault)


def check_units(draft: Draft, *, by_the_clock: bool) -> None:
    """In a file of places on the globe, warn of bare numbers that fit another unit better.

    `by_the_clock`: the instance has clock times or dates, beside which minutes are usual.
    """
    if draft.planar is not False or not draft.sheet.typed_by_hand:
        return
    header = {name: draft.sheet.headers[index] for name, index in draft.found.items()}
    for name in ("service" if by_the_clock else "deadline", "speed"):
        if not _is_bare(draft, name):
            continue
        values, (ours, unit, called, low, high) = draft.values[name], _OTHER_UNITS[name]
        if low <= np.max(values, where=np.isfinite(values), initial=0) <= high:
            alike = [name] + ["release"] * (name == "deadline" and _is_bare(draft, "release"))
            flags = (column_flag(draft.schema, f"{one}_{unit}", header[one]) for one in alike)
            draft.sheet.warn(
                f"{draft.sheet.name}: {header[name]!r} was read in {ours}, but looks like "
                f"{called}. If not, end the header in ({ours}); if so, add {' '.join(flags)}"
            )


def _is_bare(draft: Draft, name: str) -> bool:
    if not draft.gives(name) or name in draft.converted:
        return False
    header, cells = draft.sheet.headers[draft.found[name]], draft.sheet.columns[draft.found[name]]
    return stem(header) == squash(header) and content.holds_numbers(cells)


def check_degrees(drafts: list[Draft]) -> None:
    """Warn of x and y that look like one city's degrees, as GIS programs export them."""
    planar = [draft for draft in drafts if draft.planar and "x" in draft.found and len(draft.sheet)]
    if not planar or not all(draft.sheet.typed_by_hand for draft in planar):
        return
    xy = np.concatenate([np.column_stack([d.values["x"], d.values["y"]]) for d in planar])
    if not (np.abs(xy) <= [180, 90]).all() or len(xy) < 2:
        return
    if 0 < np.ptp(xy, axis=0).max() < 1 and np.abs(xy).max() > 5 and (xy.round(2) != xy).any():
        draft = planar[0]
        draft.sheet.warn(
            f"{draft.sheet.name}: x and y were read as metres in the plane, but look like degrees. "
            f"If they are, add {draft.degree_flags}"
        )
