"""The cities that were made of users' graphs, so that each is converted and indexed once.

A graph can be edited in place, with no sign of it. So each call reads again all that the
conversion would, which takes a small part of its time, and compares that with what it was.
"""

from collections.abc import Callable
from copy import copy
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from roadsc.city.readers.osmnx_graph import EDGE_KEYS, GRAPH_KEYS, NODE_KEYS

T = TypeVar("T")

_made: WeakKeyDictionary[Any, tuple[list[Any], Any]] = WeakKeyDictionary()


def once(graph: Any, convert: Callable[[Any], T]) -> T:
    """`convert(graph)`, which is kept for as long as the graph lives and stays the same."""
    content = _content(graph)
    known = _made.get(graph)
    if known is None or not _same(known[0], content):
        content = [copy(v) if isinstance(v, list | set | dict) else v for v in content]
        known = _made[graph] = content, convert(graph)
    return known[1]


def _content(graph: Any) -> list[Any]:
    content = [graph.is_directed(), *map(graph.graph.get, GRAPH_KEYS)]
    for node, data in graph.nodes(data=True):
        content += node, *map(data.get, NODE_KEYS)
    for tail, head, data in graph.edges(data=True):
        content += tail, head, *map(data.get, EDGE_KEYS)
    return content


def _same(before: list[Any], now: list[Any]) -> bool:
    try:
        return before == now
    except (TypeError, ValueError):  # a value such as pd.NA, which will not say
        return False
