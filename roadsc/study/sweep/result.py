"""The result of `sweep`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError, unknown
from roadsc.base.files import staged_folder
from roadsc.base.intervals import half_width
from roadsc.base.progress import step
from roadsc.base.types import PathLike
from roadsc.io.tables import write_table
from roadsc.study.choices import FORMATS, choose_formats
from roadsc.study.sweep.design import Design, Experiment
from roadsc.study.sweep.grid import LABELS
from roadsc.study.sweep.job import Record
from roadsc.study.sweep.summary import summarise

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
        rest = [name for name in (*LABELS, *self.parameters) if name != "metric"]
        table = self.table.astype(dict.fromkeys(_FIGURES, float))
        own = table["metric"] == table["replay_metric"]
        pair = [table[name] for name in rest]
        truth = table["delivered"].where(own).groupby(pair, dropna=False).transform("max")
        paired = table.assign(truth=truth)[~own & truth.notna()]
        totals = paired.groupby([*keys, "seed"])[["delivered", "truth"]].sum()
        gain = (totals["delivered"] - totals["truth"]).groupby(keys)
        percent = totals["truth"].groupby(keys).mean().replace(0, np.nan) / 100
        means = table.groupby(keys, sort=False)[list(_FIGURES)].mean()
        margin = half_width(gain.std(), gain.count()) / percent
        return means.assign(change=gain.mean() / percent, margin=margin).reset_index()

    def plot(self, experiment: str | None = None, *, measures: list[str] | None = None) -> "Figure":
        """Means with 95% intervals, and differences paired by seed; by default of the first one."""
        from roadsc.study.report.sweep_charts import experiment_chart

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
        return experiment_chart(rows, chosen.varied, measures or ["delivered"])

    def save(self, folder: PathLike, *, formats: Sequence[str] = FORMATS) -> None:
        """Write results.csv, summary.csv, failed.csv, report.html and figures/."""
        from roadsc.study.report.sweep_page import write_sweep_report

        tables = {"results": self.table, "summary": self.summary, "failed": self.failed}
        with step("Writing the report"), staged_folder(folder) as stage:
            for name, table in tables.items():
                write_table(table, stage / f"{name}.csv", for_spreadsheet=True)
            write_sweep_report(self, stage, choose_formats(formats))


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
    table = pd.DataFrame(rows, columns=[*labels, *measures, "run"])
    failed = pd.DataFrame(failures, columns=[*labels, "error", "run"])
    for frame in (table, failed):
        for name in parameters:  # whole numbers stay whole where some experiments lack them
            if frame[name].dtype == float and name not in fractions:
                frame[name] = frame[name].astype("Int64")
    notes = _remarks(design, records, list(measures) if rows else None)
    about = (design.title, design.size, design.experiments)
    return SweepResult(*about, table, failed, parameters, list(measures), notes)


def _remarks(
    design: Design, records: Mapping[str, Record], measures: list[str] | None
) -> list[str]:
    versions = {record["versions"]["roadsc"] for record in records.values() if "versions" in record}
    remarks = []
    if len(versions) > 1:
        remarks.append(f"The runs come from different releases: {', '.join(sorted(versions))}.")
    for experiment in design.experiments:
        for name in experiment.measures:
            if measures and name not in measures:
                remarks.append(
                    f"Not plotted in {experiment.name}: {unknown('measure', name, measures)}"
                )
    return remarks
