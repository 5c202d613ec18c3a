"""The result of `sweep`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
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
    cities
        What figures and pages call each `city` of the table, which may be a path.
    on_osm
        Whether any of the cities comes from OpenStreetMap, which its page must then credit.
    """

    title: str
    size: str
    experiments: list[Experiment]
    table: pd.DataFrame
    failed: pd.DataFrame
    parameters: list[str]
    measures: list[str]
    notes: list[str]
    cities: dict[str, str] = field(default_factory=dict)
    on_osm: bool = False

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

        `loss`, `low`, `high` and `against` are as in `losses`. `change` is the loss with the other
        sign, and `margin` is half the width of its interval.
        """
        keys = ["experiment", "problem", "city", "replay_metric", "metric"]
        table = self._with_standard().astype(dict.fromkeys([*_FIGURES, *PARTS], float))
        groups = table.groupby(keys, sort=False)
        change = percent_change(table, keys, self.parameters, table["against"])
        parts = groups[list(PARTS)].agg(lambda part: part.mean(skipna=False))
        means = groups[list(_FIGURES)].mean()
        return means.join([change, parts, groups["against"].first(), _loss(change)]).reset_index()

    @cached_property
    def losses(self) -> pd.DataFrame:
        """Per experiment, city, algorithm and metric: what it loses `against` the roads.

        That is the replay metric or, if it made no plan, the truest road metric that did, or else
        the first metric. `loss` is in percent of what those plans deliver, and `low` and `high`
        are its 95% interval.
        """
        keys, table = [*LABELS[:-1], "against"], self._with_standard()
        change = percent_change(table, keys, self.parameters, table["against"])
        return _loss(change).dropna(subset="loss").reset_index()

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
        return loss_chart(self._named(self.losses))

    def to_markdown(
        self, experiment: str | None = None, *, measures: list[str] | None = None
    ) -> str:
        """An experiment's means with their 95% intervals, as a Markdown table."""
        return tables.markdown(*self._written(experiment, measures))

    def to_latex(self, experiment: str | None = None, *, measures: list[str] | None = None) -> str:
        """The same table for LaTeX, with the package booktabs."""
        return tables.latex(*self._written(experiment, measures))

    def save(self, folder: PathLike, *, formats: Sequence[str] = FORMATS) -> None:
        """Write the CSV files, report.html, figures/ and tables/."""
        from roadsc.study.report.sweep_page import Section, write_sweep_report

        ran = [item for item in self.experiments if item.name in set(self.table["experiment"])]
        # An experiment that is called loss keeps its name.
        *files, loss_file = file_names([*(item.name for item in ran), "loss"])

        def sections() -> Iterator[Section]:
            if len(self.losses):
                yield Section("What each metric loses", "", loss_file, self.plot_loss(), [])
            for file, item in zip(files, ran, strict=True):
                rows = self._named(self.overview[self.overview["experiment"] == item.name])
                figure = self.plot(item.name)
                yield Section(item.name, item.claim, file, figure, rows.to_dict("records"))

        with step("Writing the report"), staged_folder(folder) as stage:
            write_csv_files(self, stage)
            for file, item in zip(files, ran, strict=True):
                write_text(stage / "tables" / f"{file}.md", self.to_markdown(item.name))
                write_text(stage / "tables" / f"{file}.tex", self.to_latex(item.name))
            shown = ("title", "size", "notes", "table", "failed", "on_osm")
            about = {key: getattr(self, key) for key in shown}
            write_sweep_report(sections(), **about, folder=stage, formats=choose_formats(formats))

    def _with_standard(self) -> pd.DataFrame:
        """The table, with the metric `against` which each row's loss is counted."""
        table = self.table.assign(against="")
        for (*_, world), rows in table.groupby([*LABELS[:3], "replay_metric"]):
            metrics = list(rows["metric"].unique())
            truest = standard(metrics, world)
            table.loc[rows.index, "against"] = truest if truest in metrics else metrics[0]
        return table

    def _named(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(city=rows["city"].map(lambda city: self.cities.get(city, city)))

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
        return chosen, self._named(rows), measures or ["delivered"]

    def _written(
        self, experiment: str | None, measures: list[str] | None
    ) -> tuple[pd.DataFrame, int]:
        """An experiment's table as text, and how many of its columns are labels."""
        chosen, rows, measures = self._chosen(experiment, measures)
        keys = ["problem", "city", *chosen.varied, "algorithm", "metric", "replay_metric"]
        return as_text(rows, keys, measures)


def write_csv_files(result: SweepResult, folder: Path) -> None:
    """Write a sweep's tables into a folder that exists."""
    overview = result.overview.drop(columns=["change", "margin"])
    frames = {"results": result.table, "summary": result.summary, "failed": result.failed}
    for name, table in (frames | {"losses": result.losses, "overview": overview}).items():
        write_table(table, folder / f"{name}.csv", for_spreadsheet=True)


def _loss(change: pd.DataFrame) -> pd.DataFrame:
    loss, half = 0.0 - change["change"], change["margin"]
    return pd.DataFrame({"loss": loss, "low": loss - half, "high": loss + half})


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
        as_planned = "as_planned" in record and given["metric"] == given["replay_metric"]
        results = record["as_planned" if as_planned else "results"]
        # A measure that shares its name with a parameter must not hide it.
        found = {(f"{k}_measured" if k in labels else k): v for k, v in results.items()}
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
    places = {labels["city"]: job.city for labels, job in design.rows}
    maps = (design.inputs.opened(digest) for digest in places.values() if digest)
    cities = design.inputs.city_names(list(places)), any(m.notes.get("licence") for m in maps)
    return SweepResult(*about, table, failed, parameters, list(measures), notes, *cities)
