"""Values that may not mean what they seem to, judged by all the tables of an instance."""

import re

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import Floats
from roadsc.base.week import DAY
from roadsc.io.clock import Clock
from roadsc.io.columns.choices import column_flag, ignore_flag
from roadsc.io.columns.headers import listing
from roadsc.io.columns.vocabulary import UNITS, Unit
from roadsc.io.draft import Draft
from roadsc.io.skills import read_skills
from roadsc.io.times import SERIAL_DAYS, UNIX_TIMES, Kind, from_digits, read_as_clock_times

# Our unit, and the one that is likelier if the greatest value is between the two numbers.
_OTHER_UNITS = {
    "deadline": ("seconds", "h", "hours", 5, 24),
    "service": ("seconds", "min", "minutes", 1, 45),
    "pickup_service": ("seconds", "min", "minutes", 1, 45),
    "speed": ("m/s", "kmh", "km/h", 40, 150),
}


def check_clock_times(drafts: list[Draft]) -> None:
    """Read numbers that can only be clock times as such, and warn of those that may be."""
    bare = [(draft, name) for draft in drafts for name in draft.moments if draft.is_foreign(name)]
    columns = [draft.moments[name] for draft, name in bare]
    on_globe = all(draft.planar is not True for draft in drafts)
    if note := read_as_clock_times(columns, fractions=on_globe):
        bare[0][0].sheet.warn(
            f"In this instance {note} If they are seconds, end their headers in (s)."
        )
        for draft in drafts if "fractions" in note else ():
            for name in filter(draft.is_foreign, ("service", "pickup_service", "workload")):
                if np.nanmax(draft.values[name]) < 1:
                    draft.values[name] = np.round(draft.values[name] * DAY)
                    draft.units[name] = UNITS["duration"]["dayfraction"]
        return
    numbers = np.concatenate([[], *(c.values[c.timed & (c.kinds == 0)] for c in columns)])
    hhmm = len(numbers) and numbers.min() >= 100 and 600 <= numbers.max() <= 2400
    # Under our own headers, round numbers such as 1000 and 1800 are seconds, but not a shift's 800.
    shifts = any(d.schema.role == "workers" and name == "release" for d, name in bare)
    odd = np.isin(numbers % 100, (15, 30, 45)).any() or (shifts and (numbers % 60).any())
    telling = odd or any(draft.is_usual(name) for draft, name in bare)
    if on_globe and hhmm and telling and (from_digits(numbers) % 300 == 0).all():
        flags = (column_flag(d.schema, f"{name}_hhmm", d.header(name)) for d, name in bare)
        bare[0][0].sheet.warn(
            f"Times such as {numbers.max():g} were read as seconds, but look like clock times. "
            f"If not, end their headers in (s); if so, add {' '.join(flags)}"
        )


def check_afternoons(drafts: list[Draft]) -> None:
    """Warn of a bare 1:00 in a table whose other times have pm."""
    for draft in drafts:
        clocked = [column for column in draft.moments.values() if Kind.CLOCK in column.kinds]
        cells = {cell for column in clocked for cell in column.cells}
        early = sorted(cell for cell in cells if re.fullmatch(r"[1-6]:\d\d", cell))
        if early and any(re.search(r"(?i)p\.?m", cell) for cell in cells):
            draft.sheet.warn(
                f"{draft.sheet.name}: {early[0]} was read as a time in the morning, but other "
                "times have pm. Write am or pm after each."
            )


def check_loads(tasks: Draft, workers: Draft) -> None:
    """Bring loads and their limits to the tasks' unit, and warn where a limit has no use."""
    sides = [(d, name) for d, name in ((tasks, "load"), (workers, "max_load")) if d.gives(name)]
    units = [draft.units.get(name, Unit()) for draft, name in sides]
    named = [f"{draft.header(name)!r} of {draft.sheet.name}" for draft, name in sides]
    if len({unit.measure for unit in units} - {""}) > 1:
        flags = " ".join(ignore_flag(draft.schema, draft.header(name)) for draft, name in sides)
        raise InputError(
            f"{named[0]} is in {units[0].name or units[0].measure}, but {named[1]} is in "
            f"{units[1].name or units[1].measure}. Give both in one measure or, to plan without "
            f"loads, add {flags}"
        )
    stated = next((unit for unit in units if unit.name), Unit())
    for (draft, name), unit, label in zip(sides, units, named, strict=True):
        if unit.name and (unit.times != unit.over or stated.times != stated.over):
            draft.values[name] = np.round(draft.values[name] * stated.over / stated.times, 9)
        if unit.name and unit.name != stated.name:
            draft.sheet.notes.append(f"{label} was converted from {unit.name} to {stated.name}.")
        elif not unit.name and stated.name:  # which is likely right for kg, and less so for tonnes
            tell = draft.sheet.notes.append if stated.times == stated.over else draft.sheet.warn
            tell(f"{label} names no unit, and was read as {stated.name}.")
    if len(sides) == 1 and (draft := sides[0][0]).is_usual(name := sides[0][1]):
        header = draft.header(name)
        mend = "Give the workers a max_load"
        if draft is workers:
            mend = f"If it counts tasks, add {column_flag(draft.schema, 'max_tasks', header)}"
        draft.sheet.warn(
            f"{named[0]} was read as {name}, but limits nothing without its match in the other "
            f"table. {mend}; to plan without it, add {ignore_flag(draft.schema, header)}"
        )


def check_skills(tasks: Draft, workers: Draft) -> None:
    """Warn of skills that no worker has, since they are often only spelt otherwise."""
    needed, had = (
        frozenset().union(*map(read_skills, set(draft.texts.get("skills", ()))))
        for draft in (tasks, workers)
    )
    if (lacking := needed - had) and len(workers.sheet):
        tasks.sheet.warn(
            f"{tasks.sheet.name}: no worker has the skills {listing(sorted(lacking))}, so tasks "
            "that need them stay undone. Skills are parted by commas or semicolons."
        )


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
            column_flag(draft.schema, f"{name}_ms", draft.header(name))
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
    for name in ("service", "pickup_service", "speed") if by_the_clock else ("deadline", "speed"):
        if not draft.is_foreign(name):
            continue
        values, (ours, unit, called, low, high) = draft.values[name], _OTHER_UNITS[name]
        if low <= np.max(values, where=np.isfinite(values), initial=0) <= high:
            with_release = name == "deadline" and draft.is_foreign("release")
            alike = [name, "release"] if with_release else [name]
            flags = (column_flag(draft.schema, f"{one}_{unit}", draft.header(one)) for one in alike)
            draft.sheet.warn(
                f"{draft.sheet.name}: {draft.header(name)!r} was read in {ours}, but looks like "
                f"{called}. If not, end the header in ({ours}); if so, add {' '.join(flags)}"
            )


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
