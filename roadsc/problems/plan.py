"""A plan, as `solve` returns it and as people read it."""

from dataclasses import fields
from typing import Any

import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.files import read_versioned_json
from roadsc.base.types import PathLike
from roadsc.io.clock import Clock
from roadsc.problems.record import FORMAT, PlanRecord, named_routes, numbered_routes, plain, tidy

__all__ = ["Plan", "named_routes", "numbered_routes", "plain", "read_plan", "tidy"]


class Plan(PlanRecord):
    """The answer of `solve`, with the same fields as PLAN.json."""

    def to_frame(self) -> pd.DataFrame:
        """A row per visit: worker, seq, task, arrival, and `arrival_time` if there is a clock."""
        rows = [
            (route["worker"], seq, task, (route.get("arrivals") or [None] * (seq + 1))[seq])
            for route in self.routes
            for seq, task in enumerate(route["tasks"])
        ]
        frame = pd.DataFrame(rows, columns=["worker", "seq", "task", "arrival"])
        if self.start is not None:
            frame["arrival_time"] = frame["arrival"].map(Clock.at(self.start).show)
        return frame


def read_plan(path: PathLike) -> Plan:
    """Read PLAN.json. One written by hand needs only `routes`, each with `worker` and `tasks`."""
    content = read_versioned_json(path, FORMAT)
    kinds: dict[str, Any] = {"routes": list, "options": dict, "objective": int | float}
    kinds |= {"problem": str, "notes": list, "unassigned": list, "stats": dict}
    kinds |= {"margin": int | float, "at": str | int | float, "start": str, "reading": dict}
    for key, kind in kinds.items():
        if not isinstance(content.get(key), kind) and (key == "routes" or content.get(key)):
            raise InputError(f'{path} is no plan: its "{key}" is missing or of the wrong type.')
    for number, route in enumerate(content["routes"], 1):
        if not isinstance(route, dict) or not isinstance(route.get("tasks"), list):
            raise InputError(f'{path}, route {number}: write {{"worker": ID, "tasks": [ID, ...]}}.')
    known = {f.name: content[f.name] for f in fields(Plan) if content.get(f.name) is not None}
    return Plan(**{"problem": "", **known})
