"""Who could do a task, where workers go from task to task: destination, online and roundtrip."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World
from roadsc.present.schedule import Schedule, Terms, after, driving_time, schedules
from roadsc.problems.instance import Instance

NOBODY = -1
MOST_PAIRS = 1_000_000  # looked at in one go


class Gaps(NamedTuple):
    """Legs into which a task might be put."""

    worker: Ints
    source: Ints
    target: Ints  # or NOBODY, if the way on does not matter
    leave: Floats
    due: Floats  # at the target
    longest: Floats  # that the way through the task may be

    @classmethod
    def of(cls, schedule: Schedule, longest: Floats | float = np.inf) -> "Gaps":
        """The legs of a route. One that is late already has no time left."""
        count = len(schedule.points) - 1
        due = np.where(schedule.in_time[:-1], schedule.latest[1:], -np.inf)
        workers, ends = np.full(count, schedule.route.worker), schedule.points
        return cls(workers, ends[:-1], ends[1:], schedule.leave[:-1], due, np.full(count, longest))

    @classmethod
    def joined(cls, parts: Sequence["Gaps"]) -> "Gaps":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def only(self, chosen: Ints | Bools) -> "Gaps":
        columns: list[np.ndarray] = [column[chosen] for column in self]
        return Gaps(*columns)


class Tours:
    """Answers for many tasks at once.

    `short` measures the legs to and from the task in question: by default the world's own space.
    """

    def __init__(self, instance: Instance, world: World, short: Space | None = None) -> None:
        self.instance, self.world, self.terms = instance, world, Terms.of(instance)
        self.short = world.calm if short is None else short

    def who_could(self, tasks: Ints, routes: Sequence[Route] = ()) -> Ints:
        """For each task, a worker who could do it beside those of its route; or NOBODY."""
        idle = self._whole_days().only(self.idle(routes))
        busy = map(Gaps.of, schedules(self.instance, self.world, routes))
        return self.first_fit(Gaps.joined([idle, *busy]), tasks, self.terms)

    def in_a_shift(self, tasks: Ints) -> Bools:
        """Whether each task is open at some moment at which some worker is on duty."""
        terms, order = self.terms, np.argsort(self.terms.start)
        last_end = np.concatenate([[-np.inf], np.maximum.accumulate(terms.end[order])])
        started = np.searchsorted(terms.start[order], terms.closes[tasks] + TOLERANCE, "right")
        return terms.opens[tasks] <= last_end[started] + TOLERANCE

    def punctual(self, tasks: Ints) -> Bools:
        """Whether somebody could be at each task before it closes, whatever came after."""
        days = self._whole_days()
        endless = np.full(len(days.due), np.inf)
        one_way = days._replace(target=np.full_like(days.target, NOBODY), due=endless)
        terms = self.terms._replace(work=0 * self.terms.work)
        return self.first_fit(one_way, tasks, terms) != NOBODY

    def near(self, tasks: Ints) -> Bools:
        """Whether somebody could pass each task, were it always open and no work."""
        nothing = 0 * self.terms.service
        terms = self.terms._replace(
            opens=nothing, closes=nothing + np.inf, service=nothing, work=0 * self.terms.work
        )
        return self.first_fit(self._whole_days(), tasks, terms) != NOBODY

    def unpaid(self, tasks: Ints) -> Bools:
        """Whether each task could be done, but only for no reward."""
        table = self.instance.tasks
        unpaid = table["reward"].to_numpy()[tasks] <= 0 if "reward" in table else tasks < 0
        unpaid[unpaid] = self.who_could(tasks[unpaid]) != NOBODY
        return unpaid

    def idle(self, routes: Sequence[Route]) -> Ints:
        """The workers who have none of these routes."""
        return np.setdiff1d(np.arange(len(self.terms.start)), [r.worker for r in routes])

    def first_fit(self, gaps: Gaps, tasks: Ints, terms: Terms) -> Ints:
        """For each task, the worker of a gap that has room for it; or NOBODY."""
        found, clock = np.full(len(tasks), NOBODY), self.world.clock
        least = terms.service[tasks].min(initial=np.inf) + terms.work[gaps.worker]
        roomy = gaps.due >= gaps.leave + least - TOLERANCE
        gaps = gaps.only(roomy & (gaps.longest >= 0) & (gaps.leave < np.inf))
        for rows, pending in batches(len(gaps.worker), found):
            some, open_tasks = gaps.only(rows), tasks[pending]
            last = np.minimum(some.due, terms.closes[open_tasks].max()) + TOLERANCE
            radius = driving_time(clock, some.leave, last) * terms.speed[some.worker]
            gap, place, out = self.around(some.source, open_tasks, np.minimum(radius, some.longest))
            fits = self._fitting(some, gap, open_tasks[place], out, terms)[::-1]
            found[pending[place[fits]]] = some.worker[gap[fits]]
        return found

    def around(self, sources: Ints, tasks: Ints, radius: Floats) -> tuple[Ints, Ints, Floats]:
        """The pairs within each source's radius: the places of both, and the distance."""
        first, place, length = self.short.within(sources, tasks, np.maximum(radius, 0))
        source, finite = np.repeat(np.arange(len(sources)), np.diff(first)), length < np.inf
        return source[finite], place[finite], length[finite]

    def _fitting(self, gaps: Gaps, gap: Ints, task: Ints, out: Floats, terms: Terms) -> Ints:
        """Which of the pairs of a gap and a task work out, given the way out."""
        clock, worker = self.world.clock, gaps.worker[gap]
        speed = terms.speed[worker]
        begin = np.maximum(after(clock, gaps.leave[gap], out / speed), terms.opens[task])
        done = begin + terms.work[worker]
        fits = np.flatnonzero(done <= terms.closes[task] + TOLERANCE)
        if (gaps.target == NOBODY).all():
            return fits
        leave = done + terms.service[task]
        for measure in (self.short.lower_bound, self.short.pairs):  # the cheap one first
            at = gap[fits]
            back = measure(task[fits], gaps.target[at])
            in_time = after(clock, leave[fits], back / speed[fits]) <= gaps.due[at] + TOLERANCE
            fits = fits[in_time & (out[fits] + back <= gaps.longest[at]) & (back < np.inf)]
        return fits

    def _whole_days(self) -> Gaps:
        instance, terms = self.instance, self.terms
        homes = instance.worker_points
        ends = homes if instance.problem == "roundtrip" else instance.destination_points
        count = len(homes)
        return Gaps(np.arange(count), homes, ends, terms.start, terms.end, np.full(count, np.inf))


def batches(count: int, found: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Growing batches of `count` rows, each with the places in `found` that are still NOBODY.

    They start small, since the first few rows often settle most tasks.
    """
    done = 0
    while done < count and len(pending := np.flatnonzero(found == NOBODY)):
        size = max(1, min(done + 8, MOST_PAIRS // len(pending)))
        yield np.arange(done, min(done + size, count)), pending
        done += size
