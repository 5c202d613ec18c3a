"""The ways in which `best` makes new plans from the workers' prices."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from roadsc.base.packing import Sets
from roadsc.problems.team.best.column_generation import complete_greedily
from roadsc.problems.team.best.master import Master
from roadsc.problems.team.best.pricing import best_teams
from roadsc.problems.team.best.reassignment import Reassignment
from roadsc.problems.team.packings import as_sets, as_teams, fingerprints
from roadsc.problems.team.responses import settle

_TEMPERATURE = (0.004, 0.012)  # of rounding, in typical rewards
_SWAPS = 4


@dataclass(frozen=True)
class Heuristics:
    """Each method takes the best plan so far. None changes anything, so they can run together."""

    reassignment: Reassignment
    scale: float  # a typical reward

    def rounded(self, master: Master, plan: Sets, rng: Generator, *, first: bool = False) -> Sets:
        """The linear programme, rounded with care the `first` time and at random from then on.

        It leans to the best plan, so that the two differ in patches for a crossover to pick from.
        """
        held = np.isin(fingerprints(master.pool), fingerprints(plan))
        favour = (0.7 * rng.normal(size=len(held)) + 0.5 * held) * (0.2 if first else 1.0)
        temperature, steps = self.scale * rng.uniform(*_TEMPERATURE), 150 if first else 30
        prices, left = self.reassignment.prices, self.reassignment.left
        return self.swapped(master.round(prices, temperature, favour, steps, left), rng, times=1)

    def staffed(self, plan: Sets, rng: Generator) -> Sets:
        """Teams like those that the tasks want when all workers cost a little more or less."""
        model, _, arrivals, prices, _, left = self.reassignment
        wanted = best_teams(model, arrivals, prices * (1 + 0.002 * rng.normal()), left)[0]
        if left() <= 0:
            return plan
        return self.swapped(self.completed(self.reassignment.staff(wanted, rng)), rng)

    def swapped(self, plan: Sets, rng: Generator, *, times: int = _SWAPS) -> Sets:
        """The plan after chains of workers have changed teams."""
        for _ in range(times):
            if self.reassignment.left() > 0:
                plan = self.reassignment.swap(plan, rng)
        return plan

    def completed(self, plan: Sets) -> Sets:
        """The plan with its free workers put to use, and then brought to an equilibrium."""
        model, reachable, arrivals, _, _, left = self.reassignment
        teams = as_teams(model, reachable, complete_greedily(model, arrivals, plan, left))
        settle(model, reachable, teams, left)
        return as_sets(model, teams)
