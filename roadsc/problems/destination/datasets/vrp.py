"""Read VRPLIB, the format of TSPLIB and CVRPLIB, with the distances that a file prescribes."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.base.types import Floats, Ints
from roadsc.problems.destination.datasets.day import (
    MOST_PLACES,
    NOWHERE,
    Day,
    check_ignored,
    check_places,
    check_workers,
    refuse_unmodelled,
)
from roadsc.problems.destination.datasets.depots import paired
from roadsc.problems.destination.datasets.lines import check_window, numbers, whole
from roadsc.problems.shared.sampling import numbered

_SALESMEN = ("TSP", "ATSP", "TSPTW")
_TYPES: tuple[str, ...] = (
    *_SALESMEN,
    "VRP",
    "CVRP",
    "ACVRP",
    "DCVRP",
    "OVRP",
    "VRPTW",
    "CVRPTW",
    "PDPTW",
)
_TYPES += ("MDVRP", "MDVRPTW", "HFVRP")
# The columns of each section that is read, after the row's number.
_OF_NODES = {
    "NODE_COORD_SECTION": "x y",
    "DISPLAY_DATA_SECTION": "x y",
    "DEMAND_SECTION": "load",
    "SERVICE_TIME_SECTION": "service",
    "TIME_WINDOW_SECTION": "release deadline",
    "PICKUP_AND_DELIVERY_SECTION": "demand release deadline service pickup delivery",
}
_OF_VEHICLES = {"CAPACITY_SECTION": "max_load", "VEHICLES_DEPOT_SECTION": "depot"}
_LENGTHS = ("DISTANCE", "VEHICLES_MAX_DURATION")  # of a route, its service included
_READ = {*_OF_NODES, *_OF_VEHICLES, *_LENGTHS, "EDGE_WEIGHT_SECTION", "DEPOT_SECTION", "TYPE"}
_READ |= {"DIMENSION", "VEHICLES", "CAPACITY", "SERVICE_TIME", "EDGE_WEIGHT_TYPE"}
_READ |= {"EDGE_WEIGHT_FORMAT", "NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"}
_MEANINGS = {
    "BACKHAUL": "loads that are collected and taken to the depot",
    "PRIZE": "prizes that are weighed against travel",
    "RELEASE_TIME": "times before which goods cannot leave the depot",
    "COST": "costs of vehicles",
    "RELOAD": "reloading at a depot",
    "GROUP": "groups of clients",
    "ALLOWED_CLIENTS": "clients that only some vehicles may visit",
    "MAX_DISTANCE": "a limit on a route's distance",
    "FIXED_EDGES": "legs that must be driven",
}
_ROUNDINGS: dict[str, tuple[Callable[[Floats], Floats], str]] = {
    "EUC_2D": (lambda lengths: np.floor(lengths + 0.5), "to whole numbers"),
    "CEIL_2D": (np.ceil, "up"),
    "FLOOR_2D": (np.floor, "down"),
}
# Whether a format lists the lower triangle row by row. Column by column, that is the upper one.
_TRIANGLES = {"LOWER_ROW": True, "UPPER_COL": True, "UPPER_ROW": False, "LOWER_COL": False}
_SECTION = re.compile(r"^[ \t]*(\w+_SECTION|EOF)\b[ \t:]*", re.M | re.I)


class _File:
    """A file's keywords with their values, and its sections with their text."""

    def __init__(self, text: str, name: str, ignore: list[str]) -> None:
        from vrplib.parse import parse_vrplib

        head, *parts = _SECTION.split(text)
        self.name, self.sections, self.first_line = name, dict[str, str](), dict[str, int]()
        line = head.count("\n") + 1
        for title, body in zip(map(str.upper, parts[::2]), parts[1::2], strict=True):
            if title == "EOF":
                break
            if title in self.sections:
                raise InputError(f"{name} line {line}: there is a {title} already.")
            self.sections[title], self.first_line[title] = body, line
            line += body.count("\n")
        # vrplib gets the keywords alone. It drops the numbers of a section's rows unchecked, knows
        # two of the nine forms of a matrix, and stops at any line with EOF in it, even a comment.
        head = re.sub(r"(?im)^\s*(NAME|COMMENT)\s*:.*", "", head)
        try:
            keywords = parse_vrplib(head, compute_edge_weights=False)
        except (RuntimeError, ValueError):
            raise InputError(
                f"{name}: before its first section, each line of VRPLIB is `KEYWORD : value`."
            ) from None
        self.keywords = {key.upper(): str(value).upper() for key, value in keywords.items()}
        check_ignored(map(str.upper, ignore), [*self.keywords, *self.sections])
        for key in map(str.upper, ignore):
            self.keywords.pop(key, None)
            self.sections.pop(key, None)

    def number(self, key: str, default: float) -> float:
        if key not in self.keywords:
            return default
        return numbers((self.name, self.keywords[key].split()), key)[0]

    def count(self, key: str) -> int | None:
        return whole((self.name, self.keywords[key].split()), key) if key in self.keywords else None

    def table(self, columns: dict[str, str], size: int | None) -> pd.DataFrame:
        """The sections that the file has of these, side by side, in the order of their numbers."""
        table = pd.DataFrame()
        for title, names in columns.items():
            if title not in self.sections:
                continue
            rows = {}
            for number, line in enumerate(self.sections[title].split("\n"), self.first_line[title]):
                if (fields := line.split()) and not fields[0].startswith("#"):
                    where = f"{self.name} line {number}"
                    row, *values = numbers((where, fields), f"number {names}")
                    if row in rows:
                        raise InputError(f"{where}: {title} has a row {row:g} already.")
                    rows[row] = [*values, where]
            size = len(rows) if size is None else size
            if len(rows) != size or rows.keys() != set(range(1, size + 1)):
                raise InputError(
                    f"{self.name}: {title} needs rows numbered from 1 to {size:,}, and has "
                    f"{len(rows):,} from {min(rows, default=0):g} to {max(rows, default=0):g}. "
                    "Is the file cut short?"
                )
            found = pd.DataFrame(
                [rows[row] for row in sorted(rows)], columns=[*names.split(), "where"]
            )
            table = table.assign(**found)
        return table

    def stream(self, title: str) -> Floats:
        """A section's numbers, however they are broken into lines."""
        try:
            lines = self.sections[title].split("\n")
            return np.concatenate(
                [np.array(line.partition("#")[0].split(), float) for line in lines]
            )
        except ValueError as error:
            raise InputError(f"{self.name}: {title} holds more than numbers ({error}).") from None


def read_vrplib(text: str, name: str, workers: int | None, ignore: list[str]) -> Day:
    """A file's clients and vehicles. A task's id is its node's number."""
    file = _File(text, name, ignore)
    kind = (file.keywords.get("TYPE", "").split() or ["VRP"])[0]
    refuse_unmodelled(f"{name}, a VRPLIB file,", _unmodelled(file, kind))
    nodes = file.table(_OF_NODES, size := file.count("DIMENSION"))
    size = len(nodes) if size is None else size
    day = Day(pd.DataFrame(), pd.DataFrame(), np.array(nodes[["x", "y"]]) if "x" in nodes else None)
    _measure(day, file, size, timed="deadline" in nodes)
    nodes = nodes.reindex(range(size)).assign(place=range(size), id=numbered("", size))
    if "service" not in nodes:
        nodes["service"] = file.number("SERVICE_TIME", 0)
    for node in nodes.itertuples() if "deadline" in nodes else ():
        check_window(f"{name}, node {node.id}", node.release, node.deadline)
    depots = _depots(file, size)
    clients = nodes.drop(index=depots).reset_index(drop=True)
    if "pickup" in clients:
        day.tasks = paired(clients)
    else:
        day.tasks = clients.filter(["id", "place", "load", "release", "deadline", "service"])
    day.workers = _fleet(day, file, kind, depots, workers)
    homes = nodes.loc[day.workers["place"]].reset_index(drop=True)
    day.workers["dest_place"] = NOWHERE if kind == "OVRP" else day.workers["place"]
    day.workers["release"] = homes.get("release", 0.0)
    day.workers["deadline"] = homes.get("deadline", _longest_route(file))
    return day


def _longest_route(file: _File) -> float:
    return min(file.number(key, math.inf) or math.inf for key in _LENGTHS)  # 0 is no limit


def _unmodelled(file: _File, kind: str) -> dict[str, str]:
    found = {} if kind in _TYPES else {"TYPE": f"the rules of {kind}"}
    for key in (*file.keywords, *file.sections):
        scales_nothing = key == "SCALE" and file.keywords.get("EDGE_WEIGHT_TYPE") == "EXACT_2D"
        if key not in _READ and not scales_nothing:
            meanings = (meaning for word, meaning in _MEANINGS.items() if word in key)
            found[key] = next(meanings, "it is unknown, and may be a rule")
    if "PICKUP_AND_DELIVERY_SECTION" in file.sections and kind != "PDPTW":
        found["PICKUP_AND_DELIVERY_SECTION"] = "it is read only where TYPE is PDPTW"
    if file.sections.keys() & {"TIME_WINDOW_SECTION", "PICKUP_AND_DELIVERY_SECTION"}:
        for key in _LENGTHS:
            if file.number(key, 0):
                found[key] = "a limit on a route's length beside time windows"
    return found


def _measure(day: Day, file: _File, size: int, *, timed: bool) -> None:
    """Give the day its matrix, unless distances are plain straight lines."""
    given = "EDGE_WEIGHT_SECTION" in file.sections
    weights = file.keywords.get("EDGE_WEIGHT_TYPE", "EXPLICIT" if given else "EXACT_2D")
    if weights not in ("EXPLICIT", "EXACT_2D", *_ROUNDINGS):
        raise InputError(
            f"{file.name}: the EDGE_WEIGHT_TYPE {weights} is not read. Those that are: EXPLICIT, "
            f"EXACT_2D, {', '.join(_ROUNDINGS)}."
        )
    needed = "EDGE_WEIGHT_SECTION" if weights == "EXPLICIT" else "NODE_COORD_SECTION"
    if needed not in file.sections or not size:
        raise InputError(
            f"{file.name}: {weights} needs a DIMENSION and a {needed}. Is the file cut short?"
        )
    if weights == "EXPLICIT":
        day.matrix, day.symbol = _explicit(file, size), "s" if timed else ""
    elif weights in _ROUNDINGS and size > MOST_PLACES:
        day.warnings.append(f"Past {MOST_PLACES:,} places, distances are not rounded as {weights}.")
    elif weights in _ROUNDINGS and day.places is not None:
        rounded, how = _ROUNDINGS[weights]
        x, y = day.places.T
        day.matrix = rounded(np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2))
        day.name = "rounded"
        day.notes.append(
            f"Distances are rounded {how}, as {weights} says. --metric euclidean does not round."
        )


def _explicit(file: _File, size: int) -> Floats:
    check_places(file.name, size)
    form = file.keywords.get("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    lower = _TRIANGLES.get(form.replace("_DIAG", ""))
    listed = np.tri(size, k=0 if "DIAG" in form else -1, dtype=bool)
    if form == "FULL_MATRIX":
        listed = np.ones((size, size), bool)
    elif lower is None:
        raise InputError(f"{file.name}: {form} is no EDGE_WEIGHT_FORMAT of a matrix.")
    elif not lower:
        listed = listed.T
    values = file.stream("EDGE_WEIGHT_SECTION")
    if len(values) != listed.sum():
        raise InputError(
            f"{file.name}: a {form} of {size:,} places has {listed.sum():,} numbers, and "
            f"EDGE_WEIGHT_SECTION has {len(values):,}. Is the file cut short?"
        )
    matrix = np.zeros((size, size))
    matrix[listed] = values
    np.fill_diagonal(matrix, 0)  # where files often have a large number
    for row, column in np.argwhere(~(matrix >= 0))[:1]:
        raise InputError(
            f"{file.name}: the way from node {row + 1} to {column + 1} is {matrix[row, column]:g}. "
            "It must be a number from 0."
        )
    return matrix if form == "FULL_MATRIX" else matrix + matrix.T


def _depots(file: _File, size: int) -> Ints:
    listed = file.stream("DEPOT_SECTION") if "DEPOT_SECTION" in file.sections else np.ones(1)
    listed = np.unique(listed[listed != -1])
    if not len(listed) or not np.isin(listed, np.arange(1, size + 1)).all():
        raise InputError(f"{file.name}: DEPOT_SECTION must list nodes from 1 to {size}, then -1.")
    return listed.astype(np.int64) - 1


def _fleet(day: Day, file: _File, kind: str, depots: Ints, workers: int | None) -> pd.DataFrame:
    """Each vehicle's id, place and capacity."""
    count, capacity = file.count("VEHICLES"), file.number("CAPACITY", math.inf)
    listed = file.table(_OF_VEHICLES, count)
    if len(listed) and workers is not None:
        raise InputError(f"{file.name} lists each of its vehicles, so `workers` cannot be given.")
    count = len(listed) or (count if workers is None else workers)
    if count is None:
        each = 1 if kind in _SALESMEN else _enough(day.tasks, file, capacity, kind)
        count = each * len(depots)
        if kind not in _SALESMEN:
            day.notes.append(f"The file has no VEHICLES, so it gets {count:,}, which is plenty.")
    elif len(depots) > 1 and "depot" not in listed:
        raise InputError(
            f"{file.name} has {len(depots)} depots. Say which vehicle is at which, in a "
            "VEHICLES_DEPOT_SECTION, or add --ignore VEHICLES to have plenty at each."
        )
    check_workers(file.name, count)
    homes: Any = listed["depot"] - 1 if "depot" in listed else np.sort(np.resize(depots, count))
    if not np.isin(homes, depots).all():
        raise InputError(f"{file.name}: VEHICLES_DEPOT_SECTION names a node that is no depot.")
    fleet = pd.DataFrame({"id": numbered("w", count), "place": np.array(homes, int)})
    if "max_load" in listed or capacity < math.inf:
        fleet["max_load"] = listed.get("max_load", capacity)
    return fleet


def _enough(tasks: pd.DataFrame, file: _File, capacity: float, kind: str) -> int:
    """So many vehicles at a depot that more would not shorten the best plan."""
    only_loads = "deadline" not in tasks and _longest_route(file) == math.inf and kind != "OVRP"
    if not only_loads or not capacity:
        return max(1, len(tasks))
    # Two routes that one vehicle could carry are no shorter than the two joined, so all routes
    # but one are over half full.
    return max(1, min(len(tasks), int(2 * np.sum(tasks.get("load", 0)) / capacity) + 1))
