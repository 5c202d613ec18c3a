"""An upper bound on the reward of any plan, from what can be reached and from the time there is."""

import numpy as np

from roadsc.base.solving import Run
from roadsc.base.types import Floats, Ints
from roadsc.metrics import Space
from roadsc.tours.model import Model
from roadsc.tours.neighbours import partners

_CUTS = 12  # how many moments of the day are tried
_SECONDS_PER_TASK = 2e-4  # that the run must have left for the tasks' nearest points to be found
_MOST_PAIRS = 1 << 17  # that are looked up one by one, which spares compiling a search


def upper_bound(model: Model, space: Space, run: Run) -> float:
    """No plan earns more than this."""
    takers = partners(model, space, run, of_tasks=True)
    return bound_of(model, space, usable_tasks(model, space, takers), run)


def usable_tasks(model: Model, space: Space, takers: Ints) -> Ints:
    """The tasks that a best plan might hold."""
    # Without the triangle inequality, the way to one task may lead through any other.
    useful = ((takers[:, 0] >= 0) & (model.reward > 0)) | (not space.triangle)
    return np.flatnonzero(useful & (model.max_workers > 0))


def bound_of(model: Model, space: Space, usable: Ints, run: Run) -> float:
    """The workers' time as one knapsack, in which a visit weighs its service and its shortest leg.

    The tasks due by any moment must fit into the time before it; later ones count in full.
    Time is pooled once as seconds and once as the metres that could be driven in it. Pickups are
    taken to need none.
    """
    copies = model.max_workers[usable]
    worth = model.reward[usable] * copies
    bound = float(model.rounded(_room_bound(model, usable)))
    service, hurried = model.service[usable], run.remaining(10) < _SECONDS_PER_TASK * len(usable)
    if not len(usable) or (hurried and not (service.any() or model.worker_service.any())):
        return bound
    legs = np.zeros(len(usable)) if hurried else _shortest_legs(model, space, usable, run.threads)
    due = model.closes[usable] + service
    cuts = np.unique(np.quantile(due, np.linspace(0, 1, _CUTS + 1)[1:], method="higher"))
    for rate in (np.ones(model.workers), model.speed):
        least = legs * (rate / model.speed).min() + service * rate.min()
        weight = copies * (least + (rate * model.worker_service).min())
        with np.errstate(divide="ignore", invalid="ignore"):
            order = np.argsort(-worth / weight)
        for cut in cuts:
            ends = np.minimum(model.worker_closes, cut + model.worker_service - model.lead)
            room = rate @ np.maximum(ends - model.worker_release, 0.0)
            early = order[due[order] <= cut]
            bound = min(
                bound, _knapsack(worth[early], weight[early], room) + worth[due > cut].sum()
            )
    return float(model.rounded(bound))


def _room_bound(model: Model, usable: Ints) -> float:
    """The same for the workers' room: for so many tasks, and for loads that they set out with."""
    copies = model.max_workers[usable]
    worth, carried = model.reward[usable] * copies, model.load[usable] * ~model.has_pickup[usable]
    bounds = []
    for weight, room in (
        (copies.astype(float), model.max_tasks),
        (copies * carried, model.max_load),
    ):
        with np.errstate(divide="ignore", invalid="ignore"):
            order = np.argsort(-worth / weight)
        bounds.append(_knapsack(worth[order], weight[order], room.sum()))
    return min(bounds)


def _shortest_legs(model: Model, space: Space, usable: Ints, threads: int | None) -> Floats:
    """The shortest way into each task, from another, a pickup or a start."""
    sources = np.r_[np.arange(model.tasks), model.pickup[model.has_pickup], model.start]
    if len(sources) * len(usable) <= _MOST_PAIRS:
        metres = space.pairs(sources[:, None], usable)
        metres[usable, np.arange(len(usable))] = np.inf
        return np.asarray(metres.min(axis=0))
    found, metres = space.nearest(usable, sources, 2, inward=True, threads=threads)
    return np.where(found[:, 0] == usable, metres[:, 1], metres[:, 0])


def _knapsack(worth: Floats, weight: Floats, room: float) -> float:
    """The fractional optimum, for items in order of worth per weight."""
    filled = np.cumsum(weight)
    whole = int(np.searchsorted(filled, room, "right"))
    if whole == len(worth):
        return float(worth.sum())
    left = room - (filled[whole - 1] if whole else 0.0)
    return float(worth[:whole].sum() + worth[whole] * left / weight[whole])
