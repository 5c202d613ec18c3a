"""Plans as the paper's methods and the exact core hold them: each worker's tasks in order."""

from roadsc.base.solving import Route, Solution
from roadsc.base.tolerance import meets
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.shared.tours import model_of, refuse_rules
from roadsc.tours.model import Model
from roadsc.tours.rules import Checker

Tours = list[list[int]]


def paper_model(instance: Instance) -> Model:
    """The model of an instance that has only the paper's rules."""
    model = model_of(instance)
    refuse_rules(model.further_rules())
    return model


def routes_of(tours: Tours) -> list[Route]:
    """The tours that have tasks, as routes without times."""
    return [Route(worker, tour) for worker, tour in enumerate(tours) if tour]


def solution_of(
    model: Model, space: Space, tours: Tours, bound: float | None = None, **stats: float
) -> Solution:
    """Tours with their times. They are optimal if they meet the `bound`."""
    checker = Checker(model, space)
    trips, value = checker.trips(routes_of(tours)), model.reward_of(tours)
    routes = [trip.route() for trip in trips]
    solution = Solution(routes, value, stats=stats, travel=checker.travel(trips))
    if bound is not None:
        bound = float(model.rounded(bound))
        solution.optimal = meets(value, bound)
        solution.bound = value if solution.optimal else bound
    solution.notes += stranded_notes(model, space, routes)
    return solution


def stranded_notes(model: Model, space: Space, routes: list[Route]) -> list[str]:
    """The note, if any, on workers who are late for their destination even without tasks."""
    late = model.stranded(space, (route.worker for route in routes))
    who = f"{late:,} of {model.workers:,} workers"
    return [f"{who} cannot reach the destination in time, and get no tasks."] if late else []
