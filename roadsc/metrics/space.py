"""A metric bound to a list of points: all that an algorithm knows about distance."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.errors import InputError
from roadsc.base.machine import in_parallel, require_memory
from roadsc.base.types import Floats, Ints
from roadsc.metrics.compiled import queries
from roadsc.metrics.compiled.record import TABLE, Oracle, new_oracle, update
from roadsc.metrics.frame import Frame, Located

_SLICE_CELLS = 2**17  # less work than this is not worth a thread


class Within(NamedTuple):
    """A sparse answer. Row `r` is `first[r]:first[r + 1]` of the other two, in order of `index`."""

    first: Ints
    index: Ints  # type: ignore[assignment]  # positions in `cols`
    distance: Floats


class Space:
    """Points, named by their position in the order they were added, and the distances between.

    Distances are directed, in metres, and `inf` where there is no way. Kernels ask for them by
    passing `oracle` to the functions of `roadsc.metrics.oracle` and `roadsc.metrics.motion`.
    """

    def __init__(self, frame: Frame, **oracle: Any) -> None:
        self.frame = frame
        self.oracle: Oracle = new_oracle(**oracle)
        self.oracle["floor"] *= 1 - 1e-7  # rounding must not lift a bound above a distance
        self._size = 0
        self._xyz = np.zeros((0, 3))
        self._node = np.zeros(0, np.int32)
        self._coordinates = np.zeros((0, 2))
        self._moved = np.zeros(0)
        self._tabulated: tuple[Oracle, Floats, Ints] | None = None

    def __len__(self) -> int:
        return self._size

    def __reduce__(self) -> Any:
        raise TypeError("A Space cannot be copied or pickled. Bind the metric to the points again.")

    @property
    def symmetric(self) -> bool:
        """Whether every distance is known to be the same both ways."""
        return True

    @property
    def triangle(self) -> bool:
        """Whether the triangle inequality is known to hold, so that pruning may rely on it."""
        return True

    @property
    def coordinates(self) -> Floats:
        """The points after snapping, as `lon, lat`, or `x, y` in the plane."""
        return self._coordinates[: self._size]

    @property
    def xy(self) -> Floats:
        """The points after snapping, projected to metres."""
        return self._xyz[: self._size, :2]

    @property
    def xyz(self) -> Floats:
        """As `xy`, with the third axis that the sphere needs. Writing a row moves a cursor."""
        return self._xyz[: self._size]

    @property
    def snap_distance(self) -> Floats:
        """How far snapping moved each point."""
        return self._moved[: self._size]

    def snap_summary(self, count: int | None = None) -> dict[str, float]:
        """The mean and greatest snap distance of the first `count` points; empty with no city."""
        moved = self.snap_distance[:count]
        if self.frame.city is None or not len(moved):
            return {}
        return {
            "snap_mean": round(float(moved.mean()), 2),
            "snap_max": round(float(moved.max()), 2),
        }

    def add(self, points: ArrayLike, describe: Callable[[int], str] | None = None) -> Ints:
        """Add points and return their positions. `describe(k)` names the k-th in an error."""
        return self._add(self._locate(points, describe or "point {}".format))

    def _add(self, located: Located) -> Ints:
        new = self._reserve(len(located.xyz))
        self._xyz[new], self._coordinates[new] = located.xyz, located.coordinates
        self._moved[new] = located.moved
        self._attach(new, located)
        self._size += len(new)
        return new

    def add_cursors(self, count: int) -> Ints:
        """Add points that `roadsc.metrics.motion` can move. Place each before it is used."""
        new = self._reserve(count)
        self._size += count
        return new

    def pairs(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """From each source to its own target. The two broadcast, and may be single points."""
        a, b = np.broadcast_arrays(np.asarray(sources), np.asarray(targets))
        i, j, out = self._checked(a), self._checked(b), np.empty(a.size)

        def work(start: int, stop: int) -> None:
            some, count, nodes = slice(start, stop), stop - start, int(self.oracle["nodes"])
            # A scratch is as long as the graph, so it pays only for many pairs of few sources.
            pays = 0 < nodes < 20 * count and 8 * np.count_nonzero(np.diff(i[some])) < count
            scratch = np.full(nodes if pays else 0, np.inf)
            queries.fill_pairs(self.oracle, i[some], j[some], scratch, out[some])

        in_parallel(work, a.size, least=_SLICE_CELLS // 8)
        return out.reshape(a.shape)

    def distance(self, source: int, target: int) -> float:
        """From one point to another."""
        out = np.empty(1)
        ends = self._checked([source, target])
        queries.fill_pairs(self.oracle, ends[:1], ends[1:], out[:0], out)
        return float(out[0])

    def lower_bound(self, sources: ArrayLike, targets: ArrayLike) -> Floats:
        """Like `pairs`, but cheap, and never more than the distance in either direction."""
        apart = self.xy[np.asarray(sources)] - self.xy[np.asarray(targets)]
        return np.asarray(self.oracle["floor"] * np.hypot(apart[..., 0], apart[..., 1]))

    def matrix(
        self,
        rows: ArrayLike | None = None,
        cols: ArrayLike | None = None,
        *,
        threads: int | None = None,
    ) -> Floats:
        """From each of `rows` to each of `cols`; by default all points. Refused if too large."""
        i, j = self._checked(rows), self._checked(cols)
        out = empty_matrix(len(i), len(j))
        if out.size:
            self._fill_matrix(i, j, out, threads)
        return out

    def within(
        self,
        rows: ArrayLike,
        cols: ArrayLike,
        radius: ArrayLike,
        *,
        inward: bool = False,
        threads: int | None = None,
    ) -> Within:
        """The `cols` at most `radius` (one, or one per row) from each row; to it if `inward`."""
        i = self._checked(rows)
        radii = np.broadcast_to(np.asarray(radius, float), i.shape).copy()
        order, by_x = self._in_order_of_x(cols)
        counts = np.zeros(len(i), np.int64)

        def work(start: int, stop: int) -> list[tuple[Ints, Floats]]:
            room = min(len(order) * (stop - start), len(order) + 2**20)
            found, lengths, parts = np.empty(room, np.int64), np.empty(room), []
            scratch = np.full(self.oracle["nodes"], np.inf)
            slots, marks = np.empty(len(order)), np.zeros(len(order) // 16 + 1, np.int64)
            while start < stop:
                question = (self.oracle, i[start:stop], radii[start:stop], bool(inward))
                done = queries.fill_within(
                    *question, *by_x, scratch, counts[start:], found, lengths
                )
                first = np.concatenate([[0], np.cumsum(counts[start : start + done])])
                part = order[found[: first[-1]]], lengths[: first[-1]].copy()
                queries.sort_rows(first, *part, slots, marks)
                parts.append(part)
                start += done
                require_memory(24 * counts.sum(), "A radius query", "Use a smaller radius.")
            return parts

        done = in_parallel(work, len(i), threads=threads, least=256)
        parts = [(order[:0], np.zeros(0)), *(part for some in done for part in some)]
        index, lengths = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        return Within(np.concatenate([[0], np.cumsum(counts)]), index, lengths)

    def nearest(
        self,
        rows: ArrayLike,
        cols: ArrayLike,
        k: int = 1,
        *,
        inward: bool = False,
        threads: int | None = None,
    ) -> tuple[Ints, Floats]:
        """Each row's `k` nearest `cols`, as positions in `cols` and distances, nearest first.

        Ties go to the earlier; -1 and inf fill up where fewer than `k` can be reached.
        """
        i = self._checked(rows)
        order, by_x = self._in_order_of_x(cols)
        require_memory(16 * len(i) * k, f"Finding {k:,} neighbours of each point", "Ask for fewer.")
        found, lengths = np.full((len(i), k), -1, np.int64), np.full((len(i), k), np.inf)
        visits = queries.by_neighbourhood(self.xy[i], 16)

        def work(start: int, stop: int) -> None:
            scratch = np.full(self.oracle["nodes"], np.inf)
            question = (self.oracle, i, visits[start:stop], bool(inward), *by_x, order)
            queries.fill_nearest(*question, scratch, found, lengths)

        if k > 0:
            in_parallel(work, len(i), threads=threads, least=256)
        return found, lengths

    def path(self, source: int, target: int) -> Floats:
        """The coordinates passed from one point to another, both included."""
        return self.coordinates[self._checked([source, target])]

    def next_turn(self, source: int, target: int, travelled: float) -> tuple[Floats, float]:
        """Where one who has `travelled` towards `target` can next turn, and how far along it is."""
        from roadsc.metrics.motion import trace, turn

        a, b = self._checked([source, target])
        if not hasattr(self, "_cursor"):
            self._cursor = self.add_cursors(1)[0]
        along = turn(self.oracle, self._cursor, a, b, trace(self.oracle, a, b), float(travelled))
        return self.frame.coordinates(self._xyz[[self._cursor]])[0], along

    def tabulated(self, memory: float = 512e6, *, threads: int | None = None) -> Oracle:
        """An oracle for searches that ask many millions of distances; it has no `motion`.

        It looks them up in a table if that is quicker than the metric and fits in `memory` bytes.
        It is valid until points are added.
        """
        return self.oracle

    def _tabulate(self, memory: float, threads: int | None) -> Oracle:
        if self._tabulated is None:
            _, first, row = np.unique(
                self._node[: self._size], return_index=True, return_inverse=True
            )
            if 8 * len(first) ** 2 > memory:
                return self.oracle
            # Rows keep the points' order, so that loops over points walk the table in order.
            place = np.argsort(np.argsort(first))
            first.sort()
            table, row = self.matrix(first, first, threads=threads), place[row].astype(np.int32)
            oracle = new_oracle(kind=TABLE, floor=self.oracle["floor"], xyz=self._xyz)
            update(oracle, node=row, table=table, stride=len(first))
            self._tabulated = oracle, table, row
        return self._tabulated[0]

    def _locate(self, points: ArrayLike, describe: Callable[[int], str]) -> Located:
        return self.frame.locate(points, describe)

    def _attach(self, new: Ints, located: Located) -> None:
        """Prepare whatever this kind of space needs to answer for the new points."""

    def _fill_matrix(self, rows: Ints, cols: Ints, out: Floats, threads: int | None) -> None:
        def work(start: int, stop: int) -> None:
            queries.fill_matrix(self.oracle, rows[start:stop], cols, out[start:stop])

        in_parallel(work, len(rows), threads=threads, least=max(500, _SLICE_CELLS // len(cols)))

    def _reserve(self, count: int) -> Ints:
        size = self._size + count
        self._xyz, self._node = grown(self._xyz, size), grown(self._node, size)
        self._coordinates, self._moved = grown(self._coordinates, size), grown(self._moved, size)
        update(self.oracle, xyz=self._xyz, node=self._node)
        self._tabulated = None
        return np.arange(self._size, size)

    def _checked(self, points: ArrayLike | None) -> Ints:
        """Kernels check no bounds, so positions are checked on their way in."""
        if points is None:
            return np.arange(self._size)
        positions = np.array(points, np.int64).ravel()
        if len(positions) and positions.view(np.uint64).max() >= self._size:
            raise InputError(f"A point's position must be from 0 to {self._size - 1}.")
        return positions

    def _in_order_of_x(self, cols: ArrayLike) -> tuple[Ints, tuple[Ints, Floats, Floats]]:
        points = self._checked(cols)
        order = np.argsort(self._xyz[points, 0], kind="stable")
        points = points[order]
        return order, (points, self._xyz[points, 0], self._xyz[points, 1])


def empty_matrix(rows: int, cols: int) -> Floats:
    """Room for a matrix, or a refusal if there is too little."""
    require_memory(
        8 * rows * cols,
        f"A {rows:,} x {cols:,} matrix",
        "Use fewer points, or write it to a file with `roadsc matrix`, which streams.",
    )
    return np.empty((rows, cols))


def grown(array: np.ndarray, size: int) -> np.ndarray:
    """`array`, or a copy with room for `size` rows. Doubling keeps one-by-one growth linear."""
    if size <= len(array):
        return array
    larger = np.zeros((max(size, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger
