"""Random days of live events, and a plain simulator that plays them."""

import math
from types import SimpleNamespace

import numpy as np

from roadsc import Dispatcher, InputError
from tests.problems.online.cases import random_case
from tests.problems.online.reference import Simulation, Worker


def call(target, event):
    name, *arguments = event
    terms = arguments.pop() if arguments and isinstance(arguments[-1], dict) else {}
    return getattr(target, name)(*arguments, **terms)


def random_day(kind, seed, *, locks=True, size=(40, 8), watch=None, **settings):
    """A dispatcher at the end of a day, the events that it accepted, and its city and metric."""
    instance, where = random_case(kind, seed, *size)
    rng, events = np.random.default_rng(seed), []
    dispatcher = Dispatcher(seed=seed, **where, **settings)

    def play(*event):
        try:
            call(dispatcher, event)
        except InputError:
            return
        events.append(event)
        if watch:
            watch(dispatcher, event)

    def any_of(items):
        return items[rng.integers(len(items))] if len(items) else "none"

    rows = [*instance.tasks.itertuples(), *instance.workers.itertuples()]
    for row in sorted(rows, key=lambda row: row.release):
        play("advance", max(row.release, dispatcher.now + rng.uniform(0.1, 9)))
        terms = {"deadline": row.deadline + 300}
        if hasattr(row, "reward"):
            play("add_task", row.id, row[2:4], terms | {"reward": row.reward + 0.01})
        else:
            play("add_worker", row.id, row[2:4], row[4:6], terms | {"speed": row.speed})
        play("plans")
        play("advance", dispatcher.now + rng.uniform(0.1, 9))
        plans = dispatcher.plans()
        worker = any_of(list(plans))
        planned = [visit.task for visits in plans.values() for visit in visits]
        task = any_of(planned if rng.random() < 0.8 else instance.task_ids)
        choices = [
            *[("move_worker", worker, any_of(instance.points).tolist())] * 4,
            *[("cancel_task", task), ("complete_task", task), ("complete_task", task, worker)] * 2,
            *[("complete_task", any_of([v[0].task for v in plans.values() if v]))] * 2,
            *[("lock_task", task), ("lock_task", task, worker), ("unlock_task", task)] * 2 * locks,
            ("remove_worker", worker),
            ("changes",),
        ]
        play(*any_of(choices))
    for time in dispatcher.now + np.array([100, 300, 900, math.inf]):
        play("advance", time)
    return dispatcher, events, where


class LiveSimulation(Simulation):
    """The plain simulation of the paper's methods, with the dispatcher's events."""

    def __init__(self, world, algorithm):
        self.world, self.at, self.tasks, self.visits = world, {}, {}, []
        self.delay, self.by_detour = algorithm.startswith("delay"), algorithm.endswith("detour")
        self.pool, self.workers, self.now = [], [], 0.0

    def advance(self, time):
        self.run_until(time)
        self.now = time

    def add_task(self, id, position, deadline, reward):
        self.at[id] = self.world.place(position)
        self.tasks[id] = SimpleNamespace(id=id, deadline=deadline, reward=reward)
        self.offer(id, self.now)

    def add_worker(self, id, position, destination, deadline, speed):
        row = SimpleNamespace(id=id, release=self.now, deadline=deadline, speed=speed)
        worker = Worker(row, self.world.place(position), self.world.place(destination))
        if self.fits(worker, []):
            self.workers.append(worker)
            self.benefit_greedy(worker)

    def cancel_task(self, id):
        self.refill(self.withdraw(id))

    def remove_worker(self, id):
        self.workers.remove(worker := self.worker(id))
        self.offer_again(worker.todo)

    def move_worker(self, id, position):
        self.report(self.worker(id), self.world.place(position))

    def complete_task(self, id, worker=None):
        holder = self.withdraw(id)
        worker = holder if worker is None else self.worker(worker)
        self.visits.append((worker.id, id, self.now))
        self.report(worker, self.at[id], None if holder is worker else holder)

    def plans(self):
        return {
            worker.id: list(zip(worker.todo, self.times(worker, worker.todo), strict=False))
            for worker in self.workers
            if self.now <= worker.deadline
        }

    def changes(self):
        pass

    def worker(self, id):
        return next(worker for worker in self.workers if worker.id == id)

    def withdraw(self, task):
        self.drive(self.now)
        holder = next((worker for worker in self.workers if task in worker.todo), None)
        (holder.todo if holder else self.pool).remove(task)
        return holder

    def report(self, worker, place, relieved=None):
        worker.here, worker.time = place, self.now
        planned, worker.todo = worker.todo, []
        for task in planned:
            worker.todo += [task] * bool(self.fits(worker, [*worker.todo, task]))
        late = [task for task in planned if task not in worker.todo]
        self.offer_again(late, relieved)
        self.refill(worker)

    def offer_again(self, tasks, relieved=None):
        self.pool = [task for task in self.tasks if task in self.pool or task in tasks]
        self.refill(relieved)
        for task in tasks:
            if task in self.pool:
                self.pool.remove(task)
                self.offer(task, self.now)
        self.pool = [task for task in self.tasks if task in self.pool]

    def refill(self, worker):
        if worker and not (self.delay and worker.todo):
            self.benefit_greedy(worker)
