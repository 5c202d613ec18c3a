import itertools
import math

import numpy as np
import pytest

from roadsc import Plan, Run, generate, replay, solve
from roadsc.problems.roundtrip.paper.queues import mixed_priority, schedule
from roadsc.problems.shared.tours import model_of
from tests.problems.roundtrip.cases import ALGORITHMS, KINDS, case, orders, planar, town

INF = math.inf
# The paper's Example 1. Its distances fix s1 to s3; s4 is placed to fit its three routes.
EXAMPLE = [(2, 2, 7), (4, 1, 3), (3, 6, 6), (1, 5, 9)], [(0, 0, INF, 2, 0.25)]


def test_the_priority_of_the_papers_example():
    tasks, priority = np.array(EXAMPLE[0], float), np.zeros(4)
    mixed_priority(np.hypot(tasks[:, 0], tasks[:, 1]), tasks[:, 2].copy(), 0.5, priority)
    assert (priority.argmin(), round(priority[1], 3)) == (1, 0.167)


@pytest.mark.parametrize(
    ("alpha", "route"), [(0, "s2 s3 s4"), (1, "s1 s4 s3"), (0.5, "s2 s1 s3 s4")]
)
@pytest.mark.parametrize("algorithm", ["tamp", "k-mp"])
def test_the_routes_of_the_papers_example(algorithm, alpha, route):
    plan = solve(planar(*EXAMPLE), algorithm=algorithm, alpha=alpha)
    assert orders(plan) == {"w1": route.split()}


class Walkers:
    """Workers on a full matrix, for plain versions of the algorithms."""

    def __init__(self, instance, table):
        self.table, self.due = table, instance.tasks["deadline"].tolist()
        self.workers, self.home = list(instance.workers.itertuples()), instance.worker_points
        self.here, self.clock = list(self.home), [0.0] * len(self.home)
        self.routes = {}

    def finish(self, w, t):
        worker = self.workers[w]
        return self.clock[w] + self.table[self.here[w], t] / worker.speed + worker.service

    def returnable(self, w, t):
        back = self.table[t, self.home[w]] / self.workers[w].speed
        return self.finish(w, t) + back <= self.workers[w].deadline

    def able(self, w, t):
        return self.finish(w, t) <= self.due[t] and self.returnable(w, t)

    def serve(self, w, t):
        self.clock[w], self.here[w] = self.finish(w, t), t
        self.routes.setdefault(w, []).append(t)


def scaled(values):
    finite = [value for value in values if value < INF]
    return [
        (v - min(finite)) / (max(finite) - min(finite) + 1e-6) if v < INF else 1 for v in values
    ]


def plain_queues(team, owner, alpha):
    everyone = range(len(team.home))
    queues = [[t for t, who in enumerate(owner) if who == w] for w in everyone]
    offline, refused = set(), set()
    while any(queues):
        w = min((w for w in everyone if queues[w]), key=team.clock.__getitem__)
        far = scaled([team.table[team.here[w], t] for t in queues[w]])
        soon = scaled([team.due[t] + 1e-6 for t in queues[w]])
        mixed = [alpha * a + (1 - alpha) * b for a, b in zip(far, soon, strict=True)]
        for _, t in sorted(zip(mixed, queues[w], strict=True)):
            queues[w].remove(t)
            if team.able(w, t):
                team.serve(w, t)
                break
            refused.add((w, t))
            if not queues[w] and not team.returnable(w, t):
                offline.add(w)
            able = [v for v in everyone if v not in offline and (v, t) not in refused]
            if able := [v for v in able if team.able(v, t)]:
                queues[min(able, key=lambda v: team.table[team.here[v], t])].append(t)
    return team.routes


def plain_nnh(team):
    left, working = list(range(len(team.due))), list(range(len(team.home)))
    while working:
        w = min(working, key=team.clock.__getitem__)
        if able := [t for t in left if team.able(w, t)]:
            team.serve(w, min(able, key=lambda t: team.table[team.here[w], t]))
            left.remove(team.here[w])
        else:
            working.remove(w)
    return team.routes


@pytest.mark.parametrize("kind", KINDS)
def test_the_kernels_equal_plain_versions(kind):
    forwarded = 0
    for seed in range(40):
        instance, metric = case(seed, kind, 30, 1 + seed % 10)
        space = metric.bind(instance.points)
        owner = np.random.default_rng(seed).integers(len(instance.workers), size=30)
        found = schedule(model_of(instance), space, Run(), owner, 0.65)
        expected = plain_queues(Walkers(instance, space.matrix()), owner, 0.65)
        assert {route.worker: route.tasks for route in found.routes} == expected
        forwarded += found.stats["forwarded"]
        nearest = plain_nnh(Walkers(instance, space.matrix()))
        named = {f"w{w}": [f"s{t}" for t in tasks] for w, tasks in nearest.items()}
        assert orders(solve(instance, metric=metric, algorithm="nnh")) == named
    assert forwarded > 100


def optimum(instance, table):
    workers, tasks = instance.workers.itertuples(), range(len(instance.tasks))
    due, unions = instance.tasks["deadline"].tolist(), {frozenset()}
    for worker, home in zip(workers, instance.worker_points, strict=True):
        feasible = {frozenset()}
        for order in (o for n in tasks for o in itertools.permutations(tasks, n + 1)):
            clock, fits = 0.0, True
            for a, b in itertools.pairwise((home, *order)):
                clock += table[a, b] / worker.speed + worker.service
                fits &= clock <= due[b]
            if fits and clock + table[order[-1], home] / worker.speed <= worker.deadline:
                feasible.add(frozenset(order))
        unions = {a | b for a in unions for b in feasible if not a & b}
    return max(map(len, unions))


@pytest.mark.parametrize("kind", KINDS)
def test_plans_replay_clean_and_best_is_the_optimum(kind):
    for seed in range(30):
        instance, metric = case(seed, kind, 1 + seed % 5, 1 + seed % 3)
        most = optimum(instance, metric.bind(instance.points).matrix())
        for algorithm in ALGORITHMS:
            plan = solve(instance, metric=metric, algorithm=algorithm, seed=seed, iterations=200)
            result = replay(instance, plan, metric=metric)
            assert (result.broken, result.delivered) == (0, plan.objective)
            for planned, driven in zip(plan.routes, result.routes, strict=True):
                assert planned["arrivals"] == pytest.approx(driven["arrivals"])
            assert plan.objective <= most
        assert (plan.objective, plan.bound, plan.optimal) == (most, most, True)


def test_best_beats_the_papers_methods_on_a_city():
    instance = generate("roundtrip", town(), tasks=240, workers=20)
    plans = [solve(instance, town(), algorithm=name, iterations=10_000) for name in ALGORITHMS]
    assert all(replay(instance, plan, town()).broken == 0 for plan in plans)
    assert plans[-1].bound >= plans[-1].objective > 1.1 * max(p.objective for p in plans[:-1])


def test_a_task_that_its_worker_cannot_reach_goes_to_the_nearest_who_can():
    slow, far, near = (0, 0, INF, 0.1, 0), (30, 0, INF, 9, 0), (-20, 0, INF, 9, 0)
    plan = solve(planar([(1, 0, 5)], [slow, far, near]), algorithm="tamp")
    assert (orders(plan), plan.stats["forwarded"]) == ({"w3": ["s1"]}, 1)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("tasks", "workers", "done", "note"),
    [
        ([], [(0, 0, 9, 1, 0)], 0, "no tasks"),
        ([(0, 0, 9)], [], 0, "no workers"),
        ([], [], 0, "no tasks"),
        ([(5, 0, 9)], [(0, 0, 9, 1, 0)], 0, "No task was assigned"),
        ([(1, 1, 0)] * 20, [(1, 1, 0, 1, 0)] * 3, 20, ""),
        ([(1, 0, INF), (2, 0, INF)], [(0, 0, INF, 1, 1)] * 5, 2, ""),
    ],
)
def test_degenerate_instances(algorithm, tasks, workers, done, note):
    instance = planar(tasks, workers)
    plan = solve(instance, algorithm=algorithm)
    assert (
        plan.objective == replay(instance, Plan("roundtrip", routes=plan.routes)).delivered == done
    )
    assert note in " ".join(plan.notes)


def test_best_shortens_the_routes_even_when_every_task_is_done():
    rng = np.random.default_rng(0)
    tasks = [(*point, INF) for point in rng.uniform(0, 1000, (60, 2))]
    instance = planar(tasks, [(*home, INF, 1, 0) for home in rng.uniform(0, 1000, (5, 2))])
    plans = [solve(instance, algorithm=name, iterations=20_000) for name in ALGORITHMS]
    *papers, best = (replay(instance, plan).measures["time_per_task"] for plan in plans)
    assert [plan.objective for plan in plans] == [60] * 5
    assert best < 0.9 * min(papers)
