"""What to tell a user about columns that a problem did not read, and which problem would."""

from collections.abc import Mapping

import numpy as np

from roadsc.base.errors import InputError
from roadsc.io.columns.choices import column_flag, ignore_flag
from roadsc.io.columns.headers import listing
from roadsc.io.columns.unread import Unread
from roadsc.io.columns.vocabulary import UNMODELLED
from roadsc.io.schema import Schema
from roadsc.io.tables import Table
from roadsc.problems.registry import algorithms, get_problem

# Without one of these a plan cannot be carried out. Without the others it may be only worse.
_BINDING = ("release", "deadline", "service", "window", "days")
_MEANINGS = {
    "tasks.release": "a time before which a task cannot be done",
    "tasks.deadline": "a time by which a task must be done",
    "tasks.window": "a time window",
    "workers.release": "a time at which a worker sets out",
    "workers.deadline": "a time by which a worker must finish",
    "workers.window": "a shift",
    "tasks.service": "a service time for each task",
    "workers.service": "a service time for each worker",
    "workers.dest": "a destination",
    "workers.capacity": "a limit on a worker's tasks",
    "workers.max_tasks": "a limit on a worker's tasks",
    "tasks.load": "a load",
    "workers.max_load": "a limit on a worker's load",
    "tasks.skills": "skills",
    "workers.skills": "skills",
    "tasks.pickup": "a task with two places",
    "tasks.known": "a time at which a task is announced",
}
_STAND_INS = {"service": "workload", "workload": "service"}


def check_unread(problem: str, tables: Mapping[str, Table]) -> list[str]:
    """Refuse the unread columns without which a plan would be wrong, and warn of the others."""
    wrong, warnings = [], []
    for role, table in tables.items():
        groups: dict[tuple[str, bool], list[Unread]] = {}
        for unread in table.unread:
            groups.setdefault((unread.column, _binds(unread, role, tables)), []).append(unread)
        for (column, binds), group in groups.items():
            if binds:
                wrong += [(role, unread) for unread in group]
                continue
            headers = [unread.header for unread in group]
            flags = " ".join(ignore_flag(table.schema, header) for header in headers[:12])
            warnings.append(
                f"{table.name}: {listing(headers)} {'was' if len(group) == 1 else 'were'} not "
                f"read, which may change the answer. {_why(problem, table, column, headers[0])} "
                f"To plan without {'it' if len(group) == 1 else 'them'}, add {flags}"
            )
    if wrong:
        raise InputError(_refusal(problem, tables, wrong))
    return warnings


def _binds(unread: Unread, role: str, tables: Mapping[str, Table]) -> bool:
    column, table = unread.column, tables[role]
    if column == "pickup":  # the plan would leave out half of each task
        return unread.sure
    if not unread.sure or column.removeprefix("pickup_") not in _BINDING:
        return False
    if any(name in table.arrays and name not in table.defaulted for name in _parts(column)):
        return False  # it may be no more than a second opinion
    deadlines = [t.arrays["deadline"] for t in tables.values() if "deadline" in t.arrays]
    if column == "service":  # time that is spent breaks only deadlines
        return any(np.isfinite(values).any() for values in deadlines)
    if column == "deadline" and deadlines and unread.earliest >= deadlines[0].max():
        return False  # a shift that ends after every task
    return bool(deadlines)  # else the problem has no notion of time


def _refusal(problem: str, tables: Mapping[str, Table], wrong: list[tuple[str, Unread]]) -> str:
    lines = [f"A plan for {problem} would be wrong, since these columns were not read:"]
    for role, (header, column, *_) in wrong[:12]:
        table = tables[role]
        lines.append(f"  {table.name}, {header!r}: {_why(problem, table, column, header)}")
    needed = {(role, unread.column) for role, unread in wrong}
    if not all(_models(problem, *need) for need in needed):
        needed |= {
            (role, column.name)
            for role, table in tables.items()
            for column in table.schema.columns
            if column.name not in table.defaulted and role != "trajectories"
        }
        able = [name for name in algorithms() if all(_models(name, *need) for need in needed)]
        if able:
            lines.append(f"Solve it as {_joined(able, 'or')}, which can model all of them.")
    flags = dict.fromkeys(ignore_flag(tables[role].schema, u.header) for role, u in wrong[:12])
    return "\n".join([*lines, f"To plan without them all the same, add {' '.join(flags)}"])


def _why(problem: str, table: Table, column: str, header: str) -> str:
    """What the column is, and how to have it read."""
    schema, role = table.schema, table.schema.role
    if column in UNMODELLED:
        return f"No problem models {UNMODELLED[column]}."
    if column == "mode":
        return (
            "A city has one mode, and all workers use its roads. Build a city for each mode with "
            "--mode, and plan each mode's workers on their own."
        )
    if column == "pickup" and _models(problem, role, column):
        flags = " ".join(
            column_flag(schema, name) for name in ("pickup_lon", "pickup_lat", "lon", "lat")
        )
        return f"A task's own position is its drop-off. To give it a pickup, add {flags}."
    if column == "days":
        return "The rows are of several days. Keep one day, or write the date into each time."
    if column == "times":
        kinds = ("duration",) if "duration" in header.lower() else ("time", "duration")
        free = [known.name for known in schema.columns if known.kind in kinds]
        free = [name for name in free if name in table.defaulted and name != "expected"]
        flags = " or ".join(column_flag(schema, name, header) for name in free)
        if flags:
            return f"To have these times read, add {flags}."
        return f"They are times, and the {role} of {problem} have no use for more."
    meaning = _MEANINGS.get(f"{role}.{column}", f"a {column} for {role}")
    if not _models(problem, role, column):
        able = [name for name in algorithms() if _models(name, role, column)]
        others = f"{_joined(able, 'and')} can" if able else "nor can any other"
        return (
            f"{problem} cannot model {meaning}; {others}.{_detour(problem, schema, column, header)}"
        )
    flag = column_flag(schema, column, header)
    if set(_parts(column)) <= set(table.defaulted):
        return f"It looks like {meaning}. To have it read, add {flag}."
    return f"Another column gives {meaning}. To read this one instead, add {flag}."


def _joined(names: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _parts(column: str) -> tuple[str, ...]:
    prefix = column.removesuffix("window")
    return (f"{prefix}release", f"{prefix}deadline") if column != prefix else (column,)


def _detour(problem: str, schema: Schema, column: str, header: str) -> str:
    """What comes closest within the same problem."""
    if column in _STAND_INS and _models(problem, schema.role, _STAND_INS[column]):
        return f" Or add {column_flag(schema, _STAND_INS[column], header)}."
    other = "workers" if schema.role == "tasks" else "tasks"
    if column == "service" and _models(problem, other, column):
        return f" Or give the {other} a column service."
    if (schema.role, column) == ("workers", "release"):
        return " If all set out together, give that time as --start."
    return ""


def _models(problem: str, role: str, column: str) -> bool:
    schema: Schema = getattr(get_problem(problem), role).with_optional().with_pickups()
    own = {known.name for known in schema.columns} | {p.rstrip("_") for p in schema.positions}
    if "capacity" in own:
        own.add("max_tasks")
    return own >= set(_parts(column))
