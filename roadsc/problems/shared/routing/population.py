"""For few workers: many short coolings side by side, later ones bred from the best so far."""

from functools import partial

import numpy as np

from roadsc.problems.shared.routing.lanes import Ground, Lane
from roadsc.problems.shared.routing.rounds import Climate, Rounds, between
from roadsc.problems.shared.routing.visits import Scored, Visits

Q = dict(
    hot=2.0,
    warm=0.4,
    cold=0.04,
    dear=0.4,
    cheap=0.1,
    length=50,
    elite=6,
    fresh=0.25,
    cross=1,
    alike=0.8,
)


def search_population(rounds: Rounds) -> None:
    """Breed and cool until the search is over."""
    ground, rng = rounds.ground, rounds.rng
    elite: list[Scored] = []
    length = rounds.lanes * int(Q["length"]) * max(10, len(ground.usable))
    born = 0
    while not rounds.over():
        plans, firsts = [], []
        for _ in range(rounds.lanes):
            fresh = born < Q["elite"] or len(elite) < 2 or rng.random() < Q["fresh"]
            if fresh:
                plans.append(rounds.best.visits)
            else:
                mother, father = rng.choice(len(elite), 2, replace=False)
                plans.append(_child(ground, elite[mother].visits, elite[father].visits, rng))
            firsts.append(Climate(Q["hot"] if fresh else Q["warm"], Q["dear"]))
            born += 1
        bests: list[Scored | None] = [None] * len(plans)
        for progress, steps in rounds.cooling(length):
            climates = [
                between(first, Climate(Q["cold"], Q["cheap"]), progress) for first in firsts
            ]
            results = rounds.run([partial(Lane, ground, plan) for plan in plans], steps, climates)
            plans = [last.visits for last, _ in results]
            for k, (_, best) in enumerate(results):
                rounds.offer(best)
                if progress > 0.3:
                    bests[k] = max(bests[k] or best, best, key=Scored.rank)
        elite = _survivors([*elite, *filter(None, bests)])


def _survivors(plans: list[Scored]) -> list[Scored]:
    """The best plans, without any that has most of its legs in common with a better one."""
    kept: list[tuple[Scored, set[tuple[int, int]]]] = []
    for plan in sorted(plans, key=Scored.rank, reverse=True):
        tasks = plan.visits.tasks.tolist()
        legs = {(min(pair), max(pair)) for pair in zip(tasks, tasks[1:], strict=False)}
        if all(len(legs & others) < Q["alike"] * len(legs) for _, others in kept):
            kept.append((plan, legs))
    return [plan for plan, _ in kept[: int(Q["elite"])]]


def _child(ground: Ground, mother: Visits, father: Visits, rng: np.random.Generator) -> Visits:
    """The mother's plan with some of the father's routes, whose tasks leave her other routes."""
    donors = rng.permutation(np.unique(father.workers))
    child, kinds = mother, ground.kinds
    free = np.ones(len(kinds), bool)
    for donor in donors[: 1 + rng.integers(max(1, len(donors) // 2))] if Q["cross"] else []:
        tasks = father.tasks[father.workers == donor]
        # Of the workers who could drive this route, the one whose own is most like it takes it.
        shared = np.isin(child.tasks, tasks)
        likeness = np.bincount(child.workers[shared], minlength=len(kinds))
        w = np.where(free & (kinds == kinds[donor]), likeness, -1).argmax()
        free[w] = False
        rest = child.only(~shared & (child.workers != w))
        child = Visits.joined([rest, Visits(np.full(len(tasks), w), tasks)])
    return child if Lane(ground, child).on_time() else mother
