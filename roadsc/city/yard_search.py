"""Whether the side roads of a yard are a short cut between two of its entrances."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.arcs import Arcs, Search, dijkstra

_HAIR = 1e-6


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
        a, limit, in_yard, in_streets = approaches[row, 0], 0.0, 0, 0
        for b in range(len(nodes)):
            search.wanted[entrances[b]] = b != a and not clash[a, b]
            in_yard += search.wanted[entrances[b]]
        touched = dijkstra(yard, weight, entrances[a], np.inf, in_yard, search)
        for b in range(len(nodes)):
            through[b] = np.inf if b == a or clash[a, b] else search.cost[entrances[b]]
        _clear(search, touched, entrances)
        for b in range(len(nodes)):
            if through[b] < np.inf:
                search.wanted[nodes[b]], limit = True, max(limit, through[b])
                in_streets += 1
        touched = dijkstra(streets, weight, approaches[row, 1], limit + _HAIR, in_streets, search)
        for b in range(len(nodes)):
            if through[b] + _HAIR < search.cost[nodes[b]]:
                clash[a, b] = clash[b, a] = True
        _clear(search, touched, nodes)


@lean
def _clear(search: Search, touched: int, targets: Ints) -> None:
    for k in range(touched):
        search.cost[search.touched[k]] = np.inf
    for node in targets:
        search.wanted[node] = False
