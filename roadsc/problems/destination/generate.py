"""The paper's instances: trips of similar length, each with tasks that its worker can reach."""

from typing import Annotated, Literal

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.city import City
from roadsc.metrics import get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.shared.sampling import numbered, positions
from roadsc.problems.shared.trips import city_span, draw_trips

SIDE = 30_000.0  # of the square in the plane: the paper's longest trip, in metres
SPEED = 10.0  # in the plane; on a city, its reference speed
_ROUNDS = 30  # of drawing a task again because roads put it out of its worker's reach


def generate(
    city: City | None,
    rng: np.random.Generator,
    tasks: int,
    workers: int,
    *,
    tc: Annotated[float, Option("trip length over the area's span", positive=True, high=1)] = 0.1,
    dc: Annotated[float, Option("a worker's deadline over its trip's time", low=1, high=100)] = 1.5,
    ec: Annotated[
        float, Option("a task's deadline over its worker's time to it", positive=True, high=1e6)
    ] = 2.5,
    max_workers: Annotated[int, Option("how many workers may do each task", low=1)] = 1,
    trips: Annotated[
        Literal["random", "bus"], Option("on a city: between junctions, or along bus routes")
    ] = "random",
) -> Instance:
    """Workers with trips, and for each an equal share of tasks in the region that it can reach."""
    count = max(workers, 1)  # tasks are placed around a trip even if nobody makes it
    owner = rng.permutation(np.arange(tasks) % count)
    notes: list[str] = []
    if city is None:
        start = rng.uniform(0, SIDE, (count, 2))
        end = start + tc * SIDE * _around(count, rng)
        length = np.full(count, tc * SIDE)
        spot = _in_ellipses(start[owner], end[owner], dc * length[owner], rng)
        way = np.linalg.norm(spot - start[owner], axis=1)
    else:
        *ends, notes = draw_trips(city, count, tc * city_span(city), rng, source=trips)
        node, length, way, unplaced = _on_roads(city, ends[0], ends[1], owner, dc, rng)
        if unplaced:
            notes.append(
                f"{unplaced:,} of {tasks:,} tasks lie at a worker's destination, as {_ROUNDS} "
                "draws found no other place in reach. A greater --dc leaves more room."
            )
        start, end, spot = (city.graph.lonlat[nodes] for nodes in (*ends, node))
    speed = np.round(rng.uniform(0.8, 1.2, count) * (city.reference_speed if city else SPEED), 2)
    planar = city is None
    task_table = {
        "id": numbered("t", tasks),
        **positions(spot, planar=planar),
        "deadline": _rounded_up(ec * way / speed[owner]),
        "max_workers": np.full(tasks, max_workers),
    }
    worker_table = {
        "id": numbered("w", workers),
        **positions(start[:workers], planar=planar),
        **positions(end[:workers], planar=planar, prefix="dest_"),
        "deadline": _rounded_up(dc * length / speed)[:workers],
        "speed": speed[:workers],
    }
    return Instance("destination", task_table, worker_table, notes=notes)


def _on_roads(
    city: City, origins: Ints, ends: Ints, owner: Ints, dc: float, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats, int]:
    """Each task's node, each trip's length, each task's way from its worker, and the failures."""
    space = get_metric("network", city).bind(city.graph.lonlat[np.concatenate([origins, ends])])
    length = space.pairs(np.arange(len(origins)), len(origins) + np.arange(len(origins)))
    node, way = ends[owner], length[owner]  # the destination, if no draw succeeds
    unplaced = np.arange(len(owner))
    for _ in range(_ROUNDS):
        if not len(unplaced):
            break
        who = owner[unplaced]
        aims = _in_ellipses(city.xy[origins[who]], city.xy[ends[who]], dc * length[who], rng)
        drawn = city.snap(city.projection.inverse(aims), limit=np.inf).node
        distinct, which = np.unique(drawn, return_inverse=True)
        points = space.add(city.graph.lonlat[distinct])[which]
        out = space.pairs(who, points)
        fits = out + space.pairs(points, len(origins) + who) <= dc * length[who]
        node[unplaced[fits]], way[unplaced[fits]] = drawn[fits], out[fits]
        unplaced = unplaced[~fits]
    return node, length, way, len(unplaced)


def _in_ellipses(a: Floats, b: Floats, reach: Floats, rng: np.random.Generator) -> Floats:
    """Uniform points whose distances to the foci `a` and `b` add up to at most `reach`."""
    axis = (b - a) @ [1, 1j]
    x, y = (np.sqrt(rng.random((len(a), 1))) * _around(len(a), rng)).T
    width = np.sqrt(np.maximum(reach**2 - abs(axis) ** 2, 0))
    offset = (x * reach + 1j * y * width) / 2 * np.exp(1j * np.angle(axis))
    return np.asarray((a + b) / 2 + np.column_stack([offset.real, offset.imag]))


def _around(count: int, rng: np.random.Generator) -> Floats:
    angle = rng.uniform(0, 2 * np.pi, count)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _rounded_up(seconds: Floats) -> Floats:
    return np.ceil(seconds * 100) / 100
