"""What comparisons and sweeps both write: rows of results, and the names of files."""

import re
from collections.abc import Iterable
from typing import Any

from roadsc.problems.plan import Plan
from roadsc.problems.replay import PARTS, Replay
from roadsc.study.choices import distinct


def result_row(plan: Plan, replayed: Replay) -> dict[str, Any]:
    """The figures of one plan, driven under the replay metric."""
    row = {name: getattr(replayed, name) for name in ("promised", "delivered", "broken")}
    row["seconds"] = round(plan.seconds, 6)
    measures = {name: value for name, value in replayed.measures.items() if name not in row}
    parts = {name: getattr(replayed, name) for name in PARTS if name not in measures}
    travel = {"travel": replayed.travel, "planned_travel": plan.travel}
    return {**row, **measures, "bound": plan.bound, "optimal": plan.optimal, **parts, **travel}


def file_names(names: Iterable[str]) -> list[str]:
    """Users' names as distinct file names that are safe on any system."""
    safe = (re.sub(r"[^\w=+-]+", "_", name).strip("_")[:80] or "unnamed" for name in names)
    return distinct(safe, str.lower)
