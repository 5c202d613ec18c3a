"""The search's input, and how it is laid out along the forest."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from roadsc.base.types import Floats, Ints
from roadsc.problems.shared.tree.forest import Forest
from roadsc.problems.shared.tree.state import CURSOR, MEMO, SLACK, Scores, State, Tree


class Choices(NamedTuple):
    """Chooser `c` has sets `first[c]:first[c + 1]`; set `s` is `item[start[s]:start[s + 1]]`."""

    first: Ints
    start: Ints
    item: Ints
    weight: Floats  # of each set
    capacity: Ints  # how many chosen sets may hold each item
    cost: Floats | None = None  # of each set: among plans of greatest weight, the least is sought
    # Of each item. If given, a set weighs what its items are worth, a chooser gets those that
    # still have room, and so only maximal sets need listing. Not together with `cost`.
    worth: Floats | None = None


def scores(
    weight: Floats | None, cost: Floats | None, count: int, unit: float, cost_unit: float
) -> Scores:
    """Weights and costs, each 0 if not given, in their units and as one array."""
    both = np.zeros(count, complex)
    both.real, both.imag = (
        0 if weight is None else weight / unit,
        0 if cost is None else -cost / cost_unit,
    )
    return both


def best_scores(first: Ints, score: Scores) -> Scores:
    """Each chooser's best score, taking nothing included. Weights that differ by rounding tie."""
    owner = np.repeat(np.arange(len(first) - 1), np.diff(first))
    weight = np.zeros(len(first) - 1)
    np.maximum.at(weight, owner, score.real)
    tied, saving = score.real >= weight[owner] - SLACK, np.where(weight > SLACK, -np.inf, 0)
    np.maximum.at(saving, owner[tied], score.imag[tied])
    return weight + 1j * saving


def lay_out(
    choices: Choices,
    wants: sparse.csr_array,
    forest: Forest,
    score: Scores,
    top: Scores,
    memory: float,
) -> tuple[Tree, State]:
    """The arrays of a search whose memo takes at most `memory` bytes."""
    first, start, item = (np.asarray(array, np.int64) for array in choices[:3])
    count, own = len(forest.chooser), top[forest.chooser]
    plan_at = np.concatenate([[0], np.cumsum(forest.end - np.arange(count))])
    worth = np.zeros(0) if choices.worth is None else np.array(choices.worth, float)
    spans = first[forest.chooser], first[forest.chooser + 1]
    below = np.zeros(count, complex)
    for place in np.flatnonzero(forest.parent >= 0)[::-1].tolist():
        below[forest.parent[place]] += below[place] + own[place]
    last, supply = _demand(choices, wants, forest)
    slots = min(int(memory) // MEMO.itemsize, len(score) ** 2, 2**22)
    salt = np.random.default_rng(0).integers(2**63, size=len(last) + count)
    state = State(
        free=np.array(choices.capacity, np.int64),
        bound=below + own,
        ceiling=np.zeros(count, complex),
        below=below,
        target=np.zeros(count, complex),
        total=np.zeros(count, complex),
        rest=np.zeros(count, complex),
        found=np.zeros(count, bool),
        held=np.zeros(count, np.int64),
        child=np.zeros(count, np.int64),
        waiting=np.zeros(count, np.int64),
        tried=np.zeros(count, np.int64),
        keys=np.zeros(len(score)),
        sets=np.zeros(len(score), np.int64),
        marks=np.full(len(choices.capacity), -1),
        best=np.zeros(plan_at[-1], np.int64),
        context=np.zeros(count, np.int64),
        memo=np.zeros(1 << slots.bit_length() >> 1, MEMO),
        cursor=np.array([(-1, 0, 0, 0, 0)], CURSOR),
    )
    return Tree(
        forest.parent, forest.end, *spans, start, item, score, worth, last, supply, salt, plan_at
    ), state


def _demand(choices: Choices, wants: sparse.csr_array, forest: Forest) -> tuple[Ints, Floats]:
    """`Tree.last` and `Tree.supply`. Those who contest an item lie on one way down from a root."""
    by_item = wants[forest.chooser].tocsc()
    by_item.sort_indices()
    wanted, ends, place = np.diff(by_item.indptr), by_item.indptr[1:], by_item.indices
    last, scarce = np.full(len(wanted), -1), wanted > choices.capacity
    last[scarce] = place[ends[scarce] - 1]
    if choices.worth is None:
        return last, np.full(len(forest.chooser), np.inf)
    # An item counts for as many of its lowest choosers as it has room for.
    item = np.repeat(np.arange(len(wanted)), wanted)
    counts = ends[item] - np.arange(len(item)) <= choices.capacity[item]
    supply = np.bincount(place, choices.worth[item] * counts, len(forest.chooser)).astype(float)
    for v in np.flatnonzero(forest.parent >= 0)[::-1].tolist():
        supply[forest.parent[v]] += supply[v]
    return last, supply
