"""GA: the greedy baseline of section 5.2.2."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.destination.greedy import (
    BEAM,
    Beam,
    greedy_tours,
)
from roadsc.problems.destination.plans import paper_model, solution_of
from roadsc.problems.instance import Instance


def ga(instance: Instance, space: Space, run: Run, *, beam: Beam = BEAM) -> Solution:
    """Greedy: each worker in turn takes its most rewarding set of the tasks left."""
    model = paper_model(instance)
    tours, notes = greedy_tours(model, space, run, beam)
    solution = solution_of(model, space, tours)
    solution.notes += notes
    return solution
