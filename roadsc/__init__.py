"""Spatial crowdsourcing on real road networks.

Units are metres, seconds and metres per second; positions are `lon, lat` in WGS84. The names
here are the public API. Each is imported on first use, so that `import roadsc` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from roadsc._version import __version__ as __version__

if TYPE_CHECKING:
    pass

_HOMES = {
    "base.errors": "RoadscError InputError StoreError LimitError DownloadError",
    "city": "City build_city open_city",
    "metrics": "Metric MatrixMetric Space get_metric",
    "problems.generate": "generate",
    "problems.instance": "Instance",
    "problems.instance_files": "read_instance",
    "problems.options": "Option",
    "problems.plan": "Plan read_plan",
    "problems.problem": "Problem Route Solution Outcome Run",
    "problems.registry": "algorithms register_algorithm register_problem",
    "problems.replay": "Replay replay",
    "problems.solve": "solve",
    "metrics.point_matrix": "matrix",
    "problems.online.stream": "Dispatcher",
    "study.cities": "build download",
    "study.compare": "Comparison compare",
    "study.demo": "demo",
    "study.export": "export_plan",
    "study.sweep": "SweepResult sweep",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'roadsc' has no attribute {name!r}")
    return getattr(importlib.import_module(f"roadsc.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
