"""A reproduction as a page and as LaTeX."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from roadsc.base.files import write_text
from roadsc.base.formatting import label, number, with_interval
from roadsc.city.plotting import style
from roadsc.present.pages.page import image, render_page
from roadsc.study.report.tables import latex, latex_text, markdown
from roadsc.study.reproduce.claims import LEVEL, LEVEL_IN_TIME
from roadsc.study.reproduce.paper import Paper, Picture
from roadsc.study.reproduce.ways import by_way
from roadsc.study.sweep.remarks import OWN_JUDGE
from roadsc.study.sweep.result import SweepResult

_CREDIT = "Road data \N{COPYRIGHT SIGN} OpenStreetMap contributors, ODbL."
_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}"""


class Shown(NamedTuple):
    """A picture, drawn and as LaTeX tables."""

    picture: Picture
    figure: Figure
    tables: str


def write_reports(
    paper: Paper,
    shown: Iterable[Shown],
    swept: SweepResult,
    verdicts: pd.DataFrame,
    headline: str,
    notes: list[str],
    folder: Path,
    formats: Sequence[str],
) -> None:
    """Write report.html, report.tex, figures/ and tables/ into a folder that exists."""
    title = f"{paper.title} on {next(iter(swept.cities.values()))}"
    opening = [headline, paper.note, *notes, *([_CREDIT] if swept.on_osm else [])]
    document = [_PREAMBLE, rf"\section*{{{latex_text(title)}}}"]
    document += [latex_text(text).replace(" --", " -{}-") for text in opening]  # flags, not dashes
    sections = []
    for picture, figure, tables in shown:
        written = style.save_figure(figure, folder / "figures" / picture.name, formats)
        write_text(folder / "tables" / f"{picture.name}.tex", tables)
        found = verdicts[verdicts["experiment"] == picture.name]
        cells = found.assign(effect=list(map(_effect, found.itertuples())))
        claims = [
            (claim, rows.to_dict("records")) for claim, rows in cells.groupby("claim", sort=False)
        ]
        sections.append(
            (picture, image(written.get("png") or style.render(figure, "png"), "png"), claims)
        )
        document += [r"\clearpage", rf"\subsection*{{{latex_text(picture.heading)}}}"]
        if written.keys() & {"pdf", "png"}:
            document.append(rf"\includegraphics[width=\linewidth]{{figures/{picture.name}}}")
        document += [latex_text(picture.note), _claims_in_latex(verdict_table(found).iloc[:, 1:])]
    write_text(folder / "report.tex", "\n\n".join([*document, r"\end{document}"]) + "\n")
    table = verdict_table(verdicts)
    write_text(folder / "tables" / "verdicts.md", markdown(table, table.shape[1]))
    write_text(folder / "tables" / "verdicts.tex", _claims_in_latex(table))
    page = render_page(
        "reproduce.html",
        title=title,
        paper=paper,
        headline=headline,
        notes=notes,
        swept=swept,
        run_notes=[note for note in swept.notes if OWN_JUDGE not in note],
        errors=swept.failed["error"].value_counts().head(10).to_dict(),
        ways=[name for name, _ in by_way(swept.table)],
        sections=sections,
        levels=(LEVEL, LEVEL_IN_TIME),
        credit=_CREDIT if swept.on_osm else "",
    )
    write_text(folder / "report.html", page)


def verdict_table(verdicts: pd.DataFrame) -> pd.DataFrame:
    """A row per claim: its figure, its sentence, and for each way the verdict and the change."""
    keys = ["figure", "experiment", "claim"]
    cells = [f"{row.verdict} ({_change(row.change)})" for row in verdicts.itertuples()]
    table = verdicts[keys].drop_duplicates()
    for way, rows in verdicts.assign(cell=cells).groupby("way", sort=False):
        table = table.merge(rows[[*keys, "cell"]].rename(columns={"cell": way}), "left", keys)
    return table.drop(columns="experiment").fillna(number(None))


def panel_tables(paper: Paper, picture: Picture, points: pd.DataFrame) -> str:
    """For each panel a table, with a row per way and line, and a column per value of x."""
    tables = []
    for measure in picture.panels:
        rows = [
            {"way": way, picture.series.replace("_", " "): paper.name(line)}
            | {
                label(point[picture.x]): with_interval(point["mean"], point["high"] - point["mean"])
                for point in some.sort_values(picture.x).to_dict("records")
            }
            for way, own in by_way(points[points["measure"] == measure])
            for line, some in own.groupby("line", sort=False)
        ]
        if rows:
            about = f"({picture.letter(measure)}) {paper.name(measure)} by {paper.name(picture.x)}"
            table = latex(pd.DataFrame(rows).fillna(number(None)), 2)
            tables.append(f"% {picture.heading}. {about}, with 95% intervals\n{table}")
    return "\n".join(tables)


def _claims_in_latex(table: pd.DataFrame) -> str:
    columns = "".join(r"p{0.34\linewidth}" if name == "claim" else "l" for name in table)
    return latex(table, 0, columns=columns)


def _change(percent: float) -> str:
    if percent >= 900:
        return f"{1 + percent / 100:,.0f}-fold"
    return f"{percent:+.{0 if abs(percent) >= 9.95 else 1}f}%" if percent == percent else "no runs"


def _effect(row: Any) -> str:
    interval = f" ({_change(row.low)} to {_change(row.high)})" if row.low < row.high else ""
    return _change(row.change) + interval
