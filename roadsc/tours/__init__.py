"""One engine for workers who drive from stop to stop: its model, rules, search and bounds."""

from roadsc.tours.model import new_model as Model
from roadsc.tours.search import search

__all__ = ["Model", "search"]
