"""The result of `advise`."""

import copy
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.files import write_text
from roadsc.base.intervals import mean_and_half_width
from roadsc.base.types import PathLike
from roadsc.io.writing import write_table
from roadsc.metrics import MetricLike, get_metric
from roadsc.metrics.roads import Network
from roadsc.metrics.street_world import Street
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan
from roadsc.problems.record import plain
from roadsc.problems.registry import get_problem
from roadsc.problems.solve import solve
from roadsc.study.advise.contest import Contest
from roadsc.study.advise.evidence import Evidence, basis_of
from roadsc.study.advise.legs import measure_legs
from roadsc.study.advise.trials import Recipe
from roadsc.study.advise.verdict import Gain, how_much, what_to_use, why
from roadsc.study.choices import FORMATS
from roadsc.study.comparison import Comparison
from roadsc.study.margins import on_time
from roadsc.study.ranges import range_warnings
from roadsc.study.views import Views
from roadsc.traffic.slopes import LENGTHS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_BOLD = 0.1  # of the assigned tasks: to skip more is worth a warning


class Advice:
    """Which metric to plan with, and why. Printed, it is three sentences and their basis.

    Attributes
    ----------
    metric, margin, options, factors
        What to plan with: the metric, its margin, the algorithm's tuned options, and the factors by
        which to multiply columns of the workers.
    gain, interval
        How much more `roads` delivers than `line`, in percent, and the 95% interval of that.
    roads, line
        The best road metric, and the best straight line.
    measurable
        Whether the interval leaves out 0. If not, the advice is the straight line.
    verdict, reason, basis
        The three sentences; the last of them; and where the world comes from.
    city, world
        The city with the times that the planners knew, and the `MeasuredWorld` that judged them.
    slopes, learned
        With trips: the world's table, as in `validate`; and whether `city` learned its times here.
    """

    def __init__(
        self, contest: Contest, evidence: Evidence, street: Street, algorithm: str, notes: list[str]
    ) -> None:
        self._contest, self._evidence, self._street, self._notes = contest, evidence, street, notes
        self._trials, self._entries = contest.trials, contest.hold(street)
        self.problem, self.algorithm = contest.trials.problem, algorithm
        self.city, self.world, self.basis = evidence.city, street.world, evidence.basis
        self.slopes, self.learned = evidence.slopes, evidence.learned

        # The roads must pick their champion beforehand. The line gets whichever did best.
        entries, metrics = self._entries, self._trials.metrics
        on_roads = [name for name, metric in metrics.items() if isinstance(metric, Network)]
        lines = [name for name in metrics if name not in on_roads]
        self.roads = max(on_roads, key=lambda name: entries[name].tuned.delivered)
        self.line = max(lines, key=lambda name: sum(entries[name].delivered))
        if not any(sum(entry.delivered) for entry in entries.values()):
            raise InputError(
                "No plan delivers anything under any metric, so there is nothing to compare. "
                "`roadsc solve` says why tasks are left: look at the deadlines and the speeds."
            )
        gain = Gain.of(entries[self.roads].delivered, entries[self.line].delivered)
        self.gain, self.interval, self.measurable = gain.mean, gain[1:], gain.sign != 0
        self.metric = self.roads if gain.sign > 0 else self.line
        self.margin, self.options, self.factors = recipe = self._recipe(self.metric)

        days = [self._trials.days[seed] for seed in contest.judging]
        plans = [
            pair
            for name in (self.line, self.roads)
            for pair in zip(days[:3], entries[name].plans, strict=False)
        ]
        self._legs = measure_legs(plans, metrics[self.line], metrics[self.roads], street)
        done = sum(r.done for r in entries[self.line].replays) / sum(len(d.tasks) for d in days)
        self.reason = why(self._legs, gain, done)
        self._sentences = [
            what_to_use(self.metric, recipe, gain),
            how_much(self.roads, self.line, gain, get_problem(self.problem).objective),
            self.reason,
        ]
        self.verdict = " ".join(self._sentences)

    def __repr__(self) -> str:
        return f"{self.verdict}\n\n{self.basis}"

    def _repr_html_(self) -> str:
        from roadsc.present.notebook import cell

        table = self.table.drop(columns=["delivered_low", "delivered_high"])
        return cell(
            *self._sentences[:1], " ".join(self._sentences[1:]), self.basis, table, self.plot()
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per metric at its best setting, as in advice.csv. Gains are over `line`."""
        rows = []
        for name, entry in self._entries.items():
            recipe, (mean, half) = self._recipe(name), mean_and_half_width(entry.delivered)
            row = {"metric": name, "margin": recipe.margin, **recipe.options}
            row |= {f"{column}_factor": factor for column, factor in recipe.factors.items()}
            row |= {"delivered": mean, "delivered_low": mean - half, "delivered_high": mean + half}
            for figure in ("done", "skipped"):
                row[figure] = np.mean([getattr(replay, figure) for replay in entry.replays])
            row["on_time"] = np.mean([on_time(replay) for replay in entry.replays])
            gain = Gain.of(entry.delivered, self._entries[self.line].delivered)
            rows.append(row | dict(zip(("gain", "gain_low", "gain_high"), gain, strict=True)))
        table = pd.DataFrame(rows)
        factors = [name for name in table if name.endswith("_factor")]
        settings = ["metric", "margin", *self._contest.ranges, *factors]
        table[factors] = table[factors].fillna(1.0)
        return table[[*settings, *table.columns.drop(settings)]].round(3)

    @cached_property
    def draws(self) -> pd.DataFrame:
        """What each metric, a column, delivered on each of the judged days."""
        delivered = {name: entry.delivered for name, entry in self._entries.items()}
        return pd.DataFrame(delivered, pd.Index(self._contest.judging, name="seed"))

    @cached_property
    def tuning(self) -> pd.DataFrame:
        """A row per metric and setting that was tried, as in tuning.csv."""
        rows = [
            {
                "metric": name,
                **setting,
                "delivered": delivered,
                "use": setting == entry.tuned.setting,
            }
            for name, entry in self._entries.items()
            for setting, delivered in entry.tuned.tried
        ]
        return pd.DataFrame(rows)

    @cached_property
    def notes(self) -> list[str]:
        """What was assumed, and what weakens the advice."""
        trials, contest = self._trials, self._contest
        day, used = trials.days[contest.shown], self.table.set_index("metric").loc[self.metric]
        said = [*self._evidence.notes, *self._notes]
        if contest.shown not in contest.judging:
            said += day.notes
        elif day.notes:
            said.append(" ".join(["The days were generated.", *day.notes]))
        said += self._entries[self.metric].replays[0].notes
        said += range_warnings(day, trials.metrics, trials.how, columns=False)
        for name, entry in self._entries.items():
            said += [
                f"Under {name} the best {knob} is the last that can be tried, so it may do better."
                for knob in entry.tuned.at_an_end
            ]
        if (skipped := used["skipped"] / max(used["done"] + used["skipped"], 1e-9)) > _BOLD:
            said.append(
                f"The advice aims to deliver most, and {skipped:.0%} of the assigned tasks are "
                "skipped. If promises count, take a larger margin: `roadsc compare --margin` shows "
                "the price."
            )
        return list(dict.fromkeys(said))

    @cached_property
    def comparison(self) -> Comparison:
        """One day under every metric at its best setting: your own instance, or the first draw."""
        trials, seed, plans, replays = self._trials, self._contest.shown, {}, {}
        draw = seed, 3 if trials.closed_loop else 30
        day, judge = trials.days[seed], trials.judge(self._street, *draw)
        for name, entry in self._entries.items():
            key = self.algorithm, name
            plans[key], replays[key] = trials.show(self._street, name, entry.tuned.setting, *draw)
        views = Views(day, self.city, trials.metrics, self._street.name, self._street)
        return Comparison(day, self.city, self._street.name, plans, replays, views, judge)

    def solve(self, instance: Instance, **how: Any) -> Plan:
        """Plan an instance as advised, with a full search. `how` goes to `roadsc.solve`."""
        recipe, limits = self._recipe(self.metric), ("time_limit", "iterations", "effort")
        given = {key: value for key, value in self._trials.how.items() if key not in limits}
        advised = {"metric": self.metric, "margin": self.margin or None, **given, **self.options}
        return solve(recipe.scaled(instance), self.city, **(advised | how))

    def in_world(self, world: MetricLike) -> "Advice":
        """The advice under another `MeasuredWorld`. Plans that were made already are used again."""
        street = get_metric(world, self.city)
        if not isinstance(street, Street):
            raise InputError(f"Advice is judged in a measured world, and {street.name} is none.")
        basis = basis_of(street.world, self.city)
        evidence = replace(self._evidence, world=street.world, basis=basis, slopes=None, notes=[])
        starts = {name: entry.tuned.setting for name, entry in self._entries.items()}
        return Advice(
            replace(self._contest, starts=starts), evidence, street, self.algorithm, self._notes
        )

    def plot(self) -> "Figure":
        """Each metric's gain over the best straight line, and what its margins delivered."""
        from roadsc.study.advise.chart import advice_chart

        return advice_chart(self.table, self.tuning, self.line, get_problem(self.problem).objective)

    def to_dict(self) -> dict[str, Any]:
        """What advice.json holds. A gain over a line that delivers nothing is None."""
        gain, *interval = (
            round(g, 2) if math.isfinite(g) else None for g in (self.gain, *self.interval)
        )
        day = self._trials.days[self._contest.shown]
        content = {"format": FORMAT, "metric": self.metric, "margin": self.margin}
        content |= {"gain": gain, "interval": interval, "reason": self.reason}
        for name in ("verdict", "basis", "measurable", "options", "factors", "roads", "line"):
            content[name] = getattr(self, name)
        content |= {"problem": self.problem, "algorithm": self.algorithm, "city": self.city.name}
        content |= {"tasks": len(day.tasks), "workers": len(day.workers), "draws": len(self.draws)}
        content |= {"legs": self._legs and self._legs._asdict(), "world": self.world.to_dict()}
        return dict(plain(content | {"notes": self.notes}))

    def save(self, folder: PathLike, *, formats: Sequence[str] = FORMATS) -> None:
        """Write advice.json, its tables and its world, beside all that a comparison writes."""
        from roadsc.city.plotting import style
        from roadsc.present.pages.page import image

        def more(stage: Path) -> dict[str, Any]:
            write_text(stage / "advice.json", json.dumps(self.to_dict(), indent=1) + "\n")
            self.world.save(stage / "world.json")
            for name, table in (("advice", self.table), ("tuning", self.tuning)):
                write_table(table, stage / f"{name}.csv", for_spreadsheet=True)
            if self.learned:
                copy.copy(self.city).save(stage / "city")
            figure = self.plot()
            style.save_figure(figure, stage / "figures" / "advice", formats)
            return {
                "advice": self,
                "sentences": self._sentences,
                "advice_chart": image(style.render(figure, "svg"), "svg"),
                "slopes": [] if self.slopes is None else self.slopes.to_dict("records"),
                "lengths": LENGTHS,
                "own": self._contest.shown not in self._contest.judging,
            }

        self.comparison._save(folder, formats, "advice.html", more)

    def _recipe(self, metric: str) -> Recipe:
        return Recipe.of(self._entries[metric].tuned.setting, self.problem)
