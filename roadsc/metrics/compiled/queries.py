"""The compiled loops behind a `Space`'s queries, the same for every metric.

Radius and nearest queries walk the candidates in order of x, and ask for a true distance only
where the lower bound leaves it open.
"""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled.record import Oracle
from roadsc.metrics.oracle import distance, pin, pinned, position, unpin


def by_neighbourhood(xy: Floats, group: int) -> Ints:
    """An order in which each `group` is compact: strips from west to east, each south to north."""
    if len(xy) <= group:
        return np.arange(len(xy))
    strip = group * int(np.ceil(np.sqrt(len(xy) / group)))
    strip_of = np.empty(len(xy))
    strip_of[np.argsort(xy[:, 0])] = np.arange(len(xy)) // strip
    return np.argsort(strip_of * (np.ptp(xy[:, 1]) + 1) + xy[:, 1])


@lean
def fill_pairs(oracle: Oracle, sources: Ints, targets: Ints, scratch: Floats, out: Floats) -> None:
    """Given a `scratch` as for `fan`, it is quicker where a source stands many times in a row."""
    for k in range(len(out)):
        source = sources[k]
        if not len(scratch):
            out[k] = distance(oracle, source, targets[k])
            continue
        if k == 0 or sources[k - 1] != source:
            pin(oracle, source, False, scratch)
        out[k] = pinned(oracle, source, targets[k], False, scratch)
        if k + 1 == len(out) or sources[k + 1] != source:
            unpin(oracle, source, False, scratch)


@lean
def fill_matrix(oracle: Oracle, rows: Ints, cols: Ints, out: Floats) -> None:
    for r in range(len(rows)):
        for c in range(len(cols)):
            out[r, c] = distance(oracle, rows[r], cols[c])


@lean
def _first_from(xs: Floats, x: float) -> int:
    low, high = 0, len(xs)
    while low < high:
        half = (low + high) >> 1
        if xs[half] < x:
            low = half + 1
        else:
            high = half
    return low


@lean
def fill_within(
    oracle: Oracle,
    rows: Ints,
    radius: Floats,
    inward: bool,
    cols: Ints,
    xs: Floats,
    ys: Floats,
    scratch: Floats,
    counts: Ints,
    found: Ints,
    lengths: Floats,
) -> int:
    """List each row's `cols` within its radius while there is room. Returns the rows done."""
    size = 0
    for r in range(len(rows)):
        if size + len(cols) > len(found):
            return r
        x, y = position(oracle, rows[r])
        reach = radius[r] / oracle.floor if oracle.floor > 0 else np.inf
        before = size
        pin(oracle, rows[r], inward, scratch)
        for c in range(_first_from(xs, x - reach), len(cols)):
            if xs[c] - x > reach:
                break
            if (xs[c] - x) ** 2 + (ys[c] - y) ** 2 <= reach * reach:
                length = pinned(oracle, rows[r], cols[c], inward, scratch)
                found[size], lengths[size] = c, length
                size += length <= radius[r] and length < np.inf
        unpin(oracle, rows[r], inward, scratch)
        counts[r] = size - before
    return len(rows)


@lean
def fill_nearest(
    oracle: Oracle,
    rows: Ints,
    visits: Ints,
    inward: bool,
    cols: Ints,
    xs: Floats,
    ys: Floats,
    names: Ints,
    scratch: Floats,
    found: Ints,
    lengths: Floats,
) -> None:
    """For the rows in `visits`, keep the nearest `cols`, by their `names`; -1 and inf fill up."""
    last = np.inf  # how far the previous row had to look, which is a good guess if it is close by
    for r in visits:
        pin(oracle, rows[r], inward, scratch)
        for limit in (1.1 * last, 1.6 * last, np.inf):
            for k in range(found.shape[1]):
                found[r, k], lengths[r, k] = -1, np.inf
            _keep_nearest(
                oracle, rows[r], inward, limit, cols, xs, ys, names, scratch, found[r], lengths[r]
            )
            if found[r, -1] >= 0 or limit == np.inf:
                break
        last = lengths[r, -1] if oracle.floor > 0 else np.inf
        unpin(oracle, rows[r], inward, scratch)


@lean
def _keep_nearest(
    oracle: Oracle,
    point: int,
    inward: bool,
    limit: float,
    cols: Ints,
    xs: Floats,
    ys: Floats,
    names: Ints,
    scratch: Floats,
    found: Ints,
    lengths: Floats,
) -> None:
    """Walk out from the pinned point in x, inserting the `cols` that are at most `limit` away."""
    x, y = position(oracle, point)
    right = _first_from(xs, x)
    left, kept = right - 1, 0
    reach = limit / oracle.floor if oracle.floor > 0 else np.inf
    while left >= 0 or right < len(cols):
        if right == len(cols) or (left >= 0 and x - xs[left] < xs[right] - x):
            c, left = left, left - 1
        else:
            c, right = right, right + 1
        if abs(xs[c] - x) > reach:
            break
        if (xs[c] - x) ** 2 + (ys[c] - y) ** 2 > reach * reach:
            continue
        length, at = pinned(oracle, point, cols[c], inward, scratch), kept
        if length > limit or length == np.inf:
            continue
        while at > 0 and (length, names[c]) < (lengths[at - 1], found[at - 1]):
            if at < len(found):
                found[at], lengths[at] = found[at - 1], lengths[at - 1]
            at -= 1
        if at < len(found):
            found[at], lengths[at] = names[c], length
            kept = min(kept + 1, len(found))
        if kept == len(found) and oracle.floor > 0:
            reach = lengths[kept - 1] / oracle.floor


@lean
def sort_rows(first: Ints, found: Ints, lengths: Floats, slots: Floats, marks: Ints) -> None:
    """Put each row of a sparse result in order of `found`, through a bit per candidate."""
    for r in range(len(first) - 1):
        for at in range(first[r], first[r + 1]):
            slots[found[at]] = lengths[at]
            marks[found[at] >> 4] |= 1 << (found[at] & 15)
        at = first[r]
        for word in range(len(marks)):
            bits, marks[word] = marks[word], 0
            while bits:
                # The exponent of the lowest set bit is its position.
                found[at] = 16 * word + (np.float64(bits & -bits).view(np.int64) >> 52) - 1023
                lengths[at] = slots[found[at]]
                bits &= bits - 1
                at += 1


@lean
def obeys_triangle(table: Floats, slack: float) -> bool:
    """Whether no way through a third point is shorter than the direct one."""
    for i in range(len(table)):
        for via in range(len(table)):
            to_via, shorter = table[i, via] + slack, False
            for j in range(len(table)):
                shorter |= to_via + table[via, j] < table[i, j]
            if shorter:
                return False
    return True
