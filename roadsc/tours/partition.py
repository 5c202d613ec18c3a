"""Cut a plan into regions that share no worker and no stop, so that each can be searched alone."""

from collections.abc import Iterator

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.tours.layout import Visits
from roadsc.tours.subproblem import ProblemData


def cut_into_regions(
    data: ProblemData, visits: Visits, count: int, rng: np.random.Generator
) -> Iterator[tuple[Visits, Bools, Bools]]:
    """Regions with about as many stops each: their visits, and marks on their workers and stops."""
    model, layout = data.model, data.layout
    last_point = np.where(model.open_ended, model.start, model.end)
    places = np.column_stack([data.space.xy[layout.task], model.release[layout.task]])
    ends = (data.space.xy[model.start] + data.space.xy[last_point]) / 2
    homes = np.column_stack([ends, model.worker_release])
    # A route lies amid its stops. An idle worker, who may share a depot, lies at one within reach.
    sizes = np.bincount(visits.workers, minlength=model.workers)
    within_reach = data.reach[np.arange(model.workers), rng.integers(data.reach.shape[1])]
    idle = (sizes == 0) & (within_reach >= 0)
    homes[idle] = places[within_reach[idle]]
    centres = 2 * homes
    np.add.at(centres, visits.workers, places[visits.stops])
    centres /= sizes[:, None] + 2
    places[visits.stops] = centres[visits.workers]
    of_stops, of_workers = _parts(places, centres, count, rng, _takes_turns(data))
    of_stops[layout.jobs :] = of_stops[layout.stops["partner"][layout.jobs : len(layout.task)]]
    of_stops[visits.stops] = of_workers[visits.workers]
    for part in range(count):
        mine = of_workers == part
        yield visits.only(mine[visits.workers]), mine, of_stops == part


def _parts(
    places: Floats, centres: Floats, count: int, rng: np.random.Generator, in_time: bool
) -> tuple[Ints, Ints]:
    """The part of each place and of each centre, from halving in random directions.

    Rows are `x, y` and a time, along which a cut may be made too if `in_time`.
    """
    parts = np.zeros(len(places), np.int64), np.zeros(len(centres), np.int64)
    if count == 1 or not len(places):
        return parts
    angle, low = rng.uniform(0, np.pi), count // 2
    direction = [0, 0, 1] if in_time and rng.random() < 0.5 else [np.cos(angle), np.sin(angle), 0]
    # The noise parts points that coincide.
    along = [rows @ direction + rng.uniform(0, 1e-3, len(rows)) for rows in (places, centres)]
    edge = np.quantile(along[0], (low + rng.uniform(-0.2, 0.2)) / count)
    for side, first, size in ((np.less, 0, low), (np.greater_equal, low, count - low)):
        chosen = [side(values, edge) for values in along]
        inner = _parts(places[chosen[0]], centres[chosen[1]], size, rng, in_time)
        for part, rows, numbers in zip(parts, chosen, inner, strict=True):
            part[rows] = first + numbers
    return parts


def _takes_turns(data: ProblemData) -> bool:
    """Whether workers come and go, so that a cut in time parts them well too."""
    model = data.model
    return bool(
        np.ptp(model.worker_release) > np.median(model.worker_closes - model.worker_release)
    )
