"""Seconds lost on an empty road: at signals, signs and junctions, and in turning.

Each is charged to an edge. A turn costs what leaving the one road and joining the other cost, so
that no table of turns is needed: going straight along the main road pays for neither.
"""

import numpy as np

from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.graph import neighbour_counts
from roadsc.city.rules.access import Tags
from roadsc.city.rules.profiles import CLASS_NUMBER, MODES

# Seconds to drive, bike and walk past a node with this tag; the greatest counts.
AT_NODE = {
    ("highway", "traffic_signals"): (5.0, 5.0, 0.0),
    ("crossing", "traffic_signals"): (1.0, 1.0, 0.0),
    ("highway", "stop"): (3.0, 2.0, 0.0),
    ("highway", "give_way"): (1.0, 1.0, 0.0),
    ("highway", "mini_roundabout"): (2.0, 1.0, 0.0),
    ("railway", "level_crossing"): (3.0, 3.0, 0.0),
    ("traffic_calming", "bump"): (2.0, 0.0, 0.0),
    ("traffic_calming", "hump"): (2.0, 0.0, 0.0),
    ("traffic_calming", "table"): (2.0, 0.0, 0.0),
    ("barrier", "toll_booth"): (15.0, 0.0, 0.0),
    ("barrier", "gate"): (10.0, 5.0, 0.0),
    ("barrier", "lift_gate"): (10.0, 0.0, 0.0),
    ("bollard", "rising"): (10.0, 0.0, 0.0),
    ("barrier", "border_control"): (60.0, 60.0, 60.0),
}
DELAY_KEYS = frozenset(key for key, _ in AT_NODE)
# Seconds to drive, bike and walk into a junction, and more to leave or join it by a lesser road.
JUNCTION = (0.25, 0.25, 0.0)
LESSER_ROAD = (3.0, 1.5, 0.0)


def node_delay(tags: Tags, mode: str) -> tuple[float, float]:
    """Seconds to pass a node along its way, and against it."""
    column = MODES.index(mode)
    seconds = max((AT_NODE[tag][column] for tag in tags.items() if tag in AT_NODE), default=0.0)
    facing = tags.get("traffic_signals:direction") or tags.get("direction")
    return seconds * (facing != "backward"), seconds * (facing != "forward")


def junction_delays(tail: Ints, head: Ints, road_class: Ints, through: Bools, mode: str) -> Floats:
    """Seconds per edge. Only `through` edges make a junction: a driveway slows no passer-by."""
    nodes = int(max(tail.max(initial=0), head.max(initial=0))) + 1
    is_junction = neighbour_counts(nodes, tail[through], head[through]) >= 3
    rank = np.minimum(road_class, CLASS_NUMBER["service"]).astype(np.int64)
    main = np.full(nodes, rank.max(initial=0))
    for end in (tail, head):
        np.minimum.at(main, end[through], rank[through])
    at_grade = main > CLASS_NUMBER["motorway_link"]  # slip roads merge at speed
    column = MODES.index(mode)
    seconds = np.where((is_junction & at_grade)[head], JUNCTION[column], 0.0)
    for end in (tail, head):
        turning = (rank > main[end]) & at_grade[end] & (is_junction[end] | ~through)
        seconds += LESSER_ROAD[column] * turning
    return seconds
