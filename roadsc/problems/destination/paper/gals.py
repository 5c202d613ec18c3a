"""GALS, of section 5.2.2: global assignment, local scheduling (Deng, Shahabi and Zhu, 2015)."""

import numpy as np

from roadsc.base.solving import Run, Solution
from roadsc.metrics import Space
from roadsc.problems.destination.greedy import greedy_instead
from roadsc.problems.destination.plans import paper_model, solution_of
from roadsc.problems.destination.reach import reachable_in
from roadsc.problems.destination.schedule import Schedule
from roadsc.problems.instance import Instance
from roadsc.problems.shared.flow import assign


def gals(instance: Instance, space: Space, run: Run) -> Solution:
    """Assign tasks by maximum flow, let each worker schedule what fits, and repeat."""
    model = paper_model(instance)
    reach = reachable_in(run.remaining() / 2, model, space, run.threads)
    if reach is None:
        return greedy_instead(model, space, run, "time")
    schedule, worker, rounds = Schedule(model, space, reach), reach.worker, 0
    untried = np.flatnonzero(model.reward[reach.task] > 0)
    while len(untried) and (rounds == 0 or run.remaining() > 0):
        flow = assign(worker[untried], reach.task[untried], np.diff(reach.first), schedule.room)
        schedule.offer(worker[untried[flow]], reach.task[untried[flow]])
        untried, rounds = np.delete(untried, flow), rounds + 1
        untried = untried[schedule.fitting(untried, run.remaining)]
    solution = solution_of(model, space, schedule.tours(), rounds=rounds)
    if len(untried):
        solution.notes.append("Stopped at the time limit, with tasks that would still fit.")
    return solution
