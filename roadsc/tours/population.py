"""For few workers: many short coolings side by side, later ones from the best plans so far."""

from functools import partial
from itertools import pairwise

from roadsc.tours.layout import Scored, Visits
from roadsc.tours.rounds import Rounds, between
from roadsc.tours.subproblem import Acceptance, Subproblem

# A cooling starts somewhere between two settings, since no one of them suits every instance.
_FRESH = Acceptance(temperature=1.0, price=0.3), Acceptance(temperature=5.0, price=0.1)
_WARM = Acceptance(temperature=0.2, price=0.2), Acceptance(temperature=0.8, price=0.1)
_COLD = Acceptance(temperature=0.04, price=0.03)
_STEPS_PER_TASK = 100  # of a cooling
_ELITE = 6  # plans kept to warm up again
_FRESH_SHARE = 0.3  # of the coolings, once there is an elite
_ALIKE = 0.8  # the share of common legs from which two plans count as one


def search_population(rounds: Rounds) -> None:
    """Heat and cool plans until the search is over."""
    rng = rounds.rng
    elite: list[Scored] = []
    cooled = 0
    while not rounds.over():
        plans, acceptances = [], []
        for _ in range(rounds.parallel):
            if cooled < _ELITE or not elite or rng.random() < _FRESH_SHARE:
                plans.append(rounds.best.visits)  # so hot that little of it lasts
                acceptances.append(between(*_FRESH, rng.random()))
            else:
                plans.append(elite[rng.integers(len(elite))].visits)
                acceptances.append(between(*_WARM, rng.random()))
        elite = _survivors(elite + _cool(rounds, plans, acceptances))
        cooled += len(plans)


def _cool(rounds: Rounds, plans: list[Visits], firsts: list[Acceptance]) -> list[Scored]:
    """The best of each cooling, once it has had time to leave the plan that it started from."""
    data, bests = rounds.data, dict[int, Scored]()
    length = len(plans) * _STEPS_PER_TASK * max(10, len(data.usable))
    for progress, steps in rounds.cooling(length):
        acceptances = [between(first, _COLD, progress) for first in firsts]
        results = rounds.run(
            [partial(Subproblem, data, plan) for plan in plans], steps, acceptances
        )
        plans = [result.last for result in results]
        for k, (_, best, _) in enumerate(results):
            rounds.offer(best)
            if progress > 0.3:
                bests[k] = max(bests.get(k, best), best, key=Scored.rank)
    return list(bests.values())


def _survivors(plans: list[Scored]) -> list[Scored]:
    """The best plans, without any that is like a better one."""
    kept: list[tuple[Scored, set[frozenset[int]]]] = []
    for plan in sorted(plans, key=Scored.rank, reverse=True):
        legs = set(map(frozenset, pairwise(plan.visits.stops.tolist())))
        if all(len(legs & others) < _ALIKE * len(legs) for _, others in kept):
            kept.append((plan, legs))
    return [plan for plan, _ in kept[:_ELITE]]
