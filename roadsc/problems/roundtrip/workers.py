"""Generated workers, for made-up tasks and for check-ins alike."""

from typing import Any, NamedTuple

import numpy as np

from roadsc.base.types import Floats
from roadsc.problems.shared.sampling import numbered, positions


class Pace(NamedTuple):
    """The generator's options of the same names."""

    speed: float
    service: float
    spread: float


PACE = Pace(speed=8.0, service=0.05, spread=0.25)


def draw_workers(
    homes: Floats, planar: bool, day: float, pace: Pace, rng: np.random.Generator
) -> dict[str, Any]:
    """Workers who are due home in the last tenth of the day: the paper's 6 to 8 pm."""
    (speed, service, spread), count = pace, len(homes)
    return {
        "id": numbered("w", count),
        **positions(homes, planar=planar),
        "deadline": (day * rng.uniform(0.9, 1, count)).round(3),
        "speed": (speed * rng.uniform(1 - spread, 1 + spread, count)).round(6),
        "service": (day * service * rng.uniform(1 - spread, 1 + spread, count)).round(3),
    }
