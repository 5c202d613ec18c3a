"""Extra nodes along the streets, so that a point can be put within 10 m of any spot on them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from roadsc.base.arrays import runs
from roadsc.base.geo import Projection, great_circle
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import NO_STOPPING, SPACING
from roadsc.city.roads import Roads, Turn

BESIDE = 1.0  # metres from a barrier or restricted junction to the first node on each of its arms
MOST_ADDED = 3_000_000  # a region with more road than this allows for gets a wider spacing


def subdivided(roads: Roads) -> Roads:
    """The same roads with new nodes after the old, under ids below all others and below 0.

    A barrier or restriction also gets a node right beside it, so that a door stays on its side.
    """
    assert roads.flags is not None
    count = len(roads.lonlat)
    keys, segment = np.unique(roads.segment, return_inverse=True)
    low, high = np.divmod(keys, count)
    metres = great_circle(roads.lonlat[low], roads.lonlat[high])
    metres[np.bincount(segment, roads.flags & NO_STOPPING == 0) == 0] = 0
    spacing = max(SPACING, float(metres.sum()) / MOST_ADDED)
    ruled = np.zeros(count, bool)
    ruled[roads.barriers] = ruled[roads.vias] = True
    added, share = _shares(metres, ruled[low], ruled[high], spacing)
    first = np.cumsum(added) - added
    owner = np.repeat(np.arange(len(keys)), added)
    lonlat = _between(roads.lonlat[low[owner]], roads.lonlat[high[owner]], share)

    # Piece k of an edge runs from its k-th node to the next, counting from the segment's low end.
    edge, k = runs(added[segment] + 1)
    of = segment[edge]
    inner, is_first, is_last = first[of] + k, k == 0, k == added[of]
    start = np.where(is_first, low[of], count + inner - 1)
    end = np.where(is_last, high[of], count + inner)
    share = np.append(share, 0.0)
    part = np.where(is_last, 1.0, share[inner]) - np.where(is_first, 0.0, share[inner - 1])
    upward = (roads.tail <= roads.head)[edge]

    def through_new_nodes(turn: Turn) -> Turn:
        nodes = [turn.nodes[0]]
        for a, b in pairwise(turn.nodes):
            row = np.searchsorted(keys, min(a, b) * count + max(a, b))
            new = range(count + first[row], count + first[row] + added[row])
            nodes += [*(new if a < b else new[::-1]), b]
        # It still begins one node before its first junction and ends one after its last.
        begin = nodes.index(turn.nodes[1]) - 1
        stop = len(nodes) - nodes[::-1].index(turn.nodes[-2]) + 1
        return turn._replace(nodes=tuple(nodes[begin:stop]))

    new_ids = min(0, int(roads.osm_id.min())) - 1 - np.arange(len(lonlat))
    return replace(
        roads,
        lonlat=np.vstack([roads.lonlat, lonlat]),
        osm_id=np.concatenate([roads.osm_id, new_ids]),
        tail=np.where(upward, start, end),
        head=np.where(upward, end, start),
        length=roads.length[edge] * part,
        seconds=roads.seconds[edge] * part,
        road_class=roads.road_class[edge],
        flags=roads.flags[edge],
        turns=[through_new_nodes(turn) for turn in roads.turns],
        notes=roads.notes | {"node_spacing": round(spacing, 1)},
    )


def _shares(metres: Floats, at_low: Bools, at_high: Bools, spacing: float) -> tuple[Ints, Floats]:
    """How many nodes each segment gets, and how far along it each of them is, from 0 to 1."""
    roomy = metres > 3 * BESIDE
    at_low, at_high = at_low & roomy, at_high & roomy
    pieces = np.maximum(np.ceil(metres / spacing - 1e-6), 1).astype(np.int64)
    added = pieces - 1 + at_low + at_high
    of, k = runs(added)
    near = BESIDE / metres[of]
    return added, np.clip((k + 1 - at_low[of]) / pieces[of], near, 1 - near)


def _between(a: Floats, b: Floats, share: Floats) -> Floats:
    """Points on the great circles from `a` to `b`."""
    space = Projection(0.0, 0.0).to_space
    east, north, up = (space(a) * (1 - share[:, None]) + space(b) * share[:, None]).T
    return np.degrees(
        np.column_stack([np.arctan2(east, up), np.arctan2(north, np.hypot(east, up))])
    )
