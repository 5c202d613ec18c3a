"""Write a comparison's figures and its page."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from roadsc.problems.registry import get_problem
from roadsc.study.diagnostics import ranking_changes
from roadsc.study.finding import phrase
from roadsc.study.hotspots import worst_places
from roadsc.study.report import style
from roadsc.study.report.maps import heat_steps
from roadsc.study.report.page import bokeh_scripts, image, render_page
from roadsc.study.report.payload import map_payload

if TYPE_CHECKING:
    from roadsc.study.comparison import Comparison


def write_report(comparison: "Comparison", folder: Path, formats: Sequence[str]) -> None:
    """Write report.html and figures/ into a folder that exists."""
    figures = {
        "outcome": (comparison.plot(), "svg"),
        "distances": (comparison.plot_distances(), "svg"),
        "hotspots": (comparison.plot_hotspots(), "png"),
    }
    images = {}
    for name, (figure, kind) in figures.items():
        written = style.save_figure(figure, folder / "figures" / name, formats)
        images[name] = image(written.get(kind) or style.render(figure, kind), kind)
    if formats:
        style.save_figure(comparison.plot_map(), folder / "figures" / "map", formats)

    why, scene, views = comparison.diagnostics, comparison._scene, comparison._views
    first = (comparison.leader, views.rival)
    spaces = {name: views.space(name) for name in (views.straight, views.road)}
    page = render_page(
        "comparison.html",
        comparison=comparison,
        problem=get_problem(comparison.instance.problem),
        rows=comparison.table.to_dict("records"),
        columns=[
            name for name in comparison.table.columns[2:] if comparison.table[name].notna().any()
        ],
        why=why,
        swaps_when_driven=ranking_changes(comparison.table, views.rival, views.rival),
        views=views,
        phrase=phrase,
        overlap={(row.algorithm, row.metric): row for row in why.overlap.itertuples()},
        ranking={(row.algorithm, row.metric): row for row in why.ranking.itertuples()},
        worst=worst_places(why.cells).reset_index().to_dict("records"),
        heat=list(zip(heat_steps(why.cells), style.HEAT, strict=False)),
        shown=int(scene.shown.sum()),
        whole=scene.shown.all() and all(drawing.whole for drawing in scene.drawings.values()),
        plan=comparison.plans[first],
        images=images,
        scripts=bokeh_scripts(),
        payload=map_payload(scene, comparison.replays, spaces, why.cells, first),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
