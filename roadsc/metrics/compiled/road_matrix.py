"""Road distance matrices from hub labels.

Points that lie close together have mostly the same hubs. So both sides are cut into groups of
neighbours, and a group's labels become a small table, with a line for each hub and a column for
each point. The distances between two groups are then the min-plus product of their tables over
the hubs that both have, which is all vector code.
"""

from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.machine import in_parallel
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled.min_plus import GROUP, ROWS, min_plus
from roadsc.metrics.compiled.queries import by_neighbourhood
from roadsc.metrics.compiled.record import Oracle, floats, ints, longs
from roadsc.metrics.index.model import IN, OUT

_MOST_TARGETS = 8192  # at a time, so that a group's rows stay in the processor's cache
_LEAST_CELLS = 2**18  # less work than this is not worth a thread


class Side(NamedTuple):
    """The sources or the targets of a matrix."""

    points: Ints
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


class _Common(NamedTuple):
    """The hubs that one group of sources shares with each group of targets."""

    lines: Ints  # rows of the hub's line in each table; a group's start where its own lines do
    end: Ints  # of each group's rows


def fill_matrix(
    oracle: Oracle, sources: Side, targets: Side, out: Floats, threads: int | None
) -> None:
    """Fill `out` with the distances from `sources` to `targets`."""
    rows = by_neighbourhood(sources.xy, GROUP)
    for start in range(0, out.shape[1], _MOST_TARGETS):
        span = slice(start, start + _MOST_TARGETS)
        some = Side(targets.points[span], targets.xy[span], targets.label_size[span])
        _fill_columns(oracle, sources.points[rows], rows, some, out, start, threads)


def _fill_columns(
    oracle: Oracle,
    sources: Ints,
    rows: Ints,
    targets: Side,
    out: Floats,
    first_column: int,
    threads: int | None,
) -> None:
    order = by_neighbourhood(targets.xy, GROUP)
    place, groups = np.empty(len(order), np.uint32), _groups(len(order))
    place[order] = np.arange(len(order))
    inward = _new_tables(oracle, groups, int(targets.label_size.sum()))
    _tabulate(oracle, targets.points[order], IN, inward)

    def work(start: int, stop: int) -> None:
        outward = _new_tables(oracle, 1, GROUP * int(oracle["longest"]))
        common = _Common(np.empty((inward.first[-1], 2), np.int32), np.empty(groups, np.int64))
        scratch = (outward, common, _aligned(GROUP, groups * GROUP))
        some = slice(start * GROUP, stop * GROUP)
        _fill_rows(oracle, sources[some], rows[some], inward, place, out, first_column, *scratch)

    least = _LEAST_CELLS // (GROUP * len(order)) + 1
    in_parallel(work, _groups(len(sources)), threads=threads, least=least)


def _groups(points: int) -> int:
    return -(-points // GROUP)


def _new_tables(oracle: Oracle, groups: int, entries: int) -> _Tables:
    """With a line for each entry. Labels share hubs, so most stay unwritten and take no memory."""
    hub, group, earlier = (np.empty(entries + 1, np.int32) for _ in range(3))
    first, latest = np.ones(groups + 1, np.int64), np.zeros(oracle["nodes"], np.int32)
    return _Tables(first, _aligned(entries + 1, GROUP), hub, group, earlier, latest)


def _aligned(rows: int, columns: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    cells = np.empty(rows * columns + 8)
    skipped = -cells.ctypes.data % 64 // 8
    return cells[skipped : skipped + rows * columns].reshape(rows, columns)


@lean
def _tabulate(oracle: Oracle, points: Ints, way: int, tables: _Tables) -> None:
    span, hubs, costs = longs(oracle.span), ints(oracle.hub), floats(oracle.cost)
    end = 1
    for k in range(len(points)):
        group, column = k // GROUP, k % GROUP
        for at in range(span[4 * points[k] + 2 * way], span[4 * points[k] + 2 * way + 1]):
            hub = hubs[at]
            if tables.latest[hub] < tables.first[group]:
                tables.hub[end], tables.group[end] = hub, group
                tables.earlier[end] = tables.latest[hub]
                tables.latest[hub] = end
                for other in range(GROUP):
                    tables.cost[end, other] = np.inf
                end += 1
            tables.cost[tables.latest[hub], column] = costs[at]
        tables.first[group + 1] = end


@lean
def _fill_rows(
    oracle: Oracle,
    sources: Ints,
    rows: Ints,
    inward: _Tables,
    place: Ints,
    out: Floats,
    first_column: int,
    outward: _Tables,
    common: _Common,
    product: Floats,
) -> None:
    """Fill `rows` of `out`, a group at a time. A column's target is at its `place` in `inward`."""
    for start in range(0, len(sources), GROUP):
        points = sources[start : start + GROUP]
        _tabulate(oracle, points, OUT, outward)
        _find_common(outward, inward, common)
        for group in range(len(common.end)):
            lines = common.lines[inward.first[group] : common.end[group]]
            for r in range(0, len(points), ROWS):
                min_plus(outward.cost[:, r:], inward.cost, lines, product[r:, group * GROUP :])
        for r in range(len(points)):
            _put_in_order(product[r], place, oracle.stop, out[rows[start + r], first_column:])
        for hub in outward.hub[1 : outward.first[1]]:
            outward.latest[hub] = 0


@lean
def _find_common(outward: _Tables, inward: _Tables, common: _Common) -> None:
    for group in range(len(common.end)):
        common.end[group] = inward.first[group]
    for ours in range(1, outward.first[1]):
        theirs = inward.latest[outward.hub[ours]]
        while theirs > 0:
            group = inward.group[theirs]
            common.lines[common.end[group], 0], common.lines[common.end[group], 1] = ours, theirs
            common.end[group] += 1
            theirs = inward.earlier[theirs]


@lean
def _put_in_order(found: Floats, place: Ints, stop: float, row: Floats) -> None:
    for column in range(len(place)):
        row[column] = found[place[column]]
    if stop > 0:
        for column in range(len(place)):
            row[column] += stop * (row[column] > 0)
