"""The metric, the clock and the margin under which a day is planned or driven."""

from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

from roadsc.base.errors import InputError
from roadsc.city import City
from roadsc.city.store import NO_RULES
from roadsc.city.traffic.rhythm import DrivingClock, When
from roadsc.metrics import CityLike, FullMetric, MetricLike, get_metric
from roadsc.metrics.registry import default_metric
from roadsc.metrics.world import World
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.record import PlanRecord, tidy
from roadsc.problems.registry import is_built_in

MARGIN = Option(kind=float, low=0, high=100, default=0.0)
_LIKELY_PERCENT = 5  # a margin from here on was probably meant as so many percent


@dataclass(frozen=True)
class Conditions:
    """What `solve`, `replay`, a plan's pages, the closed loop and the dispatcher all resolve.

    Attributes
    ----------
    clock
        The clock to drive by, or None where the metric is the same all day.
    at
        The moment whose traffic holds throughout, as a plan stores it.
    notes
        What a result rests on that its user may not know.
    """

    metric: FullMetric
    clock: DrivingClock | None = None
    margin: float = 0.0
    at: str | float | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        metric: MetricLike | None,
        city: CityLike,
        *,
        planar: bool,
        start: When | None = None,
        at: Any = None,
        margin: Any = None,
    ) -> "Conditions":
        """The metric at the moment `at`, or else through a day whose second 0 is `start`."""
        margin, moment = MARGIN.checked("margin", margin or 0), checked_moment(at)
        measure = get_metric(metric or default_metric(city, planar), city, planar=planar)
        notes = _margin_notes(margin)
        if measure.city is not None and NO_RULES in measure.city.notes.get("warnings", ()):
            notes.append(NO_RULES)
        if measure.rhythm is None:
            if at is not None:
                notes.append(
                    f"The metric {measure.name} is the same at every hour, so --at changes nothing."
                )
            return cls(measure, None, margin, None, notes)
        if at is not None:
            return cls(measure.frozen(at), None, margin, moment, notes)
        clock = None if start is None else measure.rhythm.clock(start)
        return cls(measure, clock, margin, None, notes)

    @classmethod
    def of_instance(
        cls,
        instance: Instance,
        metric: MetricLike | None,
        city: CityLike = None,
        *,
        at: Any = None,
        margin: Any = None,
    ) -> "Conditions":
        """The same by an instance's own clock, and by default under its own metric."""
        if instance.metric is not None and metric in (None, instance.metric.name):
            metric = instance.metric
        start = instance.clock.moment if instance.clock else None
        found = cls.of(metric, city, planar=instance.planar, start=start, at=at, margin=margin)
        notes = [*_speed_notes(instance, found.metric.city), *found.notes]
        if found.metric.rhythm is not None and at is None and start is None:
            notes.append(
                "The instance has no clock times, so the traffic has its mean pace. "
                "Choose a moment with --at 08:30."
            )
        # The rules of a user's own problem add up seconds by themselves.
        if (
            found.clock
            and instance.clock
            and start is not None
            and not is_built_in(instance.problem)
        ):
            notes.append(
                f"Every leg is driven at the pace of the instance's start, {instance.clock.start}."
            )
            found = replace(found, metric=found.metric.frozen(start), clock=None)
        return replace(found, notes=notes)

    def world(self, instance: Instance) -> World:
        """The instance's points under the metric and the clock, on a day without noise."""
        return World(self.metric.bind(instance.points, instance.describe), self.clock)


def as_planned(
    instance: Instance,
    plan: PlanRecord,
    metric: MetricLike | None,
    city: CityLike = None,
    at: Any = None,
) -> tuple[Instance, Conditions]:
    """What to drive a plan in: with its own start and moment, unless others are given."""
    notes, clock = [], instance.clock
    if plan.start is not None and (clock is None or clock.start != plan.start):
        if clock is None or clock.assumed:
            instance = instance.starting_at(plan.start)
        else:
            notes.append(f"The plan was made to start at {plan.start}, not at {clock.start}.")
    found = Conditions.of_instance(instance, metric, city, at=at)
    if at is None and plan.at is not None and found.metric.rhythm is not None:
        found = Conditions.of_instance(instance, metric, found.metric.city, at=plan.at)
    margin = MARGIN.checked("margin", plan.margin or 0)
    return instance, replace(found, margin=margin, notes=[*notes, *found.notes])


def checked_moment(at: Any) -> str | float | None:
    """A moment in the form that a plan stores. Refused if it is none, whatever the metric."""
    if at is None:
        return None
    get_metric("euclidean", planar=True, at=at)
    if not isinstance(at, Real):
        return str(at)
    if 0 < float(at) <= 24:
        raise InputError(f'at = {at} would be seconds after midnight. Write a time as "08:30".')
    return tidy(float(at))


def _speed_notes(instance: Instance, city: City | None) -> list[str]:
    if "workers.speed" not in instance.defaulted or instance.planar or not len(instance.worker_ids):
        return []
    mend = "Add a column speed_kmh, such as 30."
    if city is not None:
        mend = (
            f"Add a column speed_kmh. At {3.6 * city.reference_speed:.4g}, this city's reference "
            "speed, travel-time and traffic give their own seconds."
        )
    return [f"The workers have no speed, so they move at 1 m/s (3.6 km/h). {mend}"]


def _margin_notes(margin: float) -> list[str]:
    """A warning where a margin looks like a percentage."""
    if margin < _LIKELY_PERCENT:
        return []
    return [
        f"A margin of {margin:g} plans as if every leg were {1 + margin:g} times as long. "
        f"For {margin:g}% more, give {margin / 100:g}."
    ]
