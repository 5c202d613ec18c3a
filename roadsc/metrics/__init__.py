"""Distances: the metric protocol, the built-in metrics, and the index behind the road metrics."""

from roadsc.metrics.custom import MatrixMetric
from roadsc.metrics.metric import FullMetric, Metric
from roadsc.metrics.registry import METRICS, CityLike, MetricLike, as_city, get_metric
from roadsc.metrics.space import Space

__all__ = [
    "METRICS",
    "CityLike",
    "FullMetric",
    "MatrixMetric",
    "Metric",
    "MetricLike",
    "Space",
    "as_city",
    "get_metric",
]
