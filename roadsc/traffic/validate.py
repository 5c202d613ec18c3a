"""Set every metric against what was driven."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError, RoadscError
from roadsc.base.files import check_writable, staged_folder, write_text
from roadsc.base.geo import great_circle
from roadsc.base.types import PathLike
from roadsc.city import City, open_city
from roadsc.city.traffic.model import is_calibrated
from roadsc.io.trips import TripsLike
from roadsc.io.writing import write_table
from roadsc.metrics import METRICS, MetricLike, get_metric
from roadsc.metrics.learned import Traffic
from roadsc.metrics.measured_world import MeasuredWorld
from roadsc.metrics.registry import BUILT_IN
from roadsc.traffic.errors import error_and_bias, noise
from roadsc.traffic.estimate import drive
from roadsc.traffic.placed import Placed, place, read_for, was_fitted
from roadsc.traffic.slopes import measure_world

FORMAT = 1
_KM = [0, 1, 2, 4, 8, 16, np.inf]


@dataclass(frozen=True, eq=False)
class Validation:
    """How near each metric comes to observed trips.

    An error is the median of `|estimated / observed - 1|`, and a bias that median with its sign:
    below zero, the metric is too quick or too short.

    Attributes
    ----------
    table
        A row per metric, the nearest in time first: `trips`, `time_error`, `time_bias`,
        `distance_error`, `distance_bias` and `noise`, the robust standard deviation of
        `log(observed / estimated)` seconds.
    by_hour, by_length
        The same for each `hour` of the start, and for each band of straight-line `km`.
    trips
        Each trip, with the columns `METRIC_seconds` and `METRIC_metres`.
    dropped, fitted
        How many trips were dropped for each reason; how many the city was calibrated on.
    slopes
        By the `km` of the straight line: the `slope`, which is the share of the roads' difference
        from the line that the trips bear out, and the `spread` around it, with 95% intervals.
        Trips that the city was fitted to are left out.
    world
        The world of those figures, to judge plans in. None if there were too few such trips.
    """

    table: pd.DataFrame
    by_hour: pd.DataFrame
    by_length: pd.DataFrame
    trips: pd.DataFrame
    dropped: dict[str, int]
    fitted: int
    notes: tuple[str, ...]
    city: City
    _placed: Placed
    slopes: pd.DataFrame = field(default_factory=pd.DataFrame)
    world: MeasuredWorld | None = None

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(index=False), *self.warnings])

    @property
    def metric(self) -> str:
        """The metric that `noise` and the map are of: `traffic`, else the nearest in time."""
        names = self.table["metric"].tolist()
        return Traffic.name if Traffic.name in names else str(names[0])

    @property
    def noise(self) -> float:
        """The value for `--noise` that makes a world vary as these trips do."""
        return float(self.table.set_index("metric").loc[self.metric, "noise"])

    @property
    def warnings(self) -> list[str]:
        """What makes the figures misleading."""
        if self.fitted <= len(self.trips) / 1000:  # between fixed stations, a few match by chance
            return []
        return [
            f"{self.city.name} was fitted to {self.fitted:,} of these {len(self.trips):,} trips, "
            "so traffic and fitted look better than they are. Validate on trips of other days."
        ]

    def plot(self) -> Any:
        """Estimated against observed, as a Matplotlib figure."""
        from roadsc.traffic import plots

        return plots.estimated_against_observed(self.trips, self.table, self._shown())

    def plot_bias(self) -> Any:
        """The bias in time, by hour and by length."""
        from roadsc.traffic import plots

        return plots.bias_by_group(self.by_hour, self.by_length, self._shown())

    def plot_slopes(self) -> Any:
        """The slope and the spread, by length."""
        from roadsc.traffic import plots

        return plots.slopes_by_length(self.slopes)

    def plot_map(self) -> Any:
        """Where trips take longer, or less long, than `metric` says."""
        from roadsc.traffic import plots

        return plots.error_map(self.city, self._placed, self.trips, self.metric)

    def to_dict(self) -> dict[str, Any]:
        """The figures, ready for JSON."""
        tables = self._tables()
        return {
            "format": FORMAT,
            "city": self.city.name,
            "trips": len(self.trips),
            "dropped": self.dropped,
            "fitted": self.fitted,
            "metric": self.metric,
            "noise": self.noise if np.isfinite(self.noise) else None,
            "world": self.world and self.world.to_dict(),
            "warnings": self.warnings,
            "notes": list(self.notes),
            **{key: json.loads(table.to_json(orient="records")) for key, table in tables.items()},
        }

    def save(self, out: PathLike) -> Path:
        """Write the tables, validation.json, world.json and the pictures into a folder."""
        from roadsc.city.plotting.style import save_figure

        figures = {"estimated": self.plot, "bias": self.plot_bias, "map": self.plot_map}
        with staged_folder(out) as stage:
            for name, table in {**self._tables(), "trips": self.trips}.items():
                write_table(table, stage / f"{name}.csv")
            write_text(stage / "validation.json", json.dumps(self.to_dict(), indent=1))
            if self.world is not None:
                self.world.save(stage / "world.json")
                figures["slopes"] = self.plot_slopes
            for name, draw in figures.items():
                save_figure(draw(), stage / name, ["png"])
        if self.world is None:
            _remove_outdated_world(Path(out))
        return Path(out)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"metrics": self.table, "by_hour": self.by_hour, "by_length": self.by_length}
        return tables | {"slopes": self.slopes}

    def _shown(self) -> list[str]:
        """The metrics that the pictures have room for."""
        names = self.table["metric"].tolist()
        likely = [name for name in names if name not in ("haversine", "manhattan", "euclidean")]
        if Traffic.name in names:
            likely = [name for name in likely if name != "scaled"]
        return (names if len(names) <= 4 else likely)[:4]


def validate(
    trips: TripsLike,
    city: City | PathLike,
    out: PathLike | None = None,
    *,
    metrics: Sequence[MetricLike] | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
) -> Validation:
    """Set metrics against the durations and distances of observed trips, and measure their world.

    Parameters
    ----------
    trips
        Whatever `read_trips` takes, or what it returns. They are filtered as for `calibrate`.
    out
        A folder for the tables and pictures.
    metrics
        By default every built-in metric that the city has.
    timezone
        By default that with which the city was calibrated.
    """
    town = open_city(city)
    if out is not None:
        check_writable(out, folder=True)
    calibrated = is_calibrated(town)
    chosen = [metrics] if isinstance(metrics, str) else metrics
    measures = [get_metric(m, town) for m in chosen or (BUILT_IN if calibrated else METRICS)]
    names = [measure.name for measure in measures]
    if len(set(names)) < len(names):
        raise InputError(f"Two of the metrics have the same name: {', '.join(names)}.")
    placed = place(read_for(town, trips, timezone, encoding), town, 1)
    ends, table = (placed.trips.origins, placed.trips.destinations), placed.trips.table.copy()
    for measure in measures:
        metres, seconds = drive(measure, town, *ends, table["start"].to_numpy())
        table[f"{measure.name}_seconds"] = seconds.round(2)
        table[f"{measure.name}_metres"] = metres.round(2)
    fitted = was_fitted(placed.trips, town)
    slopes, world, notes = measure_world(placed.trips[~fitted], town)

    bands = [f"{a:g}-{b:g}".replace("-inf", "+") for a, b in pairwise(_KM)]
    km = pd.cut(great_circle(*ends) / 1000, _KM, labels=bands)
    result = Validation(
        _scores(table, names).sort_values("time_error", kind="stable", ignore_index=True),
        _by(table, table["start"].dt.hour.astype("Int64"), "hour", names),
        _by(table, km, "km", names),
        table.reset_index(drop=True),
        placed.trips.dropped,
        int(fitted.sum()),
        (*placed.trips.notes, *notes),
        town,
        placed,
        slopes,
        world,
    )
    if out is not None:
        result.save(out)
    return result


def _remove_outdated_world(folder: Path) -> None:
    """An earlier validation's world must not pass for this one's. Any other file stays."""
    with suppress(RoadscError, OSError):
        MeasuredWorld.read(folder / "world.json")
        for name in ("world.json", "slopes.png"):
            (folder / name).unlink()


def _scores(trips: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    rows = []
    for name in names:
        row: dict[str, Any] = {"metric": name, "trips": len(trips)}
        for kind, unit in (("time", "seconds"), ("distance", "metres")):
            found = error_and_bias(trips[f"{name}_{unit}"].to_numpy(), trips[unit].to_numpy())
            row |= {f"{kind}_{key}": value for key, value in found.items()}
        spread = noise(trips[f"{name}_seconds"].to_numpy(), trips["seconds"].to_numpy())
        rows.append(row | {"noise": round(spread, 3)})
    return pd.DataFrame(rows)


def _by(trips: pd.DataFrame, key: Any, label: str, names: list[str]) -> pd.DataFrame:
    groups = trips.groupby(key, observed=True)
    parts = [_scores(group, names).assign(**{label: value}) for value, group in groups]
    table = pd.concat(parts or [_scores(trips, names).assign(**{label: 0})[:0]], ignore_index=True)
    return table[[label, *table.columns[:-1]]]
