"""The keys that the rules read. A way or node keeps no others, such as its name or its surface.

What is left repeats so often that each rule runs once for thousands of ways.
"""

from functools import lru_cache

from roadsc.city.rules.access import ACCESS_KEYS, CAR_SIZE, OLD_CONDITIONS
from roadsc.city.rules.delays import DELAY_KEYS

READ_KEYS = frozenset(
    {
        "highway", "route", "man_made", "railway", "public_transport", "ferry", "duration", "area",
        "service", "tunnel", "motorroad", "junction", "conveying", "oneway", "cycleway", "busway",
        "segregated", "sidewalk", "smoothness", "status", "impassable", "sac_scale",
        "via_ferrata_scale", "maxspeed", "kerb", "locked", "sensory", "direction",
        "traffic_signals",
    }.union(*ACCESS_KEYS.values(), CAR_SIZE, OLD_CONDITIONS, DELAY_KEYS)
)  # fmt: skip


@lru_cache(maxsize=4096)
def is_read(key: str) -> bool:
    """Whether a rule reads the key, or another that begins alike, as `oneway:bus` does."""
    return key.partition(":")[0] in READ_KEYS
