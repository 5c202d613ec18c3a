"""Whom a node on a road stops."""

from roadsc.city.rules.access import (
    ACCESS_KEYS,
    CAR_SIZE,
    OLD_CONDITIONS,
    YES,
    Tags,
    car_fits,
    deciding_tag,
    values_of,
    verdict,
)

_NOBODY: tuple[str, ...] = ()
_CARS, _VEHICLES, _ALL = ("drive",), ("drive", "bike"), ("drive", "bike", "walk")
# The modes that a barrier stops unless its access tags say otherwise. Any other kind stops cars:
# bollard, block, chain, cycle_barrier, bus_trap, jersey_barrier, planter and so on.
STOPS = {
    "no": _NOBODY, "entrance": _NOBODY, "gate": _NOBODY, "lift_gate": _NOBODY,
    "swing_gate": _NOBODY, "sliding_gate": _NOBODY, "sliding_beam": _NOBODY,
    "hampshire_gate": _NOBODY, "bump_gate": _NOBODY, "sally_port": _NOBODY, "arch": _NOBODY,
    "cattle_grid": _NOBODY, "toll_booth": _NOBODY, "border_control": _NOBODY,
    "checkpoint": _NOBODY, "height_restrictor": _NOBODY, "spikes": _NOBODY, "kerb": _NOBODY,
    "coupure": _NOBODY, "floodgate": _NOBODY,
    "stile": _VEHICLES, "horse_stile": _VEHICLES, "kissing_gate": _VEHICLES,
    "turnstile": _VEHICLES, "full-height_turnstile": _VEHICLES,
    "wall": _ALL, "city_wall": _ALL, "retaining_wall": _ALL, "fence": _ALL, "hedge": _ALL,
    "ditch": _ALL, "guard_rail": _ALL, "cable_barrier": _ALL, "handrail": _ALL,
}  # fmt: skip
# A node with none of these keys stops nobody.
BARRIER_KEYS = frozenset(
    {"barrier", *CAR_SIZE}.union(*ACCESS_KEYS.values()) - {"width", "est_width"}
)


def stops(tags: Tags, mode: str) -> bool:
    """Whether a node with these tags cannot be passed."""
    kinds = values_of(tags, "barrier")
    if kinds <= {"kerb"} and _is_about_others(tags):
        return False
    if not kinds and any(key in tags for key in OLD_CONDITIONS):
        return False
    if mode == "drive" and not car_fits(tags):
        return True
    key = deciding_tag(tags, mode)
    if tags.get("locked") in YES and key in (None, "access"):
        return True
    if key is not None:
        return not verdict(tags, key, mode)
    if any(tags.get(f"{name}:conditional", "").startswith("no") for name in ACCESS_KEYS[mode]):
        return False  # closed at times, so open as a rule
    if values_of(tags, "bollard") == {"rising"}:  # it opens, as a gate does
        kinds.discard("bollard")
    if values_of(tags, "sensory") & {"audible", "audio"}:  # a sound, which only animals mind
        kinds.discard("fence")
    if "kerb" in kinds and tags.get("kerb") == "raised":
        return mode == "drive"
    return any(mode in STOPS.get(kind, _CARS) for kind in kinds)


def lets_buses_through(tags: Tags) -> bool:
    """Whether a barrier is made to let buses pass."""
    named = any(tags.get(key) in ("yes", "designated") for key in ("bus", "psv"))
    meant = any(values_of(tags, key) & {"bus", "psv"} for key in ACCESS_KEYS["drive"])
    return named or meant or tags.get("barrier") in ("bus_trap", "sump_buster")


def _is_about_others(tags: Tags) -> bool:
    """On a crossing or a stop, `bicycle=no` says who may cross or board, not who may drive by."""
    return tags.get("highway") in ("crossing", "traffic_signals", "bus_stop") or any(
        key in tags for key in ("crossing", "railway", "public_transport")
    )
