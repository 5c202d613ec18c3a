"""The arrays of a road index."""

from typing import NamedTuple

from roadsc.base.types import Floats, Ints

OUT, IN = 0, 1  # the two ways: from a node, and to it


class Rows(NamedTuple):
    """For each node, a row of higher nodes in rising order, with their distances.

    Nodes are numbered by rank, the most important being 0. Row `2 * v` holds distances from `v`
    and row `2 * v + 1` distances to it; row `r` is `first[r]:first[r + 1]`.
    """

    first: Ints  # int64
    hub: Ints  # int32
    cost: Floats


class RoadIndex(NamedTuple):
    """Answers shortest-path queries exactly.

    A node's label is a row of hubs such that, for any two nodes, some shortest path passes a hub
    that both labels hold. Labels are stored for the top nodes. Any other node makes its label by
    climbing `arcs` until it meets stored ones.
    """

    rank: Ints  # of each node of the graph
    node: Ints  # the graph's node for each rank
    arcs: Rows
    middle: Ints  # per arc: the node that a shortcut bridges, or -1 for a real edge
    labels: Rows
    label_size: Ints  # for every row, stored or not
    floor: float  # no edge costs less than this times its great-circle length
