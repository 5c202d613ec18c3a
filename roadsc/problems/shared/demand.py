"""Real places and times for the generators, from a file of trips or check-ins."""

import datetime as dt
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Bools, Floats, Ints, PathLike
from roadsc.base.week import DAY
from roadsc.city import City
from roadsc.city.snap import NEAR
from roadsc.city.traffic.model import timezone_of
from roadsc.io.checkins import holds_checkins, read_checkins
from roadsc.io.clock import Clock
from roadsc.io.trips import WORKING_DAY, Trips, read_trips
from roadsc.io.trips.times import check_zone
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.sampling import inside

DemandFile = Annotated[str | None, Option("a file of trips or check-ins, for places and times")]
Timezone = Annotated[str | None, Option("the city's zone, for demand with UTC or epoch times")]
Hours = Annotated[str | None, Option("the part of the day to take demand from, as 07:00-10:00")]

_HOUR = 3600
_ORIGIN, _DESTINATION = ["lon", "lat"], ["dest_lon", "dest_lat"]
_TIME_OF_DAY = r"(\d{1,2})(?::([0-5]\d))?"


@dataclass(frozen=True, eq=False)
class Demand:
    """Trips or check-ins of one day, in order of time. `demand[rows]` chooses among them.

    Attributes
    ----------
    start, span
        The part of the day that the rows are from: its beginning in seconds after local midnight,
        and its length.
    date
        The day, if all rows are of one.
    notes
        For the user. All parts of a demand share the list, so that `stamp` misses none.
    """

    rows: pd.DataFrame
    kind: str  # "trips" or "check-ins"
    start: float
    span: float
    date: pd.Timestamp | None
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: Bools | Ints | slice) -> "Demand":
        return replace(self, rows=self.rows.iloc[which])

    @property
    def origin(self) -> Floats:
        return self.rows[_ORIGIN].to_numpy()

    @property
    def destination(self) -> Floats:
        """NaN where there is none on the map. A check-in's is its user's next one."""
        return self.rows[_DESTINATION].to_numpy()

    @property
    def time(self) -> Floats:
        """Seconds after `start`."""
        return self.rows["time"].to_numpy()

    @property
    def seconds(self) -> Floats:
        """As driven, or NaN."""
        return self.rows["seconds"].to_numpy()

    @property
    def traces(self) -> list[Floats | None]:
        """The GPS points of each trip that has them."""
        return [trace if isinstance(trace, np.ndarray) else None for trace in self.rows["trace"]]

    def trips(self) -> "Demand":
        """The rows that lead somewhere else on the map."""
        leading = np.abs(self.destination - self.origin).sum(axis=1) > 0
        if not leading.any():
            raise InputError(
                f"None of the {len(self):,} {self.kind} that were chosen leads to another place on "
                "the map, as a worker's trip must. Give trips, or check-ins with their users."
            )
        return self[leading]

    def draw(
        self, count: int, rng: np.random.Generator, what: str, avoid: "Demand | None" = None
    ) -> "Demand":
        """`count` distinct rows, or all if there are fewer. Those of `avoid` are taken last."""
        used = self.rows.index.isin([] if avoid is None else avoid.rows.index)
        chosen = np.lexsort((rng.random(len(self)), used))[:count]
        if count > len(self):
            self.notes.append(
                f"{count:,} {what} were asked for, and there are {self.kind} for {len(self):,}."
            )
        if twice := used[chosen].sum():
            self.notes.append(f"{twice:,} {self.kind} gave both a task and a worker.")
        return self[np.sort(chosen)]

    def stamp(self, instance: Instance, zero: float = 0.0) -> Instance:
        """Give an instance the notes, and a clock whose second 0 is `zero` after `start`."""
        first = round(self.start + zero)
        if self.date is None:
            instance.clock = Clock.at(dt.time(first // _HOUR % 24, first // 60 % 60, first % 60))
        else:
            instance.clock = Clock.at(str(self.date + pd.Timedelta(seconds=first)))
        instance.notes[:0] = [*self.notes, f"Second 0 is {instance.clock}, local time."]
        return instance


def read_demand(
    path: PathLike | None,
    city: City | None,
    *,
    timezone: str | None = None,
    hours: str | None = None,
    inset: float = 0.0,
) -> Demand | None:
    """The rows of a file that start on a city's map within `hours`, all days folded onto one.

    The options are a generator's. Without a file there is no demand.
    """
    if path is None:
        if timezone or hours:
            raise InputError("The options timezone and hours are about a file. Give it as demand.")
        return None
    window = part_of_day(hours, "hours") if hours else None
    rows, kind, notes = _read(path, check_zone(timezone or timezone_of(city)))
    total, dropped = len(rows), list[str]()

    def keep(fits: Bools, otherwise: str) -> pd.DataFrame:
        dropped.extend([f"{(~fits).sum():,} {otherwise}"] * (not fits.all()))
        if not fits.any():
            raise InputError(
                f"None of the {total:,} {kind} of {path} is left (dropped: {', '.join(dropped)}). "
                "Check the city and the hours."
            )
        return rows[fits]

    if rows["start"].isna().all():
        notes.append(f"The {kind} have no times, so all count as starting at once.")
        rows["start"] = pd.Timestamp(WORKING_DAY) + pd.Timedelta(seconds=(window or [0])[0])
    rows = keep(rows["start"].notna().to_numpy(), "with no time")
    if city is not None:
        rows = keep(_on_map(city, rows[_ORIGIN].to_numpy()), f"off the map of {city.name}")
        rows = keep(inside(city, rows[_ORIGIN].to_numpy(), inset), "too near its edge")
        ends = rows[_DESTINATION].to_numpy()
        rows = rows.copy()
        rows.loc[~(_on_map(city, ends) & inside(city, ends, inset)), _DESTINATION] = np.nan
    start, span = window or _hours_spanned(rows["start"])
    rows = rows.assign(time=(_time_of_day(rows["start"]) - start) % DAY)
    rows = keep(rows["time"].to_numpy() < span, f"outside {hours}")
    if dropped:
        notes.append(
            f"Of {total:,} {kind}, {len(rows):,} were kept (dropped: {', '.join(dropped)})."
        )
    days = (rows["start"] - pd.Timedelta(seconds=start)).dt.normalize().unique()
    if len(days) > 1:
        notes.append(f"The {kind} of {len(days):,} days were folded onto one, by time of day.")
    date = days[0] if len(days) == 1 and days[0] != WORKING_DAY else None
    return Demand(rows.sort_values("time", kind="stable"), kind, start, span, date, notes)


def _read(path: PathLike, timezone: str | None) -> tuple[pd.DataFrame, str, list[str]]:
    """Either kind of file as a table of trips, with the name of its kind and notes."""
    if not holds_checkins(path):
        return _of_trips(read_trips(path, timezone).require(1))
    checkins = read_checkins(path)
    if not (checkins["user"] + checkins["place"]).str.len().any():  # it may be a GPS log
        with suppress(InputError):
            trips = read_trips(path, timezone)
            if np.isin(trips.fixes.trip, trips.table.index).sum() > len(checkins) / 2:
                return _of_trips(trips)
    return _of_checkins(checkins, timezone)


def _of_trips(trips: Trips) -> tuple[pd.DataFrame, str, list[str]]:
    labels, first = np.unique(trips.fixes.trip, return_index=True)
    traces = dict(zip(labels.tolist(), np.split(trips.fixes.lonlat, first)[1:], strict=True))
    rows = trips.table.assign(trace=pd.Series(traces, dtype=object))
    return rows, "trips", [*trips.notes, *[f"{trips.summary()}."] * bool(trips.dropped)]


def _of_checkins(
    checkins: pd.DataFrame, timezone: str | None
) -> tuple[pd.DataFrame, str, list[str]]:
    notes = list(checkins.attrs["notes"])
    checkins = checkins.sort_values("time", kind="stable")
    local = checkins["time"].dt.tz_convert(timezone or "UTC").dt.tz_localize(None)
    if timezone is None:
        by_sun = 60 * (checkins["lon"] / 15).round()
        local += pd.to_timedelta(checkins["offset"].fillna(by_sun), unit="min")
        if checkins["offset"].isna().any():
            notes.append("Local time was told from the longitude. Give the zone with --timezone.")
    following = checkins[checkins["user"] != ""].groupby("user")[_ORIGIN].shift(-1)
    rows = checkins[_ORIGIN].assign(
        dest_lon=following["lon"],
        dest_lat=following["lat"],
        start=local,
        seconds=np.nan,
        trace=None,
    )
    return rows, "check-ins", notes


def _on_map(city: City, lonlat: Floats) -> Bools:
    near = np.asarray(np.isfinite(lonlat).all(axis=1))
    near[near] = city.snapper.nearest(lonlat[near]).distance <= NEAR
    return near


def _time_of_day(moments: pd.Series) -> pd.Series:
    return (moments - moments.dt.normalize()).dt.total_seconds()


def _hours_spanned(moments: pd.Series) -> tuple[float, float]:
    """The start and length of the shortest run of whole hours that holds every time of day."""
    used = np.unique(_time_of_day(moments) // _HOUR)
    gaps = used - np.roll(used, 1)
    gaps[0] += 24  # across midnight, which wins a tie
    return float(used[gaps.argmax()] * _HOUR), float((25 - gaps.max()) * _HOUR)


def part_of_day(text: str, option: str) -> tuple[float, float]:
    """The start and length of a part of the day, which may pass midnight."""
    parts = re.fullmatch(rf"\s*{_TIME_OF_DAY}\s*(?:[-\u2013]|to)\s*{_TIME_OF_DAY}\s*", text)
    first = last = math.inf
    if parts:
        numbers = [int(part) for part in parts.groups("0")]
        first, last = (numbers[k] * _HOUR + numbers[k + 1] * 60 for k in (0, 2))
    if max(first, last) > DAY:
        raise InputError(f"The option {option} is written as 07:00-10:00, not {text!r}.")
    return first % DAY, (last - first) % DAY or DAY
