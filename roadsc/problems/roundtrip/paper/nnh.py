"""NNH, a baseline of section IV-C: the nearest task that is achievable (Deng et al., 2016)."""

from typing import Annotated, Literal

from roadsc.base.progress import step
from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.options import Option
from roadsc.problems.roundtrip.plans import solution_of
from roadsc.problems.shared.tours import model_of
from roadsc.tours.first_plan import nearest_first
from roadsc.tours.model import Model

Turns = Annotated[
    Literal["free", "listed"],
    Option("who chooses next: the worker who is free first, or each in turn its whole route"),
]


def nnh(instance: Instance, space: Space, run: Run, *, turns: Turns = "free") -> Solution:
    """Baseline: each worker takes the nearest achievable task of all, again and again."""
    return take_nearest(model_of(instance), space, run, by_clock=turns == "free")


def take_nearest(model: Model, space: Space, run: Run, by_clock: bool = True) -> Solution:
    """Workers take the nearest of the tasks that they are `able` to do."""
    with step("Taking the nearest tasks"):
        return solution_of(model, space, *nearest_first(model, space, run, by_clock))
