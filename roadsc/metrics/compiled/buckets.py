"""Road distance matrices from hub labels."""

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled.record import Oracle, floats, ints, longs

_WIDTH = 1024  # columns at a time, so that their buckets stay in the processor's cache
_MOST_DENSE = 256
_DENSE_SHARE = 12  # a hub that one column in this many holds is cheaper as a full row


def fill_matrix(oracle: Oracle, xy: Floats, rows: Ints, cols: Ints, out: Floats) -> None:
    """Fill `out` with the distances from `rows` to `cols`.

    The columns' labels are turned into a bucket per hub, and each row scans the buckets of its
    own hubs. Most of that work is on a few top hubs that nearly every label holds; their buckets
    are full rows, so the scan is a min-plus product that the compiler vectorises. Points that lie
    close together share hubs, so both rows and columns are taken a neighbourhood at a time.
    """
    row_order, col_order = _by_neighbourhood(xy[rows]), _by_neighbourhood(xy[cols])
    cols = cols[col_order]
    width = min(_WIDTH, len(cols))
    entries = width * int(oracle["longest"])
    bucket_of = np.zeros(oracle["nodes"], np.int32)
    hubs, first = np.empty(entries + 1, np.int32), np.empty(entries + 2, np.int32)
    column, cost = np.empty(entries, np.int32), np.empty(entries)
    dense = np.zeros((_MOST_DENSE, width))
    for start in range(0, len(cols), _WIDTH):
        block = cols[start : start + _WIDTH]
        used = _fill_buckets(oracle, block, bucket_of, hubs, first, column, cost, dense)
        _scan(
            oracle, rows, row_order, out, start, len(block), bucket_of, first, column, cost, dense
        )
        bucket_of[hubs[1 : used + 1]] = 0
    if len(cols) > _WIDTH:
        _put_back(out, np.argsort(col_order).astype(np.uint32), np.empty(len(cols)))


def _by_neighbourhood(xy: Floats) -> Ints:
    """An order in which each block is compact: strips from west to east, each south to north."""
    if len(xy) <= _WIDTH:
        return np.arange(len(xy))
    strip = _WIDTH * int(np.ceil(np.sqrt(len(xy) / _WIDTH)))
    return np.lexsort((xy[:, 1], np.argsort(np.argsort(xy[:, 0])) // strip))


@lean
def _put_back(out: Floats, place: Ints, spare: Floats) -> None:
    for r in range(len(out)):
        for k in range(len(place)):
            spare[k] = out[r, k]
        for k in range(len(place)):
            out[r, k] = spare[place[k]]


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
    row_order: Ints,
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
    for r in row_order:
        best = out[r, start : start + width]
        for k in range(width):
            best[k] = np.inf
        # Full rows wait until there are four: one pass for all of them stores a quarter as much.
        waiting, a, b, c, to_a, to_b, to_c = 0, 0, 0, 0, np.inf, np.inf, np.inf
        for at in range(span[4 * rows[r]], span[4 * rows[r] + 1]):
            bucket, to_hub = as_int(bucket_of[hub[at]]), label_cost[at]
            if bucket > 0:
                for entry in range(np.uint64(first[bucket]), np.uint64(first[bucket + 1])):
                    j = np.uint32(column[entry])
                    best[j] = _least(best[j], to_hub + cost[entry])
            elif bucket < 0 and waiting == 3:
                _lower(best, dense, (a, b, c, ~bucket), (to_a, to_b, to_c, to_hub))
                waiting = 0
            elif bucket < 0:
                waiting, a, b, c, to_a, to_b, to_c = waiting + 1, ~bucket, a, b, to_hub, to_a, to_b
        if waiting:
            _lower(best, dense, (a, b, c, a), (to_a, to_b, to_c, to_a))


@lean
def _lower(best: Floats, dense: Floats, rows: tuple[int, ...], offsets: tuple[float, ...]) -> None:
    a, b, c, d = dense[rows[0]], dense[rows[1]], dense[rows[2]], dense[rows[3]]
    for k in range(len(best)):
        one = _least(offsets[0] + a[k], offsets[1] + b[k])
        other = _least(offsets[2] + c[k], offsets[3] + d[k])
        best[k] = _least(best[k], _least(one, other))


@lean
def _least(x: float, y: float) -> float:
    """`min` without its care for NaN, which costs several instructions."""
    return y if y < x else x
