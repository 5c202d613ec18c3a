"""Putting a day that is under way into a new platform, and reading its routes out again."""

from roadsc.base.jit import lean
from roadsc.base.types import Floats, Ints
from roadsc.problems.online.model import Platform
from roadsc.problems.online.simulator.events import seat
from roadsc.problems.online.simulator.nearby import add_to_pool
from roadsc.problems.online.simulator.routes import publish, put_head, service_ends, set_position
from roadsc.tours.route import link


@lean
def open_tasks(platform: Platform, tasks: Ints) -> None:
    """Open tasks, in the order in which they appeared, without having them planned."""
    for task in tasks:
        add_to_pool(platform, task)


@lean
def put_on_duty(
    platform: Platform,
    new: int,
    w: int,
    route: Ints,
    turn: tuple[int, float, float],
    past: tuple[float, float, float, float],
) -> None:
    """Give a worker a row and a route. The head's own point is where they were last seen.

    `turn` is the point and time of the next turn, and the distance from there to the first stop.
    """
    stops, head, worker = platform.stops, platform.stops[new], platform.workers[w]
    seat(platform, new, w)
    seen, worker.busy, worker.resumes, worker.past = past
    put_head(platform, w, new, seen)
    for at in route:
        link(stops, stops[worker.end].prev, at)
        worker.carrying += stops[at].carried
    head.site, head.leave, stops[head.next].leg = turn
    if head.site != new:
        platform.state.moves += 1
        head.move = platform.state.moves
    set_position(platform, head)
    publish(platform, w)


@lean
def list_routes(platform: Platform, rows: Ints, listed: Ints, times: Floats) -> None:
    """List the stops of some workers, one route after another, and when each is begun.

    Where the traffic changes, these times are exact, and no later than those planned with.
    """
    stops, count = platform.stops, 0
    for w in rows:
        worker = platform.workers[w]
        at, clock = stops[worker.head].next, stops[worker.head].leave
        while at != worker.end:
            stop = stops[at]
            listed[count], times[count] = at, max(clock + stop.leg / worker.speed, stop.opens)
            clock = max(service_ends(platform, stop, times[count]), platform.state.now)
            at, count = stop.next, count + 1
