"""What an algorithm can ask of its problem."""

import math

import pytest

import roadsc


def rules_of(instance):
    return roadsc.Rules(instance, roadsc.get_metric("euclidean", planar=True).bind(instance.points))


def test_a_tour_is_timed_with_its_pickups_and_loads():
    tasks = {"x": [3, 4], "y": 0, "pickup_x": [1, 2], "pickup_y": 0, "load": [2, 2], "service": 1}
    workers = {"x": [0, 0], "y": 0, "dest_x": 5, "dest_y": 0, "deadline": 9, "max_load": [4, 3]}
    rules = rules_of(roadsc.Instance("destination", tasks, workers))
    assert rules.finish(0, [0, 1, 0, 1]) == 7
    assert not rules.feasible(1, [0, 1, 0, 1])  # both on board
    assert rules.finish(1, [0, 1]) == 9  # one after the other, which is a step back
    assert rules.finish(1, [1, 0]) == math.inf
    route = rules.route(0, [0, 1, 0, 1])
    assert (route.tasks, route.arrivals, len(route.details["stops"])) == ([0, 1], [3, 5], 4)
    for wrong in ([2], [0, 0, 0]):
        with pytest.raises(roadsc.InputError):
            rules.feasible(0, wrong)


@pytest.mark.parametrize("problem", roadsc.algorithms())
def test_an_algorithm_that_only_asks_breaks_nothing(problem):
    refused = []

    def first_fit(instance, space, run):
        rules, routes, left = roadsc.Rules(instance, space), [], list(range(len(instance.tasks)))
        for worker in range(len(instance.workers)):
            tour = []
            for task in list(left):
                if rules.finish(worker, [*tour, task]) < math.inf:
                    tour.append(task)
                    left.remove(task)
                else:
                    refused.append(task)
            routes.append(rules.route(worker, tour))
        return roadsc.Solution(routes)

    sizes = {"tasks": 60, "workers": 20 if problem == "team" else 4}
    instance = roadsc.generate(problem, **sizes)
    plan = roadsc.solve(instance, algorithm=first_fit)
    driven = roadsc.replay(instance, plan)
    assert refused and driven.broken == 0 and driven.delivered == plan.objective > 0
