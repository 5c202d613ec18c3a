"""A dispatcher's whole day as a `Plan`."""

import math
from collections import defaultdict
from typing import Any

from roadsc.live.book import TASK, WORKER, Book
from roadsc.live.changes import Plans, Visit
from roadsc.problems.plan import Plan
from roadsc.problems.record import tidy


def day_plan(book: Book, plans: Plans, about: dict[str, Any]) -> Plan:
    """What is done, then what is planned. Tasks and workers are in the order they were added."""
    book.file_closed()
    closed = book.history.since(0)
    done = sorted((row for row in closed if row.fate == "done"), key=lambda row: row.serial)
    visits: dict[Any, list[Visit]] = defaultdict(list)
    for row in done:
        visits[row.worker].append(Visit(row.id, row.time))
    for worker, plan in plans.items():
        visits[worker] += plan
    planned = [book.points[TASK][visit.task] for plan in plans.values() for visit in plan]
    rewards = [*(row.reward for row in done), *book.engine.stops["reward"][planned].tolist()]

    def in_order(kind: int, fate: str) -> list[str]:
        named = [book.names[point] for point in book.points[kind].values()]
        named += [(row.id, row.number) for row in closed if row.fate == fate]
        return [id for id, _ in sorted(named, key=lambda name: name[1])]

    assigned = {book.names[task][0] for task in planned}
    cancelled = sum(row.fate == "cancelled" for row in closed)
    return Plan(
        "online",
        objective=tidy(math.fsum(rewards)),
        stats={"cancelled": cancelled} if cancelled else {},
        reading={},
        notes=book.engine.notes(),
        unassigned=[task for task in in_order(TASK, "expired") if task not in assigned],
        routes=[
            {
                "worker": worker,
                "tasks": [visit.task for visit in visits[worker]],
                "arrivals": [visit.arrival for visit in visits[worker]],
            }
            for worker in in_order(WORKER, "left")
            if visits[worker]
        ],
        **{**about, "options": dict(about["options"])},
    )
