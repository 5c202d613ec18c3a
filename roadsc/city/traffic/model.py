"""What a calibrated city stores: road times with their rhythm, and the fitted straight line."""

from dataclasses import dataclass, replace

import numpy as np

from roadsc.base.errors import InputError, StoreError
from roadsc.base.types import Floats
from roadsc.city.model import City
from roadsc.city.store import Layer
from roadsc.city.traffic.rhythm import Rhythm

LAYER = "traffic"
VERSION = 1


def is_calibrated(city: City) -> bool:
    """Whether a city has learned its times."""
    return LAYER in city.layers


def timezone_of(city: City | None) -> str | None:
    """The zone that a city was calibrated with, if any."""
    return city.layers[LAYER].meta.get("timezone") if city and is_calibrated(city) else None


@dataclass(frozen=True, eq=False)
class RoadTimes:
    """A trip takes its fastest path under `seconds` per edge, and `stop`, at the mean pace."""

    seconds: Floats
    stop: float
    rhythm: Rhythm

    def rebased(self, factor: float) -> "RoadTimes":
        """The same times, with what is now `factor` called the mean pace."""
        rhythm = replace(self.rhythm, factors=self.rhythm.factors / factor)
        return RoadTimes(self.seconds * factor, self.stop * factor, rhythm)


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

    def scaled(self, factor: float) -> "LineTimes":
        """With all times multiplied."""
        stop, pace, surfaces = self.stop * factor, self.pace * factor, self.surfaces * factor
        return replace(self, stop=stop, pace=pace, surfaces=surfaces)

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
    """Both models, which share the rhythm, and a hash of each trip that they were fitted to."""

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
            "fitted_trips": self.fitted_trips,
        }
        return Layer(meta, arrays)

    @classmethod
    def of(cls, city: City) -> "Calibration":
        """The calibration that a city holds."""
        if not is_calibrated(city):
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
        line = LineTimes(
            surfaces=arrays["line_surfaces"],
            corner=arrays["line_corner"],
            **meta["line"],
        )
        rhythm = Rhythm(arrays["factors"], meta["timezone"])
        roads = RoadTimes(arrays["seconds"], meta["stop"], rhythm)
        return cls(roads, line, arrays["fitted_trips"])
