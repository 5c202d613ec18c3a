"""A plan, as `solve` returns it and as people read it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError
from roadsc.base.files import read_versioned_json
from roadsc.base.types import PathLike
from roadsc.io.clock import Clock
from roadsc.metrics import CityLike, FullMetric, MetricLike, get_metric
from roadsc.metrics.registry import BUILT_IN, as_city, default_metric
from roadsc.present.driven import DrivenPlan
from roadsc.present.reasons import reasons
from roadsc.problems.instance import Instance
from roadsc.problems.record import FORMAT, PlanRecord

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.axes import Axes


class Plan(PlanRecord):
    """The answer of `solve`, with the same fields as PLAN.json.

    Its itineraries, reasons and pictures need the `instance`, and the `city` if there was one.
    A plan from `solve` knows both, until it is saved or pickled. It is driven under its own
    metric, unless `metric` names another.
    """

    __slots__ = ("_solved",)  # no field: it is not compared, saved or pickled
    _solved: tuple[Instance, FullMetric]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def _repr_html_(self) -> str:
        from roadsc.present.notebook import cell
        from roadsc.present.overview import plan_cell

        known = hasattr(self, "_solved")
        return plan_cell(drive_plan(self)) if known else cell(repr(self)[1:-1], self.to_frame())

    def to_frame(self) -> pd.DataFrame:
        """A row per visit: worker, seq, task, arrival, and `arrival_time` if there is a clock."""
        from roadsc.present.columns import with_times

        rows = [
            (route["worker"], seq, task, (route.get("arrivals") or [None] * (seq + 1))[seq])
            for route in self.routes
            for seq, task in enumerate(route["tasks"])
        ]
        frame = pd.DataFrame(rows, columns=["worker", "seq", "task", "arrival"])
        clock = None if self.start is None else Clock.at(self.start)
        return with_times(frame, ["arrival"], clock)

    def itineraries(
        self,
        instance: Instance | None = None,
        city: CityLike = None,
        *,
        metric: MetricLike | None = None,
    ) -> pd.DataFrame:
        """A row per stop of each worker, from its start to its end.

        The columns are worker, stop, task, distance, arrive, wait, begin, serve, leave, slack,
        release, deadline and the position. With a clock, each moment also comes as `NAME_time`.
        Then follow the load `on_board`, a team's shares and the user's own columns, if any.
        """
        from roadsc.present.itinerary import itineraries

        return itineraries(drive_plan(self, instance, city, metric))

    def reasons(
        self,
        instance: Instance | None = None,
        city: CityLike = None,
        *,
        metric: MetricLike | None = None,
    ) -> pd.DataFrame:
        """A row per unassigned task: task, reason, and `why` in a sentence."""
        return reasons(drive_plan(self, instance, city, metric))

    def to_gdf(
        self,
        instance: Instance | None = None,
        city: CityLike = None,
        *,
        metric: MetricLike | None = None,
    ) -> GeoDataFrame:
        """A line along the streets for each route, and a point for each task and pickup.

        The column `kind` tells them apart. The others are those of the GeoJSON export.
        """
        from roadsc.present.export.features import features
        from roadsc.present.frames import plan_frame

        driven = drive_plan(self, instance, city, metric)
        return plan_frame(features(driven), driven.instance)

    def plot(
        self,
        instance: Instance | None = None,
        city: CityLike = None,
        *,
        metric: MetricLike | None = None,
        workers: Iterable[str] | str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the routes, or those of some `workers`, on Matplotlib axes: by default new ones."""
        from roadsc.present.plotting.plan import plot_plan

        return plot_plan(drive_plan(self, instance, city, metric), workers, ax)

    def plot_timeline(
        self,
        instance: Instance | None = None,
        city: CityLike = None,
        *,
        metric: MetricLike | None = None,
        workers: Iterable[str] | str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw each worker's day as a bar of travel, waiting and service."""
        from roadsc.present.plotting.timeline import plot_timeline

        return plot_timeline(drive_plan(self, instance, city, metric), workers, ax)


def remember(plan: Plan, instance: Instance, metric: FullMetric) -> Plan:
    """Let a plan know what it was made for, so that it can show itself without arguments."""
    plan._solved = instance, metric
    return plan


def drive_plan(
    plan: Plan,
    instance: Instance | None = None,
    city: CityLike = None,
    metric: MetricLike | None = None,
) -> DrivenPlan:
    """Drive a plan, taking what is not given from its making."""
    solved, own = getattr(plan, "_solved", (None, None))
    instance = solved if instance is None else instance
    if not isinstance(instance, Instance):
        raise InputError(
            "Give the plan's instance, and then its city if it has one, as in "
            "plan.plot(instance, city). Only a plan that comes straight from solve knows them."
        )
    town = None if instance.planar else as_city(city)
    if own is not None and own.city is not None:
        stored_alike = town is not None and town.folder and town.folder == own.city.folder
        town = own.city if town is None or stored_alike else town
    if metric is None and own is not None and (town is own.city or own.name not in BUILT_IN):
        metric = own
    elif instance.metric and (
        metric == instance.metric.name or (metric is None and plan.metric not in BUILT_IN)
    ):
        metric = instance.metric
    elif metric is None:
        metric = plan.metric if plan.metric in BUILT_IN else default_metric(town, instance.planar)
    return DrivenPlan(plan, instance, get_metric(metric, town, planar=instance.planar))


def read_plan(path: PathLike) -> Plan:
    """Read PLAN.json. One written by hand needs only `routes`, each with `worker` and `tasks`."""
    content = read_versioned_json(path, FORMAT)
    kinds: dict[str, Any] = {"routes": list, "options": dict, "objective": int | float}
    kinds |= {"problem": str, "notes": list, "unassigned": list, "stats": dict}
    kinds |= {"margin": int | float, "at": str | int | float, "start": str, "reading": dict}
    for key, kind in kinds.items():
        if not isinstance(content.get(key), kind) and (key == "routes" or content.get(key)):
            raise InputError(f'{path} is no plan: its "{key}" is missing or of the wrong type.')
    for number, route in enumerate(content["routes"], 1):
        if not isinstance(route, dict) or not isinstance(route.get("tasks"), list):
            raise InputError(f'{path}, route {number}: write {{"worker": ID, "tasks": [ID, ...]}}.')
    known = {f.name: content[f.name] for f in fields(Plan) if content.get(f.name) is not None}
    return Plan(**{"problem": "", **known})
