"""Idioms of NumPy that read badly when they are written out."""

import numpy as np
from numpy.typing import NDArray

from roadsc.base.types import Ints


def runs(sizes: Ints) -> tuple[Ints, Ints]:
    """For runs of these sizes laid end to end: each item's run, and its place in that."""
    run = np.repeat(np.arange(len(sizes)), sizes)
    return run, np.arange(len(run)) - (np.cumsum(sizes) - sizes)[run]


def rows_in(ascending: NDArray, wanted: NDArray) -> Ints:
    """The row of each wanted value in a sorted array, or -1."""
    if not len(ascending):
        return np.full(wanted.shape, -1)
    rows = np.minimum(np.searchsorted(ascending, wanted), len(ascending) - 1)
    return np.where(ascending[rows] == wanted, rows, -1)


def renumbered(numbers: Ints) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse, for numbers from 0 that are small enough to count, not sort."""
    occurs = np.bincount(numbers) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[numbers]
