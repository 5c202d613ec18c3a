"""Solomon's and Li and Lim's benchmarks: a line for each place, and alike vans at the first."""

import numpy as np
import pandas as pd

from roadsc.base.errors import InputError
from roadsc.problems.destination.datasets.day import Day, check_workers
from roadsc.problems.destination.datasets.lines import Line, check_window, numbers, whole
from roadsc.problems.shared.sampling import numbered

_SOLOMON = "id x y load release deadline service"
_LI_LIM = "id x y demand release deadline service pickup delivery"


def read_solomon(lines: list[Line], workers: int | None) -> Day:
    """Deliveries from a depot within windows. Distances are not rounded."""
    from vrplib.parse import parse_solomon

    # vrplib reads a decimal or a slip of the pen as some whole number, so it gets the head alone.
    head = [" ".join(fields).upper() for _, fields in lines[:6]]
    if head[0] == "VEHICLE":
        return read_solomon([(lines[0][0], ["unnamed"]), *lines], workers)
    try:
        fleet = parse_solomon("\n".join(head + ["0 " * 7] * 2), compute_edge_weights=False)
    except (RuntimeError, ValueError, IndexError):
        raise InputError(
            f"{lines[0][0]}: a file in Solomon's format starts with a name, VEHICLE, NUMBER "
            "CAPACITY, those two whole numbers, CUSTOMER, and the headers from CUST NO."
        ) from None
    where = lines[3][0]
    count, capacity = numbers(lines[3], "vehicles capacity")[0], fleet["capacity"]
    nodes = _nodes(lines[6:], _SOLOMON, where)
    tasks = nodes[1:][["id", "place", "load", "release", "deadline", "service"]]
    return _from_depot(where, nodes, tasks, int(count) if workers is None else workers, capacity)


def read_li_lim(lines: list[Line], workers: int | None) -> Day:
    """Pickups and deliveries within windows. Distances are not rounded."""
    where, header = lines[0]
    _, capacity, speed = numbers(lines[0], "vehicles capacity speed")
    count = whole((where, header[:1]), "vehicles") if workers is None else workers
    nodes = _nodes(lines[1:], _LI_LIM, where)
    day = _from_depot(where, nodes, paired(nodes[1:]), count, capacity)
    day.workers["speed"] = speed or 1.0  # some of the published files say 0, and mean 1
    return day


def paired(nodes: pd.DataFrame) -> pd.DataFrame:
    """A task for each delivery, from nodes that name their `pickup` or their `delivery`."""
    by_number = {int(node.id): node for node in nodes.itertuples()}
    for number, node in by_number.items():
        other = by_number.get(node.pickup or node.delivery)
        named = other and (other.delivery if node.pickup else other.pickup)
        if other is None or named != number or (node.pickup and node.delivery):
            raise InputError(
                f"{node.where}: {number} must name either its pickup or its delivery, and that "
                f"must name {number} in turn. Is the file cut short?"
            )
        if node.delivery and not 0 <= node.demand == -other.demand:
            raise InputError(
                f"{node.where}: {node.demand:g} is picked up, so the demand of the delivery must "
                f"be {-abs(node.demand):g}, not {other.demand:g}."
            )
    columns = ["place", "release", "deadline", "service"]
    drops = nodes[nodes["pickup"] > 0].reset_index(drop=True)
    picks = nodes.set_index(nodes["id"].astype(int)).loc[drops["pickup"].astype(int)]
    picks = picks.reset_index(drop=True)
    tasks = drops[["id", *columns]].join(picks[columns].add_prefix("pickup_"))
    return tasks.assign(load=picks["demand"])


def _nodes(lines: list[Line], names: str, where: str) -> pd.DataFrame:
    if not lines:
        raise InputError(f"{where} is followed by no depot. Is the file cut short?")
    nodes = pd.DataFrame([numbers(line, names) for line in lines], columns=names.split())
    nodes["id"] = [str(whole((where, fields[:1]), "id")) for where, fields in lines]
    nodes["where"], nodes["place"] = [where for where, _ in lines], np.arange(len(lines))
    for node in nodes.itertuples():
        check_window(node.where, node.release, node.deadline)
    for node in nodes[nodes["id"].duplicated()].itertuples():
        raise InputError(f"{node.where}: there is a place {node.id} already.")
    return nodes


def _from_depot(
    where: str, nodes: pd.DataFrame, tasks: pd.DataFrame, count: int, capacity: float
) -> Day:
    check_workers(where, count)
    shift = nodes.loc[0, ["release", "deadline"]].to_dict()
    vans = {"id": numbered("w", count), "place": 0, "dest_place": 0, **shift, "max_load": capacity}
    return Day(tasks.reset_index(drop=True), pd.DataFrame(vans), nodes[["x", "y"]].to_numpy())
