"""Each problem's routes as people read them: their times, their faults, and what else would fit."""

from collections.abc import Mapping
from typing import Any

from roadsc.metrics.world import World
from roadsc.present.explain.base import NOBODY, Explainer
from roadsc.present.explain.gaps import Fitter
from roadsc.present.explain.teams import Teams
from roadsc.present.explain.tours import LiveTours, Tours
from roadsc.present.explain.trajectories import Trajectories
from roadsc.problems.instance import Instance

__all__ = ["NOBODY", "Explainer", "Fitter", "explainer_of"]

_BY_PROBLEM: dict[str, type[Explainer]] = {
    "destination": Tours,
    "roundtrip": Tours,
    "online": LiveTours,
    "team": Teams,
    "trajectory": Trajectories,
}


def explainer_of(instance: Instance, world: World, options: Mapping[str, Any]) -> Explainer:
    """The explainer of an instance's problem, for a plan that was made with these options."""
    return _BY_PROBLEM.get(instance.problem, Explainer)(instance, world, options)
