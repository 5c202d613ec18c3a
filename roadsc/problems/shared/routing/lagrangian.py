"""A bound from prices on the tasks, for routes too long to list.

Let every worker buy any task at its price, whoever else does. No plan earns more than the prices of
all the tasks plus what each worker's best route gains after paying. That holds for any prices; good
ones are found as in an auction, rising where several workers buy and falling where none does.
"""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from roadsc.base.machine import thread_count
from roadsc.base.progress import step
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.problems.problem import Run
from roadsc.problems.shared.routing.bound import rounded
from roadsc.problems.shared.routing.model import Model
from roadsc.problems.shared.routing.neighbours import kd_tree
from roadsc.problems.shared.routing.ng_routes import (
    BYTES_PER_PAIR,
    MOST_TASKS,
    Labels,
    Pricing,
    start_windows,
)
from roadsc.problems.tolerance import TOLERANCE

_FEWEST_PASSES, _MOST_PASSES = 4, 30  # over all the workers
_BATCHES = 10  # of a pass; prices change after each
_FIRST_STEP, _LAST_STEP = 0.25, 0.03  # of a price, as a share of its task's reward
_START_DONE, _START_OPEN = 0.6, 0.2  # the first prices, likewise
_LEVELS, _WIDTH = 4, 4  # of gain in a typical reward, and labels a state, while prices are sought
_FINAL_LEVELS, _FINAL_WIDTH = 8, 10
_FINAL_PASSES = 5  # what the final pass costs, in the others
_SECONDS_PER_PAIR, _SECONDS_PER_WORKER = 3e-8, 2e-4  # of a pass: to plan by, before it is timed
_SECONDS_PER_ITERATION = 2.5e-5
_SAMPLED = 24  # workers, to tell how many tasks are in reach


def seconds_wanted(model: Model, space: Space, run: Run, share: float) -> float:
    """How long `lagrangian_bound` should get; 0 if a `share` of the run would not be enough."""
    one, allowed = _pass_seconds(model, space, run), share * run.remaining(10)
    if run.iterations is None:
        one /= max(1, min(thread_count(run.threads), model.workers))
    else:
        allowed = min(allowed, share * run.iterations * _SECONDS_PER_ITERATION)
    if allowed < one * (_FEWEST_PASSES + _FINAL_PASSES) or one == math.inf:
        return 0.0
    return min(allowed, 4 * one * (_MOST_PASSES + _FINAL_PASSES))


def lagrangian_bound(model: Model, space: Space, run: Run, done: Ints) -> float:
    """No plan earns more than this; inf if the run is too short, or a task may be a short cut.

    `done` holds the tasks of a good plan, whose prices start higher.
    """
    if not seconds_wanted(model, space, run, 2):  # the estimate is rough: try if it is near
        return math.inf
    passes: float = _MOST_PASSES
    if run.iterations is not None:
        affordable = run.iterations * _SECONDS_PER_ITERATION / _pass_seconds(model, space, run)
        passes = min(passes, max(_FEWEST_PASSES, affordable - _FINAL_PASSES))
    with step("Bounding", 1.0) as advance, ThreadPoolExecutor(thread_count(run.threads)) as pool:
        auction = Auction(model, space, run, pool)
        return auction.bound(auction.prices(done, passes, advance)) if auction.bidders else math.inf


def _pass_seconds(model: Model, space: Space, run: Run) -> float:
    """About how long one thread takes to price all workers once; inf if it cannot."""
    if not (space.triangle and model.tasks and model.workers) or run.remaining(10) <= 0:
        return math.inf
    sample = np.arange(0, model.workers, -(-model.workers // _SAMPLED))
    sizes = np.array([len(tasks) for tasks in _reach(model, space, sample)])
    pairs = model.workers * float(np.mean(sizes**2.0))
    if sizes.max() > MOST_TASKS or pairs * BYTES_PER_PAIR > run.memory_limit / 2:
        return math.inf
    return pairs * _SECONDS_PER_PAIR + model.workers * (_SECONDS_PER_WORKER + model.tasks * 1e-8)


class Auction:
    """The workers' pricing problems. It has no `bidders` if they could not be set up in time."""

    def __init__(self, model: Model, space: Space, run: Run, pool: Executor) -> None:
        self._model, self._run, self._pool, self._local = model, run, pool, threading.local()
        stop = 0.5 * run.remaining(10)

        def bidders(workers: Ints) -> list[Pricing | None]:
            found: list[Pricing | None] = []
            if run.remaining(10) < stop:
                return [None]
            for w, tasks in zip(workers.tolist(), _reach(model, space, workers), strict=True):
                if len(tasks) > MOST_TASKS or run.remaining(10) < stop:
                    return [None]
                if len(tasks):  # near tasks in a row, so that they get different bits
                    tasks = tasks[kd_tree(space.xy[tasks], leafsize=4).indices]
                    found.append(Pricing(model, space, w, tasks))
            return found

        blocks = np.array_split(np.arange(model.workers), 1 + model.workers // 16)
        made = [bidder for some in pool.map(bidders, blocks) for bidder in some]
        self.bidders = [bidder for bidder in made if bidder] if all(made) else []
        self._wanted = self._counts([bidder.tasks for bidder in self.bidders])
        self._copies = np.minimum(model.max_workers, self._wanted)

    def prices(self, done: Ints, most_passes: float, advance: Callable[[float], None]) -> Floats:
        """Prices by incremental subgradient steps, as shares of the rewards."""
        model, run, rng = self._model, self._run, self._run.rng()
        contested = self._wanted > self._copies
        price = np.where(self._counts([done]) >= self._copies, _START_DONE, _START_OPEN) * contested
        mean, unit = price.copy(), self._unit(_LEVELS)
        batches = min(_BATCHES, -(-len(self.bidders) // 2))
        seconds, started, progress, turn = run.remaining(10), run.elapsed(), 0.0, 0
        while progress < 1:
            if turn % batches == 0:
                order = np.array_split(rng.permutation(len(self.bidders)), batches)
                dither = rng.random(model.tasks)  # rounding at random keeps finer prices in play
            batch = [self.bidders[k] for k in order[turn % batches]]
            gains = (model.reward * (1 - price.clip(0, 1)) / unit + dither).astype(np.int64)
            if (bids := self._bids(batch, gains, _WIDTH)) is None:
                break
            bought = np.minimum(self._counts([tasks for _, tasks in bids]), 3 * self._copies)
            share = self._counts([bidder.tasks for bidder in batch]) / np.maximum(self._wanted, 1)
            size = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** progress
            price += size * (bought / np.maximum(self._copies, 1) - share) * contested
            price = price.clip(-size / 2, 1 + size / 2)
            mean += (price - mean) * 0.5 / batches
            turn += 1
            # Time is kept for the final pass, by what the passes so far have taken.
            passes, spent = turn / batches, run.elapsed() - started
            needed = spent * (1 + _FINAL_PASSES / passes) if passes >= 1 else spent
            before, progress = progress, min(1, max(passes / most_passes, needed / seconds))
            advance(0.8 * (progress - before))
        return mean.clip(0, 1)

    def bound(self, price: Floats) -> float:
        """The bound that these prices give, or inf if the time runs out."""
        reward, even = self._model.reward, np.ptp(self._model.reward[self._copies > 0]) == 0
        unit = self._unit(_FINAL_LEVELS if even else 2 * _FINAL_LEVELS)
        # Gains are whole, so prices move a little: to whatever the gain leaves of the reward.
        gains = (np.ceil(reward / unit - 1e-9) - np.round(price * reward / unit)).astype(np.int64)
        total = float(np.maximum(reward - gains * unit, 0) @ self._copies)
        batches = np.array_split(np.arange(len(self.bidders)), min(len(self.bidders), _BATCHES))
        seconds = self._run.remaining(10)
        for number, batch in enumerate(batches):
            behind = self._run.remaining(10) < seconds * 0.95 * (1 - number / len(batches))
            bidders = [self.bidders[k] for k in batch]
            if (bids := self._bids(bidders, gains, _WIDTH if behind else _FINAL_WIDTH)) is None:
                return math.inf
            total += unit * sum(gain for gain, _ in bids)
        return rounded(self._model, total)

    def _unit(self, levels: int) -> float:
        """The reward of one level of gain. A few great rewards must not make the levels many."""
        rewards = self._model.reward[self._copies > 0]
        return float(max(rewards.mean(), rewards.max() / 8) / levels)

    def _bids(self, batch: list[Pricing], gains: Ints, width: int) -> list[tuple[int, Ints]] | None:
        def bid(bidder: Pricing) -> tuple[int, Ints] | None:
            if not hasattr(self._local, "labels"):
                self._local.labels = Labels.new()
            late = self._run.remaining(10) <= 0
            return None if late else bidder.best(gains, width, self._local.labels)

        bids = list(self._pool.map(bid, batch))
        return [one for one in bids if one] if all(bids) else None

    def _counts(self, tasks: list[Ints]) -> Ints:
        return np.bincount(np.concatenate([np.zeros(0, int), *tasks]), minlength=self._model.tasks)


def _reach(model: Model, space: Space, workers: Ints) -> list[Ints]:
    """For each of these workers, the tasks with a reward that it could do."""
    tasks = np.flatnonzero((model.reward > 0) & (model.max_workers > 0))
    earliest, latest = start_windows(model, space, workers, tasks)
    return [tasks[row] for row in earliest <= latest + TOLERANCE / 1000]
