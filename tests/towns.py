"""Small made-up cities, and distances on them from an independent Dijkstra."""

import numpy as np

from roadsc.base.geo import Projection, great_circle
from roadsc.city import City

CENTRE = Projection(6.08, 50.77)


def grid_town(seed=0, side=8, spacing=100.0, one_way=0.4):
    """A jittered grid of winding streets, many one-way, inside a two-way ring road."""
    rng = np.random.default_rng(seed)
    cells = [(i, j) for i in range(side) for j in range(side)]
    lonlat = CENTRE.inverse(spacing * (np.array(cells) + rng.uniform(-0.3, 0.3, (side**2, 2))))
    edges = []
    for i, j in cells:
        for k, m in ((i + 1, j), (i, j + 1)):
            if max(k, m) < side:
                ends = [i * side + j, k * side + m]
                ring = (i == k and i in (0, side - 1)) or (j == m and j in (0, side - 1))
                single = not ring and rng.random() < one_way
                edges += [rng.permutation(ends)] if single else [ends, ends[::-1]]
    tail, head = np.array(edges).T
    length = great_circle(lonlat[tail], lonlat[head]) * rng.uniform(1, 1.3, len(tail))
    seconds = length / rng.choice([8.0, 14.0, 20.0], len(tail))
    return City.from_edges(lonlat, tail, head, length, seconds, name=f"grid-{seed}")


def random_nodes(city, count, rng):
    """The lon, lat of random nodes; some may coincide."""
    return city.graph.lonlat[rng.integers(city.graph.nodes, size=count)]


def dijkstra(city, sources, weight="length"):
    """From each source node to every node, by igraph."""
    return np.array(city.to_igraph().distances(list(map(int, sources)), weights=weight, mode="out"))
