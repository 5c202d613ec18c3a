"""The result of `compare`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from roadsc.base.errors import InputError, unknown
from roadsc.base.files import staged_folder
from roadsc.base.progress import step
from roadsc.base.types import PathLike
from roadsc.city import City
from roadsc.io.writing import write_table
from roadsc.present.notebook import cell
from roadsc.problems.instance import Instance
from roadsc.problems.plan import Plan
from roadsc.problems.record import numbered_routes
from roadsc.problems.registry import get_problem
from roadsc.problems.replay import FIGURES, Replay
from roadsc.study.choices import FORMATS, choose_formats, listed
from roadsc.study.diagnostics import Diagnostics, diagnose
from roadsc.study.finding import POINTER, caveat, finding, standard
from roadsc.study.hotspots import hotspots
from roadsc.study.judge import Judge
from roadsc.study.margins import ByMargin, advice, margin_table
from roadsc.study.results import file_names, result_row
from roadsc.study.views import Views

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from roadsc.present.plotting.scene import Scene

_IN_A_CELL = ("algorithm", "metric", "margin", *FIGURES, "travel", "seconds")
_WITH_INTERVALS = ("done", "skipped", "delivered", "broken")
# The tables that only some comparisons write, and how each begins.
_OPTIONAL = {"margins": b"algorithm,metric,margin,done,", "late": b"algorithm,metric,task,late_"}


@dataclass(repr=False, eq=False)
class Comparison:
    """One instance, planned under several metrics and driven under one.

    Attributes
    ----------
    replay_metric
        The name of the metric on which every plan was driven.
    plans, replays
        By `(algorithm, metric)`.
    """

    instance: Instance
    city: City | None
    replay_metric: str
    plans: dict[tuple[str, str], Plan]
    replays: dict[tuple[str, str], Replay]
    _views: Views
    _judge: Judge | None = None
    _tried: Mapping[tuple[str, str], ByMargin] = field(default_factory=dict)
    _remarks: Sequence[str] = ()

    def __repr__(self) -> str:
        said = " ".join(filter(None, [self.finding, self.caveat, *self.advice]))
        return f"{said}\n\n{self.table.to_string(index=False)}"

    def _repr_html_(self) -> str:
        table = self.table[[name for name in _IN_A_CELL if name in self.table]]
        return cell(self.finding, self.caveat, *self.advice, *self.notes, table, self.plot_map())

    @property
    def algorithms(self) -> list[str]:
        """The algorithms' names."""
        return list(dict.fromkeys(algorithm for algorithm, _ in self.plans))

    @property
    def metrics(self) -> list[str]:
        """The names of the metrics that plans were made under."""
        return list(dict.fromkeys(metric for _, metric in self.plans))

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per algorithm and planning metric, as in results.csv."""
        rows = [
            {"algorithm": key[0], "metric": key[1], **result_row(plan, self.replays[key])}
            for key, plan in self.plans.items()
        ]
        table = pd.DataFrame(rows)
        if len(self.margins):
            table["margin"] = [plan.margin or 0.0 for plan in self.plans.values()]
        for name in _WITH_INTERVALS:
            ends = [replay.intervals.get(name) for replay in self.replays.values()]
            if all(ends):
                table[[f"{name}_low", f"{name}_high"]] = ends
        return table

    @cached_property
    def margins(self) -> pd.DataFrame:
        """A row per algorithm, metric and margin, as in margins.csv; empty if none was given."""
        return margin_table({key: some for key, some in self._tried.items() if len(some) > 1})

    @property
    def advice(self) -> list[str]:
        """For each metric, the margin to use with the algorithm of the finding."""
        tried = {metric: self._tried.get((self.leader, metric), {}) for metric in self.metrics}
        who = f"{self.leader} under " if len(self.algorithms) > 1 else ""
        return [advice(who + metric, some) for metric, some in tried.items() if len(some) > 1]

    @cached_property
    def late_chances(self) -> pd.DataFrame:
        """Under noise, a row per plan and assigned task, as in late.csv."""
        rows = [
            (*key, *chance)
            for key, some in self.replays.items()
            for chance in some.late_chance.items()
        ]
        return pd.DataFrame(rows, columns=["algorithm", "metric", "task", "late_chance"])

    @cached_property
    def leader(self) -> str:
        """The algorithm of the finding: it delivers most when it plans under the replay metric."""
        metric = self._standard if self._standard in self.metrics else self.metrics[0]
        return max(self.algorithms, key=lambda name: self.replays[name, metric].delivered)

    @property
    def finding(self) -> str:
        """What the choice of metric cost, in a sentence; on a city, also where to get a verdict."""
        replays = {metric: self.replays[self.leader, metric] for metric in self.metrics}
        text = finding(replays, self.replay_metric, get_problem(self.instance.problem).objective)
        text = text if len(self.algorithms) == 1 else f"With {self.leader}, p{text[1:]}"
        return text if self.city is None else f"{text} {POINTER}"

    @property
    def caveat(self) -> str:
        """Says so if a plan was judged by the metric that made it; else empty."""
        noisy = any(replay.noise for replay in self.replays.values())
        return caveat(self._views.own_judge(), noisy)

    @property
    def notes(self) -> list[str]:
        """What the instance and the algorithms have to say, each once."""
        said = [
            *self.instance.notes,
            *self._remarks,
            *self._notes_of_plans(),
            *(note for replay in self.replays.values() for note in replay.notes),
        ]
        if self._judge and self._judge.at is not None and not self._views.knows_hours():
            said.append("Every metric here is the same at every hour, so --at changes nothing.")
        if self.city is None and not self.instance.planar and self.replay_metric == "euclidean":
            said.append("No city was given, so no plan was driven on roads. Give one with --city.")
        return list(dict.fromkeys(said))

    def _notes_of_plans(self) -> Iterator[str]:
        """A note that holds under only some of the metrics names them."""
        under: dict[str, dict[str, None]] = {}
        for (_, metric), plan in self.plans.items():
            for note in plan.notes:
                under.setdefault(note, {})[metric] = None
        for note, metrics in under.items():
            yield (
                note if len(metrics) == len(self.metrics) else f"Under {', '.join(metrics)}: {note}"
            )

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Why the plans differ."""
        views = self._views
        spaces = views.space(views.straight), views.space(views.road)
        broken = self.replays[self.leader, views.rival].broken_tasks
        rows = pd.Index(self.instance.task_ids).get_indexer(broken)
        tasks = spaces[1].xy[: len(self.instance.tasks)]
        cells = hotspots(*views.for_hotspots(), tasks, tasks[rows])
        names = (views.rival, views.road)
        return diagnose(self.instance, spaces, names, self.plans, self.table, cells)

    def plot(self) -> "Figure":
        """Bars of each plan's tasks: done, skipped and never assigned."""
        from roadsc.study.report.charts import outcome_chart

        objective = get_problem(self.instance.problem).objective
        return outcome_chart(self.table, objective, self.replay_metric)

    def plot_margins(self) -> "Figure":
        """What each margin delivers, and how punctually, with the algorithm of the finding."""
        from roadsc.study.report.charts import margin_chart

        if self.margins.empty:
            raise InputError("No margin was compared. Give some, as in margin=[0, 0.1, 0.2].")
        objective = get_problem(self.instance.problem).objective
        return margin_chart(self.margins[self.margins["algorithm"] == self.leader], objective)

    def plot_distances(self) -> "Figure":
        """Histograms of the road-to-straight ratio and of asymmetry."""
        from roadsc.study.report.charts import distance_chart

        return distance_chart(self.diagnostics, self._views.straight, self.replay_metric)

    def plot_map(self, *, algorithm: str | None = None, metrics: Any = None) -> "Figure":
        """One algorithm's plans side by side on the streets; by default those of the finding."""
        from roadsc.study.report.maps import plan_maps

        algorithm = algorithm or self.leader
        if algorithm not in self.algorithms:
            raise unknown("algorithm", algorithm, self.algorithms)
        if metrics is None:
            metrics = [m for m in (self._views.rival, self._standard) if m in self.metrics]
        keys = [(algorithm, metric) for metric in listed(metrics, "metric")]
        for key in keys:
            if key not in self.replays:
                raise unknown("metric", key[1], self.metrics)
        return plan_maps(self._scene, {key: self.replays[key] for key in keys})

    def plot_hotspots(self) -> "Figure":
        """A map of where straight lines mislead most."""
        from roadsc.study.report.maps import hotspot_map

        cells = self.diagnostics.cells
        return hotspot_map(self._scene, cells, self._views.straight, self.replay_metric)

    def save(self, folder: PathLike, *, formats: Sequence[str] = FORMATS) -> None:
        """Write results.csv, report.html, plans/ and figures/; nothing changes if that fails."""
        self._save(folder, formats, "comparison.html", lambda stage: {})

    def _save(
        self,
        folder: PathLike,
        formats: Sequence[str],
        template: str,
        more: Callable[[Path], dict[str, Any]],
    ) -> None:
        """`more` may add files to the staged folder, and gives further values for the template."""
        from roadsc.study.report.write import Content, write_report

        formats = choose_formats(formats)
        tables = {"results": self.table, "margins": self.margins, "late": self.late_chances}
        plots = {"outcome": self.plot, "distances": self.plot_distances}
        plots |= {"hotspots": self.plot_hotspots} | ({"map": self.plot_map} if formats else {})
        plots |= {"margins": self.plot_margins} if len(self.margins) else {}
        with step("Writing the report"), staged_folder(folder) as stage:
            for name, table in tables.items():
                if len(table):
                    write_table(table, stage / f"{name}.csv", for_spreadsheet=True)
            names = file_names(f"{algorithm}_{metric}" for algorithm, metric in self.plans)
            for name, plan in zip(names, self.plans.values(), strict=True):
                plan.save(stage / "plans" / f"{name}.json")
            write_report(
                Content(*(getattr(self, name) for name in Content._fields)),
                {name: plot() for name, plot in plots.items()},
                scene=self._scene,
                views=self._views,
                judge=self._judge,
                folder=stage,
                formats=formats,
                template=template,
                **more(stage),
            )
        for name in _OPTIONAL:
            if tables[name].empty:
                _remove_outdated(Path(folder), name)

    @property
    def _standard(self) -> str:
        return standard(self.metrics, self.replay_metric)

    @cached_property
    def _scene(self) -> "Scene":
        from roadsc.present.plotting.scene import Driven, Scene

        plans = {}
        for key, plan in self.plans.items():
            # In a closed loop, a task that was promised and not done is in no route.
            replayed = self.replays[key]
            promised = {*replayed.broken_tasks, *_tasks(plan.routes)}
            plans[key] = Driven(
                numbered_routes(plan, self.instance), promised - _tasks(replayed.routes)
            )
        return Scene(self.instance, self._views.for_paths(), plans, trajectories=True)


def _tasks(routes: list[dict[str, Any]]) -> set[str]:
    return {task for route in routes for task in route["tasks"]}


def _remove_outdated(folder: Path, name: str) -> None:
    """Remove an earlier comparison's table and its figure; a user's file of that name stays."""
    with suppress(OSError):
        with (table := folder / f"{name}.csv").open("rb") as content:
            ours = _OPTIONAL[name] in content.read(64)
        if ours:
            for file in (table, *(folder / "figures" / f"{name}.{kind}" for kind in FORMATS)):
                file.unlink(missing_ok=True)
