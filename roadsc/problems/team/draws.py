"""The columns that the paper draws at random, for its real and synthetic data (section 6.1)."""

import numpy as np

from roadsc.base.types import Floats
from roadsc.problems.team.reward import HOUR

WALKING = 5.0  # km/h


def penalties(rng: np.random.Generator, reward: Floats, grace: Floats) -> Floats:
    """Random rates per second, none of which uses up the reward before the deadline."""
    most = np.divide(reward, grace, out=np.zeros(len(reward)), where=grace > 0)
    return rng.random(len(reward)) * most


def online_times(rng: np.random.Generator, workers: int, whole_hours: bool) -> Floats:
    """Workers came online during the past five hours: at any second, or 0 to 5 hours ago."""
    if whole_hours:
        return np.floor(rng.uniform(-5, 1, workers)) * HOUR
    return rng.uniform(-5 * HOUR, 0, workers).round()
