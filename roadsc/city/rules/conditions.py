"""Conditional tags, as in `access:conditional=no @ (Mo-Fr 07:00-09:00)`.

A city has no clock, so only a condition that always holds can be applied.
"""

import operator
import re
from functools import lru_cache
from typing import NamedTuple

from roadsc.city.rules.access import ACCESS_KEYS, CAR_SIZE, Tags, amount

_CLAUSE = re.compile(r"[;\s]*([^@]+?)\s*@((?:\([^()]*\)|[^;()])*)")
_MEASURE = re.compile(r"(weight|weightrating|axleload|length|width|height) ?([<>]=?) ?(.+)")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY = f"(?:{'|'.join(_DAYS)})"
_DAY_SPAN = re.compile(f"({_DAY})(?:-({_DAY}))?")
_TIME_SPAN = re.compile(r"(\d\d?):(\d\d)-(\d\d?):(\d\d)")
# Some days, some hours, or both. Public holidays may be listed too, and add nothing.
_HOURS = re.compile(rf"((?:(?:{_DAY}(?:-{_DAY})?|ph),?)*)((?:\d\d?:\d\d-\d\d?:\d\d,?)*)")
_ALL_YEAR = re.compile(r"^(?:jan(?:0?1)?-dec(?:31)?:?|24/7)")
_MINUTES = 24 * 60


class Settled(NamedTuple):
    """Tags in which the conditions that always hold have become plain values."""

    tags: Tags
    applied: bool  # whether there was such a condition
    left: bool  # whether another holds only at times, or could not be read


def settled(tags: Tags, mode: str) -> Settled:
    """Only the tags that bear on the mode are looked at."""
    plain, left = {}, False
    for name in tags:
        key = name.removesuffix(":conditional")
        if key == name or not _bears_on(key, mode):
            continue
        clauses = _CLAUSE.findall(tags[name])
        left |= not clauses
        for value, condition in clauses:  # the last that holds decides
            holds = _holds(condition, mode)
            if holds:
                plain[key] = value
            left |= holds is None
    return Settled({**tags, **plain} if plain else tags, bool(plain), left)


def _bears_on(key: str, mode: str) -> bool:
    key = key.removesuffix(":forward").removesuffix(":backward")
    rule, _, traffic = key.partition(":")
    if rule in ("oneway", "restriction"):
        return traffic in ACCESS_KEYS[mode] if traffic else mode != "walk"
    return key in ACCESS_KEYS[mode] or (mode == "drive" and (key == "maxspeed" or key in CAR_SIZE))


@lru_cache(maxsize=4096)
def _holds(condition: str, mode: str) -> bool | None:
    """True for always and False for never; None for at times, or for what cannot be read."""
    answers: list[bool | None] = []
    for part in re.split(r"\band\b", re.sub(r"[()]", " ", condition.lower())):
        if (measure := _MEASURE.fullmatch(part.strip())) and mode == "drive":
            size, units = CAR_SIZE[f"max{measure[1]}"]
            limit = amount(measure[3], units)
            answers.append(_COMPARE[measure[2]](size, limit) if limit > 0 else None)
        else:
            answers.append(_covers_the_week("".join(part.split())) or None)
    if False in answers:
        return False
    return None if None in answers else True


def _covers_the_week(hours: str) -> bool:
    """Whether opening hours, without their spaces, leave out no minute of any day."""
    week = [False] * (7 * _MINUTES)
    for rule in filter(None, hours.split(";")):
        text = _ALL_YEAR.sub("", rule) or "mo-su"
        groups = [found for found in _HOURS.finditer(text) if found[0]]
        if "".join(found[0] for found in groups) != text:
            return False
        spans = [(_days(found[1]), _spans(found[2])) for found in groups]
        if not all(days for days, _ in spans):  # a rule for holidays alone
            return False
        for day in {day for days, _ in spans for day in days}:  # a later rule replaces the day's
            week[day * _MINUTES : (day + 1) * _MINUTES] = [False] * _MINUTES
        for days, minutes in spans:
            for day in days:
                for minute in minutes:
                    week[(day * _MINUTES + minute) % len(week)] = True
    return all(week)


def _days(text: str) -> set[int]:
    days = set() if text else set(range(7))
    for first, last in _DAY_SPAN.findall(text):
        start, end = _DAYS.index(first), _DAYS.index(last or first)
        days |= {(start + k) % 7 for k in range((end - start) % 7 + 1)}
    return days


def _spans(text: str) -> set[int]:
    """The minutes from a day's midnight, which run on into the next day."""
    minutes = set() if text else set(range(_MINUTES))
    for found in _TIME_SPAN.findall(text):
        start, end = (60 * int(hour) + int(minute) for hour, minute in (found[:2], found[2:]))
        end += end == _MINUTES - 1  # 23:59 stands for midnight
        minutes.update(range(start, end if end > start else end + _MINUTES))
    return minutes
