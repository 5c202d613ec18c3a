"""How a team shares its reward, and how fair the shares are to those who have waited."""

from functools import partial

import numpy as np

from roadsc.base.jit import lean
from roadsc.base.slices import in_slices
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.problems.team.reward import HOUR, Terms, reward_of, terms_of

MOST_EXACT = 12  # members; a larger team's pay is sampled
LEAST_ORDERS = 500


def shapley(terms: Terms, arrivals: Floats) -> Floats:
    """Equations 16 and 17: each member's Shapley value, given arrival times in ascending order.

    The values add up to the team's reward, also when they are sampled.
    """
    return pay_of_teams(np.array([terms], float), np.array([0, len(arrivals)]), arrivals)


def pay_of_teams(terms: Floats, first: Ints, arrivals: Floats) -> Floats:
    """`shapley` for each row `t` of `terms`, whose members are `first[t]:first[t + 1]`."""
    pay, some, order = (np.zeros(len(arrivals), kind) for kind in (float, float, np.int64))
    in_slices(partial(_share_all, terms, first, arrivals, pay, some, order), len(terms))
    return pay


@lean
def _share_all(
    terms: Floats,
    first: Ints,
    arrivals: Floats,
    pay: Floats,
    some: Floats,
    order: Ints,
    start: int,
    stop: int,
) -> None:
    for task in range(start, stop):
        begin, end = first[task], first[task + 1]
        share(terms_of(terms, task), arrivals[begin:end], pay[begin:end], some, order)


@lean
def share(terms: Terms, arrivals: Floats, pay: Floats, some: Floats, order: Ints) -> None:
    """Add one team's Shapley values to `pay`. `some` and `order` are working space."""
    if len(arrivals) <= MOST_EXACT:
        _over_subsets(terms, arrivals, some, pay)
    else:
        _over_orders(terms, arrivals, some, order, pay)


@lean
def _over_subsets(terms: Terms, arrivals: Floats, some: Floats, pay: Floats) -> None:
    """A subset's reward counts for those in it and against the others, by its size alone."""
    count = len(arrivals)
    for subset in range(1, 1 << count):
        size, weight = 0, 1.0  # weight: one over the number of subsets of this size
        for member in range(count):
            if subset >> member & 1:
                some[size] = arrivals[member]
                weight *= (size + 1) / (count - size)
                size += 1
        worth = weight * reward_of(terms, some[:size])
        for member in range(count):
            pay[member] += worth / size if subset >> member & 1 else -worth / (count - size)


@lean
def _over_orders(terms: Terms, arrivals: Floats, some: Floats, order: Ints, pay: Floats) -> None:
    """Marginal contributions over a fixed sample of orders, so that a replay finds the same.

    Each shuffle is used in all its rotations, which puts every member once in every position.
    """
    count, state = len(arrivals), 1
    shuffles = 1 + LEAST_ORDERS // count
    for _ in range(shuffles):
        for member in range(count):
            state = state * 48271 % 2147483647
            other = state % (member + 1)
            order[member] = order[other]
            order[other] = member
        for turn in range(count):
            before = 0.0
            for size in range(count):
                member, at = order[(turn + size) % count], size
                while at > 0 and some[at - 1] > arrivals[member]:
                    some[at] = some[at - 1]
                    at -= 1
                some[at] = arrivals[member]
                after = reward_of(terms, some[: size + 1])
                pay[member] += (after - before) / (shuffles * count)
                before = after


@lean
def priority(waited: float) -> float:
    """Equation 21, of a worker who has been online for `waited` seconds."""
    return 1 - 1 / (max(waited, 0.0) / HOUR + 1)


@lean
def utility(pay: Floats, priorities: Floats, member: int, low: float, high: float) -> float:
    """Equation 18, priority-aware utility: the share of mates whose pay is fair beside this one's.

    A pair is fair if Equation 19 holds for a gamma from `low` to `high`. Multiplied out, it is
    linear in gamma, so it is enough to look at the two ends.
    """
    if len(pay) == 1:
        return 1.0
    even, fair = 1 / len(pay), 0
    for mate in range(len(pay)):
        offset = (pay[member] - pay[mate]) * even
        slope = pay[member] * (priorities[mate] - even) - pay[mate] * (priorities[member] - even)
        ends = offset + low * slope, offset + high * slope
        has_root = min(ends) <= TOLERANCE and max(ends) >= -TOLERANCE
        if priorities[mate] == priorities[member] or min(pay[mate], pay[member]) <= TOLERANCE:
            has_root = abs(pay[mate] - pay[member]) <= TOLERANCE  # any other root divides by zero
        fair += mate != member and has_root
    return fair / (len(pay) - 1)
