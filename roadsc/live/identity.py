"""What tells one city and metric from another, so that a day goes on only under its own."""

from typing import Any

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.types import PathLike
from roadsc.metrics import CityLike, FullMetric, MetricLike, as_city, get_metric
from roadsc.metrics.custom import Custom

_SAMPLES = 16


def identify(metric: FullMetric) -> dict[str, Any]:
    """The identity of a metric and its city, for JSON."""
    city, own = metric.city, isinstance(metric, Custom)
    about = {"name": metric.name, "own": own, "planar": metric.planar, "city": None, "samples": []}
    if city is not None:
        about |= {"city": city.name, "roads": city.routing.fingerprint(city.routing.length)}
    if city is not None and not own:  # the same roads may have other times
        stops = np.flatnonzero(city.can_stop)
        ends = city.graph.lonlat[stops[np.linspace(0, len(stops) - 1, _SAMPLES).astype(int)]]
        about["samples"] = metric.pairs(ends, np.roll(ends, _SAMPLES // 2 - 1, axis=0)).tolist()
    return about


def same_metric(
    saved: dict[str, Any], path: PathLike, city: CityLike, metric: MetricLike | None
) -> FullMetric:
    """The metric that a file was saved under, from what the caller gave; else a clear error."""
    name, planar = saved["name"], saved["planar"]
    town = as_city(city) or (metric.city if isinstance(metric, FullMetric) else None)
    if saved["city"] is None and town is not None and not planar:
        raise InputError(f"{path} was saved without a city. Load it without one.")
    if planar and city is not None:
        raise InputError(f"{path} was saved in the plane. Load it without a city.")
    if saved["city"] is not None:
        if town is None:
            raise InputError(f"{path} was saved on the city {saved['city']}. Give that city.")
        if town.routing.fingerprint(town.routing.length) != saved["roads"]:
            other = "has been built anew since" if town.name == saved["city"] else "is another"
            raise InputError(
                f"{path} was saved on the city {saved['city']}, and the city {town.name} {other}. "
                "Give the same roads."
            )
    if metric is None and saved["own"]:  # a file never names code to be run
        raise InputError(f"{path} was saved under your own metric {name}. Give it as `metric`.")
    measure = get_metric(metric or name, town, planar=planar)
    found = identify(measure)
    if (found["name"], found["own"]) != (name, saved["own"]):
        raise InputError(f"{path} was saved under the metric {name}, not {measure.name}.")
    if not np.allclose(found["samples"], saved["samples"], rtol=1e-9, atol=0):
        raise InputError(
            f"{path} was saved under the metric {name} with other distances: another calibration "
            "or time of day. Give the same city, and the same metric as `metric`."
        )
    return measure
