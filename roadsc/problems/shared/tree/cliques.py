"""Maximum cardinality search, and the cliques of the chordal graph that it leads to.

These are sections 3.2.2 (MCS) and 3.2.3 (RTC) of Zhao et al., 2020. A graph is two arrays:
the neighbours of `v` are `other[first[v]:first[v + 1]]`.
"""

import numpy as np

from roadsc.base.jit import kernel, lean
from roadsc.base.types import Bools, Ints

_MOST_STEPS = 20_000_000  # for comparing the cliques of one graph; past it only some are tried


@lean
def induce(first: Ints, other: Ints, members: Ints, local: Ints, starts: Ints, ends: Ints) -> None:
    """Write the graph among `members`, numbered from 0. `local` is -1 before and after."""
    for k in range(len(members)):
        local[members[k]] = k
    size = starts[0] = 0
    for k in range(len(members)):
        for at in range(first[members[k]], first[members[k] + 1]):
            if local[other[at]] >= 0:
                ends[size] = local[other[at]]
                size += 1
        starts[k + 1] = size
    for k in range(len(members)):
        local[members[k]] = -1


@kernel
def maximal_cliques(first: Ints, other: Ints) -> tuple[Bools, Ints]:
    """The nodes of a tree decomposition: a table with a row per vertex, and which rows they are.

    Row `v` marks `v` and those of its neighbours in the chordal graph that are eliminated later.
    """
    count = len(first) - 1
    rank, seen, order = np.zeros(count, np.int64), np.zeros(count, np.int64), first[1:].copy()
    for place in range(count - 1, -1, -1):
        pick = 0
        for v in range(count):
            if seen[v] > seen[pick]:
                pick = v
        order[place], rank[pick], seen[pick] = pick, place, -2 * count
        for at in range(first[pick], first[pick + 1]):
            seen[other[at]] += 1
    clique = np.zeros((count, count), np.bool_)
    inherited, rows, found = np.zeros(count, np.int64), np.zeros(count, np.int64), 0
    for v in order:
        row = clique[v]
        for at in range(first[v], first[v + 1]):
            row[other[at]] |= rank[other[at]] > rank[v]
        row[v], size, heir = False, 0, v
        for u in range(count):
            if row[u]:
                size += 1
                if heir == v or rank[u] < rank[heir]:
                    heir = u
        for u in range(count):  # eliminating v joins its later neighbours to each other
            clique[heir, u] |= row[u]
        row[v] = True
        if inherited[v] <= size:  # else an earlier clique holds all of this one
            rows[found] = v
            found += 1
        inherited[heir] = max(inherited[heir], size)
    return clique, rows[:found]


@lean
def split(first: Ints, other: Ints, removed: Bools, part: Ints, queue: Ints) -> int:
    """Number the parts left without `removed`, which gets -1. Returns the largest part's size."""
    for v in range(len(part)):
        part[v] = -1 if removed[v] else -2
    parts = largest = 0
    for root in range(len(part)):
        if part[root] == -2:
            part[root], queue[0], done, size = parts, root, 0, 1
            while done < size:
                for at in range(first[queue[done]], first[queue[done] + 1]):
                    if part[other[at]] == -2:
                        part[other[at]], queue[size] = parts, other[at]
                        size += 1
                done += 1
            parts, largest = parts + 1, max(largest, size)
    return largest


@lean
def most_balanced(
    first: Ints, other: Ints, clique: Bools, rows: Ints, part: Ints, queue: Ints
) -> int:
    """The row of the clique that leaves the smallest largest part; of equals, the smallest."""
    best, least = rows[0], (len(part) + 1) ** 2
    for k in range(0, len(rows), 1 + len(rows) * first[-1] // _MOST_STEPS):
        score = split(first, other, clique[rows[k]], part, queue) * (len(part) + 1)
        for v in range(len(part)):
            score += part[v] < 0
        if score < least:
            best, least = rows[k], score
    return int(best)
