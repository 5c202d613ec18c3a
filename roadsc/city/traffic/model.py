"""What a calibrated city stores: road times, the fitted straight line, and their rhythms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roadsc.base.errors import InputError, StoreError
from roadsc.base.types import Floats
from roadsc.city.model import City
from roadsc.city.store import Layer
from roadsc.city.traffic.rhythm import Rhythm

LAYER = "traffic"
VERSION = 1


@dataclass(frozen=True, eq=False)
class RoadTimes:
    """A trip takes its fastest path under `seconds` per edge, and `stop`, at the mean pace."""

    seconds: Floats
    stop: float
    rhythm: Rhythm


@dataclass(frozen=True, eq=False)
class LineTimes:
    """Seconds from the two ends alone, at the mean pace.

    A trip takes `stop`, `pace` for each metre of the straight line, and the rise of each of some
    smooth surfaces from its start to its end. Each term keeps the triangle inequality.
    """

    stop: float
    pace: float
    surfaces: Floats  # (columns, rows, surfaces): heights in seconds on a square grid
    corner: Floats  # the x, y of the grid's first knot
    spacing: float
    detour: float  # metres driven for each metre of the line
    rhythm: Rhythm

    def heights(self, xy: Floats) -> Floats:
        """The height of every surface at each point."""
        scaled = (xy - self.corner) / self.spacing
        cell = np.clip(scaled.astype(np.int64), 0, np.array(self.surfaces.shape[:2]) - 2)
        (i, j), (u, v) = cell.T, (scaled - cell).T[:, :, None]
        west, east = (
            (1 - v) * self.surfaces[k, j] + v * self.surfaces[k, j + 1] for k in (i, i + 1)
        )
        return (1 - u) * west + u * east

    def seconds(self, origins: Floats, destinations: Floats) -> Floats:
        """From each `x, y` to its own destination, which is elsewhere."""
        rises = np.maximum(self.heights(destinations) - self.heights(origins), 0)
        return self.stop + self.pace * np.hypot(*(destinations - origins).T) + rises.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Both models, and a hash of each trip that they were fitted to."""

    roads: RoadTimes
    line: LineTimes
    fitted_trips: np.ndarray

    def layer(self) -> Layer:
        """As it is stored with a city."""
        roads, line = self.roads, self.line
        meta = {
            "version": VERSION,
            "timezone": roads.rhythm.timezone,
            "stop": roads.stop,
            "line": {key: getattr(line, key) for key in ("stop", "pace", "spacing", "detour")},
        }
        arrays = {
            "seconds": roads.seconds,
            "factors": roads.rhythm.factors,
            "line_surfaces": line.surfaces,
            "line_corner": line.corner,
            "line_factors": line.rhythm.factors,
            "fitted_trips": self.fitted_trips,
        }
        return Layer(meta, arrays)

    @classmethod
    def of(cls, city: City) -> "Calibration":
        """The calibration that a city holds."""
        if LAYER not in city.layers:
            raise InputError(
                f"{city.name} has no learned travel times, which the metrics traffic and fitted "
                "need. Learn them with: roadsc calibrate TRIPS --city CITY --out CITY"
            )
        meta, arrays = city.layers[LAYER]
        if meta.get("version") != VERSION:
            raise StoreError(
                f"The travel times of {city.name} have version {meta.get('version')}, and this "
                f"roadsc reads version {VERSION}. Upgrade roadsc, or calibrate the city again."
            )
        if len(arrays["seconds"]) != city.graph.edges:
            raise StoreError(
                f"The travel times of {city.name} are of other roads. Calibrate again."
            )
        zone: Any = meta["timezone"]
        line = LineTimes(
            surfaces=arrays["line_surfaces"],
            corner=arrays["line_corner"],
            rhythm=Rhythm(arrays["line_factors"], zone),
            **meta["line"],
        )
        roads = RoadTimes(arrays["seconds"], meta["stop"], Rhythm(arrays["factors"], zone))
        return cls(roads, line, arrays["fitted_trips"])
