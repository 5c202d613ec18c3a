"""Play Grubhub's meal delivery days through the dispatcher, beside a greedy rule.

The days are those of github.com/grubhub/mdrplib. An order is known when it is placed, can be
collected when it is ready, and is lost unless it is at the door within the day's maximum. A courier
is known from the start of the shift, and must have finished by its end.
"""

import argparse
import math
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import pandas as pd
from benchlib import print_table

import roadsc

SLACK = 1e-4  # seconds


class Day(NamedTuple):
    """Metres and seconds. Orders and couriers are by id, in order of appearance."""

    orders: dict[str, Any]
    couriers: dict[str, Any]
    speed: float
    service: dict[str, float]  # by the kind of stop
    most: float  # from placing an order to its door


def read_day(folder: Path) -> Day:
    orders, restaurants, couriers, terms = (
        pd.read_csv(folder / f"{name}.txt", sep="\t")
        for name in ("orders", "restaurants", "couriers", "instance_parameters")
    )
    orders = orders.merge(restaurants, on="restaurant", suffixes=("", "_from"))
    orders = orders.assign(placed=60.0 * orders.placement_time, ready=60.0 * orders.ready_time)
    couriers = couriers.assign(on=60.0 * couriers.on_time, off=60.0 * couriers.off_time)
    speed, pickup, drop_off, _, most = terms.iloc[0, :5]
    return Day(
        {row.order: row for row in orders.sort_values("placed", kind="stable").itertuples()},
        {row.courier: row for row in couriers.sort_values("on", kind="stable").itertuples()},
        speed / 60,
        {"pickup": 60 * pickup, "task": 60 * drop_off},
        60 * most,
    )


def greedy(day: Day) -> list[float]:
    """Seconds to the door if each order goes, for good, to whoever would deliver it first."""
    free, waits = {id: ((c.x, c.y), c.on) for id, c in day.couriers.items()}, []
    for order in day.orders.values():
        source, door, offers = (order.x_from, order.y_from), (order.x, order.y), []
        for id, (here, since) in free.items():
            there = max(since, order.placed) + math.dist(here, source) / day.speed
            time = max(there, order.ready) + day.service["pickup"]
            time += math.dist(source, door) / day.speed
            courier = day.couriers[id]
            on_duty = courier.on <= order.placed and time + day.service["task"] <= courier.off
            if on_duty and time <= order.placed + day.most:
                offers.append((time, id))
        if offers:
            time, id = min(offers)
            free[id] = door, time + day.service["task"]
            waits.append(time - order.placed)
    return waits


def dispatched(day: Day) -> roadsc.Plan:
    """Tell a dispatcher of each order and courier as they appear, and of nothing sooner."""
    dispatcher = roadsc.Dispatcher(prefer="soon", keep_next=True)
    events = [(order.placed, True, order) for order in day.orders.values()]
    events += [(courier.on, False, courier) for courier in day.couriers.values()]
    for time, is_order, row in sorted(events, key=lambda event: event[0]):
        dispatcher.advance(time)
        if is_order:
            dispatcher.add_task(
                row.order,
                (row.x, row.y),
                deadline=time + day.most,
                service=day.service["task"],
                known=time,
                pickup=(row.x_from, row.y_from),
                pickup_release=row.ready,
                pickup_service=day.service["pickup"],
            )
        else:
            dispatcher.add_worker(
                row.courier, (row.x, row.y), None, deadline=row.off, speed=day.speed
            )
        dispatcher.changes()
    dispatcher.advance(math.inf)
    return dispatcher.to_plan()


def judged(day: Day, plan: roadsc.Plan) -> list[float]:
    """Seconds to the door, by driving each courier's stops. None sets out for an unplaced order."""
    waits: dict[str, float] = {}
    for route in plan.routes:
        courier, on_board = day.couriers[route["worker"]], set()
        here, time = (courier.x, courier.y), courier.on
        for stop in route["stops"]:
            id, order, collects = stop["task"], day.orders[stop["task"]], stop["kind"] == "pickup"
            place = (order.x_from, order.y_from) if collects else (order.x, order.y)
            soonest = max(time, order.placed) + math.dist(here, place) / day.speed
            soonest = max(soonest, order.ready)
            here, time = place, stop["arrival"] + day.service[stop["kind"]]
            in_order = id not in waits and collects != (id in on_board)
            in_time = (
                stop["arrival"] <= order.placed + day.most + SLACK and time <= courier.off + SLACK
            )
            if not (in_order and in_time and stop["arrival"] >= soonest - SLACK):
                raise SystemExit(f"Courier {route['worker']} cannot make the stop {stop}.")
            on_board.add(id)
            if not collects:
                waits[id] = stop["arrival"] - order.placed
    return list(waits.values())


def row_of(folder: Path) -> list[object]:
    day = read_day(folder)
    theirs, ours = greedy(day), judged(day, dispatched(day))
    lost = [len(day.orders) - len(waits) for waits in (theirs, ours)]
    minutes = [f"{mean(waits) / 60:.1f}" for waits in (theirs, ours)]
    return [folder.name, len(day.orders), *lost, *minutes, f"{mean(ours) / mean(theirs) - 1:+.1%}"]


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("days", nargs="+", type=Path, help="folders of mdrplib's instances")
    header = [
        "day",
        "orders",
        "greedy loses",
        "roadsc loses",
        "greedy, minutes",
        "roadsc",
        "change",
    ]
    print_table(header, map(row_of, command.parse_args().days))
