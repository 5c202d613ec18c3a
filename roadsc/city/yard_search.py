"""Whether the side roads of a yard are a short cut between two of its entrances.

Written out because the searches are many and tiny, while SciPy's take time in proportion to the
whole graph.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.heap import pop, push
from roadsc.base.jit import as_int, lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.arcs import Arcs

_HAIR = 1e-6


class Search(NamedTuple):
    """Working memory."""

    cost: Floats  # inf between searches
    wanted: Bools  # false between searches
    touched: Ints
    keys: Floats  # the queue
    items: Ints

    @classmethod
    def of(cls, nodes: int) -> "Search":
        queue = np.empty(2**20), np.empty(2**20, np.int32)
        return cls(np.full(nodes, np.inf), np.zeros(nodes, bool), np.empty(nodes, np.int32), *queue)


@lean
def mark_short_cuts(
    yard: Arcs,
    streets: Arcs,
    weight: Floats,
    entrances: Ints,
    nodes: Ints,
    approaches: Ints,
    search: Search,
    through: Floats,
    clash: Bools,
) -> None:
    """Set `clash[a, b]` and `clash[b, a]` where the yard beats the streets from entrance a to b.

    The yard numbers its nodes by itself: the entrances are `entrances` in it, and `nodes` in the
    streets. A yard sheds the restrictions of the way to it. So the streets must do as well from
    each of the `approaches`, rows of an entrance and its node or a copy of that, and must reach
    b itself rather than a copy. `through` is working memory.
    """
    for row in range(len(approaches)):
        a, limit = approaches[row, 0], 0.0
        for b in range(len(nodes)):
            search.wanted[entrances[b]] = b != a and not clash[a, b]
        touched = _dijkstra(yard, weight, entrances[a], np.inf, entrances, search)
        for b in range(len(nodes)):
            through[b] = np.inf if b == a or clash[a, b] else search.cost[entrances[b]]
        _clear(search, touched, entrances)
        for b in range(len(nodes)):
            if through[b] < np.inf:
                search.wanted[nodes[b]], limit = True, max(limit, through[b])
        touched = _dijkstra(streets, weight, approaches[row, 1], limit + _HAIR, nodes, search)
        for b in range(len(nodes)):
            if through[b] + _HAIR < search.cost[nodes[b]]:
                clash[a, b] = clash[b, a] = True
        _clear(search, touched, nodes)


@lean
def _dijkstra(
    arcs: Arcs, weight: Floats, source: int, limit: float, targets: Ints, search: Search
) -> int:
    """Go on up to `limit`, or until the wanted targets are reached. Returns how many it touched."""
    cost, keys, items = search.cost, search.keys, search.items
    left = 0
    for node in targets:
        left += search.wanted[node]
    cost[source], search.touched[0] = 0.0, source
    touched, size = 1, push(keys, items, 0, 0.0, source)
    while size and left:
        so_far, node = keys[0], as_int(items[0])
        size = pop(keys, items, size)
        if so_far > cost[node]:
            continue
        left -= search.wanted[node]
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            to, further = as_int(arcs.head[arc]), so_far + weight[arcs.edge[arc]]
            if further < min(cost[to], limit) and size < len(keys):
                if cost[to] == np.inf:
                    search.touched[touched], touched = to, touched + 1
                cost[to] = further
                size = push(keys, items, size, further, to)
    return touched


@lean
def _clear(search: Search, touched: int, targets: Ints) -> None:
    for k in range(touched):
        search.cost[search.touched[k]] = np.inf
    for node in targets:
        search.wanted[node] = False
