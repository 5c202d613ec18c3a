"""Write a comparison's figures and its page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from roadsc.city.plotting import colours, style
from roadsc.present.pages.page import bokeh_scripts, image, render_page
from roadsc.present.pages.payload import map_payload
from roadsc.present.plotting.scene import Key, Scene
from roadsc.problems.plan import Plan
from roadsc.problems.registry import get_problem
from roadsc.problems.replay import PARTS, Replay
from roadsc.study.diagnostics import Diagnostics, ranking_changes
from roadsc.study.finding import phrase
from roadsc.study.hotspots import worst_places
from roadsc.study.judge import Judge
from roadsc.study.report.maps import heat_steps
from roadsc.study.views import Views

_AS_PIXELS = ("hotspots",)  # the other figures stand in the page as SVG
_RISKS_SHOWN = 10


class Content(NamedTuple):
    """What the page says of a comparison. The fields are the comparison's own."""

    finding: str
    caveat: str
    notes: list[str]
    advice: list[str]
    leader: str
    algorithms: list[str]
    metrics: list[str]
    table: pd.DataFrame
    margins: pd.DataFrame
    late_chances: pd.DataFrame
    plans: Mapping[Key, Plan]
    replays: Mapping[Key, Replay]
    diagnostics: Diagnostics


def write_report(
    content: Content,
    figures: Mapping[str, Figure],
    *,
    scene: Scene,
    views: Views,
    judge: Judge | None,
    folder: Path,
    formats: Sequence[str],
    template: str,
    **more: Any,
) -> None:
    """Write report.html and figures/ into a folder that exists."""
    images = {}
    for name, figure in figures.items():
        written = style.save_figure(figure, folder / "figures" / name, formats)
        kind = "png" if name in _AS_PIXELS else "svg"
        if name != "map":  # the page draws its own
            images[name] = image(written.get(kind) or style.render(figure, kind), kind)

    why, table, first = content.diagnostics, content.table, (content.leader, views.rival)
    spaces = {name: views.space(name) for name in (views.straight, views.road)}
    columns = dict.fromkeys([*["margin"] * ("margin" in table), *PARTS, *table.columns[2:]])
    risks = content.late_chances
    risks = risks[(risks["algorithm"] == content.leader) & (risks["late_chance"] > 0)]
    page = render_page(
        template,
        **more,
        comparison=content,
        judge=judge,
        problem=get_problem(views.instance.problem),
        rows=table.to_dict("records"),
        columns=[
            name
            for name in columns
            if table[name].notna().any() and not name.endswith(("_low", "_high"))
        ],
        margins=content.margins.to_dict("records"),
        risks={
            metric: rows.nlargest(_RISKS_SHOWN, "late_chance").to_dict("records")
            for metric, rows in risks.groupby("metric", sort=False)
        },
        why=why,
        swaps_when_driven=ranking_changes(table, views.rival, views.rival),
        views=views,
        phrase=phrase,
        overlap={(row.algorithm, row.metric): row for row in why.overlap.itertuples()},
        ranking={(row.algorithm, row.metric): row for row in why.ranking.itertuples()},
        worst=worst_places(why.cells).reset_index().to_dict("records"),
        heat=list(zip(heat_steps(why.cells), colours.HEAT, strict=False)),
        shown=int(scene.shown.sum()),
        whole=scene.whole,
        plan=content.plans[first],
        images=images,
        scripts=bokeh_scripts(),
        payload=map_payload(scene, content.replays, spaces, why.cells, first),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
