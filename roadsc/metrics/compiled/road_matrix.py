"""Road distance matrices from hub labels.

Points that lie close together have mostly the same hubs. So both sides are cut into groups of
neighbours, and a group's labels become a small table, with a line for each hub and a column for
each point. The distances between two groups are then the min-plus product of their tables over
the hubs that both have, which is all vector code.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import as_int, lean
from roadsc.base.machine import Threads, per_thread
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled.min_plus import GROUP, ROWS, SQUARE, min_plus, transpose
from roadsc.metrics.compiled.queries import by_neighbourhood
from roadsc.metrics.compiled.record import Oracle, floats, ints, longs
from roadsc.metrics.index.model import IN, OUT

_MOST_TARGETS = 8192  # at a time, so that a group's distances stay in the processor's cache
_LEAST_CELLS = 2**18  # less work than this is not worth a thread


class Side(NamedTuple):
    """The sources or the targets of a matrix."""

    points: Ints  # of the space, which holds their labels; or `~rank` for a node that has none
    xy: Floats
    label_size: Ints


class _Tables(NamedTuple):
    """The labels of groups of points. Group `g` has the lines `first[g]:first[g + 1]`.

    Lines count from 1, so that 0 is none.
    """

    first: Ints
    cost: Floats  # (lines, GROUP): between the hub and each point; inf if it is not that point's
    hub: Ints  # of each line
    group: Ints  # of each line
    earlier: Ints  # of each line: the one before it with the same hub
    latest: Ints  # of each hub: its last line
    front: Ints  # the nodes that a point's climb has yet to pass, in rising order
    front_cost: Floats


class _Common(NamedTuple):
    """The hubs that one group of sources shares with each group of targets."""

    lines: Ints  # rows of the hub's line in each table; a group's start where its own lines do
    end: Ints  # of each group's rows


def fill_matrix(
    oracle: Oracle, sources: Side, targets: Side, out: Floats, threads: int | None
) -> None:
    """Fill `out` with the distances from `sources` to `targets`."""
    rows = _in_groups(sources.xy)
    with Threads(threads) as pool:
        for start in range(0, out.shape[1], _MOST_TARGETS):
            span = slice(start, start + _MOST_TARGETS)
            some = Side(targets.points[span], targets.xy[span], targets.label_size[span])
            _fill_columns(oracle, sources.points[rows], rows, some, out, start, pool)


def _fill_columns(
    oracle: Oracle,
    sources: Ints,
    rows: Ints,
    targets: Side,
    out: Floats,
    first_column: int,
    pool: Threads,
) -> None:
    columns = _in_groups(targets.xy).astype(np.int32)
    groups = len(columns) // GROUP
    inward = _new_tables(oracle, groups, int(targets.label_size.sum()))
    _tabulate(oracle, targets.points[columns], IN, inward)

    @per_thread
    def scratch() -> tuple[_Tables, _Common, Floats]:
        common = _Common(np.empty((inward.first[-1], 2), np.int32), np.empty(groups, np.int64))
        outward = _new_tables(oracle, 1, GROUP * int(oracle["longest"]))
        return outward, common, _aligned(len(targets.points))

    def work(start: int, stop: int) -> None:
        some = slice(start * GROUP, stop * GROUP)
        _fill_rows(
            oracle, sources[some], rows[some], inward, columns, out, first_column, *scratch()
        )

    pool.share(work, len(rows) // GROUP, least=_LEAST_CELLS // (GROUP * len(columns)) + 1)


def _in_groups(xy: Floats) -> Ints:
    """Positions in groups of neighbours. The last is repeated to fill its group."""
    order = by_neighbourhood(xy, GROUP)
    return np.concatenate([order, np.full(-len(order) % GROUP, order[-1])])


def _new_tables(oracle: Oracle, groups: int, entries: int) -> _Tables:
    """With a line for each entry. Labels share hubs, so most stay unwritten and take no memory."""
    hub, group, earlier = np.empty((3, entries + 1), np.int32)
    first, latest = np.ones(groups + 1, np.int64), np.zeros(oracle["nodes"], np.int32)
    front = np.empty(oracle["longest"] + 1, np.int64), np.empty(oracle["longest"] + 1)
    return _Tables(first, _aligned(entries + 1), hub, group, earlier, latest, *front)


def _aligned(rows: int) -> Floats:
    """Empty rows of GROUP cells that start on a cache line, so that no vector straddles two."""
    cells = np.empty(rows * GROUP + 8)
    skipped = -cells.ctypes.data % 64 // 8
    return cells[skipped : skipped + rows * GROUP].reshape(rows, GROUP)


@lean
def _tabulate(oracle: Oracle, points: Ints, way: int, tables: _Tables) -> None:
    span, hubs, costs = longs(oracle.span), ints(oracle.hub), floats(oracle.cost)
    end = 1
    for k in range(len(points)):
        group, column, point = k // GROUP, k % GROUP, points[k]
        if point < 0:
            end = _climb(oracle, ~point, way, tables, group, column, end)
        else:
            for at in range(span[4 * point + 2 * way], span[4 * point + 2 * way + 1]):
                end = _enter(tables, group, column, as_int(hubs[at]), costs[at], end)
        tables.first[group + 1] = end


@lean
def _climb(
    oracle: Oracle, rank: int, way: int, tables: _Tables, group: int, column: int, end: int
) -> int:
    """Enter what `make_label` would find. A table needs no order, so nothing is merged."""
    arcs, heads, lengths = longs(oracle.arc_first), ints(oracle.arc_hub), floats(oracle.arc_cost)
    first, hubs, costs = (
        longs(oracle.label_first),
        ints(oracle.label_hub),
        floats(oracle.label_cost),
    )
    tables.front[0], tables.front_cost[0], size = rank, 0.0, 1
    while size > 0:
        size -= 1
        node, cost = tables.front[size], tables.front_cost[size]
        row = 2 * node + way
        if node < oracle.stored:
            for at in range(first[row], first[row + 1]):
                end = _enter(tables, group, column, as_int(hubs[at]), cost + costs[at], end)
        else:
            end = _enter(tables, group, column, node, cost, end)
            for at in range(arcs[row], arcs[row + 1]):
                size = _reach(tables, as_int(heads[at]), cost + lengths[at], size)
    return end


@lean
def _reach(tables: _Tables, node: int, cost: float, size: int) -> int:
    """Put a node in the front, or lower its cost there. Returns the front's size."""
    front, costs, at = tables.front, tables.front_cost, size
    while at > 0 and front[at - 1] > node:
        at -= 1
    if at > 0 and front[at - 1] == node:
        costs[at - 1] = min(costs[at - 1], cost)
        return size
    for k in range(at, size + 1):
        front[k], node = node, front[k]
        costs[k], cost = cost, costs[k]
    return size + 1


@lean
def _enter(tables: _Tables, group: int, column: int, hub: int, cost: float, end: int) -> int:
    """Note a way between a point and a hub. Returns the end of the lines, which may be one more."""
    line = as_int(tables.latest[np.uint64(hub)])
    if line < tables.first[np.uint64(group)]:
        tables.hub[end], tables.group[end], tables.earlier[end] = hub, group, line
        tables.latest[hub], line = end, end
        for other in range(GROUP):
            tables.cost[end, other] = np.inf
        end += 1
    cell = np.uint64(line), np.uint64(column)
    tables.cost[cell] = cost if cost < tables.cost[cell] else tables.cost[cell]
    return end


@lean
def _fill_rows(
    oracle: Oracle,
    sources: Ints,
    rows: Ints,
    inward: _Tables,
    columns: Ints,
    out: Floats,
    first_column: int,
    outward: _Tables,
    common: _Common,
    product: Floats,
) -> None:
    """Fill `rows` of `out`, a group at a time. `product` has a row for each column of `out`."""
    for start in range(0, len(sources), GROUP):
        _tabulate(oracle, sources[start : start + GROUP], OUT, outward)
        _find_common(outward, inward, common)
        for group in range(len(common.end)):
            lines = common.lines[inward.first[group] : common.end[group]]
            for r in range(0, GROUP, ROWS):
                some = columns[group * GROUP + r :]
                min_plus(inward.cost[:, r:], outward.cost, lines, product, some)
        if oracle.stop > 0:
            for column in range(len(product)):
                for r in range(GROUP):
                    product[column, r] += oracle.stop * (product[column, r] > 0)
        _write_out(product, rows[start:], out[:, first_column:])
        for hub in outward.hub[1 : outward.first[1]]:
            outward.latest[hub] = 0


@lean
def _find_common(outward: _Tables, inward: _Tables, common: _Common) -> None:
    for k in range(len(common.end)):
        common.end[k] = inward.first[k]
    for ours in range(1, outward.first[1]):
        theirs = np.uint32(inward.latest[outward.hub[ours]])
        while theirs > 0:
            group = np.uint32(inward.group[theirs])
            at = np.uint64(common.end[group])
            common.lines[at, 0], common.lines[at, 1] = theirs, ours
            common.end[group] += 1
            theirs = np.uint32(inward.earlier[theirs])


@lean
def _write_out(product: Floats, rows: Ints, out: Floats) -> None:
    squares_end = len(product) - len(product) % SQUARE
    for r in range(0, GROUP, SQUARE):
        for column in range(0, squares_end, SQUARE):
            transpose(product[column:, r:], out[:, column:], rows[r:])
    for column in range(squares_end, len(product)):
        for r in range(GROUP):
            out[rows[r], column] = product[column, r]
