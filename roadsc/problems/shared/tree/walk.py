"""The bounded depth-first search itself, as a loop that can stop and go on.

A score is a complex number: the weight is its real part, and the cost, negated, its imaginary
part. Scores add as usual and compare by weight first, so every bound holds for both aims at once.
"""

from typing import NamedTuple

import numpy as np
from numba import boolean, int64
from numpy.typing import NDArray

from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints

NOTHING = -1
SLACK = 1e-9  # of rounding in sums of scores
_REMEMBERED = 32  # tried sets per chooser against which the next is checked for being a subset
_ENTER, _CHOOSE, _DESCEND, _RETURN = range(4)

Scores = NDArray[np.complex128]


class Tree(NamedTuple):
    """What is searched. Choosers are numbered by their place in the forest."""

    parent: Ints
    end: Ints
    low: Ints  # a chooser's sets are `low[v]:high[v]`
    high: Ints
    start: Ints
    item: Ints
    score: Scores  # of each set
    worth: Floats  # of each item, if a chooser may take part of a set; else empty
    shelf: Ints  # where in `State.best` the plan of each subtree lies


class State(NamedTuple):
    """A chooser is on the stack at most once, so the stack is these arrays by chooser."""

    free: Ints  # room left in each item
    bound: Scores  # no plan of the subtree scores more
    below: Scores  # the sum of the children's bounds
    target: Scores  # what the subtree has to beat, and once `found` its best score
    total: Scores  # of the set in hand and the children searched so far
    rest: Scores  # the bounds of the children still to be searched
    found: Bools
    held: Ints
    child: Ints
    waiting: Ints  # the size of the chooser's heap of untried sets
    tried: Ints  # how many sets lie after that heap
    keys: Floats
    sets: Ints
    marks: Ints
    best: Ints
    cursor: Ints  # the chooser and phase to go on from, and the sets tried so far


@lean
def beats(a: complex, b: complex) -> bool:
    """Whether one score is better than another."""
    return a.real > b.real + SLACK or (a.real >= b.real - SLACK and a.imag > b.imag + 100 * SLACK)


@lean
def walk(tree: Tree, state: State, root: int, steps: int, hurry: bool) -> int:
    """Search below `root` for a plan that beats its target. Returns the `steps` left, or -1.

    After -1 call again to go on. In a `hurry` no chooser tries a second set, so it ends at once.
    """
    v, phase = state.cursor[0], state.cursor[1]
    if phase == _ENTER and v < 0:
        v = root
    while steps > 0 or hurry:
        if phase == _ENTER:
            steps -= _enter(tree, state, v)
            phase = _CHOOSE
        elif phase == _CHOOSE:
            steps -= 4
            if _choose(tree, state, v, hurry):
                phase = _DESCEND
            elif v == root:
                state.cursor[0], state.cursor[1] = -1, _ENTER
                return max(steps, 0)
            else:
                v, phase = tree.parent[v], _RETURN
        elif phase == _DESCEND and state.child[v] < tree.end[v]:
            child = state.child[v]
            state.rest[v] -= state.bound[child]
            state.target[child] = state.target[v] - state.total[v] - state.rest[v]
            v, phase = child, _ENTER
        elif phase == _RETURN and state.found[state.child[v]]:
            state.total[v] += state.target[state.child[v]]
            state.child[v], phase = tree.end[state.child[v]], _DESCEND
        else:
            if phase == _DESCEND:
                _record(tree, state, v)
            _shift(tree, state, state.held[v], int64(1))
            phase = _CHOOSE
    state.cursor[0], state.cursor[1] = v, phase
    return -1


@lean
def _enter(tree: Tree, state: State, v: int) -> int:
    """Heap the sets that are still worth trying, by what they gain now. Returns the work done."""
    low, size = tree.low[v], int64(0)
    state.found[v], state.waiting[v], state.tried[v], state.child[v] = False, 0, 0, -1
    state.held[v] = tree.high[v]  # anything but NOTHING, which is tried last
    if not beats(state.bound[v], state.target[v]):
        return 1
    least = (state.target[v] - state.below[v]).real - SLACK
    for s in range(low, tree.high[v]):
        gain = tree.score[s].real
        for at in range(tree.start[s], tree.start[s + 1]):
            if state.free[tree.item[at]] <= 0:
                gain -= tree.worth[tree.item[at]] if len(tree.worth) else np.inf
        if gain >= least and gain > -np.inf:
            size = push(state.keys[low:], state.sets[low:], size, -gain, s)
    state.waiting[v] = size
    return int(1 + tree.high[v] - low)


@lean
def _choose(tree: Tree, state: State, v: int, hurry: bool) -> bool:
    """Take the next set that may lead to a better plan, or at last none; False when done."""
    done = state.held[v] == NOTHING or (hurry and state.child[v] >= 0)
    if done or not beats(state.bound[v], state.target[v]):
        return False
    low, s, gain = tree.low[v], int64(NOTHING), 0j
    while state.waiting[v] and s == NOTHING:
        s = state.sets[low]
        gain = complex(-state.keys[low], tree.score[s].imag)
        state.waiting[v] = pop(state.keys[low:], state.sets[low:], state.waiting[v])
        if not beats(gain + state.below[v], state.target[v]) or _covered(tree, state, v, s):
            s, gain = NOTHING, 0j
    if s == NOTHING:
        taking_is_free = len(tree.worth) > 0 and state.tried[v] > 0
        if taking_is_free or not beats(state.below[v], state.target[v]):
            return False
    _shift(tree, state, s, int64(-1))
    state.held[v], state.child[v], state.total[v], state.rest[v] = s, v + 1, gain, state.below[v]
    state.cursor[2] += 1
    return True


@lean
def _covered(tree: Tree, state: State, v: int, s: int) -> bool:
    """Whether what is left of a set lies within one already tried, and so is no longer maximal."""
    if not len(tree.worth):
        return False
    for k in range(state.tried[v]):
        earlier, inside = state.sets[tree.high[v] - 1 - k], True
        for at in range(tree.start[earlier], tree.start[earlier + 1]):
            state.marks[tree.item[at]] = earlier
        for at in range(tree.start[s], tree.start[s + 1]):
            inside &= state.marks[tree.item[at]] == earlier or state.free[tree.item[at]] <= 0
        if inside:
            return True
    if state.tried[v] < _REMEMBERED:
        state.tried[v] += 1
        state.sets[tree.high[v] - state.tried[v]] = s
    return False


@lean
def _shift(tree: Tree, state: State, s: int, by: int) -> None:
    if s != NOTHING:
        for at in range(tree.start[s], tree.start[s + 1]):
            state.free[tree.item[at]] += by


@lean
def _record(tree: Tree, state: State, v: int) -> None:
    """Keep the set in hand, with the children's plans, as the best plan of the subtree."""
    state.target[v], state.found[v] = state.total[v], True
    state.best[tree.shelf[v]], child = state.held[v], v + 1
    while child < tree.end[v]:
        for k in range(tree.end[child] - child):
            state.best[tree.shelf[v] + child - v + k] = state.best[tree.shelf[child] + k]
        child = tree.end[child]


@lean
def tighten(tree: Tree, state: State, root: int, steps: int, v: int) -> int:
    """From `v` back to just after `root`, bound each subtree by its optimum with all items free.

    Returns the chooser to go on from when `steps` are used up: `root` once all are done.
    """
    while v > root:
        if state.cursor[0] < 0:  # the chooser may take nothing and leave all to its children
            state.target[v] = state.below[v] - 1e-3j
        steps = walk(tree, state, v, steps, boolean(False))
        if steps < 0:
            break
        saved, above = state.bound[v] - state.target[v], tree.parent[v]
        state.bound[v] = state.target[v]
        while above >= root:
            state.below[above] -= saved
            state.bound[above] -= saved
            above = tree.parent[above]
        v -= 1
    return v
