"""Who competes with whom. `wants` is a sparse table with a row per chooser, a column per item."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from roadsc.base.types import Bools, Ints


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


def components(rivalry: sparse.csr_array, among: Bools | None = None) -> list[Ints]:
    """The groups of choosers, or of those `among` them, that share no item; smallest first."""
    choosers, items = rivalry.shape
    members = np.arange(choosers) if among is None else np.flatnonzero(among)
    if not len(members):
        return []
    first = np.concatenate([rivalry.indptr, np.full(items, rivalry.nnz)])
    both = sparse.csr_array(
        (rivalry.data, rivalry.indices + choosers, first), shape=(choosers + items,) * 2
    )
    label = connected_components(both, directed=False)[1][:choosers]
    order = members[np.argsort(label[members], kind="stable")]
    return sorted(np.split(order, np.flatnonzero(np.diff(label[order])) + 1), key=len)


def dependency_graph(rivalry: sparse.csr_array) -> tuple[Ints, Ints]:
    """Chooser `c` shares an item with `rival[first[c]:first[c + 1]]`, which may include itself."""
    graph = rivalry @ rivalry.T
    graph.sort_indices()
    return graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
