"""The reward model: when a team finishes, and what it then earns."""

from typing import NamedTuple

from roadsc.base.jit import lean
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats

HOUR = 3600.0


class Terms(NamedTuple):
    """What a task asks for and offers."""

    workload: float
    expected: float
    deadline: float
    reward: float
    penalty: float


@lean
def terms_of(table: Floats, task: int) -> Terms:
    """One row of `Model.terms`."""
    return Terms(table[task, 0], table[task, 1], table[task, 2], table[task, 3], table[task, 4])


@lean
def reward_at(terms: Terms, finish: float) -> float:
    """Equation 1: in full until the expected time, then falling, and nothing past the deadline."""
    if finish > terms.deadline + TOLERANCE:
        return 0.0
    return max(0.0, terms.reward - terms.penalty * max(0.0, finish - terms.expected))


@lean
def last_paid(terms: Terms) -> float:
    """No later finish earns anything."""
    last = terms.deadline + TOLERANCE
    return min(last, terms.expected + terms.reward / terms.penalty) if terms.penalty > 0 else last


@lean
def helps(total: float, size: int, arrival: float) -> bool:
    """Whether a worker arrives before the `size` earlier ones would finish.

    They finish at `total / size` (Equation 4): `total` is the workload plus their arrival times.
    """
    return size == 0 or arrival * size < total


@lean
def reward_of(terms: Terms, arrivals: Floats) -> float:
    """What a team earns, given its arrival times in ascending order."""
    total, size = terms.workload, 0
    for arrival in arrivals:
        if not helps(total, size, arrival):
            break
        total, size = total + arrival, size + 1
    return reward_at(terms, total / size) if size else 0.0
