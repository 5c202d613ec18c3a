"""The simulator as Python sees it. `solve` and the `Dispatcher` both run this."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.oracle import new_scratch
from roadsc.metrics.space import grown
from roadsc.problems.online.best.search import CREW, FIRST_PICK, play_and_search
from roadsc.problems.online.events import FINISHED, NO_SEAT, play
from roadsc.problems.online.model import BEST, NONE, SEAT, STATE, STOP, Board

_FIRST_SEATS = 16
_STRETCH = 12  # nodes of the road ahead that each worker remembers
_MEMO = 2**16


class Policy(NamedTuple):
    """Which online algorithm decides, and how."""

    kind: int
    by_detour: bool = False
    effort: int = 0  # rounds of search per event


def stranded_notes(count: int) -> list[str]:
    """The note, if any, on workers who were left out for being late from the start."""
    who = "1 worker" if count == 1 else f"{count:,} workers"
    return [f"{who} cannot reach the destination in time, and got no task."] if count else []


class Engine:
    """Tasks and workers are named by their points. A worker's is the start."""

    def __init__(self, space: Space, policy: Policy, seed: int) -> None:
        self.space = space
        self.state = state = np.zeros(1, STATE)[0]
        state["policy"], state["by_detour"], state["effort"] = policy
        state["random"] = np.random.default_rng(seed).integers(2**63)
        state["budget"] = math.inf
        # Whether a user's own metric obeys the triangle inequality may depend on points that are
        # yet to come. Such a metric has no lower bound, and is never relied on to obey it.
        state["direct"] = space.oracle["floor"] > 0 and space.triangle
        memo = _MEMO if policy.kind == BEST else 0
        self.board = Board(
            oracle=space.oracle,
            state=state,
            stops=np.zeros(0, STOP),
            seats=np.zeros(0, SEAT),
            boxes=np.zeros((0, 4)),
            ways=np.zeros((0, 2, _STRETCH)),
            soonest=np.zeros(0, np.int64),
            near=np.zeros(0, np.int64),
            open=np.zeros(0, np.int64),
            picks=np.zeros(0, np.int64),
            keys=np.zeros(0),
            from_pinned=new_scratch(space.oracle),
            to_pinned=new_scratch(space.oracle),
            crew=np.zeros(CREW, np.int64),
            spare=np.zeros(2 * FIRST_PICK, np.int64),
            ranks=np.zeros(FIRST_PICK),
            memo_keys=np.full(memo, NONE),
            memo=np.zeros(memo),
        )
        self._add_seats(_FIRST_SEATS)

    def add_tasks(self, points: Ints, release: Any, deadline: Any, reward: Any) -> None:
        """Describe tasks. Nothing is decided, or looked at, until they are played."""
        self._describe(points, release=release, deadline=deadline, reward=reward)

    def add_workers(
        self, starts: Ints, ends: Ints, release: Any, deadline: Any, speed: Any
    ) -> None:
        """Describe workers, likewise."""
        self._describe(starts, release=release, speed=speed, next=ends)
        self._describe(ends, deadline=deadline)

    def play(self, arrivals: Ints, until: float) -> Iterator[int]:
        """Play `arrivals`, then on to `until`. Yields how many are played, every few ms."""
        self.state["played"] = 0
        loop, most = (play_and_search, 8) if self.state["policy"] == BEST else (play, 256)
        while (status := loop(self.board, arrivals, float(until), most)) != FINISHED:
            if status == NO_SEAT:
                self._add_seats(len(self.board.seats))
            yield int(self.state["played"])

    def done(self) -> tuple[Ints, Ints, Floats]:
        """The worker, task and time of each visit made, by worker and then in order."""
        stops = self.board.stops[: len(self.space)]
        tasks = np.flatnonzero((stops["turn"] >= 0) & (stops["worker"] >= 0))
        tasks = tasks[np.lexsort((stops["turn"][tasks], stops["worker"][tasks]))]
        return stops["worker"][tasks], tasks, stops["arrival"][tasks]

    def on_duty(self) -> list[tuple[int, int]]:
        """Each worker on duty, in order of arrival, with the edition of its route."""
        seats = self.board.seats
        taken = np.flatnonzero(seats["head"] != NONE)
        taken = taken[np.argsort(seats["order"][taken])]
        return list(
            zip(seats["head"][taken].tolist(), seats["edition"][taken].tolist(), strict=True)
        )

    def planned(self, head: int) -> Iterator[tuple[int, float]]:
        """The tasks that a worker on duty has still to do, with their times."""
        stops = self.board.stops
        after, arrival = stops["next"].item, stops["arrival"].item
        at, end = head, self.board.seats["end"].item(stops["seat"].item(head))
        while (at := after(at)) != end:
            yield at, arrival(at)

    def notes(self) -> list[str]:
        """What a user should know about the run."""
        return stranded_notes(int(self.state["stranded"]))

    def _describe(self, points: Ints, **columns: Any) -> None:
        self._make_room()
        stops = self.board.stops
        for name, values in {"point": points, **columns}.items():
            stops[name][points] = values

    def _make_room(self) -> None:
        board, old = self.board, len(self.board.stops)
        if old < len(self.space):
            names = ("stops", "open", "picks", "keys")
            larger = {name: grown(getattr(board, name), len(self.space)) for name in names}
            for name in ("seat", "turn", "worker", "kept_next"):
                larger["stops"][name][old:] = NONE
            self.board = board._replace(**larger)

    def _add_seats(self, count: int) -> None:
        board, new = self.board, np.zeros(count, SEAT)
        new["head"], new["wake"], new["cursor"] = NONE, np.inf, self.space.add_cursors(count)
        seats = np.concatenate([board.seats, new])
        levels = [np.arange(len(seats))]
        place = np.argsort(np.lexsort((seats["order"], seats["wake"])))
        while len(levels[0]) > 1:
            left, right = levels[0][::2], levels[0][1::2]
            levels.insert(0, np.where(place[left] < place[right], left, right))
        self.board = board._replace(
            seats=seats,
            boxes=np.concatenate([board.boxes, np.full((count, 4), np.nan)]),
            ways=grown(board.ways, len(seats)),
            soonest=np.concatenate([[NONE], *levels]),
            near=np.zeros(len(seats), np.int64),
        )
        if len(self.board.picks) <= len(seats):
            self._make_room()
