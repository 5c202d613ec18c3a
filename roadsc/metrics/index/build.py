"""Build a road index from a graph."""

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.machine import Threads, hand_back_memory, require_memory
from roadsc.base.progress import Advance, step
from roadsc.base.types import Floats, Ints
from roadsc.city.graph import RoadGraph, lengths
from roadsc.metrics.index.contract import contract
from roadsc.metrics.index.links import Links, among, finished, fold_chains, links_at, links_of
from roadsc.metrics.index.model import RoadIndex, Rows
from roadsc.metrics.index.pruning import label_sizes, store_labels

_BYTES_PER_EDGE = 130


def build_index(graph: RoadGraph, weight: Floats, most_threads: int | None = None) -> RoadIndex:
    """Index the shortest paths of `graph` under a finite, non-negative `weight` per edge."""
    require_memory(
        _BYTES_PER_EDGE * graph.edges,
        f"Indexing {graph.edges:,} edges",
        "Build a smaller city, with --bbox.",
    )
    with Threads(most_threads) as threads:
        floor = _floor(graph, weight, threads)
        with step("Indexing the roads", graph.nodes) as advance:
            rank, node, arcs, middle, tiers = _hierarchy(graph, weight, threads, advance)
        hand_back_memory()
        with step("Labelling the junctions", sum(tiers)) as advance:
            labels = store_labels(arcs, tiers, threads, advance)
            sizes = label_sizes(arcs, labels, threads)
    return RoadIndex(rank, node, arcs, middle, labels, sizes, floor)


def _hierarchy(
    graph: RoadGraph, weight: Floats, threads: Threads, advance: Advance
) -> tuple[Ints, Ints, Rows, Ints, list[int]]:
    """The first four fields of an index, and how many junctions each tier has, from the top."""
    chains = links_of(graph.nodes, graph.tail, graph.head, weight)
    vars(graph).pop("tail", None)  # it is made again when needed
    folded = fold_chains(chains)
    advance(len(folded))
    junctions = np.delete(np.arange(graph.nodes), folded)
    core = among(chains, junctions)
    chains = finished(chains)
    core, rounds = contract(core, junctions, threads, advance)
    core = finished(core)
    upper, lower = np.concatenate([junctions[:0], *rounds])[::-1].copy(), folded[::-1]

    node = np.concatenate([junctions[upper], lower]).astype(np.int32)
    rank = np.empty_like(node)
    rank[node] = np.arange(graph.nodes)
    most = 2 * int(core.degree.sum() + chains.degree[folded].sum())
    hand_back_memory()
    arcs = Rows(np.zeros(2 * len(rank) + 1, np.int64), np.empty(most, np.int32), np.empty(most))
    middle = np.empty(most, np.int32)
    _fill_arcs(core, upper, rank[junctions], rank, arcs, middle)
    del core
    hand_back_memory()
    _fill_arcs(chains, lower.astype(np.int64), rank, rank, arcs, middle)
    for column in (arcs.hub, arcs.cost, middle):
        column.resize(arcs.first[-1], refcheck=False)
    tiers = [len(tier) for tier in reversed(rounds)]
    return rank, node, arcs, middle, tiers


@lean
def _fill_arcs(
    links: Links, nodes: Ints, own_rank: Ints, rank: Ints, arcs: Rows, middle: Ints
) -> None:
    """Write the links of `nodes`, in order of rank, as two rows each, sorted by insertion.

    `own_rank` is by the numbers that `links` gives its nodes, and `rank` by the graph's.
    """
    for v in nodes:
        for way in range(2):
            row = 2 * own_rank[v] + way
            end = arcs.first[row]
            for link in links_at(links, v):
                if links.cost[link, way] == np.inf:
                    continue
                hub, bridged, at = own_rank[links.neighbour[link]], links.middle[link, way], end
                while at > arcs.first[row] and arcs.hub[at - 1] > hub:
                    arcs.hub[at], arcs.cost[at] = arcs.hub[at - 1], arcs.cost[at - 1]
                    middle[at] = middle[at - 1]
                    at -= 1
                arcs.hub[at], arcs.cost[at] = hub, links.cost[link, way]
                middle[at] = rank[bridged] if bridged >= 0 else -1
                end += 1
            arcs.first[row + 1] = end


def _floor(graph: RoadGraph, weight: Floats, threads: Threads) -> float:
    lonlat, tail = graph.lonlat, graph.tail

    def least(start: int, stop: int) -> float:
        straight = lengths(lonlat, tail[start:stop], graph.head[start:stop])
        apart = straight > 0
        return float((weight[start:stop][apart] / straight[apart]).min(initial=np.inf))

    floor = min(threads.share(least, graph.edges, least=50_000))
    return floor if floor < np.inf else 0.0
