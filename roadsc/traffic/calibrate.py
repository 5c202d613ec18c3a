"""Give a city the travel times that its trips and measured speeds show."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.files import check_writable
from roadsc.base.types import Bools, Floats, PathLike
from roadsc.base.week import WORKING, days_and_seconds
from roadsc.city import City, city_folder, open_city
from roadsc.city.traffic.model import LAYER, Calibration, RoadTimes
from roadsc.city.traffic.regression import SLOTS
from roadsc.city.traffic.rhythm import Rhythm
from roadsc.city.traffic.sections import cut_sections
from roadsc.io.speeds import read_speeds
from roadsc.io.trips import TripsLike
from roadsc.io.trips.times import check_zone
from roadsc.metrics.learned import Traffic, exact_factors
from roadsc.traffic.errors import error_and_bias, noise
from roadsc.traffic.learning import Learner
from roadsc.traffic.measured import measured_times
from roadsc.traffic.placed import fingerprints, place, read_for
from roadsc.traffic.straight_line import line_of_roads, line_of_trips

LEAST_TRIPS = 30
_HELD_BACK = 5  # one trip in so many, or one day
_MOST_JUDGED = 50_000


def calibrate(
    trips: TripsLike | None,
    city: City | PathLike,
    out: PathLike | None = None,
    *,
    timezone: str | None = None,
    speeds: PathLike | None = None,
    seed: int = 0,
    encoding: str | None = None,
) -> City:
    """A copy of a city with the metrics `traffic` and `fitted`, learned from observed trips.

    A fifth of the trips is held back at first, by days if there are five or more. The errors on
    them, and all else that there is to report, are in `info()["traffic"]` of the result.

    Parameters
    ----------
    trips
        Whatever `read_trips` takes, or what it returns. None if there are only `speeds`.
    out
        A folder, or a name under graphs/, in which to store the city. It may be the city's own.
    timezone
        The city's zone, such as "Europe/Lisbon". Epoch and UTC times need it.
    speeds
        A file of measured speeds or times per road. Trips, if there are any, adjust them.
    seed
        Chooses the trips that are held back.

    Raises
    ------
    InputError
        If fewer than 30 trips are usable, or no measured road is on the map. Nothing is written.
    """
    town, timezone = open_city(city), check_zone(timezone)
    if isinstance(trips, list | tuple) and not trips:
        trips = None
    if trips is None and speeds is None:
        raise InputError("There is nothing to learn from. Give files of trips, or --speeds FILE.")
    if out is not None:
        check_writable(city_folder(out), folder=True)
    placed = None
    if trips is not None:
        placed = place(read_for(town, trips, timezone, encoding), town, LEAST_TRIPS)
        timezone = placed.trips.timezone or timezone

    report: dict[str, Any] = {"timezone": timezone, "notes": []}
    sections = cut_sections(town)
    flat = Rhythm(np.ones((WORKING + 1, SLOTS)), timezone)
    before = RoadTimes(np.maximum(town.graph.seconds, 1e-6), 0.0, flat)
    if speeds is not None:
        measured = read_speeds(speeds, encoding)
        before, report["speeds"] = measured_times(town, sections, measured, timezone)
        report["notes"] += measured.notes
    if placed is None:
        learned = Calibration(before, line_of_roads(town, before, seed), np.zeros(0, np.uint64))
    else:
        learned = _learn(town, Learner(town, sections, placed, before, seed), report, seed)
    return _store(town, learned, report, out)


def _learn(city: City, learner: Learner, report: dict[str, Any], seed: int) -> Calibration:
    placed, before = learner.placed, learner.before
    table, rng = placed.trips.table, np.random.default_rng(seed)
    starts, seconds = table["start"].to_numpy(), table["seconds"].to_numpy()
    held, by_days = _hold_back(starts, rng)
    judged = rng.permutation(np.flatnonzero(held))[:_MOST_JUDGED]
    ends = placed.source[judged], placed.target[judged]

    def driven(times: RoadTimes) -> Floats:
        mean = learner.router.sums(*ends, times.seconds) + times.stop
        return times.rhythm.durations(starts[judged], mean)

    old, roads = driven(before), learner.learn(~held)
    line = line_of_trips(placed, ~held, roads, learner.router, seed)
    guesses = {
        "traffic": driven(roads),
        "fitted": roads.rhythm.durations(starts[judged], line.seconds(*city.xy[np.array(ends)])),
        "measured speeds" if "speeds" in report else "travel-time": old,
        "the same times one factor": old * learner.level,
    }
    truth, usual = seconds[judged], np.median(seconds[~held])
    learned, by_road = (
        all(_beats(guesses["traffic"], rival, truth) for rival in (usual, old * level))
        for level in (1, learner.level)
    )
    if not learned:
        report["notes"].append(
            "Learned nothing: on the trips held back, traffic is no better than the old times, or "
            "than one duration for all. Give more trips, and check their durations."
        )
    elif not by_road:
        report["notes"].append(
            f"The trips take {learner.level:.2f} times the old times, and show little else. More "
            "trips may tell roads and hours apart."
        )
    report |= {
        "trips": len(placed),
        "read": len(placed.trips.rows),
        "dropped": placed.trips.dropped,
        "matched": learner.matched,
        "held_back": len(judged),
        "held_back_by": "days" if by_days else "trips",
        "errors": {name: error_and_bias(guess, truth) for name, guess in guesses.items()},
        "noise": round(noise(guesses["traffic"], truth), 3),
        "learned": learned,
    }
    report["notes"] += [*placed.trips.notes, *_doubts_on_hours(starts)]
    roads = learner.finish()
    line = line_of_trips(placed, np.ones(len(placed), bool), roads, learner.router, seed)
    return _at_mean_pace(Calibration(roads, line, np.unique(fingerprints(placed.trips))), starts)


def _hold_back(starts: np.ndarray, rng: np.random.Generator) -> tuple[Bools, bool]:
    """Whole days, so that a day's own luck is not mistaken for skill; failing that, any trips."""
    _, day = np.unique(starts.astype("datetime64[D]").view(np.int64), return_inverse=True)
    for phase in rng.permutation(_HELD_BACK) if day.max() + 1 >= _HELD_BACK else ():
        held = day % _HELD_BACK == phase
        if 0.08 <= held.mean() <= 0.35:
            return held, True
    return rng.permutation(len(starts)) % _HELD_BACK == 0, False


def _beats(guess: Floats, rival: Floats | float, truth: Floats) -> bool:
    """Whether a guess is nearer than its rival by more than chance, and by enough to matter."""
    gain = np.minimum(abs(np.log(rival / truth)), 1) - np.minimum(abs(np.log(guess / truth)), 1)
    return bool(gain.mean() > max(2 * gain.std() / np.sqrt(len(gain)), 0.003))


def _doubts_on_hours(starts: np.ndarray) -> list[str]:
    notes = []
    day, second = days_and_seconds(starts)
    hours = len(np.unique(second[day >= 0] // 3600))
    if hours == 0:
        return ["The trips have no start times, so all hours have the same pace."]
    if untimed := int((day < 0).sum()):
        notes.append(f"{untimed:,} trips have no readable start, and were taken at the mean pace.")
    if hours < 20:
        notes.append(f"The trips start in {hours} of the 24 hours. The other hours are guessed.")
    return notes


def _at_mean_pace(learned: Calibration, starts: np.ndarray) -> Calibration:
    """The same times, with factors whose geometric mean over the trips' starts is 1."""
    some = starts[:: len(starts) // _MOST_JUDGED + 1]
    mean = float(np.exp(np.log(learned.roads.rhythm.durations(some, np.ones(len(some)))).mean()))
    return replace(learned, roads=learned.roads.rebased(mean), line=learned.line.scaled(mean))


def _store(city: City, learned: Calibration, report: dict[str, Any], out: PathLike | None) -> City:
    rhythm = replace(learned.roads.rhythm, factors=exact_factors(learned.roads.rhythm.factors))
    roads = replace(learned.roads, rhythm=rhythm)
    report["stop_seconds"] = round(roads.stop, 1)
    twin = copy.copy(city)
    twin.folder, twin.notes = None, {**city.notes, LAYER: report}
    twin.layers = {**city.layers, LAYER: replace(learned, roads=roads).layer()}
    if out is not None:
        twin.save(out)
        Traffic(twin)  # stores its index
    return twin
