"""What a dispatcher is started with: checked once, stored in its files, and the same all day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roadsc.base.types import Floats
from roadsc.io.clock import Clock
from roadsc.live.ledger import Json
from roadsc.metrics import FullMetric
from roadsc.problems.conditions import Conditions
from roadsc.problems.online.policies import POLICIES
from roadsc.problems.online.simulator.engine import Policy
from roadsc.problems.pace import least_factor


@dataclass(frozen=True)
class Settings:
    """The arguments of `Dispatcher`, as a file's header holds them, and what they resolve to."""

    about: Json
    conditions: Conditions
    policy: Policy

    @classmethod
    def of(cls, about: Json, metric: FullMetric) -> "Settings":
        start = None if about["start"] is None else Clock.at(about["start"]).moment
        conditions = Conditions.of(
            metric, metric.city, planar=metric.planar, start=start, margin=about["margin"]
        )
        flags: dict[str, Any] = {name: about[name] for name in ("confirm", "keep_next")}
        flags["lenient"] = about["grace"] > 0
        return cls(
            about, conditions, POLICIES[about["algorithm"]]._replace(**flags, **about["options"])
        )

    @property
    def grace(self) -> float:
        return float(self.about["grace"])

    def driving(self, times: ArrayLike) -> Floats:
        """The caller's times on the driving clock."""
        clock = self.conditions.clock
        return np.asarray(times, float) if clock is None else clock.to_driving(times)

    def wall(self, times: ArrayLike) -> Floats:
        """The inverse."""
        clock = self.conditions.clock
        return np.asarray(times, float) if clock is None else clock.to_wall(times)

    def window(self, release: Floats, deadline: Floats, service: Floats) -> dict[str, Floats]:
        """The fields of stops that are served within these times."""
        clock, stay = self.conditions.clock, service
        if clock is not None and service.any():
            stay = service / least_factor(clock, release, deadline + self.grace + service)
        opens, closes, limit = self.driving([release, deadline, deadline + self.grace])
        return {
            "opens": opens,
            "deadline": closes,
            "limit": limit,
            "stay": stay,
            "service": service,
        }
