"""BR+SA+PAU, Algorithm 4: annealing in which only a best response may ignore fairness."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.team.paper import options
from roadsc.problems.team.paper.br_sa import ROUNDS, solve_by_annealing


def br_sa_pau(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    rounds: options.Rounds = ROUNDS,
    temperature: options.Temperature = None,
    threshold: options.Threshold = 0.25,
    gamma_min: options.GammaMin = 0.4,
    gamma_max: options.GammaMax = 0.6,
) -> Solution:
    """Like br-sa, but a move other than the best response must give the worker fair pay."""
    fairness = options.fairness(threshold, gamma_min, gamma_max)
    return solve_by_annealing(instance, space, run, rounds, temperature, fairness)
