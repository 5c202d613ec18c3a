"""The result of `sweep`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from roadsc.base.errors import InputError, unknown
from roadsc.base.files import staged_folder, write_text
from roadsc.base.progress import step
from roadsc.base.types import PathLike
from roadsc.io.writing import write_table
from roadsc.problems.replay import PARTS
from roadsc.study.choices import FORMATS, choose_formats
from roadsc.study.finding import standard
from roadsc.study.report import tables
from roadsc.study.results import file_names
from roadsc.study.sweep.design import Design, Experiment
from roadsc.study.sweep.grid import LABELS
from roadsc.study.sweep.job import Record
from roadsc.study.sweep.remarks import remarks
from roadsc.study.sweep.summary import as_text, percent_change, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = ("promised", "delivered", "broken", "seconds")


@dataclass(repr=False, eq=False)
class SweepResult:
    """What a sweep found.

    Attributes
    ----------
    table
        A row per run that finished: its labels, parameters and seed, then its measures.
    failed
        A row per run that failed, with the `error`.
    parameters, measures
        Which columns of the table are of these two kinds.
    notes
        What a user should know about this sweep.
    """

    title: str
    size: str
    experiments: list[Experiment]
    table: pd.DataFrame
    failed: pd.DataFrame
    parameters: list[str]
    measures: list[str]
    notes: list[str]

    def __repr__(self) -> str:
        return f"<sweep {self.title!r}: {len(self.table):,} rows, {len(self.failed):,} failed>"

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row per setting and measure, over the seeds.

        `mean`, `low` and `high` are the mean and its 95% interval. `metric_diff` is the difference
        from planning under the replay metric, and `algorithm_diff` that from the algorithm
        `versus`; both are paired by seed, and have a `_low` and a `_high` too.
        """
        keys = [*LABELS[:3], *self.parameters, *LABELS[3:-1]]
        if self.table.empty:
            return pd.DataFrame(columns=[*keys, "measure", "seeds", "mean", "low", "high"])
        return summarise(self.table, keys, self.measures)

    @cached_property
    def overview(self) -> pd.DataFrame:
        """A short table: means per experiment, city and metric, over everything else.

        `change` is the percentage by which a metric's plans deliver more than those made under the
        replay metric, and `margin` is half the width of its 95% interval over the seeds.
        """
        keys = ["experiment", "problem", "city", "replay_metric", "metric"]
        table = self.table.astype(dict.fromkeys([*_FIGURES, *PARTS], float))
        groups = table.groupby(keys, sort=False)
        change = percent_change(table, keys, self.parameters, table["replay_metric"])
        parts = groups[list(PARTS)].agg(lambda part: part.mean(skipna=False))
        return groups[list(_FIGURES)].mean().join([change, parts]).reset_index()

    @cached_property
    def losses(self) -> pd.DataFrame:
        """Per experiment, city, algorithm and metric: what it loses `against` the roads.

        That is the replay metric or, if it made no plan, the truest road metric that did. `loss`
        is in percent of what those plans deliver, and lies within `low` and `high`.
        """
        keys, table = [*LABELS[:-1], "against"], self.table.assign(against="")
        for (*_, world), rows in table.groupby([*LABELS[:3], "replay_metric"]):
            table.loc[rows.index, "against"] = standard(list(rows["metric"].unique()), world)
        rows = percent_change(table, keys, self.parameters, table["against"]).reset_index()
        loss, half = 0.0 - rows["change"], rows["margin"]
        rows = rows[keys].assign(loss=loss, low=loss - half, high=loss + half)
        return rows.dropna(subset="loss").reset_index(drop=True)

    def plot(self, experiment: str | None = None, *, measures: list[str] | None = None) -> "Figure":
        """Means with 95% intervals, and differences paired by seed; by default of the first one."""
        from roadsc.study.report.sweep_charts import experiment_chart

        chosen, rows, measures = self._chosen(experiment, measures)
        return experiment_chart(rows, chosen.varied, measures)

    def plot_loss(self) -> "Figure":
        """What each metric loses against the roads, with 95% intervals."""
        from roadsc.study.report.sweep_charts import loss_chart

        if self.losses.empty:
            raise InputError("No experiment plans both on roads and under another metric.")
        return loss_chart(self.losses)

    def to_markdown(
        self, experiment: str | None = None, *, measures: list[str] | None = None
    ) -> str:
        """An experiment's means with their 95% intervals, as a Markdown table."""
        return tables.markdown(*self._written(experiment, measures))

    def to_latex(self, experiment: str | None = None, *, measures: list[str] | None = None) -> str:
        """The same table for LaTeX, with the package booktabs."""
        return tables.latex(*self._written(experiment, measures))

    def save(self, folder: PathLike, *, formats: Sequence[str] = FORMATS) -> None:
        """Write results.csv, summary.csv, failed.csv, report.html, figures/ and tables/."""
        from roadsc.study.report.sweep_page import Section, write_sweep_report

        frames = {"results": self.table, "summary": self.summary, "failed": self.failed}
        ran = [item for item in self.experiments if item.name in set(self.table["experiment"])]
        # An experiment that is called loss keeps its name.
        *files, loss_file = file_names([*(item.name for item in ran), "loss"])

        def sections() -> Iterator[Section]:
            if len(self.losses):
                yield Section("What each metric loses", "", loss_file, self.plot_loss(), [])
            for file, item in zip(files, ran, strict=True):
                rows = self.overview[self.overview["experiment"] == item.name].to_dict("records")
                yield Section(item.name, item.claim, file, self.plot(item.name), rows)

        with step("Writing the report"), staged_folder(folder) as stage:
            for name, table in frames.items():
                write_table(table, stage / f"{name}.csv", for_spreadsheet=True)
            for file, item in zip(files, ran, strict=True):
                write_text(stage / "tables" / f"{file}.md", self.to_markdown(item.name))
                write_text(stage / "tables" / f"{file}.tex", self.to_latex(item.name))
            about = {
                key: getattr(self, key) for key in ("title", "size", "notes", "table", "failed")
            }
            write_sweep_report(sections(), **about, folder=stage, formats=choose_formats(formats))

    def _chosen(
        self, experiment: str | None, measures: list[str] | None
    ) -> tuple[Experiment, pd.DataFrame, list[str]]:
        """An experiment, by default the first; its rows of the summary; and its measures."""
        known = {item.name: item for item in self.experiments}
        if experiment is not None and experiment not in known:
            raise unknown("experiment", experiment, known)
        chosen = known[experiment or self.experiments[0].name]
        rows = self.summary[self.summary["experiment"] == chosen.name]
        if rows.empty:
            raise InputError(f"No run of {chosen.name} finished, so there is nothing to plot.")
        present = list(rows["measure"].unique())
        for name in measures or []:
            if name not in present:
                raise unknown("measure", name, present)
        measures = measures or [name for name in chosen.measures if name in present]
        return chosen, rows, measures or ["delivered"]

    def _written(
        self, experiment: str | None, measures: list[str] | None
    ) -> tuple[pd.DataFrame, int]:
        """An experiment's table as text, and how many of its columns are labels."""
        chosen, rows, measures = self._chosen(experiment, measures)
        keys = ["problem", "city", *chosen.varied, "algorithm", "metric", "replay_metric"]
        return as_text(rows, keys, measures)


def gather(design: Design, records: Mapping[str, Record]) -> SweepResult:
    """Put each row's labels beside its job's record."""
    named = dict.fromkeys(name for labels, _ in design.rows for name in labels)
    parameters = [name for name in {"tasks": None, "workers": None} | named if name not in LABELS]
    labels = [*LABELS[:3], *parameters, *LABELS[3:]]
    fractions = {k for given, _ in design.rows for k, v in given.items() if type(v) is not int}
    rows, failures, measures = [], [], dict.fromkeys(_FIGURES)
    for given, job in design.rows:
        record = records[job.key]
        if "error" in record:
            failures.append({**given, "error": record["error"], "run": job.key})
            continue
        # A measure that shares its name with a parameter must not hide it.
        found = {k + "_measured" * (k in labels): v for k, v in record["results"].items()}
        measures |= dict.fromkeys(found)
        rows.append({**record["size"], **given, **found, "run": job.key})
    measures |= dict.fromkeys(PARTS)  # runs that an earlier release stored lack them
    table = pd.DataFrame(rows, columns=[*labels, *measures, "run"])
    failed = pd.DataFrame(failures, columns=[*labels, "error", "run"])
    for frame in (table, failed):
        for name in parameters:  # whole numbers stay whole where some experiments lack them
            if frame[name].dtype == float and name not in fractions:
                frame[name] = frame[name].astype("Int64")
    notes = remarks(design, records, list(measures) if rows else [])
    about = (design.title, design.size, design.experiments)
    return SweepResult(*about, table, failed, parameters, list(measures), notes)
