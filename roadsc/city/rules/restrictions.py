"""What the tags of a turn restriction mean in each mode."""

from roadsc.city.rules.access import ACCESS_KEYS, OLD_CONDITIONS, Tags, values_of
from roadsc.city.rules.conditions import settled

_TURNS = ("left_turn", "right_turn", "straight_on", "u_turn")
KINDS = {f"{word}_{turn}" for word in ("no", "only") for turn in _TURNS} | {"no_entry", "no_exit"}
# These forbid no turn to one who waits.
_NO_BAN = {"none", "give_way", "stop", "no_right_turn_on_red", "no_left_turn_on_red"}
# A relation with no `type` is a restriction if it has one of these.
RESTRICTION_KEYS = (
    "restriction", "restriction:conditional", "restriction:motorcar", "restriction:motor_vehicle",
    "restriction:vehicle", "restriction:bicycle",
)  # fmt: skip


def is_restriction(tags: Tags) -> bool:
    """Whether a relation is a turn restriction, for whomever."""
    if "type" in tags:
        return tags["type"].startswith("restriction")
    return any(key in tags for key in RESTRICTION_KEYS)


def restriction_kind(tags: Tags, mode: str) -> str:
    """One of KINDS, or why none binds the mode: "for_others", "conditional" or "malformed"."""
    tags, own = settled(tags, mode).tags, ACCESS_KEYS[mode][:-1]
    meant_for = tags.get("type", "").partition(":")[2]  # the old `type=restriction:hgv`
    if mode == "walk" or (meant_for and meant_for not in (*own, "conditional")):
        return "for_others"
    excepted = {part.strip() for value in values_of(tags, "except") for part in value.split(",")}
    if excepted.intersection(own):
        return "for_others"
    keys = [*(f"restriction:{name}" for name in own), "restriction"]
    value = next((tags[key].strip().lower() for key in keys if key in tags), None)
    if value is None:
        if any(f"{key}:conditional" in tags for key in keys):
            return "conditional"
        return "for_others" if any(key.startswith("restriction:") for key in tags) else "malformed"
    if "@" in value or any(key in tags for key in OLD_CONDITIONS):
        return "conditional"
    return value if value in KINDS else "for_others" if value in _NO_BAN else "malformed"
