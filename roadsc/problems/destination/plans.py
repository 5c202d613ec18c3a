"""Plans as the paper's methods and the exact core hold them: each worker's tasks in order."""

import numpy as np

from roadsc.base.solving import Route, Solution
from roadsc.base.tolerance import meets
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tours import model_of, refuse_rules
from roadsc.tours.model import Model
from roadsc.tours.rules import Checker, travel_of

Tours = list[list[int]]


def paper_model(instance: Instance) -> Model:
    """The model of an instance that has only the paper's rules."""
    model = model_of(instance)
    refuse_rules(model.further_rules())
    return model


def routes_of(tours: Tours) -> list[Route]:
    """The tours that have tasks, as routes without times."""
    return [Route(worker, tour) for worker, tour in enumerate(tours) if tour]


def legs_of(model: Model, space: Space, tours: Tours) -> list[list[float]]:
    """The length of each leg of each tour, the one to the destination included."""
    ends = zip(model.start.tolist(), tours, model.end.tolist(), strict=True)
    ways = [[origin, *tour, destination] for origin, tour, destination in ends]
    tails, heads = ([p for way in ways for p in way[cut]] for cut in (slice(-1), slice(1, None)))
    lengths = iter(space.pairs(tails, heads).tolist())
    return [[next(lengths) for _ in way[1:]] for way in ways]


def solution_of(
    model: Model, space: Space, tours: Tours, bound: float | None = None, **stats: float
) -> Solution:
    """Tours with their times. They are optimal if they meet the `bound`."""
    routes = Checker(model, space, untimed := routes_of(tours)).timed(untimed)
    solution = Solution(routes, value := model.reward_of(tours), stats=stats)
    solution.travel = travel_of(model, space, routes)
    if bound is not None:
        bound = float(model.rounded(bound))
        solution.optimal = meets(value, bound)
        solution.bound = value if solution.optimal else bound
    solution.notes += stranded_notes(model, space, routes)
    return solution


def stranded_notes(model: Model, space: Space, routes: list[Route]) -> list[str]:
    """The note, if any, on workers who are late for their destination even without tasks."""
    seconds = model.to_end(space, model.start, np.arange(model.workers)) / model.speed
    late = model.worker_release + seconds > model.worker_closes
    late[[route.worker for route in routes]] = False  # a user's matrix may have a short cut
    if not late.any():
        return []
    return [
        f"{late.sum():,} of {model.workers:,} workers cannot reach the destination in time, "
        "and get no tasks."
    ]
