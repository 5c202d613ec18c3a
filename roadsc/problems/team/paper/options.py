"""The options that several of the paper's algorithms share."""

from typing import Annotated

from roadsc.base.errors import InputError
from roadsc.problems.options import Option
from roadsc.problems.team.teams import Fairness

Alpha = Annotated[float, Option("weight of time use against rate of return", low=0, high=1)]
Eta = Annotated[float, Option("least acceptance probability of a team", low=0, high=1)]
Threshold = Annotated[float, Option("utility that a joining worker must exceed", low=0, high=1)]
GammaMin = Annotated[float, Option("least greediness that counts as fair", low=0, high=1e6)]
GammaMax = Annotated[float, Option("most greediness that counts as fair", low=0, high=1e6)]
Rounds = Annotated[
    int, Option("rounds of annealing, in each of which every worker tries a move", low=0)
]
Temperature = Annotated[
    float | None, Option("beta in beta / log(k + 1); by default a tenth of the mean reward", low=0)
]


def fairness(threshold: float, gamma_min: float, gamma_max: float) -> Fairness:
    """The three options of priority-aware fairness, checked together."""
    if gamma_min > gamma_max:
        raise InputError(
            f"The option gamma_min, {gamma_min:g}, must not exceed gamma_max, {gamma_max:g}."
        )
    return Fairness(float(threshold), float(gamma_min), float(gamma_max))
