"""The ways in which `best` makes new plans from the market's prices."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from roadsc.problems.shared.packing import Sets
from roadsc.problems.team.best.column_generation import auction
from roadsc.problems.team.best.master import Shares
from roadsc.problems.team.best.packings import as_sets, as_teams, fingerprints
from roadsc.problems.team.best.pricing import best_teams
from roadsc.problems.team.best.reassignment import Recaster
from roadsc.problems.team.paper.br import settle

_HEAT = (0.004, 0.012)  # of rounding, in typical rewards
_SWAPS = 4


@dataclass(frozen=True)
class Proposer:
    """Each method takes the best plan so far. None changes anything, so they can run together."""

    recaster: Recaster
    scale: float  # a typical reward
    left: Callable[[], float]

    def rounded(self, shares: Shares, lineup: Sets, rng: Generator, *, first: bool = False) -> Sets:
        """The linear programme, rounded with care the `first` time and at random from then on.

        It leans to the best plan, so that the two differ in patches which a blend can pick from.
        """
        held = np.isin(fingerprints(shares.pool), fingerprints(lineup))
        favour = (0.7 * rng.normal(size=len(held)) + 0.5 * held) * (0.2 if first else 1.0)
        heat, steps = self.scale * rng.uniform(*_HEAT), 150 if first else 30
        plan = shares.round(self.recaster.prices, heat, favour, steps, self.left)
        return self.swapped(plan, rng, times=1)

    def staffed(self, lineup: Sets, rng: Generator) -> Sets:
        """Teams like those that the tasks want when all workers cost a little more or less."""
        model, _, offered, prices, _ = self.recaster
        wishes = best_teams(model, offered, prices * (1 + 0.002 * rng.normal()), self.left)[0]
        if self.left() <= 0:
            return lineup
        return self.swapped(self.completed(self.recaster.staff(wishes, rng)), rng)

    def swapped(self, lineup: Sets, rng: Generator, *, times: int = _SWAPS) -> Sets:
        """The plan after chains of workers have changed seats."""
        for _ in range(times):
            if self.left() > 0:
                lineup = self.recaster.swap(lineup, rng)
        return lineup

    def completed(self, lineup: Sets) -> Sets:
        """The plan with its free workers put to use, and then brought to an equilibrium."""
        model, reachable, offered, _, _ = self.recaster
        teams = as_teams(model, reachable, auction(model, offered, lineup, self.left))
        settle(model, reachable, teams, self.left)
        return as_sets(model, teams)
