"""One search for routes that collect rewards within time windows, and a bound on what they can."""

from roadsc.tours.bound import upper_bound
from roadsc.tours.first_plan import first_plan
from roadsc.tours.model import Model
from roadsc.tours.search import search

__all__ = ["Model", "first_plan", "search", "upper_bound"]
