"""GTA+PAU, Algorithm 3: Algorithm 1 with a test of fairness, `is_fair`, at its line 10."""

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.instance import Instance
from roadsc.problems.team.paper import options
from roadsc.problems.team.paper.gta import solve_greedily


def gta_pau(
    instance: Instance,
    space: Space,
    run: Run,
    *,
    alpha: options.Alpha = 0.5,
    eta: options.Eta = 0.4,
    threshold: options.Threshold = 0.03,
    gamma_min: options.GammaMin = 0.3,
    gamma_max: options.GammaMax = 1.5,
) -> Solution:
    """Greedy, passing over workers whose pay would be unfair for the time they have waited."""
    fairness = options.fairness(threshold, gamma_min, gamma_max)
    return solve_greedily(instance, space, run, alpha, eta, fairness)
