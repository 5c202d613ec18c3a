"""A plan at a glance, for a notebook."""

import pandas as pd
from matplotlib.figure import Figure

from roadsc.present.claims import claim_sentence
from roadsc.present.driven import DrivenPlan
from roadsc.present.itinerary import stops
from roadsc.present.notebook import cell
from roadsc.present.plotting.plan import plot_plan
from roadsc.present.printed import headline, remarks
from roadsc.present.reasons import count_reasons


def plan_cell(driven: DrivenPlan) -> str:
    """What the plan does and leaves, a row for each worker who has tasks, and the map."""
    figure = Figure((7, 6), layout="constrained")  # not pyplot's, which would show it again
    plot_plan(driven, ax=figure.subplots()).set_title("", loc="left")
    left = f"Unassigned: {count_reasons(driven)}." if len(driven.unassigned) else ""
    said = [claim_sentence(driven.plan, driven.instance), left, *remarks(driven)]
    return cell(headline(driven), *said, _workers(driven), figure)


def _workers(driven: DrivenPlan) -> pd.DataFrame:
    table, face = stops(driven), driven.explainer.face
    days = table.assign(done=table["stop"] == "task", end=table[["arrive", "leave"]].max(axis=1))
    days = days.groupby("worker").agg(
        tasks=("done", "sum"),
        distance=("distance", "sum"),
        start=("leave", "min"),
        end=("end", "max"),
        peak_load=("on_board", "max"),
    )
    days[["start", "end"]] = days[["start", "end"]].map(face.brief)
    days.insert(0, "worker", [driven.instance.worker_ids[worker] for worker in days.index])
    return days if "load" in driven.instance.tasks else days.drop(columns="peak_load")
