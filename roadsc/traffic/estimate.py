"""The metres and seconds of trips under a metric."""

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.progress import step
from roadsc.base.types import Floats, PathLike
from roadsc.city import City, open_city
from roadsc.city.traffic.model import is_calibrated
from roadsc.city.traffic.rhythm import When
from roadsc.io.trips import TripsLike
from roadsc.io.trips.fixes import has_fix
from roadsc.metrics import FullMetric, MetricLike, get_metric
from roadsc.metrics.custom import Custom
from roadsc.metrics.learned import Fitted, Traffic
from roadsc.metrics.roads import TravelTime
from roadsc.metrics.street_world import roads_of
from roadsc.metrics.ways import Router
from roadsc.traffic.placed import read_for


def estimate(
    trips: TripsLike,
    city: City | PathLike,
    *,
    metric: MetricLike | None = None,
    at: When | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The length and duration of each trip, from its two ends and its start.

    Parameters
    ----------
    trips
        Whatever `read_trips` takes, or what it returns. Durations and starts may be missing.
    metric
        By default `traffic` on a calibrated city, else `travel-time`. A metric of distance is
        driven at the city's reference speed.
    at
        One moment for all trips, such as "08:30", in place of their own starts.
    timezone
        By default that with which the city was calibrated.

    Returns
    -------
    pandas.DataFrame
        `id, metres, seconds`: a row for every trip that was read, in order. The numbers are NaN
        where an end is blank or off the map, and `attrs["notes"]` counts those.
    """
    town = open_city(city)
    default = Traffic.name if is_calibrated(town) else TravelTime.name
    measure = get_metric(metric or default, town, at=at)
    read = read_for(town, trips, timezone, encoding)
    rows, notes = read.rows, list(read.notes)
    origins, destinations = (rows[[f"{end}lon", f"{end}lat"]].to_numpy() for end in ("", "dest_"))
    known = has_fix(origins) & has_fix(destinations)
    fine, off_map = known.copy(), town.snapper.off_map
    fine[known] = ~(off_map(origins[known]) | off_map(destinations[known]))
    if len(rows) and not fine.any():
        town.snap(
            np.vstack([origins[known], destinations[known]]), describe=lambda _: "A trip's end"
        )
        raise InputError(f"None of the {len(rows):,} trips has two ends with a lon and lat.")
    for count, cause in (
        ((~known).sum(), "without two ends"),
        ((known ^ fine).sum(), "off the map"),
    ):
        if count:
            notes.append(f"Left blank: {count:,} of {len(rows):,} trips, which are {cause}.")
    starts = rows["start"].to_numpy()[fine]
    if measure.rhythm is not None and (untimed := int(np.isnat(starts).sum())):
        notes.append(f"{untimed:,} trips have no start, and were estimated at the mean pace.")
    result = pd.DataFrame({"id": rows["id"].to_numpy(), "metres": np.nan, "seconds": np.nan})
    found = drive(measure, town, origins[fine], destinations[fine], starts)
    result.loc[fine, ["metres", "seconds"]] = np.column_stack(found)
    result.attrs = {"notes": notes, "metric": measure.name}
    return result


def time_trips(
    metric: FullMetric, city: City, origins: Floats, destinations: Floats, starts: np.ndarray
) -> tuple[Floats, Floats]:
    """Each trip's distance as algorithms see it, and its seconds from its local start."""
    batch = 100 if isinstance(metric, Custom) else 20_000  # a table grows with the square
    distance = np.empty(len(origins))
    with step(f"Estimating with {metric.name}", len(origins)) as advance:
        for start in range(0, len(origins), batch):
            part = slice(start, start + batch)
            distance[part] = metric.pairs(origins[part], destinations[part])
            advance(len(distance[part]))
    seconds = distance / city.reference_speed
    return distance, seconds if metric.rhythm is None else metric.rhythm.durations(starts, seconds)


def drive(
    metric: FullMetric, city: City, origins: Floats, destinations: Floats, starts: np.ndarray
) -> tuple[Floats, Floats]:
    """The metres and the seconds of trips on the map that leave at local `starts`."""
    distance, seconds = time_trips(metric, city, origins, destinations, starts)
    metric = roads_of(metric)
    if not isinstance(metric, TravelTime | Traffic | Fitted):
        return distance, seconds
    source, target = (city.snapper.nearest(ends).node for ends in (origins, destinations))
    if isinstance(metric, Fitted):
        straight = np.hypot(*(city.xy[target] - city.xy[source]).T)
        return straight * metric.calibration.line.detour, seconds
    costs = metric.costs if isinstance(metric, Traffic) else city.graph.seconds
    return Router(city, costs, metric.index).sums(source, target, city.graph.length), seconds
