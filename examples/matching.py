"""One-to-one matching, the field's usual baseline: a worker does at most one task within reach.

roadsc generate matching.py:PROBLEM --city aachen --out day
roadsc compare matching.py:PROBLEM day --city aachen --algorithms greedy,optimum --out results
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

import roadsc
from roadsc.io.schema import Column, Schema


def generate(city, rng, tasks, workers, *, radius: float = 500.0):
    def places(count):
        if city is None:
            return dict(zip("xy", rng.uniform(0, 5000, (2, count)), strict=True))
        return dict(zip(("lon", "lat"), rng.choice(city.graph.lonlat, count).T, strict=True))

    rewards, radii = {"reward": rng.integers(1, 11, tasks)}, {"radius": np.full(workers, radius)}
    return roadsc.Instance("matching", places(tasks) | rewards, places(workers) | radii)


def rules(instance, space, routes):
    """What a plan earns. This shares no code with the algorithms, so it catches their mistakes."""
    reward, radius = instance.task_column("reward"), instance.worker_column("radius")
    kept, broken = {}, []
    for route in routes:
        for turn, task in enumerate(route.tasks):
            way = space.distance(instance.worker_points[route.worker], task)
            if turn == 0 and way <= radius[route.worker] and task not in kept:
                kept[task] = roadsc.Route(route.worker, [task])
            else:
                broken.append(task)
    claimed = reward[list({*kept, *broken})].sum()
    return roadsc.Outcome(claimed, reward[list(kept)].sum(), broken, list(kept.values()))


def gains(instance, space):
    """What each worker would earn from each task: its reward, or 0 if it is out of reach."""
    ways = space.matrix(instance.worker_points, np.arange(len(instance.tasks)))
    return (ways <= instance.worker_column("radius")[:, None]) * instance.task_column("reward")


def greedy(instance, space, run):
    """Each worker in turn takes the most rewarding task that is left."""
    gain, routes = gains(instance, space), []
    for worker, row in enumerate(gain):
        if row.any():
            routes.append(roadsc.Route(worker, [int(row.argmax())]))
            gain[:, row.argmax()] = 0
    return roadsc.Solution(routes)


def optimum(instance, space, run):
    """The matching of greatest reward."""
    gain = gains(instance, space)
    pairs = np.transpose(linear_sum_assignment(gain, maximize=True)).tolist()
    return roadsc.Solution([roadsc.Route(w, [t]) for w, t in pairs if gain[w, t]], optimal=True)


PROBLEM = roadsc.Problem(
    name="matching",
    summary="Each worker does at most one task within its radius.",
    objective="reward",
    tasks=Schema((Column("reward", default=1.0),)),
    workers=Schema((Column("radius", default=500.0),)),
    generate=generate,
    default_size=(300, 200),
    rules=rules,
    itinerary=lambda instance, route: [instance.worker_points[route.worker], *route.tasks],
    algorithms={"greedy": greedy, "optimum": optimum},
    main_algorithm="optimum",
    ranges=("radius",),  # lengths, which a margin cuts and --place scales
)
