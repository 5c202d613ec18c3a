"""The one model of `destination`, `roundtrip` and `online`: workers who drive from stop to stop."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.jit.bundle import Bundle
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.world import World

NEVER = 1e14  # stands for "no deadline". It is finite, so that a way that never ends is late
NO_PICKUP = -1

Skills = Sequence[frozenset[str]] | None


@dataclass(frozen=True, eq=False)
class Model(Bundle):
    """Tasks and workers as arrays. Task `t` is point `t` of the space. `new_model` makes one.

    A worker who is early waits, and one without tasks breaks no rule. A task's load is on board
    from its pickup or, without one, from the start. Every limit includes the tolerance.
    """

    reward: Floats  # for each of up to `max_workers` different workers
    max_workers: Ints
    release: Floats  # the earliest start of service
    closes: Floats  # the latest, less the worker's `lead`
    service: Floats
    load: Floats
    needs: Ints  # the task's column of `able`
    pickup: Ints  # its point, or NO_PICKUP
    pickup_release: Floats
    pickup_closes: Floats
    pickup_service: Floats
    # By worker.
    start: Ints
    end: Ints  # of no account where the route is `open_ended`
    open_ended: Bools
    worker_release: Floats
    worker_closes: Floats
    speed: Floats
    worker_service: Floats  # at every stop, beside the stop's own
    lead: Floats
    max_load: Floats
    max_tasks: Floats
    able: Bools  # whether the worker has each set of skills that some task needs

    @property
    def tasks(self) -> int:
        return len(self.reward)

    @property
    def workers(self) -> int:
        return len(self.start)

    @cached_property
    def whole(self) -> bool:
        """Whether every reward is a whole number."""
        return bool((self.reward % 1 == 0).all())

    @cached_property
    def has_pickup(self) -> Bools:
        return self.pickup != NO_PICKUP

    @cached_property
    def first_point(self) -> Ints:
        """Where work on each task begins: at its pickup, if it has one."""
        return np.where(self.has_pickup, self.pickup, np.arange(self.tasks))

    @cached_property
    def first_release(self) -> Floats:
        """When work on each task may begin."""
        return np.where(self.has_pickup, self.pickup_release, self.release)

    def by_point(self, at_tasks: np.ndarray, at_pickups: np.ndarray) -> np.ndarray:
        """Two columns of the tasks as one, which has a row for the point of each stop."""
        column = np.zeros(max(self.tasks, 1 + self.pickup.max(initial=0)), at_tasks.dtype)
        column[: self.tasks] = at_tasks
        column[self.pickup[self.has_pickup]] = at_pickups[self.has_pickup]
        return column

    def further_rules(self) -> list[str]:
        """The rules that bind here, beyond the time windows and destinations of the papers."""
        binding = {
            "loads": self.load.any() and (self.max_load < np.inf).any(),
            "a most number of tasks for a worker": (self.max_tasks < np.inf).any(),
            "skills": not self.able.all(),
            "pickups": self.has_pickup.any(),
            "routes that end anywhere": self.open_ended.any(),
        }
        return [rule for rule, binds in binding.items() if binds]

    def may_take(self, workers: ArrayLike, tasks: ArrayLike) -> Bools:
        """Whether workers have the skills and the room for tasks. The two broadcast."""
        w, t = np.asarray(workers), np.asarray(tasks)
        roomy = (self.load[t] <= self.max_load[w]) & (self.max_tasks[w] >= 1)
        return np.asarray(roomy & self.able[w, self.needs[t]])

    def to_end(self, space: Space | World, points: ArrayLike, workers: ArrayLike) -> Floats:
        """The distances from points to the ends of workers' routes. They broadcast."""
        w = np.asarray(workers, np.int64)
        return np.where(self.open_ended[w], 0.0, space.pairs(points, self.end[w]))

    def stranded(self, space: Space, busy: Iterable[int]) -> int:
        """How many workers, apart from the `busy`, are late for their end even without tasks.

        A user's matrix may have a short cut through a task, so a busy one may be in time.
        """
        idle = np.delete(np.arange(self.workers), list(busy))
        seconds = self.to_end(space, self.start[idle], idle) / self.speed[idle]
        return int((self.worker_release[idle] + seconds > self.worker_closes[idle]).sum())

    def reward_of(self, tours: Iterable[Iterable[int]]) -> float:
        """What these lists of tasks earn."""
        return math.fsum(self.reward[[task for tour in tours for task in tour]].tolist())

    def rounded(self, bound: ArrayLike) -> Floats:
        """Bounds on the reward, rounded down if every reward is whole."""
        bounds = np.array(bound, float)
        return np.floor(bounds + 100 * TOLERANCE) if self.whole else bounds

    def with_workers(self, rows: Ints) -> "Model":
        """The same tasks with only some of the workers."""
        return replace(self, **{name: getattr(self, name)[rows] for name in OF_WORKERS})


_FIELDS = [field.name for field in fields(Model)]
OF_WORKERS = _FIELDS[_FIELDS.index("start") :]


def new_model(
    *,
    reward: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    max_workers: ArrayLike = 1,
    release: ArrayLike = 0.0,
    deadline: ArrayLike = math.inf,
    service: ArrayLike = 0.0,
    load: ArrayLike = 0.0,
    skills: Skills = None,
    pickup: ArrayLike = NO_PICKUP,
    pickup_release: ArrayLike = 0.0,
    pickup_deadline: ArrayLike = math.inf,
    pickup_service: ArrayLike = 0.0,
    open_ended: ArrayLike = False,
    worker_release: ArrayLike = 0.0,
    worker_deadline: ArrayLike = math.inf,
    speed: ArrayLike = 1.0,
    worker_service: ArrayLike = 0.0,
    max_load: ArrayLike = math.inf,
    max_tasks: ArrayLike = math.inf,
    worker_skills: Skills = None,
    finish_by_deadline: bool = False,
) -> Model:
    """A model from columns. Apart from the first three and the skills, each may be one number.

    With `finish_by_deadline`, service must be finished by a deadline, and not only started.
    """
    tasks, workers = len(np.asarray(reward)), len(np.asarray(start))

    def of_tasks(values: ArrayLike, kind: type = float) -> np.ndarray:
        return np.broadcast_to(values, tasks).astype(kind)

    def of_workers(values: ArrayLike, kind: type = float) -> np.ndarray:
        return np.broadcast_to(values, workers).astype(kind)

    def last_start(deadlines: ArrayLike, stays: ArrayLike) -> Floats:
        return closing(of_tasks(deadlines)) - of_tasks(stays) * finish_by_deadline

    pickups = of_tasks(pickup, np.int64)
    picked = pickups != NO_PICKUP
    needs, able = _skill_table(skills, worker_skills, tasks, workers)
    return Model(
        reward=of_tasks(reward),
        max_workers=np.minimum(of_tasks(max_workers), workers).astype(np.int64),
        release=of_tasks(release),
        closes=last_start(deadline, service),
        service=of_tasks(service),
        load=of_tasks(load),
        needs=needs,
        pickup=pickups,
        pickup_release=np.where(picked, pickup_release, 0.0),
        pickup_closes=np.where(picked, last_start(pickup_deadline, pickup_service), NEVER),
        pickup_service=np.where(picked, pickup_service, 0.0),
        start=of_workers(start, np.int64),
        end=of_workers(end, np.int64),
        open_ended=of_workers(open_ended, bool),
        worker_release=of_workers(worker_release),
        worker_closes=closing(of_workers(worker_deadline)),
        speed=of_workers(speed),
        worker_service=of_workers(worker_service),
        lead=of_workers(worker_service) * finish_by_deadline,
        max_load=of_workers(max_load) + TOLERANCE,
        max_tasks=of_workers(max_tasks),
        able=able,
    )


def closing(deadlines: ArrayLike) -> Floats:
    """The last moments that meet these deadlines."""
    return np.asarray(np.minimum(np.add(deadlines, TOLERANCE), NEVER))


def _skill_table(needed: Skills, owned: Skills, tasks: int, workers: int) -> tuple[Ints, Bools]:
    """A number for each task's set of skills, and by worker and number whether it is covered."""
    if needed is None or not any(needed):
        return np.zeros(tasks, np.int64), np.ones((workers, 1), bool)
    number: dict[frozenset[str], int] = {}
    needs = np.array([number.setdefault(skills, len(number)) for skills in needed], np.int64)
    owned = [frozenset()] * workers if owned is None else owned
    rows = {own: [skills <= own for skills in number] for own in set(owned)}
    return needs, np.array([rows[own] for own in owned], bool).reshape(workers, len(number))
