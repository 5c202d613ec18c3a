"""Points as the ledger holds them, so that they are neither snapped nor rounded a second time."""

from typing import Any

import numpy as np

from roadsc.base.types import Ints
from roadsc.metrics import Space
from roadsc.metrics.custom import TableSpace
from roadsc.metrics.roads import RoadSpace
from roadsc.problems.online.simulator.spots import put_on_spot, spots_of


def places_of(space: Space, points: Ints) -> list[Any]:
    """The place of each point, or of each moving worker's cursor."""
    if isinstance(space, RoadSpace):
        return list(space.nodes(points).tolist())
    own = isinstance(space, TableSpace)
    return list((space.coordinates[points] if own else spots_of(space, points)).tolist())


def add_places(space: Space, places: list[Any]) -> Ints:
    """New points at these places."""
    if isinstance(space, RoadSpace):
        return space.add_nodes(places) if places else np.zeros(0, np.int64)
    if isinstance(space, TableSpace):
        return space.add(places)
    new = space.add_cursors(len(places))
    for point, spot in zip(new.tolist(), np.array(places), strict=True):
        put_on_spot(space.oracle, point, spot)
    return new
