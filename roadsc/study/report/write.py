"""Write a comparison's figures and its page."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from roadsc.city.plotting import colours, style
from roadsc.metrics.world import World
from roadsc.present.claims import unit_of
from roadsc.present.explain import Explainer, explainer_of
from roadsc.present.pages.page import bokeh_scripts, image, render_page
from roadsc.present.plotting.scene import Key, Scene
from roadsc.problems.conditions import as_planned
from roadsc.problems.plan import Plan
from roadsc.problems.registry import get_problem
from roadsc.problems.replay import PARTS, Replay
from roadsc.study.diagnostics import Diagnostics, ranking_changes
from roadsc.study.finding import POINTER, phrase
from roadsc.study.hotspots import worst_places
from roadsc.study.judge import Judge
from roadsc.study.report.maps import heat_steps
from roadsc.study.report.payload import map_payload
from roadsc.study.views import Views

_AS_PIXELS = ("hotspots",)  # the other figures stand in the page as SVG
_RISKS_SHOWN = 10
_MAIN = ("margin", *PARTS, "promised", "delivered", "broken", "travel")  # the first table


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
    known = [name for name in table.columns[2:] if table[name].notna().any()]
    known = [name for name in known if not name.endswith(("_low", "_high"))]
    risks = content.late_chances
    risks = risks[(risks["algorithm"] == content.leader) & (risks["late_chance"] > 0)]
    page = render_page(
        template,
        **more,
        comparison=content,
        judge=judge,
        problem=get_problem(views.instance.problem),
        rows=table.to_dict("records"),
        columns=[name for name in _MAIN if name in known],
        further_columns=[name for name in known if name not in _MAIN],
        margins=content.margins.to_dict("records"),
        risks={
            metric: rows.nlargest(_RISKS_SHOWN, "late_chance").to_dict("records")
            for metric, rows in risks.groupby("metric", sort=False)
        },
        why=why,
        swaps_when_driven=ranking_changes(table, views.rival, views.rival),
        views=views,
        phrase=phrase,
        pointer_text=POINTER,
        unit=unit_of(views.instance),
        overlap={(row.algorithm, row.metric): row for row in why.overlap.itertuples()},
        ranking={(row.algorithm, row.metric): row for row in why.ranking.itertuples()},
        worst=worst_places(why.cells).reset_index().to_dict("records"),
        heat=list(zip(heat_steps(why.cells), colours.HEAT, strict=False)),
        shown=int(scene.shown.sum()),
        has_pickups=len(scene.pickups(scene.tasks)) > 0,
        whole=scene.whole,
        plan=content.plans[first],
        images=images,
        scripts=bokeh_scripts(),
        payload=map_payload(
            scene, content.replays, _explainers(content, views, judge), spaces, why.cells, first
        ),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _explainers(content: Content, views: Views, judge: Judge | None) -> dict[Key, Explainer]:
    """For each plan, one in the world that judged it, without noise."""
    instance, world = views.instance, World(views.space(views.road))
    if judge is not None and judge.world.rhythm:
        plan = next(iter(content.plans.values()))
        world = as_planned(instance, plan, judge.world, at=judge.at)[1].world(instance)
    return {key: explainer_of(instance, world, plan.options) for key, plan in content.plans.items()}
