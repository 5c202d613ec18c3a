"""A bound from prices on the tasks, for routes too long to list.

Let every worker buy any task at its price, whoever else does. No plan earns more than the prices of
all the tasks plus what each worker's best route gains after paying. That holds for any prices; good
ones are found as in an auction, rising where several workers buy and falling where none does.

Those routes skip their pickups and may carry any number of tasks, which only lets them gain more.
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from roadsc.base.machine import per_thread, thread_count
from roadsc.base.progress import step
from roadsc.base.solving import Run
from roadsc.base.tolerance import TOLERANCE
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.tours.model import Model
from roadsc.tours.ng_routes import (
    MOST_LABELS,
    MOST_NEIGHBOURS,
    MOST_TASKS,
    Bid,
    Labels,
    Pricing,
    start_windows,
)

GAP_WORTH_CLOSING = 0.02
_FEWEST_PASSES, _MOST_PASSES = 4, 64  # over all the workers
_FINAL_PASSES, _FINAL_SHARE = 5, 0.2  # the final pass gets as long as so many, or this of the time
_BATCHES = 10  # of a pass; prices change after each
# A margin is what a price leaves of a reward, in typical rewards.
_START_DONE, _START_OPEN, _THIN = 0.45, 1.2, 0.05
_FIRST_STEP, _LAST_STEP = 0.42, 0.04  # of a margin of 1, in a pass, for one buyer too many
_NEWS = 0.45  # the weight of a worker's latest route in its demand
_FEWEST_LEVELS, _MOST_LEVELS = 6, 18  # of whole gain in the mean margin
_MOST_HEEDED, _PASSES_TO_REFINE = 8, 48  # routes are sought ever more exactly, for so many passes
# The final pass, cheapest first: neighbours, levels taken as one, and room in times the usual.
_ATTEMPTS = (4, 3, 8), (4, 1, 15), (8, 1, 40), (MOST_NEIGHBOURS, 1, 400)
_LEAST_ROOM = 50_000
_SECONDS_PER_PAIR, _SECONDS_PER_WORKER = 3e-8, 1e-4  # of a pass: to plan by, before it is timed
_SECONDS_PER_LABEL, _SECONDS_PER_ITERATION = 2e-7, 2.5e-5
_BYTES_PER_PAIR = 2
_SAMPLED = 24  # workers, to tell how many tasks are in reach


def seconds_wanted(model: Model, space: Space, run: Run, share: float) -> float:
    """How long `lagrangian_bound` should get; 0 if a `share` of the run would not be enough."""
    allowed, threads = share * run.remaining(10), 1
    if run.iterations is None:
        threads = max(1, min(thread_count(run.threads), model.workers))
    else:
        allowed = min(allowed, share * run.iterations * _SECONDS_PER_ITERATION)
    one = _pass_seconds(model, space, run, allowed * threads / (_FEWEST_PASSES + _FINAL_PASSES))
    return min(allowed, 2 * one / threads * (_MOST_PASSES + _FINAL_PASSES))


def lagrangian_bound(model: Model, space: Space, run: Run, done: Ints) -> float:
    """No plan earns more than this; inf if the run is too short, or a task may be a short cut.

    `done` holds the tasks of a good plan, whose prices start higher.
    """
    if not seconds_wanted(model, space, run, 2):  # the estimate is rough: try if it is near
        return math.inf
    with step("Bounding", 1.0) as advance, ThreadPoolExecutor(thread_count(run.threads)) as pool:
        bidders = _bidders(model, space, run, pool)
        if not bidders:
            return math.inf
        auction = Auction(model, bidders, run, pool)
        return auction.bound(auction.margins(done, advance))


class Auction:
    """Prices for the tasks that the bidders reach, and the bound that they give."""

    def __init__(self, model: Model, bidders: list[Pricing], run: Run, pool: Executor) -> None:
        self._model, self._bidders, self._run, self._pool = model, bidders, run, pool
        self._pace = _Pace(run)
        self._usual = np.zeros(len(bidders), np.int64)  # labels that each bidder has made of late
        most = max(len(bidder.tasks) for bidder in bidders)
        self._labels = per_thread(lambda: Labels.new(most))
        self._takers = self._counts([bidder.tasks for bidder in bidders])
        self._copies = np.minimum(model.max_workers, self._takers)
        self._reached = self._takers > 0
        rewards = model.reward[self._reached]
        self._typical = float(rewards.mean())
        self._reward = model.reward / self._typical * self._reached

    def margins(self, done: Ints, advance: Callable[[float], None]) -> Floats:
        """What good prices leave of the rewards, by subgradient steps on the mean recent demand."""
        reward, bidders, copies = self._reward, self._bidders, np.maximum(self._copies, 1)
        taken = self._counts([done]) >= self._copies
        margin = np.minimum(reward, np.where(taken, _START_DONE, _START_OPEN))
        mean, takers = margin.copy(), np.maximum(self._takers, 1)
        wishes = [(self._copies / takers)[bidder.tasks] for bidder in bidders]
        demand, rng, pace = self._copies.astype(float), self._run.rng(), self._pace
        room = np.full(len(bidders), MOST_LABELS)

        def ask(batch: Ints) -> tuple[Ints, Iterator[Bid]]:
            care = min(1, pace.passes / _PASSES_TO_REFINE)
            unit = self._unit(mean, _FEWEST_LEVELS + (_MOST_LEVELS - _FEWEST_LEVELS) * care)
            # Rounding at random keeps prices in play that are finer than a level.
            gains = (margin.clip(0, reward) / unit + rng.random(len(reward))).astype(np.int64)
            return batch, self._bids(batch, gains, MOST_NEIGHBOURS, int(_MOST_HEEDED * care), room)

        batches = self._batches(rng)
        following = ask(next(batches))
        while pace.progress < 1:  # the next batch is asked early, so that no thread waits
            (batch, bids), following = following, ask(next(batches))
            asked, work = np.zeros(len(reward)), 0.0
            for k, bid in zip(batch, bids, strict=True):
                change = _NEWS * (np.minimum(bid.bought, 2) - wishes[k])
                wishes[k] += change
                demand[bidders[k].tasks] += change
                asked[bidders[k].tasks] += 1
                self._usual[k] = max(self._usual[k] // 2, bid.labels)
                work += _SECONDS_PER_WORKER + bid.labels * _SECONDS_PER_LABEL
            size = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** pace.progress
            scale = np.sqrt(margin.clip(0, reward) + _THIN)  # among dense tasks, margins are thin
            margin -= size * scale * (demand - self._copies) / copies * asked / takers
            margin = margin.clip(-size / 8, reward + size / 4)
            share = len(batch) / len(bidders)
            mean += (margin - mean) * share / (1 + pace.passes / 10)
            advance(0.9 * pace.count(share, work))
        return mean.clip(0, reward)

    def bound(self, margin: Floats) -> float:
        """The bound that these margins give. It is true, though weak, if the time runs out."""
        reward, unit = self._reward, self._unit(margin, _MOST_LEVELS)
        if (least := reward[self._reached].min()) > unit:  # so that whole rewards are whole gains
            unit = least / math.ceil(least / unit)
        # Gains are whole, so prices move a little: to whatever the gain leaves of the reward.
        gains = np.round(margin / unit).astype(np.int64)
        gains[margin >= reward] = np.ceil(reward / unit - 1e-9)[margin >= reward]
        prices = np.maximum(reward - gains * unit, 0) @ self._copies
        total = prices + unit * self._most_gain(gains)
        return float(self._model.rounded(self._typical * total * (1 + 1e-12)))

    def _most_gain(self, gains: Ints) -> int:
        """What the workers' routes cannot gain more than, each brought down while there is time."""
        most = np.array([gains[bidder.tasks].sum() for bidder in self._bidders])
        unsettled = np.argsort(-self._usual, kind="stable")
        hurried = self._pace.passes < _FINAL_PASSES  # only then is the coarsest worth its time
        for neighbours, coarser, times in _ATTEMPTS if hurried else _ATTEMPTS[1:]:
            if self._run.remaining(10) <= 0:
                break
            room = np.maximum(times * self._usual, _LEAST_ROOM)
            bids = list(self._bids(unsettled, -(-gains // coarser), neighbours, neighbours, room))
            most[unsettled] = np.minimum(most[unsettled], [coarser * bid.gain for bid in bids])
            if coarser == 1:  # more neighbours would only help against a cycle
                unsettled = unsettled[[not bid.found or bid.bought.max() > 1 for bid in bids]]
        return int(most.sum())

    def _unit(self, margin: Floats, levels: float) -> float:
        """The margin of one level of gain. A few great ones must not make the levels many."""
        margins = margin.clip(0, self._reward)[self._reached]
        return float(max(margins.mean(), margins.max() / 16, _THIN) / levels)

    def _batches(self, rng: np.random.Generator) -> Iterator[Ints]:
        """The bidders in random groups, pass after pass."""
        count = len(self._bidders)
        while True:
            yield from np.array_split(rng.permutation(count), min(_BATCHES, count))

    def _bids(
        self, batch: Ints, gains: Ints, neighbours: int, heeded: int, room: Ints
    ) -> Iterator[Bid]:
        """The bids of these bidders, each with its `room` for labels, or what time allows."""

        def bid(k: int) -> Bid:
            bidder = self._bidders[k]
            in_time = self._run.remaining(10) / _SECONDS_PER_LABEL / (1 + len(bidder.tasks) / 500)
            labels = int(min(room[k], MOST_LABELS, in_time))
            return bidder.best(gains, self._labels(), neighbours, heeded, labels)

        return self._pool.map(bid, batch)

    def _counts(self, tasks: list[Ints]) -> Ints:
        return np.bincount(np.concatenate(tasks), minlength=self._model.tasks)


class _Pace:
    """How far the search for prices has come, from 0 to 1, by whichever limit is nearest."""

    def __init__(self, run: Run) -> None:
        self._run, self._started, self._seconds = run, run.elapsed(), max(run.remaining(10), 1e-9)
        self._work = self.passes = self.progress = 0.0

    def count(self, passes: float, work: float) -> float:
        """Note some work, in seconds that were counted and not timed. Returns the progress made."""
        run, before = self._run, self.progress
        self.passes, self._work = self.passes + passes, self._work + work
        used = (run.elapsed() - self._started) / self._seconds
        if run.iterations is not None:
            counted = self._work / (run.iterations * _SECONDS_PER_ITERATION)
            used = max(used, min(counted, self.passes / (_FEWEST_PASSES + _FINAL_PASSES)))
        # The final pass must fit too, going by what the passes so far have taken.
        kept = min(0.7, max(_FINAL_SHARE, used / self.passes * _FINAL_PASSES))
        self.progress = min(1.0, max(before, self.passes / _MOST_PASSES, used / (1 - kept)))
        return self.progress - before


def _bidders(model: Model, space: Space, run: Run, pool: Executor) -> list[Pricing]:
    """The pricing problems of the workers who reach a task; none if they take half of the time."""
    stop = 0.5 * run.remaining(10)

    def some(workers: Ints) -> list[Pricing | None]:
        found: list[Pricing | None] = []
        if run.remaining(10) < stop:
            return [None]
        for w, tasks in zip(workers.tolist(), _reach(model, space, workers), strict=True):
            if len(tasks) > MOST_TASKS or run.remaining(10) < stop:
                return [None]
            if len(tasks):
                found.append(Pricing(model, space, w, tasks))
        return found

    blocks = np.array_split(np.arange(model.workers), 1 + model.workers // 16)
    made = [bidder for block in pool.map(some, blocks) for bidder in block]
    return [bidder for bidder in made if bidder] if all(made) else []


def _pass_seconds(model: Model, space: Space, run: Run, most: float) -> float:
    """About how long one thread takes to price all workers once; 0 if it cannot within `most`."""
    seconds = model.workers * (_SECONDS_PER_WORKER + model.tasks * 1e-8)
    if not (space.triangle and model.tasks and model.workers) or seconds > most:
        return 0.0  # before any distance is asked for, which may have to be compiled
    sample = np.arange(0, model.workers, -(-model.workers // _SAMPLED))
    sizes = np.array([len(tasks) for tasks in _reach(model, space, sample)])
    pairs = model.workers * float(np.mean(sizes**2.0))
    seconds += pairs * _SECONDS_PER_PAIR
    fits = sizes.max() <= MOST_TASKS and pairs * _BYTES_PER_PAIR <= run.memory_limit / 2
    return seconds if fits and seconds <= most else 0.0


def _reach(model: Model, space: Space, workers: Ints) -> list[Ints]:
    """For each of these workers, the tasks with a reward that it could do."""
    tasks = np.flatnonzero((model.reward > 0) & (model.max_workers > 0))
    earliest, latest = start_windows(model, space, workers, tasks)
    in_time = earliest <= latest + TOLERANCE / 1000
    return [tasks[row] for row in in_time & model.may_take(workers[:, None], tasks)]
