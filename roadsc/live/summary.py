"""A dispatcher's whole day as a `Plan`."""

import math
from collections import defaultdict

from roadsc.live.book import Book
from roadsc.live.changes import Pickup, Visit, plans_of
from roadsc.live.checks import speed_note
from roadsc.live.history import TASK, WORKER, Closed
from roadsc.live.ledger import Json, Ledger
from roadsc.problems.online.simulator.engine import stranded_notes
from roadsc.problems.plan import Plan
from roadsc.problems.record import tidy

_MOST_NAMED = 10


def day_plan(ledger: Ledger, book: Book) -> Plan:
    """What is done, then what is planned. Tasks and workers are in the order they were added."""
    settings = book.settings
    closed, about, plans = ledger.history.since(0), settings.about, plans_of(ledger)
    done = [row for row in closed if row.fate == "done"]
    visits = _made(ledger, done)
    for worker, plan in plans.items():
        visits[worker] += plan
    planned = {visit.task for plan in plans.values() for visit in plan}
    rewards = [*(row.reward for row in done), *(ledger.tasks[id]["reward"] for id in planned)]

    def in_order(kind: int, *fates: str) -> list[str]:
        named = [(row["number"], id) for id, row in ledger.rows(kind).items()]
        named += [(row.number, row.id) for row in closed if row.fate in fates]
        return [id for _, id in sorted(named)]

    late = [row.id for row in done if row.late]
    cargo = [f"{r.id} with {r.worker}" for r in closed if r.picked_up and r.fate != "done"]
    counts = {"late": len(late), "cargo": len(cargo)}
    counts["cancelled"] = sum(row.fate == "cancelled" for row in closed)
    notes = [speed_note(settings.conditions.metric.city)] if ledger.day["slow"] else []
    notes += settings.conditions.notes + stranded_notes(ledger.day["stranded"])
    notes += _naming("Done late, within the grace", late)
    notes += _naming("Picked up and not delivered", cargo)
    travel = _travel(ledger, book)
    return Plan(
        "online",
        algorithm=about["algorithm"],
        metric=about["metric"],
        seed=about["seed"],
        options=dict(about["options"]),
        margin=about["margin"] or None,
        start=about["start"],
        objective=tidy(math.fsum(rewards)),
        travel=travel,
        travel_optimal=None if travel is None else False,
        stats={name: count for name, count in counts.items() if count},
        reading={},
        notes=notes,
        unassigned=[id for id in in_order(TASK, "expired", "stranded") if id not in planned],
        routes=[_route(id, visits[id]) for id in in_order(WORKER, "left") if visits[id]],
    )


def _travel(ledger: Ledger, book: Book) -> float | None:
    """The length of all routes, driven and planned. None if the day was stored without it."""
    if (driven := ledger.day["travel"]) is None:
        return None if ledger.day["added"][WORKER] else 0.0
    ways = (book.way_on(id, book.planned(row)) for id, row in ledger.workers.items())
    return float(driven + book.length([leg for way in ways for leg in way]))


def _made(ledger: Ledger, done: list[Closed]) -> dict[str, list[Visit]]:
    """Each worker's stops so far, but for the pickups of what will not be delivered."""
    made = [(row.serial, str(row.worker), Visit(row.id, row.time)) for row in done]
    pickups = [(row.id, row.worker, row.picked_up) for row in done]
    pickups += [(id, row["carrier"], row["picked_up"]) for id, row in ledger.tasks.items()]
    made += [(at[1], str(worker), Pickup(id, at[0])) for id, worker, at in pickups if at]
    visits = defaultdict(list)
    for _, worker, visit in sorted(made):
        visits[worker].append(visit)
    return visits


def _route(worker: str, visits: list[Visit]) -> Json:
    own = [visit for visit in visits if visit.kind == "task"]
    route = {"worker": worker, "tasks": [v.task for v in own], "arrivals": [v.arrival for v in own]}
    if len(own) == len(visits):
        return route
    return route | {
        "stops": [{"task": v.task, "kind": v.kind, "arrival": v.arrival} for v in visits]
    }


def _naming(what: str, names: list[str]) -> list[str]:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return [f"{what}: {', '.join(names[:_MOST_NAMED])}{more}."] if names else []
