"""Simulated trips on a town whose true times are known, routed by igraph."""

import numpy as np
import pandas as pd

from tests.towns import grid_town

TOWN = grid_town(seed=3, side=6, spacing=300.0)
TRUE = TOWN.graph.seconds * 2 * np.random.default_rng(0).lognormal(0, 0.3, TOWN.graph.edges)
STOP = 20.0


def hourly(hour):
    return 1 + 0.3 * np.sin(np.asarray(hour) * np.pi / 12)


def fastest(seconds=TRUE):
    return np.array(TOWN.to_igraph().distances(weights=seconds, mode="out"))


def trips(count, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    a = rng.integers(TOWN.graph.nodes, size=count)
    b = (a + rng.integers(1, TOWN.graph.nodes, count)) % TOWN.graph.nodes
    hours = rng.uniform(0, 20 * 24, count)
    ends = np.hstack([TOWN.graph.lonlat[a], TOWN.graph.lonlat[b]])
    return pd.DataFrame(ends, columns=["lon", "lat", "dest_lon", "dest_lat"]).assign(
        id=[f"t{k}" for k in range(count)],
        start=pd.Timestamp("2025-03-03") + pd.to_timedelta(np.round(3600 * hours), "s"),
        seconds=(fastest()[a, b] + STOP) * hourly(hours) * rng.lognormal(0, noise, count),
    )


def gps_log(count, seed=0):
    """Trips along the fastest paths, with a noisy point at each junction."""
    rng, graph, rows = np.random.default_rng(seed), TOWN.to_igraph(), []
    for trip in range(count):
        a, b = rng.choice(TOWN.graph.nodes, 2, replace=False)
        edges = graph.get_shortest_paths(a, b, TRUE, output="epath")[0]
        lonlat = TOWN.graph.lonlat[[a, *TOWN.graph.head[edges]]]
        moments = 1.7e9 + 3e4 * trip + np.cumsum([0, *TRUE[edges]])
        noisy = lonlat + rng.normal(0, 5e-5, lonlat.shape)
        rows += [(trip, moment, *point) for moment, point in zip(moments, noisy, strict=True)]
    return pd.DataFrame(rows, columns=["id", "time", "lon", "lat"])
