"""The paper's algorithms and the offline optimum, as plainly as they can be written."""

import math
from itertools import pairwise, permutations, product

import numpy as np

from roadsc import get_metric
from tests.towns import dijkstra

EPS = 1e-6


class Plane:
    def __init__(self, instance):
        self.points = [tuple(point) for point in instance.points]

    distance, place = staticmethod(math.dist), staticmethod(tuple)

    def turn(self, a, b, travelled):
        length = math.dist(a, b)
        if travelled >= length:
            return b, length
        return tuple(p + (q - p) * travelled / length for p, q in zip(a, b, strict=True)), travelled


class Roads:
    def __init__(self, instance, city):
        self.points = city.snap(instance.points)[0].tolist()
        self.table, self.graph = dijkstra(city, range(city.graph.nodes)), city.to_igraph()
        self.place = lambda position: int(city.snap(position)[0][0])

    def distance(self, a, b):
        return self.table[a, b]

    def turn(self, a, b, travelled):
        path = self.graph.get_shortest_paths(a, b, weights="length")[0]
        node = next((node for node in path if self.table[a, node] >= travelled), b)
        return node, self.table[a, node]


class Worker:
    def __init__(self, row, start, end):
        self.id, self.deadline, self.speed = row.id, row.deadline, row.speed
        self.here, self.time, self.end, self.todo = start, row.release, end, []


class Simulation:
    """Every worker is moved at every event, and every place in every route is tried."""

    def __init__(self, instance, world, algorithm):
        self.world, self.at = world, world.points
        self.tasks, self.visits = list(instance.tasks.itertuples()), []
        self.delay, self.by_detour = algorithm.startswith("delay"), algorithm.endswith("detour")
        self.pool, self.workers = [], []
        n, m = len(self.tasks), len(instance.workers)
        events = [(task.release, 0, task.Index, task) for task in self.tasks]
        events += [(row.release, 1, row.Index, row) for row in instance.workers.itertuples()]
        for now, is_worker, k, row in sorted(events):
            self.run_until(math.nextafter(now, math.inf) if is_worker else now)
            if not is_worker:
                self.offer(k, now)
            elif self.fits(worker := Worker(row, self.at[n + k], self.at[n + m + k]), []):
                self.workers.append(worker)
                self.benefit_greedy(worker)
        self.run_until(math.inf)

    def times(self, worker, todo):
        stops = [worker.here, *(self.at[task] for task in todo), worker.end]
        legs = [self.world.distance(a, b) for a, b in pairwise(stops)]
        return worker.time + np.cumsum(legs) / worker.speed

    def fits(self, worker, todo):
        deadlines = [*(self.tasks[task].deadline for task in todo), worker.deadline]
        return (self.times(worker, todo) <= np.add(deadlines, EPS)).all()

    def cost(self, worker, task):
        last = self.at[worker.todo[-1]] if worker.todo else worker.here
        there = self.world.distance(last, self.at[task])
        onward = self.world.distance(self.at[task], worker.end)
        detour = there + onward - self.world.distance(last, worker.end)
        return max(EPS, detour if self.by_detour else there)

    def benefit_greedy(self, worker):
        for task in sorted(self.pool, key=lambda t: -self.tasks[t].reward / self.cost(worker, t)):
            if self.fits(worker, [*worker.todo, task]):
                worker.todo.append(task)
                self.pool.remove(task)

    def run_until(self, now):
        while busy := [worker for worker in self.workers if worker.todo]:
            worker = min(busy, key=lambda worker: self.times(worker, worker.todo)[0])
            if (time := self.times(worker, worker.todo)[0]) >= now:
                return
            task = worker.todo.pop(0)
            worker.here, worker.time = self.at[task], time
            self.visits.append((worker.id, self.tasks[task].id, time))
            if self.delay and not worker.todo:
                self.benefit_greedy(worker)

    def drive(self, now):
        for worker in self.workers:
            target = self.at[worker.todo[0]] if worker.todo else worker.end
            if now > worker.time:
                travelled = (now - worker.time) * worker.speed
                worker.here, along = self.world.turn(worker.here, target, travelled)
                worker.time = max(now, worker.time + along / worker.speed)

    def offer(self, task, now):
        self.drive(now)
        options = []
        for rank, worker in enumerate(self.workers):
            if self.delay and worker.todo:
                continue
            no_turning = bool(worker.todo) and worker.here == self.at[worker.todo[0]]
            for k in range(no_turning, len(worker.todo) + 1):
                todo = [*worker.todo[:k], task, *worker.todo[k:]]
                if self.fits(worker, todo):
                    extra = self.times(worker, todo)[-1] - self.times(worker, worker.todo)[-1]
                    cost = self.cost(worker, task) if self.delay else extra * worker.speed
                    options.append((round(cost, 7), rank, k))
        if options:
            _, rank, k = min(options)
            self.workers[rank].todo.insert(k, task)
        else:
            self.pool.append(task)


def optimum(instance, city=None, metric="euclidean"):
    """The greatest reward of any plan, by trying them all."""
    table = get_metric(metric, city, planar=instance.planar).matrix(instance.points)
    tasks, workers = list(instance.tasks.itertuples()), list(instance.workers.itertuples())
    n, m = len(tasks), len(workers)

    def feasible(worker, order):
        here, time = n + worker.Index, worker.release
        for k in order:
            here, time = k, max(time + table[here, k] / worker.speed, tasks[k].release)
            if time > tasks[k].deadline + EPS:
                return False
        time += table[here, n + m + worker.Index] / worker.speed
        return not order or (time <= worker.deadline + EPS and time < math.inf)

    orders = [order for size in range(n + 1) for order in permutations(range(n), size)]
    sets = [{frozenset(o) for o in orders if feasible(worker, o)} for worker in workers]
    return max(
        sum(tasks[k].reward for k in frozenset().union(*choice))
        for choice in product(*sets)
        if len(frozenset().union(*choice)) == sum(map(len, choice))
    )
