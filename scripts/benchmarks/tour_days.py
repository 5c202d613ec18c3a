"""Generated days on a city's roads: stops of 5 to 10 minutes in windows of 1 to 3 hours."""

import numpy as np

import roadsc
from roadsc.problems.shared.sampling import numbered, positions, street_nodes

HOUR = 3600
DEPOTS, SPEED = 8, 7.0
TASKS_PER_WORKER = 50  # of a courier's day
ADDRESSES = 5000  # of a courier's day at most, so that a dense matrix of it fits in memory


def courier_day(city: roadsc.City, tasks: int, seed: int) -> roadsc.Instance:
    """More tasks than the workers can do."""
    rng, workers = np.random.default_rng([seed, tasks]), tasks // TASKS_PER_WORKER
    task_table = _tasks(city, tasks, min(tasks, ADDRESSES), rng)
    kind = np.arange(workers) * 2 * DEPOTS // workers  # a depot and a shift
    depots = city.graph.lonlat[street_nodes(city, DEPOTS, rng)]
    return roadsc.Instance("destination", task_table, _workers(depots, kind))


def delivery_day(city: roadsc.City, tasks: int, seed: int) -> roadsc.Instance:
    """Loads, an address for each task, and at each depot a van for 20 of its nearest tasks."""
    rng = np.random.default_rng([seed, tasks])
    task_table = _tasks(city, tasks, tasks, rng) | {"load": rng.integers(1, 6, tasks)}
    depots = city.graph.lonlat[street_nodes(city, DEPOTS, rng)]
    addresses = np.column_stack([task_table["lon"], task_table["lat"]])
    roads = roadsc.get_metric("network", city)
    nearest = (roads.matrix(depots, addresses) + roads.matrix(addresses, depots).T).argmin(axis=0)
    per_shift = -(-np.bincount(nearest, minlength=DEPOTS) // 40)
    kind = np.repeat(np.arange(2 * DEPOTS), per_shift.repeat(2))
    vans = _workers(depots, kind) | {"max_load": np.full(len(kind), 100)}
    return roadsc.Instance("destination", task_table, vans)


def _tasks(city: roadsc.City, count: int, addresses: int, rng: np.random.Generator) -> dict:
    places = city.graph.lonlat[street_nodes(city, addresses, rng)]
    width = rng.integers(1, 4, count) * HOUR
    opens = (rng.random(count) * (10 * HOUR - width)) // 900 * 900
    return {
        "id": numbered("t", count),
        **positions(places[rng.permutation(count) % addresses], planar=False),
        "release": opens,
        "deadline": opens + width,
        "service": rng.integers(5, 11, count) * 60,
    }


def _workers(depots: np.ndarray, kind: np.ndarray) -> dict:
    """Two shifts of 6 hours in 10. A worker's kind is twice its depot, plus its shift."""
    return {
        "id": numbered("w", len(kind)),
        **positions(depots[kind // 2], planar=False),
        **positions(depots[kind // 2], planar=False, prefix="dest_"),
        "release": kind % 2 * 4 * HOUR,
        "deadline": kind % 2 * 4 * HOUR + 6 * HOUR,
        "speed": np.full(len(kind), SPEED),
    }
