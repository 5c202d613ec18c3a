"""A bus route on the road graph."""

from dataclasses import dataclass, field

import numpy as np

from roadsc.base.types import Floats, Ints
from roadsc.city.buses.timetable import Timetable


@dataclass(frozen=True, eq=False)
class BusRoute:
    """One direction of one line.

    Attributes
    ----------
    id, name
        The id is unique in its city.
    stops
        Nodes in the order served: at least two, and never the same twice running.
    path
        Every node driven from the first stop to the last; each step is an edge of the graph.
    departures
        Sorted times at the first stop on the feed's busiest day, in seconds after midnight. Empty
        without a feed.
    timetable
        The times of every trip at every stop, or None if the city does not know them.
    """

    id: str
    name: str
    stops: Ints
    path: Ints
    departures: Floats = field(default_factory=lambda: np.empty(0))
    timetable: Timetable | None = None
