"""IGA: the iterated greedy baseline of section 5.2.2."""

from roadsc.base.progress import step
from roadsc.base.solving import Run, Solution
from roadsc.base.tolerance import TOLERANCE
from roadsc.metrics import Space
from roadsc.problems.destination.greedy import (
    BEAM,
    HURRIED,
    TIME_LIMIT,
    Beam,
    Greedy,
    greedy_instead,
)
from roadsc.problems.destination.plans import paper_model, solution_of
from roadsc.problems.destination.reach import reachable_in, reachable_reward
from roadsc.problems.instance import Instance


def iga(instance: Instance, space: Space, run: Run, *, beam: Beam = BEAM) -> Solution:
    """Greedy, repeated with every worker as the first; the best result is kept."""
    model = paper_model(instance)
    reach = reachable_in(run.remaining(TIME_LIMIT) / 2, model, space, run.threads)
    if reach is None:
        return greedy_instead(model, space, run, "time")
    greedy, ceiling = Greedy(model, space, reach, beam), reachable_reward(model, reach)
    best, tours, rounds, count = greedy.assign(run), greedy.tours(), 1, model.workers
    notes = [HURRIED] * greedy.hurried
    most = count if run.iterations is None else min(count, run.iterations)
    with step("Trying each worker first", most) as advance:
        while rounds < most and best < ceiling - TOLERANCE and run.remaining(TIME_LIMIT) > 0:
            if (value := greedy.assign(run, rounds)) > best + TOLERANCE:
                best, tours = value, greedy.tours()
            rounds += 1
            advance(1)
    solution = solution_of(model, space, tours, rounds=rounds)
    solution.notes += notes
    if rounds < count and best < ceiling - TOLERANCE:
        solution.notes.append(
            f"Stopped at the limit with {rounds:,} of {count:,} workers tried first."
        )
    return solution
