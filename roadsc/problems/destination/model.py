"""An instance as arrays for kernels. Task `t` is point `t` of the space."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.jit.bundle import Bundle
from roadsc.base.solving import Route, Solution
from roadsc.base.tolerance import TOLERANCE, meets
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.instance import Instance

Tours = list[list[int]]  # each worker's tasks in order


@dataclass(frozen=True, eq=False)
class Model(Bundle):
    """The columns of the tasks, then of the workers. Deadlines include the tolerance."""

    release: Floats
    deadline: Floats
    reward: Floats
    service: Floats
    capacity: Ints
    origin: Ints
    destination: Ints
    leave: Floats
    due: Floats
    speed: Floats

    @cached_property
    def whole(self) -> bool:
        """Whether every reward is a whole number."""
        return bool((self.reward % 1 == 0).all())


def model_of(instance: Instance) -> Model:
    """The arrays of an instance."""
    task, worker = instance.task_column, instance.worker_column
    return Model(
        release=task("release").astype(float),
        deadline=task("deadline").astype(float) + TOLERANCE,
        reward=task("reward").astype(float),
        service=task("service").astype(float),
        capacity=np.minimum(task("max_workers"), len(instance.workers)).astype(np.int64),
        origin=instance.worker_points,
        destination=instance.destination_points,
        leave=worker("release").astype(float),
        due=worker("deadline").astype(float) + TOLERANCE,
        speed=worker("speed").astype(float),
    )


def with_workers(model: Model, rows: Ints) -> Model:
    """The same tasks with only some of the workers."""
    columns = ("origin", "destination", "leave", "due", "speed")
    return replace(model, **{name: getattr(model, name)[rows] for name in columns})


def reward_of(model: Model, tours: Tours) -> float:
    """What a plan earns."""
    return math.fsum(model.reward[[task for tour in tours for task in tour]].tolist())


def legs_of(model: Model, space: Space, tours: Tours) -> list[list[float]]:
    """The length of each leg of each tour, the one to the destination included."""
    ends = zip(model.origin.tolist(), tours, model.destination.tolist(), strict=True)
    ways = [[origin, *tour, destination] for origin, tour, destination in ends]
    tails, heads = ([p for way in ways for p in way[cut]] for cut in (slice(-1), slice(1, None)))
    lengths = iter(space.pairs(tails, heads).tolist())
    return [[next(lengths) for _ in way[1:]] for way in ways]


def solution_of(
    model: Model, space: Space, tours: Tours, bound: float | None = None, **stats: float
) -> Solution:
    """Tours with their times. They are optimal if they meet the `bound`."""
    release, service = model.release.tolist(), model.service.tolist()
    routes, stranded = [], 0
    for worker, (tour, legs) in enumerate(zip(tours, legs_of(model, space, tours), strict=True)):
        now, speed, starts = float(model.leave[worker]), float(model.speed[worker]), []
        for task, leg in zip(tour, legs, strict=False):
            starts.append(max(now + leg / speed, release[task]))
            now = starts[-1] + service[task]
        if tour:
            routes.append(Route(worker, tour, starts))
        else:
            stranded += now + legs[0] / speed > model.due[worker]
    solution = Solution(routes, value := reward_of(model, tours), stats=stats)
    if bound is not None:
        bound = float(rounded_bound(model, bound))
        solution.optimal = meets(value, bound)
        solution.bound = value if solution.optimal else bound
    if stranded:
        solution.notes.append(
            f"{stranded:,} of {len(tours):,} workers cannot reach the destination in time, "
            "and get no tasks."
        )
    return solution


def rounded_bound(model: Model, bound: ArrayLike) -> Floats:
    """With whole rewards a bound may be rounded down."""
    bounds = np.array(bound, float)
    return np.floor(bounds + 100 * TOLERANCE) if model.whole else bounds
