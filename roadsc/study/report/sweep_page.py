"""Write a sweep's figures and its page."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from roadsc.city.plotting import style
from roadsc.present.pages.page import image, render_page


class Section(NamedTuple):
    """A figure of the page, with the rows of the overview that stand under it."""

    title: str
    claim: str
    file: str
    figure: Figure
    rows: list[dict[str, Any]]


def write_sweep_report(
    sections: Iterable[Section],
    *,
    title: str,
    size: str,
    notes: list[str],
    table: pd.DataFrame,
    failed: pd.DataFrame,
    on_osm: bool,
    folder: Path,
    formats: Sequence[str],
) -> None:
    """Write report.html and figures/ into a folder that exists."""
    shown = []
    for section in sections:
        written = style.save_figure(section.figure, folder / "figures" / section.file, formats)
        picture = written.get("png") or style.render(section.figure, "png")
        width = round(100 * section.figure.get_figwidth())
        shown.append((section.title, section.claim, image(picture, "png"), width, section.rows))
    page = render_page(
        "sweep.html",
        title=title,
        size=size,
        notes=notes,
        table=table,
        sections=shown,
        errors=failed["error"].value_counts().head(10).to_dict(),
        on_osm=on_osm,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
