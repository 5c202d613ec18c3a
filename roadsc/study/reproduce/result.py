"""The result of `reproduce`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.files import staged_folder
from roadsc.base.formatting import label
from roadsc.base.progress import step
from roadsc.base.types import PathLike
from roadsc.io.writing import write_table
from roadsc.study.choices import choose_formats
from roadsc.study.reproduce.claims import Finding, judge
from roadsc.study.reproduce.paper import Paper, Picture
from roadsc.study.reproduce.ways import PHRASES, by_way
from roadsc.study.sweep.result import SweepResult, write_csv_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(repr=False, eq=False)
class Reproduction:
    """A paper's figures and claims on one city.

    Attributes
    ----------
    sweep
        The runs, as `sweep` returns them. Its `table` is results.csv.
    left_out
        For each figure that could not be drawn, the reason.
    notes
        What a user should know about this call. Those of the runs are the sweep's.
    """

    _paper: Paper
    _pictures: list[Picture]
    sweep: SweepResult
    left_out: dict[str, str]
    _demand: str | None
    notes: list[str]

    def __repr__(self) -> str:
        return f"<reproduction of {self._paper.title}: figures {', '.join(self.figures)}>"

    def _repr_html_(self) -> str:
        from roadsc.present.notebook import cell

        first = [self.plot()] if self.figures else []
        return cell(self.headline, *first, *self.left_out.values())

    @property
    def table(self) -> pd.DataFrame:
        """results.csv: a row for each run and way."""
        return self.sweep.table

    @property
    def figures(self) -> list[str]:
        """The names of the pictures, such as "figure-7" or "figure-4-def"."""
        return [picture.name for picture in self._drawn]

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """A row per claim and way, with the `verdict`: holds, weaker, unclear or fails.

        `change` is the percent by which the `measure` differs between the lines `compared`, or
        along one of them, and `low` and `high` are its 95% interval.
        """
        rows = [
            (
                picture.figure,
                picture.name,
                claim,
                way,
                *judge(test, runs, picture.x, picture.series),
            )
            for picture in self._drawn
            for claim, test in picture.claims.items()
            for way, runs in by_way(self.table[self.table["experiment"] == picture.name])
        ]
        return pd.DataFrame(
            rows, columns=["figure", "experiment", "claim", "way", *Finding._fields]
        )

    @property
    def headline(self) -> str:
        """How many of the claims hold in each way."""
        ways = list(self.verdicts.groupby("way", sort=False)["verdict"])
        if not ways:
            return "No claim could be tested."
        counts = [
            f"{(found == 'holds').sum()} hold and {(found == 'fails').sum()} fail {PHRASES[way]}"
            for way, found in ways
        ]
        total = max(len(found) for _, found in ways)
        rest = not self.verdicts["verdict"].isin(["holds", "fails"]).all()
        ending = " The rest are unclear, or weaker than the paper has them." if rest else ""
        return f"Of {total} claims, {'; '.join(counts)}.{ending}"

    def plot(self, figure: int | str | None = None) -> "Figure":
        """One of the `figures`, by its name or number; by default the first."""
        from roadsc.study.reproduce.chart import figure_chart

        picture = self._picture(figure)
        return figure_chart(self._paper, picture, self._points(picture), self._title(picture))

    def to_latex(self, figure: int | str | None = None) -> str:
        """A figure's means and intervals as a table for each panel, with the package booktabs."""
        from roadsc.study.reproduce.write import panel_tables

        picture = self._picture(figure)
        return panel_tables(self._paper, picture, self._points(picture))

    def save(self, folder: PathLike, *, formats: Sequence[str] = ("png", "pdf")) -> None:
        """Write the sweep's CSV files, verdicts.csv, report.html, report.tex, figures/, tables/."""
        from roadsc.study.reproduce.write import Shown, write_reports

        kinds = choose_formats(formats)
        shown = (
            Shown(picture, self.plot(picture.name), self.to_latex(picture.name))
            for picture in self._drawn
        )
        with step("Drawing the figures"), staged_folder(folder) as stage:
            write_csv_files(self.sweep, stage)
            write_table(self.verdicts, stage / "verdicts.csv", for_spreadsheet=True)
            notes = [*self.left_out.values(), *self.notes]
            write_reports(
                self._paper, shown, self.sweep, self.verdicts, self.headline, notes, stage, kinds
            )

    @property
    def _drawn(self) -> list[Picture]:
        ran = set(self.table["experiment"])
        return [picture for picture in self._pictures if picture.name in ran]

    def _picture(self, figure: int | str | None) -> Picture:
        for picture in self._drawn:
            if figure is None or str(figure) in (picture.name, picture.figure):
                return picture
        raise InputError(f"There is no figure {figure} among these: {', '.join(self.figures)}.")

    def _title(self, picture: Picture) -> str:
        city = next(iter(self.sweep.cities.values()))
        real = self._demand and self._paper.takes_demand(picture)
        return (
            f"{picture.heading} ({city}, {self._demand})" if real else f"{picture.heading} ({city})"
        )

    def _points(self, picture: Picture) -> pd.DataFrame:
        """The rows of the summary that a picture shows."""
        keys = [picture.x, picture.series, "metric", "replay_metric"]
        runs = self.table[self.table["experiment"] == picture.name]
        short = (
            runs.assign(cut_short=runs["optimal"].isin([False])).groupby(keys)["cut_short"].any()
        )
        summary = self.sweep.summary[self.sweep.summary["experiment"] == picture.name]
        points = summary.join(short, on=keys).assign(line=summary[picture.series].map(label))
        shown = [
            (points["measure"] == measure) & (points["line"].isin(lines) | (not lines))
            for measure, lines in picture.panels.items()
        ]
        return points[pd.concat(shown, axis=1).any(axis=1)]
