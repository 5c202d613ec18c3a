"""Tune every metric on some draws, and judge it on others."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from roadsc.base.progress import step
from roadsc.metrics.street_world import Street
from roadsc.problems.plan import Plan
from roadsc.problems.replay import Replay
from roadsc.study.advise.trials import Setting, Trials
from roadsc.study.advise.tuning import Tuned, knobs_for, tune


class Entry(NamedTuple):
    """One metric: its tuning, and at its best setting the plan and replay of each judged draw."""

    tuned: Tuned
    plans: list[Plan]
    replays: list[Replay]

    @property
    def delivered(self) -> list[float]:
        return [replay.delivered for replay in self.replays]


@dataclass(frozen=True)
class Contest:
    """All that stays the same from one world to the next.

    Attributes
    ----------
    ranges
        The algorithm's options to tune, each with the straight line to start from.
    tuning, judging
        The seeds of the two kinds of draws.
    shown
        The seed of the day that the report shows.
    starts
        Each metric's best setting in an earlier world, from which the tuning has less far to go.
    """

    trials: Trials
    ranges: dict[str, float]
    tuning: list[int]
    judging: list[int]
    shown: int
    starts: dict[str, Setting] = field(default_factory=dict)

    def hold(self, world: Street) -> dict[str, Entry]:
        """Each metric's entry in one world."""
        entries, metrics = {}, self.trials.metrics
        # Each noisy day of a closed loop is planned anew, and so costs far more than a replay.
        few, many = (1, 2) if self.trials.closed_loop else (3, 8)
        world = world if self.trials.closed_loop else world.remembering()
        with step("Trying the metrics", 2 * len(metrics)) as advance:
            for number, (name, metric) in enumerate(metrics.items(), 1):
                knobs = knobs_for(self.trials.days[self.tuning[0]], metric, world, self.ranges)
                if name in self.starts:
                    knobs = (knob.starting_at(self.starts[name]) for knob in knobs)
                with step(f"Tuning {name}, metric {number} of {len(metrics)}"):
                    tuned = tune(list(knobs), partial(self._delivered, world, name, few))
                advance(1)
                runs = []
                with step(f"Judging {name} on other days", len(self.judging)) as next_day:
                    for seed in self.judging:
                        runs.append(self.trials.run(world, name, tuned.setting, seed, many))
                        next_day(1)
                entries[name] = Entry(tuned, [run[0] for run in runs], [run[1] for run in runs])
                advance(1)
        return entries

    def _delivered(self, world: Street, metric: str, noisy_days: int, setting: Setting) -> float:
        runs = (self.trials.run(world, metric, setting, seed, noisy_days) for seed in self.tuning)
        return float(np.mean([driven.delivered for _, driven in runs]))
