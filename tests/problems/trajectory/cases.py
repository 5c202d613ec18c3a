"""Small seeded instances under three kinds of metric, and brute force to judge them by."""

import itertools
import math
from functools import cache

import numpy as np

from roadsc.base.tolerance import TOLERANCE
from roadsc.city.traffic.model import LAYER, Calibration, LineTimes, RoadTimes
from roadsc.city.traffic.rhythm import Rhythm
from roadsc.metrics import MatrixMetric, get_metric
from roadsc.problems.instance import Instance
from roadsc.problems.replay import replay
from roadsc.problems.solve import solve
from tests.towns import dijkstra, grid_town

KINDS = ["plane", "roads", "matrix"]
STOP = 4.0  # seconds that every leg of `traffic` takes to stop


def planar(tasks, trajectories, task_columns=None, departure=None, **worker_columns):
    """Tasks t0, t1, ... and workers w0, w1, ... from lists of x, y."""
    return _instance(("x", "y"), tasks, trajectories, task_columns or {}, worker_columns, departure)


def _instance(axes, tasks, trajectories, task_columns, worker_columns, departure=None):
    def table(points, **columns):
        return {**columns, **dict(zip(axes, np.reshape(points, (-1, 2)).T, strict=True))}

    def filled(columns, count):
        return {name: np.broadcast_to(values, count).copy() for name, values in columns.items()}

    names = [f"w{k}" for k in range(len(trajectories))]
    owners = [name for name, path in zip(names, trajectories, strict=True) for _ in path]
    ids = [f"t{k}" for k in range(len(tasks))]
    points = {"worker": owners, "seq": np.arange(len(owners))}
    if departure is not None:
        points["departure"] = np.array(departure, float)
    return Instance(
        "trajectory",
        table(tasks, id=ids, **filled(task_columns, len(ids))),
        {"id": names, **filled(worker_columns, len(names))},
        table([p for path in trajectories for p in path], **points),
    )


@cache
def _town(seed):
    city = grid_town(seed)
    return city, get_metric("network", city), dijkstra(city, range(city.graph.nodes))


@cache
def _calibrated_town(seed):
    city, rhythm = grid_town(seed), Rhythm(np.ones((8, 24)))
    line = LineTimes(STOP, 0.1, np.zeros((2, 2, 1)), city.xy.min(axis=0), 1e3, 1.3)
    learned = Calibration(RoadTimes(city.graph.seconds, STOP, rhythm), line, np.zeros(0, np.uint64))
    city.layers = {LAYER: learned.layer()}
    metric = get_metric("traffic", city, at="08:00")
    return city, metric, metric.bind(city.graph.lonlat).matrix()


class Case:
    """An instance with its metric, and `table`: the distances between its points.

    With `timed`, tasks take time, and workers have departures, a greatest delay, both or neither.
    """

    def __init__(self, kind, seed, tasks=7, workers=3, timed=False):
        rng = np.random.default_rng(seed)
        sizes = rng.integers(2, 6, workers)
        count = tasks + sizes.sum()
        on_roads, self.stop = kind in ("roads", "traffic"), 0.0
        if on_roads:
            city, self.metric, table = (_town if kind == "roads" else _calibrated_town)(seed % 2)
            self.stop = STOP * city.reference_speed * (kind == "traffic")
            nodes = rng.integers(city.graph.nodes, size=count)
            points, self.table = city.graph.lonlat[nodes], table[np.ix_(nodes, nodes)]
        else:
            points, self.metric = rng.uniform(0, 700, (count, 2)), "euclidean"
            self.table = np.linalg.norm(points[:, None] - points, axis=-1)
        if kind == "matrix":  # directed, with holes, and no triangle inequality
            self.table *= rng.uniform(0.3, 2, (count, count))
            self.table[rng.random((count, count)) < 0.05] = np.inf
            np.fill_diagonal(self.table, 0)
            self.metric = MatrixMetric(points, self.table)
        self.paths = np.split(np.arange(tasks, count), np.cumsum(sizes)[:-1])
        release = rng.uniform(0, 900, tasks) * (rng.random(tasks) < 0.4)
        self.tasks = {"release": release, "deadline": release + rng.uniform(300, 2500, tasks)}
        self.workers = {
            "detour_rate": rng.uniform(0.3, 1.6, workers),
            "capacity": rng.integers(2, 6, workers),
            "speed": rng.uniform(0.7, 2, workers),
            "release": rng.uniform(0, 200, workers),
        }
        self.options = {"budget": "cost" if seed % 3 == 0 else "distance"}
        self.range = float(rng.choice([300, 600, 5000]))
        axes = ("lon", "lat") if on_roads else ("x", "y")
        paths = [points[path] for path in self.paths]
        self.departure = [np.full(size, np.nan) for size in sizes]
        self.service, self.max_delay = np.zeros(tasks), np.full(workers, np.inf)
        if timed:
            self.tasks["service"] = self.service = rng.choice([0, 30, 120], tasks)
            self.max_delay = rng.choice([0, 150, 400, 900, np.inf], workers)
            self.workers["max_delay"] = self.max_delay
            for worker in np.flatnonzero(rng.random(workers) < 0.7):
                self.departure[worker] = np.cumsum(rng.uniform(0, 400, sizes[worker]))
        departure = np.concatenate(self.departure) if timed else None
        self.instance = _instance(axes, points[:tasks], paths, self.tasks, self.workers, departure)

    def solve(self, algorithm, **options):
        if algorithm not in ("pnn", "gals"):
            options = {"group_range": self.range, **options}
        settings = {"threads": 1, **self.options, **options}
        return solve(self.instance, metric=self.metric, algorithm=algorithm, **settings)

    def replay(self, plan):
        return replay(self.instance, plan, metric=self.metric)

    def in_range(self, tasks):
        return self.table[np.ix_(tasks, tasks)].max() <= self.range + TOLERANCE

    def drive(self, worker, detours):
        """The detour cost and the tasks' seconds from release to end; inf if a rule is broken."""
        path, table, broken = self.paths[worker], self.table, (math.inf, math.inf)
        along = np.cumsum([0, *np.maximum(table[path[:-1], path[1:]] - self.stop, 0)])
        count = sum(len(order) for order, _, _ in detours)
        if along[-1] == math.inf or count > self.workers["capacity"][worker]:
            return broken
        speed, release = self.workers["speed"][worker], self.workers["release"][worker]
        times, given = release + along / speed, not np.isnan(self.departure[worker][0])
        times = self.departure[worker] if given else times
        behind = cost = distance = waited = 0
        for order, egress, ingress in detours:
            now, here, length = times[egress] + behind, path[egress], 0
            if given and now < release:
                return broken
            for task in order:
                now = max(now + table[here, task] / speed, self.tasks["release"][task])
                if now > self.tasks["deadline"][task] + TOLERANCE:
                    return broken
                here, length, now = task, length + table[here, task], now + self.service[task]
                waited += now - self.tasks["release"][task]
            back = max(table[here, path[ingress]] - self.stop, 0)
            behind = now + back / speed - times[ingress]
            if behind > self.max_delay[worker] + TOLERANCE:
                return broken
            if given or self.max_delay[worker] < math.inf:
                behind = max(behind, 0)
            cost += max(0, length + back - along[ingress] + along[egress])
            distance += length + back
        spent = cost if self.options["budget"] == "cost" else distance
        budget = self.workers["detour_rate"][worker] * along[-1]
        return (cost, waited) if spent <= budget + TOLERANCE else broken

    def cost(self, worker, order, egress, ingress):
        """The detour cost of one route, or inf if it breaks a rule."""
        return self.drive(worker, [(order, egress, ingress)])[0]

    def totals(self, plan):
        """`drive`, summed over a plan's routes."""
        total = np.zeros(2)
        for route in plan.routes:
            worker, tasks = numbers(route)[:2]
            tasks, parts = iter(tasks), route.get("detours", [{**route, "count": len(tasks)}])
            detours = [
                ([*itertools.islice(tasks, p["count"])], p["egress"], p["ingress"]) for p in parts
            ]
            total += self.drive(worker, detours)
        return total

    def costs(self, worker, orders):
        ends = list(itertools.combinations_with_replacement(range(len(self.paths[worker])), 2))
        return (self.cost(worker, order, *pair) for order in orders for pair in ends)

    def cheapest(self, worker, tasks):
        return min(self.costs(worker, itertools.permutations(tasks)))

    def optimum(self, figure):
        """The most tasks, and for so many the least total of one of the figures of `drive`."""
        everything, least = range(len(self.instance.tasks)), {frozenset(): 0.0}
        for worker, capacity in enumerate(self.workers["capacity"]):
            ends = list(itertools.combinations_with_replacement(range(len(self.paths[worker])), 2))
            before = list(least.items())
            for size in range(1, capacity + 1):
                for tasks in filter(self.in_range, itertools.combinations(everything, size)):
                    routes = itertools.product(itertools.permutations(tasks), ends)
                    own = min(self.drive(worker, [(o, *pair)])[figure] for o, pair in routes)
                    for old, total in before if own < math.inf else ():
                        if old.isdisjoint(tasks):
                            both = old.union(tasks)
                            least[both] = min(least.get(both, math.inf), total + own)
        most = max(map(len, least))
        return most, min(total for tasks, total in least.items() if len(tasks) == most)

    def most_tasks(self):
        """The optimum over every choice of one coalition per worker."""
        everything, done = range(len(self.instance.tasks)), {frozenset()}
        for worker, capacity in enumerate(self.workers["capacity"]):
            sets = [
                frozenset(tasks)
                for size in range(1, capacity + 1)
                for tasks in itertools.combinations(everything, size)
                if self.in_range(tasks)
                and any(c < math.inf for c in self.costs(worker, itertools.permutations(tasks)))
            ]
            done |= {old | new for old in done for new in sets if not old & new}
        return max(map(len, done))


def numbers(route):
    """A route of a plan as worker, tasks, egress, ingress."""
    tasks = [int(task[1:]) for task in route["tasks"]]
    return int(route["worker"][1:]), tasks, route["egress"], route["ingress"]
