"""Where there is room for a task, asked of many tasks and routes at once."""

import copy
from collections.abc import Iterator, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.present.explain.base import NOBODY, Explainer, Fault, column
from roadsc.present.schedule import Schedule, after, driving_time

MOST_PAIRS = 1_000_000  # looked at in one go
_FEW_PAIRS = 50_000  # are all measured, which spares a small solve compiling the search by radius


class Gaps(NamedTuple):
    """Legs into which a task might be put."""

    worker: Ints
    source: Ints
    target: Ints  # or NOBODY, if the route may end at the task
    leave: Floats
    due: Floats  # at the target
    longest: Floats  # that the way through the task may be
    load: Floats  # on board

    @classmethod
    def of(cls, schedule: Schedule) -> "Gaps":
        """The legs of a route. One that is late already has no time left."""
        count, ends = len(schedule.points) - 1, schedule.points
        due = np.where(schedule.in_time[:-1], schedule.latest[1:], -np.inf)
        workers = np.full(count, schedule.route.worker)
        limits = due, np.full(count, np.inf), schedule.on_board[:-1]
        return cls(workers, ends[:-1], ends[1:], schedule.leave[:-1], *limits)

    @classmethod
    def whole_days(cls, sources: Ints, targets: Ints, start: Floats, end: Floats) -> "Gaps":
        """One for each worker, who has no task yet."""
        count = len(sources)
        return cls(
            np.arange(count), sources, targets, start, end, np.full(count, np.inf), 0 * start
        )

    @classmethod
    def joined(cls, parts: Sequence["Gaps"]) -> "Gaps":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, chosen: Ints | Bools) -> "Gaps":
        columns: list[np.ndarray] = [column[chosen] for column in self]
        return Gaps(*columns)


class Fitter(Explainer):
    """The explainer of a built-in problem, which also knows who could do a task.

    Attributes
    ----------
    stay, work
        The seconds spent at each point, and by each worker at every task. The worker's must be
        over when the task closes.
    """

    words: ClassVar[dict[str, str]] = {}  # for those reasons that it puts in its own way
    direct: ClassVar[bool] = False  # whether a worker never goes to a task by way of another

    def __post_init__(self) -> None:
        super().__post_init__()
        instance = self.instance
        self.speed, self.stay = instance.worker_column("speed"), self.at_stops("service", 0.0)
        self.work = column(instance.arrays_of("workers"), "service", 0.0)

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        """For each task, a worker who could do it beside those of its route; or NOBODY."""
        raise NotImplementedError

    def near(self, tasks: Ints) -> Bools:
        """Whether somebody could pass each task, were it always open and no work."""
        raise NotImplementedError

    def punctual(self, tasks: Ints) -> Bools:
        """Whether somebody could be at each task before it closes, whatever came after."""
        homes, never = self.instance.worker_points, np.full(len(self.start), np.inf)
        one_way = Gaps.whole_days(homes, np.full_like(homes, NOBODY), self.start, never)
        return self.but(work=0.0).first_fit(one_way, tasks) != NOBODY

    def barred(self, tasks: Ints) -> dict[str, Bools]:
        """By reason, the tasks that nobody may do, wherever they lie."""
        order = np.argsort(self.start)
        last_end = np.concatenate([[-np.inf], np.maximum.accumulate(self.end[order])])
        started = np.searchsorted(self.start[order], self.closes + TOLERANCE, "right")
        outside = self.opens > last_end[started] + TOLERANCE
        pickups = self.instance.pickup_points[tasks]
        return {"outside_shifts": outside[tasks] | ((pickups >= 0) & outside[pickups])}

    def unpaid(self, tasks: Ints) -> Bools:
        """Whether each task could be done, but only for no reward."""
        unpaid = column(self.instance.arrays_of("tasks"), "reward", 1.0)[tasks] <= 0
        unpaid[unpaid] = self.who_could(tasks[unpaid]) != NOBODY
        return unpaid

    def who_is_full(self, tasks: Ints, routes: Sequence[Route]) -> Ints:
        """For each task, a worker who has the time for it, if not the room; or NOBODY."""
        return np.full(len(tasks), NOBODY)

    def but(self, **values: float) -> Self:
        """A copy in which each of some arrays holds one value."""
        changed = copy.copy(self)
        for name, value in values.items():
            setattr(changed, name, np.full(len(getattr(self, name)), value))
        return changed

    def idle(self, routes: Sequence[Route]) -> Ints:
        """The workers who have none of these routes."""
        return np.setdiff1d(np.arange(len(self.start)), [route.worker for route in routes])

    def first_fit(self, gaps: Gaps, tasks: Ints) -> Ints:
        """For each task, the worker of a gap that has the time for its drop-off; or NOBODY."""
        found = np.full(len(tasks), NOBODY)
        for rows, pending in batches(len(gaps.worker), found):
            gap, place = self.places(gaps.only(rows), tasks[pending])
            found[pending[place[::-1]]] = gaps.worker[rows[gap[::-1]]]
        return found

    def places(self, gaps: Gaps, stops: Ints) -> tuple[Ints, Ints]:
        """The pairs of a gap and a stop for which it has the time, as the places of both."""
        least = self.stay[stops].min(initial=np.inf) + self.work[gaps.worker]
        roomy = gaps.due >= gaps.leave + least - TOLERANCE
        rows = np.flatnonzero(roomy & (gaps.longest >= 0) & (gaps.leave < np.inf))
        if not len(rows) or not len(stops):
            return rows[:0], rows[:0]
        some = gaps.only(rows)
        last = np.minimum(some.due, self.closes[stops].max()) + TOLERANCE
        radius = driving_time(self.world.clock, some.leave, last) * self.speed[some.worker]
        gap, place, out = self.around(some.source, stops, np.minimum(radius, some.longest))
        fits = self._fitting(some, gap, stops[place], out)
        return rows[gap[fits]], place[fits]

    def around(self, sources: Ints, tasks: Ints, radius: Floats) -> tuple[Ints, Ints, Floats]:
        """The pairs within each source's radius: the places of both, and the distance."""
        radius = np.maximum(radius, 0)
        if len(sources) * len(tasks) <= _FEW_PAIRS:
            lengths = self.short.pairs(sources[:, None], tasks)
            rows, columns = np.nonzero((lengths <= radius[:, None]) & (lengths < np.inf))
            return rows, columns, lengths[rows, columns]
        first, place, length = self.short.within(sources, tasks, radius)
        source, finite = np.repeat(np.arange(len(sources)), np.diff(first)), length < np.inf
        return source[finite], place[finite], length[finite]

    def late_stops(self, schedule: Schedule) -> list[Fault]:
        """The stops of a route that miss their windows."""
        return [
            self.late(schedule.route.worker, point, begin)
            for point, begin in zip(schedule.points.tolist(), schedule.begin, strict=True)
            if self.task_at[point] >= 0 and begin > self.closes[point] + TOLERANCE
        ]

    def late(self, worker: int, point: int, begin: float) -> Fault:
        """The fault of beginning a stop too late."""
        task, work = int(self.task_at[point]), self.work[worker]
        name = self.instance.task_ids[task]
        stop = f"task {name}" if point == task else f"the pickup of {name}"
        if begin == np.inf:
            return Fault(task, f"no way leads to {stop}")
        when, closes = self.face.moment(begin + work), self.face.moment(self.closes[point])
        return Fault(
            task, f"{stop} would {'end' if work else 'begin'} at {when}, but closes at {closes}"
        )

    def _fitting(self, gaps: Gaps, gap: Ints, task: Ints, out: Floats) -> Ints:
        """Which of the pairs of a gap and a task work out, given the way out."""
        clock, worker = self.world.clock, gaps.worker[gap]
        speed = self.speed[worker]
        begin = np.maximum(after(clock, gaps.leave[gap], out / speed), self.opens[task])
        done = begin + self.work[worker]
        fits = np.flatnonzero(done <= self.closes[task] + TOLERANCE)
        leave = done + self.stay[task]
        for measure in (self.short.lower_bound, self.short.pairs):  # the cheap one first
            at, back = gap[fits], np.zeros(len(fits))
            onward = gaps.target[at] != NOBODY
            back[onward] = measure(task[fits][onward], gaps.target[at][onward])
            in_time = after(clock, leave[fits], back / speed[fits]) <= gaps.due[at] + TOLERANCE
            fits = fits[in_time & (out[fits] + back <= gaps.longest[at]) & (back < np.inf)]
        return fits


def batches(count: int, found: Ints, weight: int = 1) -> Iterator[tuple[Ints, Ints]]:
    """Growing batches of `count` rows, each with the places in `found` that are still NOBODY.

    They start small, since the first few rows often settle most tasks. A row stands for `weight`
    gaps.
    """
    done = 0
    while done < count and len(pending := np.flatnonzero(found == NOBODY)):
        size = max(1, min(done + 8, MOST_PAIRS // (weight * len(pending))))
        yield np.arange(done, min(done + size, count)), pending
        done += size
