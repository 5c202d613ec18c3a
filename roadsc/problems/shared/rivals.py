"""Groups of choosers who compete for items, directly or through others.

NumPy does this as quickly as SciPy's graph routines, which take a fifth of a second to import.
"""

import numpy as np

from roadsc.base.types import Bools, Ints


def groups_of_rivals(chooser: Ints, item: Ints, among: Bools) -> list[Ints]:
    """Those `among` the choosers, in groups that share no item; smallest first.

    `chooser[k]` wants `item[k]`.
    """
    members, leader = np.flatnonzero(among), np.arange(len(among))
    if not len(members):
        return []
    one_of = np.zeros(item.max(initial=0) + 1, np.int64)
    one_of[item] = chooser
    ours, theirs = chooser, one_of[item]
    # Of two rival groups, the one with the later leader joins the other.
    while (apart := ours != theirs).any():
        ours, theirs = ours[apart], theirs[apart]
        np.minimum.at(leader, np.maximum(ours, theirs), np.minimum(ours, theirs))
        while (leader[leader] != leader).any():
            leader = leader[leader]
        ours, theirs = leader[ours], leader[theirs]
    order = members[np.argsort(leader[members], kind="stable")]
    return sorted(np.split(order, np.flatnonzero(np.diff(leader[order])) + 1), key=len)
