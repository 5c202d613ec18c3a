"""Road distance matrices from hub labels."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.record import Oracle, floats, ints, longs

_WIDTH = 1024  # columns at a time, so that their buckets stay in the processor's cache
_MOST_DENSE = 256
_DENSE_SHARE = 12  # a hub that one column in this many holds is cheaper as a full row


def fill_matrix(oracle: Oracle, rows: Ints, cols: Ints, out: Floats) -> None:
    """Fill `out` with the distances from `rows` to `cols`.

    The columns' labels are turned into a bucket per hub, and each row scans the buckets of its
    own hubs. Most of that work is on a few top hubs that nearly every label holds; their buckets
    are full rows, so the scan is a min-plus product that the compiler vectorises.
    """
    width = min(_WIDTH, len(cols))
    entries = width * int(oracle["longest"])
    bucket_of = np.zeros(oracle["nodes"], np.int32)
    hubs, first = np.empty(entries + 1, np.int32), np.empty(entries + 2, np.int32)
    column, cost = np.empty(entries, np.int32), np.empty(entries)
    dense = np.empty((_MOST_DENSE, width))
    for start in range(0, len(cols), _WIDTH):
        block = cols[start : start + _WIDTH]
        used = _fill_buckets(oracle, block, bucket_of, hubs, first, column, cost, dense)
        _scan(oracle, rows, out, start, len(block), bucket_of, first, column, cost, dense)
        bucket_of[hubs[1 : used + 1]] = 0


@lean
def _fill_buckets(
    oracle: Oracle,
    cols: Ints,
    bucket_of: Ints,
    hubs: Ints,
    first: Ints,
    column: Ints,
    cost: Floats,
    dense: Floats,
) -> int:
    """Set `bucket_of[hub]` to 0 for none, b for `first[b]:first[b + 1]`, or ~r for `dense[r]`."""
    span, hub, label_cost = longs(oracle.span), ints(oracle.hub), floats(oracle.cost)
    used = 0
    for point in cols:
        for at in range(span[4 * point + 2], span[4 * point + 3]):
            if bucket_of[hub[at]] == 0:
                used += 1
                bucket_of[hub[at]], hubs[used], first[used] = used, hub[at], 0
            first[bucket_of[hub[at]]] += 1
    end = full_rows = 0
    for bucket in range(1, used + 1):
        if first[bucket] * _DENSE_SHARE >= max(len(cols), 32) and full_rows < len(dense):
            bucket_of[hubs[bucket]] = ~full_rows
            for k in range(len(cols)):
                dense[full_rows, k] = np.inf
            full_rows += 1
        else:
            end += first[bucket]
        first[bucket] = end  # filled backwards, it ends as the bucket's start
    first[used + 1] = end
    for k in range(len(cols)):
        for at in range(span[4 * cols[k] + 2], span[4 * cols[k] + 3]):
            bucket = bucket_of[hub[at]]
            if bucket < 0:
                dense[~bucket, k] = label_cost[at]
            else:
                first[bucket] -= 1
                column[first[bucket]], cost[first[bucket]] = k, label_cost[at]
    return used


@lean
def _scan(
    oracle: Oracle,
    rows: Ints,
    out: Floats,
    start: int,
    width: int,
    bucket_of: Ints,
    first: Ints,
    column: Ints,
    cost: Floats,
    dense: Floats,
) -> None:
    span, hub, label_cost = longs(oracle.span), ints(oracle.hub), floats(oracle.cost)
    for r in range(len(rows)):
        best = out[r, start : start + width]
        for k in range(width):
            best[k] = np.inf
        for at in range(span[4 * rows[r]], span[4 * rows[r] + 1]):
            bucket, to_hub = bucket_of[hub[at]], label_cost[at]
            if bucket < 0:
                from_hub = dense[~bucket]
                for k in range(width):
                    through = to_hub + from_hub[k]
                    best[k] = through if through < best[k] else best[k]
            elif bucket > 0:
                for entry in range(first[bucket], first[bucket + 1]):
                    j, through = np.uint32(column[entry]), to_hub + cost[entry]
                    best[j] = through if through < best[j] else best[j]
