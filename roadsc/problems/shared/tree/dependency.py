"""Who competes with whom. `wants` is a sparse table with a row per chooser, a column per item."""

import numpy as np
from scipy import sparse

from roadsc.base.types import Ints
from roadsc.problems.shared.rivals import groups_of_rivals


def wants_table(first: Ints, item: Ints, items: int) -> sparse.csr_array:
    """The table in which chooser `c` wants `item[first[c]:first[c + 1]]`, repeats allowed."""
    parts = (np.ones(len(item), bool), item, first)
    table = sparse.csr_array(parts, shape=(len(first) - 1, items), copy=True)
    table.sum_duplicates()
    return table


def contested(wants: sparse.csr_array, capacity: Ints) -> sparse.csr_array:
    """`wants` without the items that have room for all who want them."""
    scarce = np.bincount(wants.indices, minlength=len(capacity)) > capacity
    return wants[:, np.flatnonzero(scarce)]


def components(rivalry: sparse.csr_array) -> list[Ints]:
    """The groups of choosers that share no item; smallest first."""
    count = rivalry.shape[0]
    chooser = np.repeat(np.arange(count), np.diff(rivalry.indptr))
    return groups_of_rivals(chooser, rivalry.indices, np.ones(count, bool))


def dependency_graph(rivalry: sparse.csr_array) -> tuple[Ints, Ints]:
    """Chooser `c` shares an item with `rival[first[c]:first[c + 1]]`, which may include itself."""
    graph = rivalry @ rivalry.T
    graph.sort_indices()
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
