"""The simulator as Python sees it. `solve`, the `Dispatcher` and the closed loop all run this."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.metrics.compiled.record import MANHATTAN, STRAIGHT, TABLE
from roadsc.metrics.space import grown
from roadsc.problems.online.model import (
    BEST,
    BOX,
    BRIEF,
    FIRST_PICK,
    GROUP,
    LINE,
    STATE,
    STOP,
    STRETCH,
    WORKER,
    Platform,
)
from roadsc.problems.online.simulator.events import FINISHED, NO_ROW, WAITS
from roadsc.problems.online.simulator.repair import catch_up
from roadsc.problems.online.simulator.slabs import SLABS, widened
from roadsc.tours.model import closing
from roadsc.tours.records import NONE, Records, blank, fill, workspace

Skills = Sequence[frozenset[str]]

_FIRST_ROWS = 16
_MEMO = 2**16
_NO_ARRIVALS = np.zeros(0, np.int64)
_PER_WORKER = ("waiting", "near")  # the platform's arrays of whole numbers
_PER_STOP = {"pool": 1, "notes": 1, "queue": 2, "picks": 2}
# What a route costs. For `soon`, a worker's time counts too: tasks yet to come will wait for it.
_COSTS = {"travel": {"per_metre": 1.0}, "soon": {"per_wait": 1.0, "per_second": 0.15}}


class Policy(NamedTuple):
    """Which online algorithm decides, and how."""

    kind: int
    play: Callable[[Platform, Ints, float], int]  # its loop over `next_event`
    by_detour: bool = False
    effort: int = 0  # rounds of search per event
    prefer: str = "travel"
    confirm: bool = False
    keep_next: bool = False
    lenient: bool = False


def stranded_notes(count: int) -> list[str]:
    """The note, if any, on workers who were left out for being late from the start."""
    who = "1 worker" if count == 1 else f"{count:,} workers"
    return [f"{who} cannot reach the destination in time, and got no task."] if count else []


class Engine:
    """Tasks and workers are named by their points. A worker's is the start.

    They are described first. Nothing is decided, or looked at, until they are played.
    """

    def __init__(
        self, space: Space, policy: Policy, seed: int, knots: Floats | None = None
    ) -> None:
        self.space, self._play = space, policy.play
        self.state = state = np.zeros(1, STATE)[0]
        state["policy"], state["budget"] = policy.kind, math.inf
        for name in ("by_detour", "effort", "confirm", "keep_next", "lenient"):
            state[name] = getattr(policy, name)
        # Whether a user's own metric obeys the triangle inequality may depend on points that are
        # yet to come. Such a metric has no lower bound, and is never relied on to obey it.
        state["direct"] = space.oracle["floor"] > 0 and space.triangle
        self._needed: dict[frozenset[str], int] = {frozenset(): 0}  # the columns of `skilled`
        self._owned: dict[frozenset[str], int] = {frozenset(): 0}  # and its rows
        costly = space.oracle["kind"] not in (STRAIGHT, MANHATTAN, TABLE)
        memo = _MEMO if policy.kind == BEST and costly else 0
        random = np.random.default_rng(seed).integers(2**63)
        self.platform = Platform(
            **workspace(space.oracle, memo, random=random, **_COSTS[policy.prefer]),
            **{name: np.zeros(0, np.int64) for name in (*_PER_WORKER, *_PER_STOP, "soonest")},
            state=state,
            clock=np.zeros((2, 0)) if knots is None else knots,
            stops=np.zeros(0, STOP),
            workers=np.zeros(0, WORKER),
            able=np.ones((0, 1), bool),
            skilled=np.ones((1, 1), bool),
            briefs=np.zeros(0, BRIEF),
            boxes=np.zeros(0, BOX),
            ranges=np.zeros(0, BOX),
            ways=np.zeros((0, 2, STRETCH)),
            range_index=widened(None, 0),
            pool_index=widened(None, 0),
            keys=np.zeros(0),
            from_pinned=np.full(space.oracle["nodes"], np.inf),
            to_pinned=np.full(space.oracle["nodes"], np.inf),
            around=np.zeros(1, BOX)[0],
            group=np.zeros(GROUP, np.int64),
            spare=np.zeros(2 * FIRST_PICK, np.int64),
            ranks=np.zeros(FIRST_PICK),
        )
        self._lay_slabs()
        self.add_rows(_FIRST_ROWS)

    @property
    def stops(self) -> Records:
        return self.platform.stops

    def describe(self, points: Any, deadline: Any = math.inf, **fields: Any) -> None:
        """Give points of the space their stops, with a deadline and any other of their fields."""
        self._make_room()
        x, y = (self.space.oracle["floor"] * self.space.xy[points]).T
        fields = {"deadline": deadline, "limit": deadline, "closes": closing(deadline)} | fields
        fill(self.stops, points, site=points, x=x, y=y, **fields)

    def add_tasks(self, points: Ints, known: Any, reward: Any, load: Any, skills: Skills) -> None:
        """Make tasks of described stops."""
        needs = self._numbered(skills, self._needed)
        terms = {"appears": known, "since": known, "reward": reward, "change": np.negative(load)}
        fill(self.stops, points, is_job=True, needs=needs, **terms)

    def add_pickups(self, points: Ints, tasks: Ints) -> None:
        """Make described stops the pickups of tasks."""
        fill(self.stops, points, partner=tasks, change=-self.stops["change"][tasks])
        fill(self.stops, tasks, partner=points)

    def add_workers(
        self, starts: Ints, ends: Ints, open_ends: Any, skills: Skills, **terms: Any
    ) -> None:
        """Make workers, with `appears`, `speed`, `capacity` and `max_tasks`. Ends are described."""
        self.describe(starts, next=ends, needs=self._numbered(skills, self._owned), **terms)
        self.stops["site"][ends[open_ends]] = NONE

    def play(self, arrivals: Ints, until: float) -> Iterator[int]:
        """Play `arrivals`, then on to `until`. Yields how many are played, every few ms."""
        self.state["played"] = 0
        while (status := self._play(self.platform, arrivals, float(until))) != FINISHED:
            if status == NO_ROW:
                self.add_rows(len(self.platform.workers))
            elif status == WAITS:  # apart from `play`, so that a solve need not compile it
                catch_up(self.platform, int(self.state["subject"]))
            yield int(self.state["played"])

    def run(self, until: float, arrivals: Ints = _NO_ARRIVALS) -> None:
        """Like `play`, all in one go."""
        for _ in self.play(arrivals, until):
            pass

    def on_duty(self) -> list[int]:
        """The heads of the workers on duty, in order of arrival."""
        workers = self.platform.workers
        taken = np.flatnonzero(workers["head"] != NONE)
        return list(workers["head"][taken[np.argsort(workers["order"][taken])]].tolist())

    def row(self, stop: int) -> int:
        """The row of `workers` whose route holds a stop or a head, or NONE."""
        return int(self.stops["worker"].item(stop))

    def planned(self, head: int) -> Iterator[int]:
        """The stops that a worker on duty has still to make."""
        after = self.stops["next"].item
        at, end = head, self.platform.workers["end"].item(self.row(head))
        while (at := after(at)) != end:
            yield at

    def notes(self) -> list[str]:
        """What a user should know about the run."""
        return stranded_notes(int(self.state["stranded"]))

    def add_rows(self, count: int) -> None:
        """Make room for more workers on duty. The rows must come to a power of two."""
        platform, cursors = self.platform, self.space.add_cursors(count)
        new = blank(WORKER, count, head=NONE, due=np.inf, cursor=cursors)
        workers = np.concatenate([platform.workers, new], dtype=WORKER)
        levels = [np.arange(len(workers))]
        place = np.argsort(np.lexsort((workers["order"], workers["due"])))
        while len(levels[0]) > 1:
            left, right = levels[0][::2], levels[0][1::2]
            levels.insert(0, np.where(place[left] <= place[right], left, right))
        names = (*_PER_WORKER, "able", "boxes", "ranges", "ways")
        self.platform = replace(
            platform,
            **{name: grown(getattr(platform, name), len(workers)) for name in names},
            workers=workers,
            soonest=np.concatenate([[NONE], *levels]),
            range_index=widened(platform.range_index, len(workers)),
        )

    def _make_room(self) -> None:
        platform, old = self.platform, len(self.stops)
        if old < len(self.space):
            size = max(len(self.space), 2 * old)
            larger = {name: grown(getattr(platform, name), size) for name in ("briefs", "keys")}
            memory = np.zeros(size * STOP.itemsize + LINE, np.uint8)
            skipped = -memory.ctypes.data % LINE  # so that each stop begins a cache line
            larger["stops"] = memory[skipped : skipped + size * STOP.itemsize].view(STOP)
            larger["stops"][:old] = platform.stops
            for name, entries in _PER_STOP.items():
                larger[name] = grown(getattr(platform, name), entries * size)
            fill(larger["stops"][old:], worker=NONE, partner=NONE, twin=NONE, owner=NONE)
            self.platform = replace(
                platform, **larger, pool_index=widened(platform.pool_index, size)
            )

    def _lay_slabs(self) -> None:
        """Spread the slabs over the points so far. They bear on speed alone, not on any choice."""
        if len(xy := self.space.oracle["floor"] * self.space.xy):
            least, extent = xy.min(axis=0), np.ptp(xy, axis=0)
            self.state["west"], self.state["south"] = least
            self.state["per_x"], self.state["per_y"] = SLABS / np.maximum(extent, 1e-9)

    def _numbered(self, skills: Skills, numbers: dict[frozenset[str], int]) -> list[int]:
        """The numbers of sets of skills. A new one is entered in the tables of who can do what."""
        count = len(numbers)
        found = [numbers.setdefault(some, len(numbers)) for some in skills]
        if len(numbers) > count:
            skilled = np.array([[need <= own for need in self._needed] for own in self._owned])
            heads = self.platform.workers["head"]
            kinds = np.zeros(len(heads), np.int64)
            kinds[heads != NONE] = self.stops["needs"][heads[heads != NONE]]
            self.platform = replace(self.platform, skilled=skilled, able=skilled[kinds])
        return found
