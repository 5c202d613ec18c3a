"""The search's pace: rounds of a few hundredths of a second, side by side on the threads."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from roadsc.base.machine import thread_count
from roadsc.base.progress import Advance
from roadsc.base.solving import Run
from roadsc.base.tolerance import TOLERANCE
from roadsc.tours.layout import Scored, Visits
from roadsc.tours.subproblem import STEPS_PER_SECOND, Acceptance, ProblemData, Subproblem

_ROUND_SECONDS = 0.04
_FEWEST_ROUNDS = 10  # of a cooling
_COUNTED_PARALLEL, _COUNTED_STEPS = 2, 2000  # under a limit on iterations, whatever the machine
_PATIENCE = 100  # times the square of the tasks: steps without gain, after which the search ends

Part = Subproblem | Callable[[], Subproblem]  # or what makes one, on the thread that works on it


class Result(NamedTuple):
    """Of a round in one subproblem."""

    last: Visits
    best: Scored
    fine: float


class Rounds:
    """Runs subproblems, keeps the best plan, and knows when to stop."""

    def __init__(
        self,
        data: ProblemData,
        run: Run,
        best: Scored,
        bound: float,
        pool: Executor,
        advance: Advance,
    ) -> None:
        self.data, self.best, self.steps, self.rng = data, best, 0, run.rng()
        self.parallel = thread_count(run.threads) if run.iterations is None else _COUNTED_PARALLEL
        self._run, self._bound, self._pool, self._advance = run, bound, pool, advance
        self._limit = math.inf if run.iterations is None else run.iterations
        self._seconds, self._shown = run.remaining(10), 0.0
        self._gained_at, self._stride = 0, 20 if run.iterations is None else _COUNTED_STEPS
        self.patience: float = _PATIENCE * max(5, len(data.usable)) ** 2
        # Making a subproblem takes time in proportion to the tasks, so rounds grow with them.
        self.round_seconds = _ROUND_SECONDS * min(max(1, data.model.tasks / 4000), 10)

    @property
    def stalled(self) -> bool:
        """Whether the reward has not risen for long."""
        return self.steps - self._gained_at > self.patience

    def over(self) -> bool:
        """Whether a limit or the bound is reached, or the search has stalled."""
        return self.stalled or self.best.reward >= self._bound - TOLERANCE or self._used() >= 1

    def expected_steps(self) -> float:
        """The steps of the whole run, at the pace so far; 0 while that is not known."""
        if self._run.iterations is not None:
            return self._limit
        return self.steps / max(self._used(), 1e-9)

    def seconds(self) -> float:
        """How long the rest of the run will take; under a limit on iterations, roughly."""
        return min(self._run.remaining(10), (self._limit - self.steps) / STEPS_PER_SECOND)

    def cooling(self, length: int) -> Iterator[tuple[float, int]]:
        """For each round, how far a cooling of `length` steps has got, and the round's steps.

        The cooling is quicker if the run would end before it does.
        """
        first, used = self.steps, self._used()
        while not self.over():
            progress = max((self.steps - first) / length, (self._used() - used) / (1 - used))
            if progress >= 1:
                return
            most = min(length, self._limit - first) / _FEWEST_ROUNDS
            steps = min(most, self._limit - self.steps) / self.parallel
            yield progress, max(1, int(min(self._stride, steps)))

    def run(self, parts: Sequence[Part], steps: int, acceptances: list[Acceptance]) -> list[Result]:
        """Take `steps` on each subproblem."""

        def work(part: Part, seed: int, acceptance: Acceptance) -> Result:
            subproblem = part() if callable(part) else part
            best = subproblem.anneal(seed, steps, acceptance)
            return Result(subproblem.current().visits, best, subproblem.fine)

        before, seeds = self._run.elapsed(), self.rng.integers(2**63, size=len(parts)).tolist()
        # Threads only slow down rounds that are mostly Python.
        each = self._pool.map if steps >= 200 or self._stride < 200 else map
        results = list(each(work, parts, seeds, acceptances))
        self.steps += steps * len(parts)
        if self._run.iterations is None:
            aim = min(self.round_seconds, self._run.remaining(10), self._seconds / _FEWEST_ROUNDS)
            pace = aim / max(1e-4, self._run.elapsed() - before)
            self._stride = max(20, int(min(4 * self._stride, steps * pace)))
        shown, self._shown = self._shown, min(1.0, self._used())
        self._advance(self._shown - shown)
        return results

    def offer(self, plan: Scored) -> None:
        """Keep a plan if it is the best so far."""
        if plan.rank()[0] > self.best.rank()[0]:
            self._gained_at = self.steps
        self.best = max(self.best, plan, key=Scored.rank)

    def _used(self) -> float:
        left = self._run.remaining(10)
        if left <= 0 or self.steps >= self._limit:
            return 1.0
        return max(self.steps / self._limit, 1 - left / self._seconds if left < math.inf else 0.0)


def between(first: Acceptance, last: Acceptance, progress: float) -> Acceptance:
    """The acceptance part of the way through a cooling."""
    pairs = zip(first, last, strict=True)
    return Acceptance(*(a if a == b else a * (b / a) ** progress for a, b in pairs))
