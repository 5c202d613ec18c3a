"""The first stage (section V): tasks become small coalitions with every pair in range."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from roadsc.base import clock
from roadsc.base.heap import pop, push
from roadsc.base.jit import lean
from roadsc.base.jit.bundle import Bundle
from roadsc.base.slices import in_slices
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Bools, Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import Oracle, distance
from roadsc.problems.trajectory.model import offsets


class Coalitions(NamedTuple):
    """Coalition `g` holds the tasks `member[first[g]:first[g + 1]]`."""

    first: Ints
    member: Ints


@dataclass(frozen=True, eq=False)
class _ByX(Bundle):
    """Tasks from west to east. Only those at `low[k]:high[k]` can be in range of the `k`-th."""

    task: Ints
    x: Floats
    y: Floats
    cluster: Ints
    low: Ints
    high: Ints


@dataclass(frozen=True, eq=False)
class _Queue(Bundle):
    """Neighbours, nearest first. Each enters by a lower bound, and is measured if it comes up."""

    keys: Floats
    heap: Ints
    measured: Bools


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
    ordered = _ByX(tasks[by_x], x, y, cluster[by_x].astype(np.int64), *window)
    queue = _Queue(np.empty(len(tasks)), np.empty(len(tasks), np.int64), np.empty(len(tasks), bool))
    members = np.empty(size, np.int64)

    def gather(start: int, stop: int) -> None:
        _gather(space.oracle, ordered, seeds[start:stop], reach, queue, members, label)

    in_slices(gather, len(seeds))
    return label[place]


@lean
def _apart(oracle: Oracle, a: int, b: int, reach: float) -> float:
    """The longer of the two ways, or anything over `reach` if it is."""
    there = distance(oracle, a, b)
    return there if there > reach else max(there, distance(oracle, b, a))


@lean
def _gather(
    oracle: Oracle,
    tasks: _ByX,
    seeds: Ints,
    reach: float,
    queue: _Queue,
    members: Ints,
    label: Ints,
) -> None:
    """Label a coalition around each seed that is still free."""
    for seed in seeds:
        if label[seed] >= 0:
            continue
        label[seed], members[0] = seed, tasks.task[seed]
        count, queued = 1, _queue_neighbours(tasks, seed, reach, label, queue)
        while queued and count < len(members):
            other = queue.heap[0]
            queued = pop(queue.keys, queue.heap, queued)
            task = tasks.task[other]
            if not queue.measured[other]:
                queue.measured[other] = True
                apart = _apart(oracle, members[0], task, reach)
                if apart <= reach and apart < np.inf:  # the tiny term breaks ties by input order
                    key = apart + task * max(apart, 1e-9) * 3e-16
                    queued = push(queue.keys, queue.heap, queued, key, other)
            elif _in_range_of_all(oracle, members, count, task, reach):
                label[other], members[count] = seed, task
                count += 1


@lean
def _queue_neighbours(tasks: _ByX, seed: int, reach: float, label: Ints, queue: _Queue) -> int:
    """Queue the free tasks of the seed's cluster by straight line, and return their number."""
    queued = 0
    for other in range(tasks.low[seed], tasks.high[seed]):
        squared = (tasks.x[other] - tasks.x[seed]) ** 2 + (tasks.y[other] - tasks.y[seed]) ** 2
        near = squared <= reach * reach
        if near and label[other] < 0 and tasks.cluster[other] == tasks.cluster[seed]:
            queue.measured[other] = False
            queued = push(queue.keys, queue.heap, queued, np.sqrt(squared) - TOLERANCE, other)
    return queued


@lean
def _in_range_of_all(oracle: Oracle, members: Ints, count: int, task: int, reach: float) -> bool:
    """The first member is the seed, from which the task has been measured already."""
    k = 1
    while k < count and _apart(oracle, members[k], task, reach) <= reach:
        k += 1
    return k == count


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
