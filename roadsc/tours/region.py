"""What the kernels of the offline search take: some workers' routes, and who is near whom."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from roadsc.base.types import Bools, Ints
from roadsc.tours.records import STOP, WORKER, Records, Tours, record

ELSEWHERE = -2  # the worker of a stop that is another thread's

REGION_STOP = record(STOP, best_next=int)
REGION_WORKER = record(
    WORKER,
    dirty=bool,  # whether the route differs from the best plan's
    tried=int,  # the last job that was tried in it, with the step
)


@dataclass(frozen=True, eq=False)
class Region(Tours):
    """Rows of `near` and `takers` go by stop. See neighbours.py for all three lists."""

    near: Ints
    takers: Ints
    reach: Ints
    seeds: Ints  # the stops of the region's jobs
    fleet: Ints  # its workers
    dirty: Ints  # first how many are, and then who


def new_region(
    work: dict[str, Any], stops: Records, workers: Records, able: Bools, **lists: Ints
) -> Region:
    """A region of the workers and stops that are not elsewhere. Only the search needs the lists."""
    fleet, none = np.flatnonzero(~workers["elsewhere"]), np.zeros((0, 0), np.int64)
    lists = {"near": none, "takers": none, "reach": none, "seeds": none.ravel()} | lists
    dirty = np.zeros(1 + len(fleet), np.int64)
    return Region(
        **work, **lists, stops=stops, workers=workers, able=able, fleet=fleet, dirty=dirty
    )
