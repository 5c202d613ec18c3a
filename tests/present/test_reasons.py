"""Each reason against brute force with the problem's own rules."""

from collections import Counter
from itertools import combinations, combinations_with_replacement, permutations

import numpy as np
import pytest

import roadsc
from roadsc import Instance, Plan, Route
from roadsc.city.traffic.rhythm import Rhythm
from roadsc.present import reasons
from roadsc.present.driven import DrivenPlan
from roadsc.present.explain import gaps
from roadsc.problems.pace import with_margin
from roadsc.problems.record import named_routes
from roadsc.problems.replay import apply_rules
from roadsc.tours.rules import Stop, route_of, stops_of
from tests.towns import grid_town, random_nodes

TASKS, WORKERS, WAY = 9, 3, 3
IMPOSSIBLE = {"outside_shifts", "no_skill", "too_heavy", "unreachable", "too_far"}


@pytest.fixture(scope="module")
def town():
    return grid_town(3, side=6)


def random_instance(problem, town, rng, every_rule=False):
    def places(count, prefix=""):
        lon, lat = random_nodes(town, count, rng).T
        return {f"{prefix}lon": lon, f"{prefix}lat": lat}

    opens, start = rng.uniform(0, 1100, TASKS), rng.uniform(100, 400, WORKERS)
    tasks = {"release": opens, "deadline": opens + rng.uniform(0, 500, TASKS)}
    workers = {"release": start, "speed": rng.uniform(0.8, 2, WORKERS)}
    ways = None
    if problem == "roundtrip":
        del tasks["release"], workers["release"]
        tasks["deadline"] /= 2
        workers |= {"deadline": start * 2, "service": rng.uniform(0, 90, WORKERS)}
    elif problem == "team":
        tasks |= {"workload": rng.uniform(0, 300, TASKS), "expected": opens, "reward": 3}
        tasks["penalty"] = rng.choice([0, 0.02], TASKS)
        workers["radius"] = rng.uniform(150, 500, WORKERS)
    elif problem == "trajectory":
        workers |= {"detour_rate": rng.uniform(0.1, 0.9, WORKERS), "capacity": [1, 3, 3]}
        ways = {"worker": np.repeat(range(WORKERS), WAY), "seq": [*range(WAY)] * WORKERS}
        ways |= places(WAY * WORKERS)
    else:
        workers |= {"deadline": start + rng.uniform(300, 700, WORKERS), **places(WORKERS, "dest_")}
        tasks["reward"] = rng.choice([0, 1, 1, 1, 1, 1], TASKS)
        if problem == "destination":
            tasks["service"] = rng.uniform(0, 90, TASKS)
        else:  # without service, only close windows make tasks compete
            tasks |= {"release": 350 + opens / 4, "deadline": 380 + opens / 4}
    if every_rule:
        collected, anywhere = rng.random(TASKS) < 0.6, rng.random(WORKERS) < 0.5
        tasks |= {k: np.where(collected, v, np.nan) for k, v in places(TASKS, "pickup_").items()}
        ready = rng.uniform(0, 500, TASKS)
        there = {"pickup_release": ready, "pickup_deadline": ready + 900, "pickup_service": 20}
        tasks |= {name: np.where(collected, value, np.nan) for name, value in there.items()}
        tasks |= {"deadline": tasks["deadline"] + 900, "load": rng.choice([1, 2, 3, 6], TASKS)}
        tasks["skills"] = rng.choice(["", "a", "b", "a; b"], TASKS, p=[0.6, 0.2, 0.1, 0.1])
        workers |= {k: np.where(anywhere, np.nan, workers[k]) for k in ("dest_lon", "dest_lat")}
        workers |= {"deadline": workers["deadline"] + 600, "skills": ["a", "b", ""]}
        workers |= {"max_load": rng.choice([3, 4, 6], WORKERS), "max_tasks": [2, 4, 4]}
    workers |= {} if ways else places(WORKERS)
    return Instance(problem, tasks | places(TASKS), workers, ways, clock="08:50")


class Judge:
    """Tries routes with the rules, and knows nothing else."""

    def __init__(self, instance, world, options):
        self.instance, self.world, self.options = instance, world, options

    def outcome(self, routes):
        return apply_rules(self.instance, self.world, routes, self.options)

    def works(self, routes):
        return not self.outcome(routes).broken

    def fresh(self, worker, tasks):
        if self.instance.problem != "trajectory":
            return [Route(worker, list(tasks))]
        ends = combinations_with_replacement(range(WAY), 2)
        return [Route(worker, list(tasks), [], {"egress": a, "ingress": b}) for a, b in ends]

    def put_in(self, task, route):
        """The route with the task at each place, and its pickup at each place before that."""
        pickups = self.instance.pickup_points
        if pickups.max() < 0:
            orders = (
                [*route.tasks[:k], task, *route.tasks[k:]] for k in range(len(route.tasks) + 1)
            )
            return [Route(route.worker, order, [], route.details) for order in orders]
        stops, found = stops_of(route, pickups), []
        for first, last in combinations_with_replacement(range(len(stops) + 1), 2):
            if pickups[task] >= 0 or first == 0:
                longer = [*stops[:last], Stop(task), *stops[last:]]
                longer[first:first] = [Stop(task, "pickup")] if pickups[task] >= 0 else []
                found.append(route_of(route.worker, [(stop, 0.0) for stop in longer]))
        return found

    def ways_to_add(self, task, routes):
        """Each way to do the task as well, as the routes that change."""
        idle = [w for w in range(WORKERS) if w not in [route.worker for route in routes]]
        if self.instance.problem == "team":
            teams = (team for size in range(WORKERS) for team in combinations(idle, size + 1))
            tried = [[Route(worker, [task]) for worker in team] for team in teams]
        else:
            tried = [[route] for worker in idle for route in self.fresh(worker, [task])]
            tried += [[longer] for route in routes for longer in self.put_in(task, route)]
        return (changed for changed in tried if self.works(changed))

    def pays(self, task, routes):
        before = [self.outcome([r]).delivered for r in routes]
        had = dict(zip([r.worker for r in routes], before, strict=True))
        return any(
            self.outcome(way).delivered > had.get(way[0].worker, 0) + 1e-9
            for way in self.ways_to_add(task, routes)
        )


def some_plan(judge, rng, **about):
    """Feasible routes that leave tasks over, some of which would fit."""
    routes = []
    for task in rng.permutation(TASKS)[: rng.choice([1, 6, 8])].tolist():
        if way := next(judge.ways_to_add(task, routes), None):
            routes = [r for r in routes if r.worker != way[0].worker] + way
    named = named_routes(routes, judge.instance)
    return Plan(judge.instance.problem, routes=named, options=judge.options, **about), routes


def relaxed(judge):
    """The same day with every task always open, no work, and any reward."""
    instance = judge.instance
    free = {"release": 0.0, "deadline": np.inf, "service": 0.0, "workload": 0.0}
    free |= {"pickup_release": 0.0, "pickup_deadline": np.inf, "pickup_service": 0.0}
    tasks = {name: value for name, value in free.items() if name in instance.tasks}
    workers = {"service": 0.0} if "service" in instance.workers else {}
    return Judge(instance.with_columns(tasks=tasks, workers=workers), judge.world, judge.options)


@pytest.mark.parametrize(
    ("problem", "options", "every_rule"),
    [
        *((name, {}, False) for name in roadsc.algorithms()),
        ("trajectory", {"budget": "cost"}, False),
        ("destination", {}, True),
        ("online", {}, True),
    ],
)
def test_every_reason_is_what_the_rules_find(problem, options, every_rule, town, monkeypatch):
    monkeypatch.setattr(gaps, "MOST_PAIRS", 7)  # so that there are several batches
    seen = Counter()
    for seed in range(6):
        rng, margin = np.random.default_rng(seed), [0, 0.3][seed % 2]
        instance = random_instance(problem, town, rng, every_rule)
        metric = roadsc.get_metric("network", town)
        if seed % 3 == 2:  # the traffic changes at 09:00
            metric.rhythm = Rhythm(np.tile([1.4, 0.6], (8, 12)))
        world = DrivenPlan(Plan(problem), instance, metric).world
        plain = Judge(instance, world, options)
        cautious = Judge(with_margin(instance, margin), world, options)
        plan, routes = some_plan(cautious, rng, margin=margin)
        for name, reason, why in plan.reasons(instance, metric=metric).itertuples(index=False):
            task = int(name)
            seen[reason] += 1
            if not any(plain.ways_to_add(task, [])):
                assert reason in IMPOSSIBLE
                assert barred(instance, task) == (
                    None if reason in ("unreachable", "too_far") else reason
                )
                assert reason != "too_far" or not any(relaxed(plain).ways_to_add(task, []))
            elif not plain.pays(task, []):
                assert reason == "no_reward"
            elif not cautious.pays(task, []):
                assert reason == "margin"
            else:
                assert reason == ("missed" if cautious.pays(task, routes) else "lost")
                if reason == "lost" and problem != "team":
                    witness = int(why.split(": ")[1].split()[0])
                    assert any(cautious.works([r]) for r in cautious.fresh(witness, [task]))
                if reason == "lost" and every_rule:
                    assert ("is full" in why) == has_the_time(cautious, task, routes)
                    seen["full"] += "is full" in why
    assert seen.keys() >= {"unreachable", "lost", "missed"}, seen
    assert not every_rule or (
        seen["no_skill"] and seen["too_heavy"] and 0 < seen["full"] < seen["lost"]
    ), seen


def barred(instance, task):
    """The reason, if any, for which nobody may do a task wherever it lies."""
    row, workers = instance.tasks.iloc[task], instance.workers.to_dict("records")
    for stop in ("", "pickup_") if instance.pickup_points[task] >= 0 else ("",):
        if not any(
            row.get(f"{stop}release", 0) <= worker.get("deadline", np.inf)
            and worker.get("release", 0) <= row[f"{stop}deadline"]
            for worker in workers
        ):
            return "outside_shifts"
    able = [
        w for k, w in enumerate(workers) if instance.task_skills[task] <= instance.worker_skills[k]
    ]
    if not able:
        return "no_skill"
    return None if any(row.get("load", 0) <= w.get("max_load", 0) for w in able) else "too_heavy"


def has_the_time(judge, task, routes):
    """Whether a worker who can carry the task could add it, were its route not full."""
    load = np.where(np.arange(TASKS) == task, judge.instance.task_column("load"), 0)
    roomy = judge.instance.with_columns(tasks={"load": load}, workers={"max_tasks": 99})
    return any(Judge(roomy, judge.world, {}).ways_to_add(task, routes))


@pytest.mark.parametrize(("budget", "rate"), [("distance", 0.5), ("cost", 0.3)])
def test_two_detours_share_one_budget(budget, rate):
    rng = np.random.default_rng(0)
    x, y = np.vstack([(15, 3), (75, -4), rng.uniform((0, -9), (100, 9), (30, 2))]).T
    way = {"worker": "0", "seq": range(11), "x": range(0, 101, 10), "y": 0}
    tasks = {"x": x, "y": y, "deadline": [999, 90, *[999] * 30]}
    instance = Instance("trajectory", tasks, [{"detour_rate": rate}], way)
    ends = [{"egress": 1, "ingress": 2}, {"egress": 7, "ingress": 8}]

    def plan(tasks, counts):
        detours = [end | {"count": count} for end, count in zip(ends, counts, strict=True)]
        route = {"worker": "0", "tasks": tasks, "detours": detours}
        return Plan("trajectory", routes=[route], options={"budget": budget})

    table = plan(["0", "1"], (1, 1)).reasons(instance)
    for t, reason in zip(table["task"], table["reason"], strict=True):
        tried = [plan(order, (2, 1)) for order in ([t, "0", "1"], ["0", t, "1"])]
        tried += [plan(order, (1, 2)) for order in (["0", t, "1"], ["0", "1", t])]
        fits = any(not roadsc.replay(instance, each).broken for each in tried)
        assert reason == ("missed" if fits else "lost")
    assert table["reason"].nunique() == 2


def test_each_reason_by_hand():
    rows = {  # x, y, release, deadline, service, reward
        "done": (10, 0, 0, 30, 60, 1),
        "outside_shifts": (10, 0, 200, 300, 0, 1),
        "unreachable": (50, 0, 0, 40, 0, 1),
        "too_far": (0, 70, 0, 999, 0, 1),
        "lost": (15, 0, 0, 30, 60, 1),
        "margin": (45, 0, 0, 999, 0, 1),
        "no_reward": (1, 0, 0, 999, 0, 0),
        "missed": (2, 0, 0, 999, 0, 1),
    }
    names = ("id", "x", "y", "release", "deadline", "service", "reward")
    tasks = [dict(zip(names, (name, *row), strict=True)) for name, row in rows.items()]
    worker = {"id": "{ann}", "x": 0, "y": 0, "dest_x": 0, "dest_y": 0, "deadline": 100}
    plan = Plan("destination", routes=[{"worker": "{ann}", "tasks": ["done"]}], margin=0.2)
    table = plan.reasons(Instance("destination", tasks, [worker]))
    assert table["task"].tolist() == table["reason"].tolist() == list(rows)[1:]
    assert "{ann} could do it alone" in table["why"][3]


@pytest.mark.parametrize("problem", ["destination", "roundtrip", "trajectory"])
def test_short_cuts_through_other_tasks_are_not_denied(problem, town):
    seen = Counter()
    for seed in range(2):
        rng = np.random.default_rng(seed)
        instance = random_instance(problem, town, rng)

        def bumpy(sources, targets, rng=rng):
            return rng.choice([30, 900], (len(sources), len(targets)), p=[0.2, 0.8])

        driven = DrivenPlan(Plan(problem), instance, roadsc.get_metric(bumpy))
        judge = Judge(instance, driven.world, {})
        for task, reason in enumerate(reasons.reasons(driven)["reason"]):
            seen[reason] += 1
            if reason in ("unreachable", "too_far") and seen[reason] < 3:
                orders = [order for order in permutations(range(TASKS), 2) if task in order]
                tried = (r for w in range(WORKERS) for o in orders for r in judge.fresh(w, o))
                assert not any(judge.works([route]) for route in tried)
    assert seen["unknown"], seen


def test_a_matrix_with_a_short_cut(monkeypatch):
    points = [(0, 0), (1, 0), (2, 0), (3, 0)]
    table = [[0, 1, 50, 50], [1, 0, 1, 50], [1, 1, 0, 50], [50, 50, 50, 0]]
    tasks = {"id": ["a", "behind a", "far"], "x": [1, 2, 3], "y": 0}
    instance = Instance("roundtrip", tasks, {"id": ["w"], "x": 0, "y": 0, "deadline": 9})

    def found(*done):
        plan = Plan("roundtrip", routes=[{"worker": "w", "tasks": list(done)}])
        return plan.reasons(instance, metric=roadsc.MatrixMetric(points, table))["reason"].tolist()

    assert found() == ["missed", "unknown", "too_far"]
    assert found("a") == ["missed", "too_far"]
    monkeypatch.setattr(reasons, "_MOST_POINTS", 3)
    assert found("a") == ["missed", "unknown"]


def test_a_drop_off_may_be_the_short_cut_that_its_pickup_needs():
    points = [(0, 0), (1, 0), (2, 0)]  # home, the pickup and the drop-off
    metric = roadsc.MatrixMetric(points, [[0, 1, 50], [50, 0, 1], [1, 50, 0]])
    worker = {"x": 0, "y": 0, "dest_x": 0, "dest_y": 0, "deadline": 9}
    instance = Instance("destination", [{"x": 2, "y": 0, "pickup_x": 1, "pickup_y": 0}], [worker])
    assert Plan("destination").reasons(instance, metric=metric)["reason"].tolist() == ["missed"]


def test_a_count_of_very_many_says_that_it_is_of_a_sample(monkeypatch):
    tasks = {"x": [1] * 3 + [99] * 4, "y": 0}
    instance = Instance("roundtrip", tasks, [{"x": 0, "y": 0, "deadline": 9}])
    metric = roadsc.get_metric("euclidean", planar=True)

    def count():
        return reasons.count_reasons(DrivenPlan(Plan("roundtrip"), instance, metric))

    assert count() == "4 too far from every route, 3 left out though there is room"
    monkeypatch.setattr(reasons, "_SAMPLE", 2)
    assert count().startswith("of a sample of 2, ")
