"""Streets as lines in projected metres, thinned to what a map can show."""

from typing import NamedTuple

import numpy as np
import shapely

from roadsc.base.arrays import runs
from roadsc.base.types import Floats, Ints
from roadsc.city.graph import RoadGraph, segments_of
from roadsc.city.rules.profiles import CLASS_NUMBER

MOST_STREET_POINTS = 200_000
FINEST = 0.7  # metres that a thinned line may stray, where there is room for that


class Lines(NamedTuple):
    """Line `k` is `xy[first[k]:first[k + 1]]`."""

    first: Ints
    xy: Floats

    def joined(self, chosen: Ints | None = None) -> Floats:
        """Some or all lines as one, with NaN between them, which draws much faster than many."""
        chosen = np.arange(len(self.first) - 1) if chosen is None else chosen
        sizes = np.diff(self.first)[chosen]
        line, place = runs(sizes)
        return np.insert(self.xy[self.first[chosen[line]] + place], sizes.cumsum(), np.nan, axis=0)


NO_LINES = Lines(np.zeros(1, np.int64), np.zeros((0, 2)))


def street_lines(graph: RoadGraph, xy: Floats, low: Floats, high: Floats) -> tuple[Lines, Lines]:
    """The minor and the main streets that touch a box, each drawn once for both directions."""
    inside = np.asarray(((xy >= low) & (xy <= high)).all(axis=1))
    edges = np.flatnonzero(inside[graph.tail] | inside[graph.head])
    ends = np.sort(np.column_stack([graph.tail[edges], graph.head[edges]]))
    _, once = np.unique(segments_of(graph.nodes, *ends.T), return_index=True)
    main = graph.road_class[edges[once]] <= CLASS_NUMBER["tertiary_link"]
    minor, major = (_merged(xy[ends[once][part]]) for part in (~main, main))
    return minor, major


def _merged(segments: Floats) -> Lines:
    if not len(segments):
        return NO_LINES
    chains = shapely.get_parts(
        shapely.line_merge(shapely.multilinestrings(shapely.linestrings(segments)))
    )
    longest = np.argsort(-shapely.length(chains), kind="stable")[: MOST_STREET_POINTS // 3]
    return thinned(chains[np.sort(longest)], MOST_STREET_POINTS)


def thinned(shapes: np.ndarray, most: int) -> Lines:
    """Shapely lines, simplified until they have at most `most` points."""
    for doubling in range(12):
        shapes = shapely.simplify(shapes, FINEST * 2**doubling, preserve_topology=False)
        sizes = shapely.get_num_coordinates(shapes)
        if sizes.sum() <= most:
            break
    return Lines(np.concatenate([[0], np.cumsum(sizes)]), shapely.get_coordinates(shapes))
