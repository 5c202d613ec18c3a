"""One search for routes that collect rewards within time windows, and a bound on what they can."""

from roadsc.problems.shared.routing.bound import upper_bound
from roadsc.problems.shared.routing.first_plan import first_plan
from roadsc.problems.shared.routing.model import Model
from roadsc.problems.shared.routing.search import search

__all__ = ["Model", "first_plan", "search", "upper_bound"]
