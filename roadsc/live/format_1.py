"""Days and journals of format 1, which held the kernels' own fields and the calls made since.

The last checkpoint is translated exactly. The calls after it do not say what they decided, so they
are played again, and `best` no longer searches as it did. All that a caller reported still holds:
each task, worker, cancellation, completion and lock.
"""

import logging
from typing import Any

from roadsc.base.errors import InputError, StoreError
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import PathLike
from roadsc.live.history import TASK
from roadsc.live.ledger import Json
from roadsc.live.places import add_places
from roadsc.problems.online.simulator import repair

_BOOKED, _NOBODY = 0, -1
_OF_A_TASK = ("cancel_task", "complete_task", "lock_task", "unlock_task")
_OTHERS = ("add_task", "add_worker", "remove_worker", "move_worker", "advance", "plans", "changes")


def translate(about: Json, lines: list[Any]) -> tuple[Json, Json, list[Any]]:
    """The settings that the header lacks, the last checkpoint as an entry, and the later calls."""
    last = max(k for k, line in enumerate(lines) if isinstance(line, dict))
    book, calls = lines[last]["book"], lines[last + 1 :]
    engine, state = book["engine"], book["engine"]["state"]
    ids = {point: id for _, id, _, point in book["names"]}
    tasks, workers = {}, {}
    for kind, id, number, point in book["names"]:
        if kind == TASK:
            tasks[id] = {"number": number} | _task(engine, point, ids, about["algorithm"])
        else:
            workers[id] = {"number": number} | _worker(engine, point, ids)
    told = {
        worker: [[task for task, _ in plan], [time for _, time in plan]]
        for worker, plan in lines[last]["told"].items()
    }
    on_duty = {id: None for id, row in workers.items() if "plan" in row}
    entry = {
        "day": {name: book[name] for name in ("now", "added")}
        | {name: state[name] for name in ("earned", "stranded", "random")}
        | {"stops": state["done"], "centre": engine["centre"]},
        "tasks": tasks,
        "workers": workers,
        "closed": [row for line in lines if isinstance(line, dict) for row in line["closed"]],
        "feed": {"plans": on_duty | told, "closed": lines[last]["told_closed"], "stops": 0},
    }
    settings: Json = {name: bool(state[name]) for name in ("confirm", "keep_next")}
    if about["algorithm"] == "best":
        settings["options"] = about["options"] | {"prefer": "travel"}
        if not settings["confirm"]:
            _keep_open(tasks, calls, book["now"])
    return settings | {"grace": 0.0, "margin": 0.0, "start": None}, entry, calls


def play(dispatcher: Any, calls: list[Any], path: PathLike) -> None:
    """Make the calls again."""
    ledger, holder = dispatcher._ledger, dispatcher._book.holder
    locks = {id: holder(id) for id, row in ledger.tasks.items() if row["locked"]}
    seen = {id: row["seen"] for id, row in ledger.workers.items()}  # as reported, not as reckoned
    for name, arguments, terms in calls:
        if name in _OF_A_TASK:
            locks.pop(arguments[0], None)
        if name == "lock_task":
            locks[arguments[0]] = arguments[1]
        if name not in _OF_A_TASK + _OTHERS:
            raise StoreError(f"{path} holds the unknown event {name!r}. Upgrade roadsc.")
        try:
            getattr(dispatcher, name)(*arguments, **terms)
        except InputError as error:
            if name == "lock_task":
                _lock_anyway(dispatcher, arguments[0], arguments[1], seen)
            elif name != "unlock_task":  # its lock may have ended sooner this time
                raise StoreError(
                    f"The events in {path} do not play as they did. Was it written under another "
                    f"metric? {error}"
                ) from None
        if name in ("add_worker", "move_worker", "complete_task"):
            worker = arguments[1 if name == "complete_task" else 0]
            seen[worker] = ledger.workers.get(worker, {}).get("seen")
    if dispatcher._settings.about["algorithm"] == "best":
        for id, worker in locks.items():  # today's plans may have made a worker late
            if id in ledger.tasks and worker in ledger.workers and not ledger.tasks[id]["locked"]:
                _lock_anyway(dispatcher, id, worker, seen)


def _lock_anyway(dispatcher: Any, id: str, worker: str, seen: Json) -> None:
    """Lock a task to a worker whom today's search has sent elsewhere: take that drive back."""
    try:
        with dispatcher._event("lock_task") as (book, _):
            platform, state, w = book.engine.platform, book.engine.state, book.row(worker)
            now, keep_next = state["now"], state["keep_next"]
            reckoned = dispatcher._ledger.workers[worker]["seen"]  # by the stops taken to be made
            place, state["now"] = seen[worker] if state["confirm"] else reckoned
            state["keep_next"] = 0
            repair.move(platform, w, int(add_places(book.engine.space, [place])[0]))
            if not repair.promise(platform, book.points[TASK][id], w):
                raise InputError
            state["now"], state["keep_next"] = now, keep_next
    except (InputError, KeyError):
        message = "Task %r cannot be locked to worker %r again, and is planned afresh."
        logging.getLogger("roadsc.live").warning(message, id, worker)


def _keep_open(tasks: dict[str, Json], calls: list[Any], now: float) -> None:
    """Let no task open before the last call that names it, for it was not done before then."""
    named = {}
    for name, arguments, _ in calls:
        now = arguments[0] if name == "advance" else now
        if name in _OF_A_TASK:
            named[arguments[0]] = now
    rows = tasks | {arguments[0]: terms for name, arguments, terms in calls if name == "add_task"}
    for id, time in named.items():
        row = rows[id]
        opens = min(time + TOLERANCE / 2, row["deadline"])
        row |= {"known": row["release"], "release": max(opens, row["release"])}


def _task(engine: Json, point: int, ids: dict[int, str], algorithm: str) -> Json:
    stop = {name: column[point] for name, column in engine["stops"].items()}
    row = {name: stop[name] for name in ("release", "deadline", "reward", "locked")}
    if algorithm in ("nnh", "gmcs") and stop["owner"] != _NOBODY:
        row["owner"] = ids.get(stop["owner"], False)
    appeared = stop["status"] != _BOOKED
    return row | {"place": engine["points"][point], "known": stop["release"], "appeared": appeared}


def _worker(engine: Json, head: int, ids: dict[int, str]) -> Json:
    stops, workers, places = engine["stops"], engine["workers"], engine["points"]
    row = {name: stops[name][head] for name in ("release", "speed")}
    at, tasks, times = stops["next"][head], [], []
    while at in ids:
        tasks.append(ids[at])
        times.append(stops["arrival"][at])
        at = stops["next"][at]
    row |= {"destination": places[at], "deadline": stops["deadline"][at]}
    if stops["status"][head] == _BOOKED:
        return row | {"seen": [places[head], row["release"]]}
    seat = stops["worker"][head]
    return row | {
        "seat": seat,
        "seen": [places[workers["last_point"][seat]], workers["last_time"][seat]],
        "turn": [
            places[stops["point"][head]],
            stops["arrival"][head],
            stops["leg"][stops["next"][head]],
        ],
        "plan": [tasks, times],
    }
