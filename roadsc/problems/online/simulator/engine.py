"""The simulator as Python sees it. `solve` and the `Dispatcher` both run this."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.solving import Route
from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.space import grown
from roadsc.problems.instance import Instance
from roadsc.problems.online.model import (
    BEST,
    BOX,
    BRIEF,
    CANDIDATE,
    DONE,
    FIRST_PICK,
    GROUP,
    NONE,
    STATE,
    STOP,
    STRETCH,
    WORKER,
    Platform,
    Records,
)
from roadsc.problems.online.simulator.events import FINISHED, NO_ROW, WAITS
from roadsc.problems.online.simulator.repair import wait_at_task

_FIRST_ROWS = 16
_MEMO = 2**16
_NO_ARRIVALS = np.zeros(0, np.int64)


class Policy(NamedTuple):
    """Which online algorithm decides, and how."""

    kind: int
    play: Callable[[Platform, Ints, float], int]  # its loop over `next_event`
    by_detour: bool = False
    effort: int = 0  # rounds of search per event
    confirm: bool = False
    keep_next: bool = False


def stranded_notes(count: int) -> list[str]:
    """The note, if any, on workers who were left out for being late from the start."""
    who = "1 worker" if count == 1 else f"{count:,} workers"
    return [f"{who} cannot reach the destination in time, and got no task."] if count else []


class Engine:
    """Tasks and workers are named by their points. A worker's is the start."""

    def __init__(self, space: Space, policy: Policy, seed: int, workers: Records = None) -> None:
        self.space, self._play = space, policy.play
        self.state = state = np.zeros(1, STATE)[0]
        state["policy"] = policy.kind
        for name in ("by_detour", "effort", "confirm", "keep_next"):
            state[name] = getattr(policy, name)
        state["random"] = np.random.default_rng(seed).integers(2**63)
        state["budget"] = math.inf
        # Whether a user's own metric obeys the triangle inequality may depend on points that are
        # yet to come. Such a metric has no lower bound, and is never relied on to obey it.
        state["direct"] = space.oracle["floor"] > 0 and space.triangle
        memo = _MEMO if policy.kind == BEST else 0
        self.platform = Platform(
            oracle=space.oracle,
            state=state,
            stops=np.zeros(0, STOP),
            workers=np.zeros(0, WORKER),
            briefs=np.zeros(0, BRIEF),
            boxes=np.zeros(0, BOX),
            ranges=np.zeros(0, BOX),
            ways=np.zeros((0, 2, STRETCH)),
            soonest=np.zeros(0, np.int64),
            near=np.zeros(0, np.int64),
            pool=np.zeros(0, np.int64),
            queue=np.zeros(0, np.int64),
            picks=np.zeros(0, np.int64),
            keys=np.zeros(0),
            candidates=np.zeros(0, CANDIDATE),
            from_pinned=np.full(space.oracle["nodes"], np.inf),
            to_pinned=np.full(space.oracle["nodes"], np.inf),
            group=np.zeros(GROUP, np.int64),
            spare=np.zeros(2 * FIRST_PICK, np.int64),
            ranks=np.zeros(FIRST_PICK),
            memo_keys=np.full(memo, NONE),
            memo=np.zeros(memo),
        )
        self.add_rows(_free_rows(_FIRST_ROWS) if workers is None else workers)

    @property
    def stops(self) -> Records:
        return self.platform.stops

    @cached_property
    def spare_cursor(self) -> int:
        """A cursor that belongs to no worker."""
        return int(self.space.add_cursors(1)[0])

    def add_tasks(self, points: Ints, release: Any, deadline: Any, reward: Any) -> None:
        """Describe tasks. Nothing is decided, or looked at, until they are played."""
        self.describe(points, release=release, deadline=deadline, reward=reward)

    def add_workers(
        self, starts: Ints, ends: Ints, release: Any, deadline: Any, speed: Any
    ) -> None:
        """Describe workers, likewise."""
        self.describe(starts, release=release, speed=speed, next=ends)
        self.describe(ends, deadline=deadline)

    def add_instance(self, instance: Instance) -> Ints:
        """Describe the instance that the space is bound to, and return its arrivals in order."""
        task, worker = instance.task_column, instance.worker_column
        tasks, starts = np.arange(len(instance.tasks)), instance.worker_points
        self.add_tasks(tasks, task("release"), task("deadline"), task("reward"))
        times = worker("release"), worker("deadline")
        self.add_workers(starts, instance.destination_points, *times, worker("speed"))
        # Tasks have the lower points, so at equal times they come first.
        return np.argsort(np.concatenate([task("release"), worker("release")]), kind="stable")

    def play(self, arrivals: Ints, until: float) -> Iterator[int]:
        """Play `arrivals`, then on to `until`. Yields how many are played, every few ms."""
        self.state["played"] = 0
        while (status := self._play(self.platform, arrivals, float(until))) != FINISHED:
            if status == NO_ROW:
                self.add_rows(_free_rows(len(self.platform.workers)))
            elif status == WAITS:  # apart from `play`, so that a solve need not compile it
                wait_at_task(self.platform, int(self.state["subject"]))
            yield int(self.state["played"])

    def run(self, until: float, arrivals: Ints = _NO_ARRIVALS) -> None:
        """Like `play`, all in one go."""
        for _ in self.play(arrivals, until):
            pass

    def routes(self, tasks: int) -> list[Route]:
        """The visits made, and then those planned, for an instance with so many tasks."""
        stops, heads = self.stops[:tasks], self.platform.workers["head"]
        visited = np.flatnonzero((stops["status"] == DONE) | (stops["worker"] != NONE))
        planned = [task for head in heads[heads != NONE].tolist() for task, _ in self.planned(head)]
        serial, owner = stops["serial"].copy(), stops["owner"].copy()
        serial[planned] = tasks + np.arange(len(planned))
        owner[planned] = heads[stops["worker"][planned]]
        visited = visited[np.lexsort((serial[visited], owner[visited]))]
        workers = owner[visited] - tasks
        first = [*np.flatnonzero(np.diff(workers, prepend=-1)).tolist(), len(visited)]
        order, arrivals = visited.tolist(), stops["arrival"][visited].tolist()
        return [Route(int(workers[a]), order[a:b], arrivals[a:b]) for a, b in pairwise(first)]

    def on_duty(self) -> list[tuple[int, int]]:
        """Each worker on duty, in order of arrival, with the revision of its route."""
        workers = self.platform.workers
        taken = np.flatnonzero(workers["head"] != NONE)
        taken = taken[np.argsort(workers["order"][taken])]
        heads, revisions = workers["head"][taken].tolist(), workers["revision"][taken].tolist()
        return list(zip(heads, revisions, strict=True))

    def row(self, stop: int) -> int:
        """The row of `workers` whose route holds a task or a head, or NONE."""
        return int(self.stops["worker"].item(stop))

    def planned(self, head: int) -> Iterator[tuple[int, float]]:
        """The tasks that a worker on duty has still to do, with their times."""
        after, arrival = self.stops["next"].item, self.stops["arrival"].item
        at, end = head, self.platform.workers["end"].item(self.row(head))
        while (at := after(at)) != end:
            yield at, arrival(at)

    def notes(self) -> list[str]:
        """What a user should know about the run."""
        return stranded_notes(int(self.state["stranded"]))

    def add_rows(self, new: Records) -> None:
        """Make room for more workers on duty. The rows must come to a power of two."""
        platform = self.platform
        new["cursor"] = self.space.add_cursors(len(new))
        workers = np.concatenate([platform.workers, new], dtype=WORKER)
        levels = [np.arange(len(workers))]
        place = np.argsort(np.lexsort((workers["order"], workers["due"])))
        while len(levels[0]) > 1:
            left, right = levels[0][::2], levels[0][1::2]
            levels.insert(0, np.where(place[left] < place[right], left, right))
        nowhere = np.full(len(new), np.nan, BOX)
        self.platform = replace(
            platform,
            workers=workers,
            boxes=np.concatenate([platform.boxes, nowhere]),
            ranges=np.concatenate([platform.ranges, nowhere]),
            ways=grown(platform.ways, len(workers)),
            soonest=np.concatenate([[NONE], *levels]),
            near=np.zeros(len(workers), np.int64),
        )
        if len(self.stops) <= len(workers):
            self._make_room()

    def describe(self, points: Ints, **columns: Any) -> None:
        """Give new points of the space their stops."""
        self._make_room()
        for name, values in {"point": points, **columns}.items():
            self.stops[name][points] = values

    def _make_room(self) -> None:
        platform, old = self.platform, len(self.stops)
        if old < len(self.space):
            names = ("stops", "briefs", "pool", "keys", "candidates")
            larger = {name: grown(getattr(platform, name), len(self.space)) for name in names}
            for name in ("queue", "picks"):
                larger[name] = grown(getattr(platform, name), 2 * len(larger["stops"]))
            for name in ("worker", "serial", "owner", "kept_next"):
                larger["stops"][name][old:] = NONE
            self.platform = replace(platform, **larger)


def _free_rows(count: int) -> Records:
    rows = np.zeros(count, WORKER)
    rows["head"], rows["due"] = NONE, np.inf
    return rows
