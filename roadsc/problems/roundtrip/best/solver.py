"""The best plan that the search for tours finds, with a bound."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.options import Prefer
from roadsc.problems.roundtrip.plans import idle_notes
from roadsc.problems.shared.tours import model_of
from roadsc.tours.first_plan import first_plan
from roadsc.tours.search import search


def best(instance: Instance, space: Space, run: Run, *, prefer: Prefer = "travel") -> Solution:
    """Improves a nearest-neighbour plan by ruin and recreate: most tasks, then least travel."""
    model = model_of(instance)
    found = search(model, space, run, first_plan(model, space, run), prove=True, prefer=prefer)
    found.notes += idle_notes(model, found.objective or 0)
    return found
