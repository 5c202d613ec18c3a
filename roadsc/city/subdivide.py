"""Extra nodes along the streets, so that a point can be put within 10 m of any spot on them."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from roadsc.base.arrays import runs
from roadsc.base.geo import Projection
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import NO_STOPPING, SPACING, batches, lengths, marked
from roadsc.city.roads import Roads, Turn
from roadsc.city.room import require_room_for_graph

BESIDE = 1.0  # metres from a barrier or restricted junction to the first node on each of its arms
MOST_ADDED = 3_000_000  # a region with more road than this allows for gets a wider spacing


def subdivided(roads: Roads) -> Roads:
    """The same roads with new nodes after the old, under ids below all others and below 0.

    A barrier or restriction also gets a node right beside it, so that a door stays on its side.
    """
    assert roads.flags is not None
    count = len(roads.lonlat)
    keys, segment = np.unique(roads.segments(), return_inverse=True)
    low, high = (end.astype(np.int32) for end in np.divmod(keys, count))
    metres = lengths(roads.lonlat, low, high)
    metres[~marked(len(keys), segment[roads.flags & NO_STOPPING == 0])] = 0
    spacing = max(SPACING, float(metres.sum()) / MOST_ADDED)
    ruled = marked(count, roads.barriers, roads.vias)
    added, share = _shares(metres, ruled[low], ruled[high], spacing)
    require_room_for_graph(count + len(share))
    first = np.cumsum(added) - added
    owner = np.repeat(np.arange(len(keys)), added)
    lonlat = np.vstack([roads.lonlat, np.empty((len(owner), 2))])
    for part in batches(len(owner)):
        a, b = (roads.lonlat.take(end[owner[part]], axis=0) for end in (low, high))
        lonlat[count:][part] = _between(a, b, share[part])

    pieces = added[segment] + 1
    tail, head = (np.empty(pieces.sum(), np.int32) for _ in range(2))
    length, seconds = np.repeat(roads.length, pieces), np.repeat(roads.seconds, pieces)
    share, done = np.append(share, 0.0), 0
    for edges in batches(len(segment)):
        # Piece k of an edge runs from its k-th node to the next, from the segment's low end.
        edge, k = runs(pieces[edges])
        of, upward = segment[edges][edge], (roads.tail[edges] <= roads.head[edges])[edge]
        inner, is_first, is_last = first[of] + k, k == 0, k == added[of]
        start = np.where(is_first, low[of], count + inner - 1)
        end = np.where(is_last, high[of], count + inner)
        size = np.where(is_last, 1.0, share[inner]) - np.where(is_first, 0.0, share[inner - 1])
        made, done = slice(done, done + len(edge)), done + len(edge)
        tail[made], head[made] = np.where(upward, start, end), np.where(upward, end, start)
        length[made] *= size
        seconds[made] *= size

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

    new_ids = min(0, int(roads.osm_id.min())) - 1 - np.arange(len(owner))
    return replace(
        roads,
        lonlat=lonlat,
        osm_id=np.concatenate([roads.osm_id, new_ids]),
        tail=tail,
        head=head,
        length=length,
        seconds=seconds,
        road_class=np.repeat(roads.road_class, pieces),
        flags=np.repeat(roads.flags, pieces),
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
