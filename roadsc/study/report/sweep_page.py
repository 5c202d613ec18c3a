"""Write a sweep's figures and its page."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from roadsc.study.report import style
from roadsc.study.report.page import image, render_page
from roadsc.study.results import file_names

if TYPE_CHECKING:
    from roadsc.study.sweep.result import SweepResult


def write_sweep_report(result: "SweepResult", folder: Path, formats: Sequence[str]) -> None:
    """Write report.html and figures/ into a folder that exists."""
    overview, sections = result.overview, []
    names = file_names(experiment.name for experiment in result.experiments)
    for name, experiment in zip(names, result.experiments, strict=True):
        rows = overview[overview["experiment"] == experiment.name]
        if len(rows):
            figure = result.plot(experiment.name)
            written = style.save_figure(figure, folder / "figures" / name, formats)
            picture = written.get("png") or style.render(figure, "png")
            width = round(100 * figure.get_figwidth())
            sections.append((experiment, image(picture, "png"), width, rows.to_dict("records")))
    page = render_page(
        "sweep.html",
        result=result,
        sections=sections,
        errors=result.failed["error"].value_counts().head(10).to_dict(),
        on_roads=bool((result.table["city"] != "plane").any()),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
