"""What the compiled search works on.

A score is a complex number: the weight is its real part, and the cost, negated, its imaginary
part. Scores add as usual and compare by weight first, so every bound holds for both aims at once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.types import Bools, Floats, Ints

NOTHING = -1
SLACK = 1e-9  # of rounding in sums of scores
NUDGE = 1e-3j  # a score less this is beaten by the score itself
MEMO = np.dtype([("context", "i8"), ("bound", "c16"), ("reached", "?")], align=True)
# The chooser (-1 between searches) and phase to go on from, counts, and the last of `State.marks`.
CURSOR = np.dtype([(name, "i8") for name in ("chooser", "phase", "sets_tried", "steps", "mark")])

Scores = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Tree(Bundle):
    """What is searched. Choosers are numbered by their place in the forest."""

    parent: Ints
    end: Ints
    low: Ints  # a chooser's sets are `low[v]:high[v]`
    high: Ints
    start: Ints
    item: Ints
    score: Scores  # of each set
    worth: Floats  # of each item, if a chooser may take part of a set; else empty
    last: Ints  # the lowest chooser who wants each item, or -1 if it has room for all
    supply: Floats  # the worth of all the items that each subtree wants, or inf
    salt: Ints  # a random number for each item, and then for each chooser
    plan_at: Ints  # where in `State.best` the plan of each subtree lies


@dataclass(frozen=True, eq=False)
class State(Bundle):
    """A chooser is on the stack at most once, so the stack is these arrays by chooser."""

    free: Ints  # room left in each item
    bound: Scores  # no plan of the subtree scores more
    ceiling: Scores  # the same, given what the choosers above it hold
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
    context: Ints  # a hash of the subtree and of what is left of its items
    memo: np.ndarray  # of MEMO records, by context; it may be empty
    cursor: np.ndarray  # one CURSOR record


@lean
def beats(a: complex, b: complex) -> bool:
    """Whether one score is better than another."""
    return a.real > b.real + SLACK or (a.real >= b.real - SLACK and a.imag > b.imag + 100 * SLACK)
