"""Metrics by name."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from roadsc.base import plugins
from roadsc.base.errors import InputError, unknown
from roadsc.base.types import PathLike
from roadsc.city import City, open_city
from roadsc.city.traffic.rhythm import When
from roadsc.metrics.custom import Custom
from roadsc.metrics.learned import Fitted, Traffic
from roadsc.metrics.measured_world import MeasuredWorld, as_measured_world, is_measured_world
from roadsc.metrics.metric import FullMetric, Metric
from roadsc.metrics.roads import Network, Scaled, TravelTime
from roadsc.metrics.straight import Euclidean, Haversine, Manhattan
from roadsc.metrics.street_world import Street

if TYPE_CHECKING:
    from networkx import Graph

MetricLike = str | Metric | Callable[..., Any] | MeasuredWorld
CityLike: TypeAlias = Union[City, PathLike, "Graph", None]

METRICS: dict[str, type[FullMetric]] = {
    metric.name: metric for metric in (Euclidean, Haversine, Manhattan, Scaled, Network, TravelTime)
}
LEARNED: dict[str, type[FullMetric]] = {metric.name: metric for metric in (Traffic, Fitted)}
BUILT_IN = METRICS | LEARNED  # a city has the learned ones once it is calibrated


def as_city(city: CityLike) -> City | None:
    """Open a city that is given by its folder or name, or as an OSMnx graph."""
    return None if city is None else open_city(city)


def default_metric(city: CityLike, planar: bool) -> str:
    """The truest metric that there is for some points."""
    return "euclidean" if planar or city is None else "network"


def get_metric(
    metric: MetricLike, city: CityLike = None, *, planar: bool = False, at: When | None = None
) -> FullMetric:
    """A metric that answers every query.

    Parameters
    ----------
    metric
        A built-in name; an object with `matrix`, or such a function; `file.py:name` or
        `module:name` of either; or `MATRIX@POINTS`, the files of a precomputed matrix. To judge
        plans, also a `MeasuredWorld`, its .json file, or `street` for the default one.
    city
        Points are snapped to its roads under every metric. Road metrics need one.
    planar
        Whether points are `x, y` in the plane rather than `lon, lat`. The city is then unused.
    at
        Freeze `traffic` or `fitted` at a moment: "08:30" on a working day, "Sat 08:30", or a date
        and time. Without it they have the mean pace of the trips that they were learned from.
    """
    full = _full_metric(metric, city, planar)
    return full if at is None else full.frozen(at)


def _full_metric(metric: MetricLike, city: CityLike, planar: bool) -> FullMetric:
    if isinstance(metric, FullMetric):
        if metric.planar == planar and (metric.city is not None or city is None or planar):
            return metric
        metric = metric.source if isinstance(metric, Custom) else metric.name
    town = None if planar else as_city(city)
    if is_measured_world(metric):
        return Street(as_measured_world(metric), town, planar)
    if isinstance(metric, str):
        if metric in BUILT_IN:
            return BUILT_IN[metric](town, planar)
        if "@" in metric:
            from roadsc.metrics.matrix_files import read_matrix

            return Custom(read_matrix(*metric.split("@", 1)), town, planar)
        if ":" not in metric:
            raise unknown("metric", metric, BUILT_IN)
        metric = plugins.load(metric)
    if isinstance(metric, type):
        metric = metric()
    if not (isinstance(metric, Metric) or callable(metric)):
        raise InputError(f"{metric!r} is no metric: it needs a method matrix(sources, targets).")
    return Custom(metric, town, planar)
