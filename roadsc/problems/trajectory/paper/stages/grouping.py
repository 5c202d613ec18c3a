"""The first stage (section V): tasks become small coalitions with every pair in range."""

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from roadsc.base import clock
from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance
from roadsc.problems.tolerance import TOLERANCE
from roadsc.problems.trajectory.model import offsets

_SLICE = 2000  # seeds per call of the kernel


class Coalitions(NamedTuple):
    """Coalition `g` holds the tasks `member[first[g]:first[g + 1]]`."""

    first: Ints
    member: Ints


def group(
    space: Space, tasks: Ints, method: str, size: int, reach: float, rng: np.random.Generator
) -> Coalitions:
    """Divide tasks into coalitions of at most `size`, no two further than `reach` either way."""
    reach += TOLERANCE
    if method == "spanning":
        label = _spanning(space, tasks, size, reach)
    else:
        cluster = _dbscan(space, tasks, reach) if method == "dbscan" else np.zeros_like(tasks)
        label = _greedy(space, tasks, cluster, size, reach, rng)
    # Coalitions come in the order of their first tasks, so that ties break by input order.
    _, leader, same = np.unique(label, return_index=True, return_inverse=True)
    sizes = np.bincount(leader[same])
    return Coalitions(offsets(sizes[sizes > 0]), tasks[np.argsort(leader[same], kind="stable")])


def _greedy(
    space: Space, tasks: Ints, cluster: Ints, size: int, reach: float, rng: np.random.Generator
) -> Ints:
    """Each random seed takes the nearest free tasks of its cluster that keep the range."""
    xy = space.xy[tasks] * space.oracle["floor"]
    by_x = np.argsort(xy[:, 0], kind="stable")
    place, x, y = np.argsort(by_x), xy[by_x, 0], xy[by_x, 1]
    window = np.searchsorted(x, x - reach), np.searchsorted(x, x + reach, side="right")
    seeds, label = place[rng.permutation(len(tasks))], np.full(len(tasks), -1)
    sorted_tasks = tasks[by_x], x, y, cluster[by_x].astype(np.int64), *window
    scratch = np.empty(len(tasks)), np.empty(len(tasks), np.int64), np.empty(size, np.int64)
    for start in range(0, len(seeds), _SLICE):
        _gather(space.oracle, seeds[start : start + _SLICE], *sorted_tasks, reach, *scratch, label)
    return label[place]


@lean
def _apart(oracle: Oracle, a: int, b: int, reach: float) -> float:
    """The longer of the two ways, or anything over `reach` if it is."""
    there = distance(oracle, a, b)
    return there if there > reach else max(there, distance(oracle, b, a))


@lean
def _gather(
    oracle: Oracle,
    seeds: Ints,
    task: Ints,
    x: Floats,
    y: Floats,
    cluster: Ints,
    low: Ints,
    high: Ints,
    reach: float,
    keys: Floats,
    heap: Ints,
    members: Ints,
    label: Ints,
) -> None:
    for seed in seeds:
        if label[seed] >= 0:
            continue
        label[seed], count, size = seed, 1, int64(0)
        for other in range(low[seed], high[seed]):
            squared = (x[other] - x[seed]) ** 2 + (y[other] - y[seed]) ** 2
            if squared <= reach * reach and label[other] < 0 and cluster[other] == cluster[seed]:
                size = push(keys, heap, size, np.sqrt(squared) - TOLERANCE, ~other)
        # An entry starts as a lower bound, marked by ~, and is measured only if it comes up.
        while size and count < len(members):
            other = heap[0]
            size = pop(keys, heap, size)
            if other < 0:
                apart = _apart(oracle, task[seed], task[~other], reach)
                if apart <= reach and apart < np.inf:  # the tiny term breaks ties by input order
                    key = apart + task[~other] * max(apart, 1e-9) * 3e-16
                    size = push(keys, heap, size, key, ~other)
                continue
            k = 1
            while k < count and _apart(oracle, members[k], task[other], reach) <= reach:
                k += 1
            if k == count:
                label[other], members[count] = seed, task[other]
                count += 1


def _range_graph(space: Space, tasks: Ints, reach: float) -> Any:
    """The pairs in range both ways. An entry is the longer way plus 1, as a zero is no entry."""
    with clock.paused():
        from scipy.sparse import csr_array

    near = space.within(tasks, tasks, reach)
    there = csr_array((near.distance + 1, near.index, near.first), (len(tasks),) * 2)
    graph = there.maximum(there.T).multiply(there.minimum(there.T) > 0).tocsr()
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return graph


def _dbscan(space: Space, tasks: Ints, reach: float) -> Ints:
    """Clusters whose cores have two neighbours within half the range. Noise stays alone."""
    with clock.paused():
        from sklearn.cluster import DBSCAN

    graph = _range_graph(space, tasks, reach / 2)
    graph.data[:] = 1.0  # the graph holds just the neighbours
    graph.setdiag(1.0)
    cluster = DBSCAN(eps=2, min_samples=3, metric="precomputed").fit_predict(graph)
    return np.where(cluster < 0, ~np.arange(len(tasks)), cluster)


def _spanning(space: Space, tasks: Ints, size: int, reach: float) -> Ints:
    """Cut the minimum spanning forest where that lowers the variance of a tree's edges most."""
    with clock.paused():
        from scipy.sparse.csgraph import minimum_spanning_tree

    forest = minimum_spanning_tree(_range_graph(space, tasks, reach))
    node, edge, end = _depth_first((forest + forest.T).tocsr())
    # A tree is its places in depth-first order: the root, then nodes that each own an edge.
    label = np.zeros(len(tasks), np.int64)
    trees = np.split(np.arange(len(node)), np.flatnonzero(np.isnan(edge))[1:])
    while trees:
        tree = trees.pop()
        members = tasks[node[tree]]
        if len(tree) == 1 or (
            len(tree) <= size and space.pairs(members[:, None], members).max() <= reach
        ):
            label[node[tree]] = tree[0]
            continue
        lengths = edge[tree[1:]]
        gap = lengths - lengths.mean()
        cut = 1 + (gap.argmax() if gap.max() >= -gap.min() - TOLERANCE else gap.argmin())
        stop = np.searchsorted(tree, end[tree[cut]])
        trees += [tree[cut:stop], np.concatenate([tree[:cut], tree[stop:]])]
    return label


def _depth_first(forest: Any) -> tuple[Ints, Floats, Ints]:
    """Per place in the walk: the node, its edge upward (NaN at a root), where its subtree ends."""
    first, other, length = forest.indptr.tolist(), forest.indices.tolist(), forest.data.tolist()
    count = len(first) - 1
    node, edge, end, seen = list[int](), [], [0] * count, [False] * count
    stack = [(root, np.nan) for root in reversed(range(count))]
    while stack:
        at, upward = stack.pop()
        if at < 0:
            end[~at] = len(node)
        elif not seen[at]:
            stack.append((~len(node), 0.0))
            stack += [(other[k], length[k]) for k in range(first[at], first[at + 1])]
            seen[at] = True
            node.append(at)
            edge.append(upward)
    return np.array(node), np.array(edge), np.array(end)
