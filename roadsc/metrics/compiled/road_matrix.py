"""Road distance matrices from hub labels.

Points that lie close together have mostly the same hubs. So both sides are cut into groups of
neighbours, and a group's labels become a small table, with a line for each hub and a column for
each point. The distances between two groups are then the min-plus product of their tables over
the hubs that both have, which is all vector code.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.machine import Threads, per_thread, thread_count
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled.label_tables import (
    Tables,
    Work,
    aligned,
    new_tables,
    new_work,
    tabulate,
)
from roadsc.metrics.compiled.min_plus import GROUP, SQUARE, min_plus, transpose
from roadsc.metrics.compiled.queries import by_neighbourhood
from roadsc.metrics.compiled.record import Oracle
from roadsc.metrics.index.model import IN, OUT

_MOST_TARGETS = 8192  # at a time, so that a group's distances stay in the processor's cache
_CELLS_PER_THREAD = 2**19  # less work than this is not worth a thread
_CELLS_PER_POINT = 400  # take as long as entering one point's label
_LEAST_GROUPS = 4  # in a slice of work


class Side(NamedTuple):
    """The sources or the targets of a matrix."""

    points: Ints  # of the space, which holds their labels; or `~rank` for a node that has none
    xy: Floats
    label_size: Ints


class _Targets(NamedTuple):
    """The tables of the targets, and for each hub the lines that it has in them."""

    tables: Tables
    place: Ints  # of each column of the matrix among the tables' columns
    listed_at: Ints  # of each hub: its place in `listed`, or 0
    listed: Ints  # a row with the number of a hub's lines, then a row of line and group for each


class _Sources(NamedTuple):
    """One thread's space for one group of sources at a time."""

    table: Tables
    common: Ints  # rows of a shared hub's line in each table, from the targets' `first` on
    common_end: Ints  # for each group of targets
    product: Floats  # a row for each of the targets' columns


def fill_matrix(
    oracle: Oracle, sources: Side, targets: Side, out: Floats, threads: int | None
) -> None:
    """Fill `out` with the distances from `sources` to `targets`."""
    rows = _in_groups(sources.xy)
    cells = out.size + _CELLS_PER_POINT * sum(out.shape)
    worthwhile = max(1, cells // _CELLS_PER_THREAD)
    with Threads(min(thread_count(threads), worthwhile), keep=True) as pool:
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
    work = per_thread(lambda: new_work(oracle))
    inward = _tabulated(oracle, targets, pool, work)
    groups, lines = len(inward.tables.end), len(inward.tables.hub)

    @per_thread
    def outward() -> _Sources:
        table = new_tables(oracle, np.array([GROUP * oracle["longest"]]))
        common = np.empty((lines, 2), np.int32), np.empty(groups, np.int64)
        return _Sources(table, *common, aligned(GROUP * groups))

    def fill(start: int, stop: int) -> None:
        some = slice(start * GROUP, stop * GROUP)
        _fill_rows(oracle, sources[some], rows[some], inward, out, first_column, outward(), work())

    pool.share(fill, len(rows) // GROUP, least=_LEAST_GROUPS)


def _tabulated(oracle: Oracle, targets: Side, pool: Threads, work: Callable[[], Work]) -> _Targets:
    columns = _in_groups(targets.xy)
    points, sizes = targets.points[columns], targets.label_size[columns]
    tables = new_tables(oracle, sizes.reshape(-1, GROUP).sum(axis=1))

    def make(start: int, stop: int) -> None:
        tabulate(oracle, points[start * GROUP :], IN, tables, start, stop, work())

    pool.share(make, len(tables.end), least=_LEAST_GROUPS)
    place = np.empty(len(targets.points), np.int32)
    place[columns] = np.arange(len(columns))
    listed = np.empty((2 * (tables.end - tables.first).sum() + 1, 2), np.int32)
    found = _Targets(tables, place, np.zeros(oracle["nodes"], np.int32), listed)
    _list_by_hub(tables, found.listed_at, listed)
    return found


def _in_groups(xy: Floats) -> Ints:
    """Positions in groups of neighbours. The last is repeated to fill its group."""
    order = by_neighbourhood(xy, GROUP)
    return np.concatenate([order, np.full(-len(order) % GROUP, order[-1])])


@lean
def _list_by_hub(tables: Tables, listed_at: Ints, listed: Ints) -> None:
    for group in range(len(tables.end)):
        for line in range(tables.first[group], tables.end[group]):
            listed_at[np.uint32(tables.hub[line])] -= 1  # below 0 it counts the hub's lines
    listed[0, 0], free = 0, 1
    for group in range(len(tables.end)):
        for line in range(tables.first[group], tables.end[group]):
            hub = np.uint32(tables.hub[line])
            count = -listed_at[hub]
            if count > 0:
                listed_at[hub], listed[free, 0] = free, 0
                free += 1 + count
            head = np.uint32(listed_at[hub])
            listed[head, 0] += 1
            at = np.uint32(head + listed[head, 0])
            listed[at, 0], listed[at, 1] = line, group


@lean
def _fill_rows(
    oracle: Oracle,
    sources: Ints,
    rows: Ints,
    inward: _Targets,
    out: Floats,
    first_column: int,
    outward: _Sources,
    work: Work,
) -> None:
    """Fill `rows` of `out`, a group at a time."""
    ours, theirs, product = outward.table, inward.tables, outward.product
    for start in range(0, len(sources), GROUP):
        tabulate(oracle, sources[start:], OUT, ours, 0, 1, work)
        _find_common(outward, inward)
        for group in range(len(theirs.end)):
            first, end = theirs.first[group], outward.common_end[group]
            min_plus(theirs.cost, ours.cost, outward.common, first, end, product, group * GROUP)
        if oracle.stop > 0:
            for column in range(len(product)):
                for r in range(GROUP):
                    product[column, r] += oracle.stop * (product[column, r] > 0)
        _write_out(product, inward.place, rows[start:], out[:, first_column:])


@lean
def _find_common(outward: _Sources, inward: _Targets) -> None:
    listed, common, end = inward.listed, outward.common, outward.common_end
    for group in range(len(end)):
        end[group] = inward.tables.first[group]
    for ours in range(outward.table.first[0], outward.table.end[0]):
        head = inward.listed_at[np.uint32(outward.table.hub[ours])]
        for k in range(head + 1, head + 1 + listed[np.uint32(head), 0]):
            theirs, its_group = listed[np.uint64(k), 0], np.uint32(listed[np.uint64(k), 1])
            at = end[its_group]
            common[np.uint64(at), 0], common[np.uint64(at), 1] = theirs, ours
            end[its_group] = at + 1


@lean
def _write_out(product: Floats, place: Ints, rows: Ints, out: Floats) -> None:
    squares_end = len(place) - len(place) % SQUARE
    transpose(product, place, squares_end, out, rows)
    for column in range(squares_end, len(place)):
        for r in range(GROUP):
            out[rows[r], column] = product[place[column], r]
