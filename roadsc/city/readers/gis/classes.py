"""The class of road of each line of a layer, whatever its column is called."""

import re
from collections import Counter

from roadsc.city.rules.profiles import CLASS_NUMBER, NOT_BUILT

Row = dict[str, str]

_CLASS_LIKE = re.compile(r"type|typ$|class|clazz|categ|kind|highway|hwy|func|^frc$|mtfcc|^use$")
_OTHER_WORDS = {
    word: name
    for name, words in {
        "road": "unknown",
        "track": " ".join(f"track_grade{grade}" for grade in range(1, 6)),
        "motorway": "freeway",
        "footway": "footpath foot_path sidewalk walkway",
        "cycleway": "bikeway bike_path cycle_path cycle_track",
        "path": "trail",
        "steps": "stairs stairway",
    }.items()
    for word in words.split()
}
_KNOWN = {name: name for name in CLASS_NUMBER} | _OTHER_WORDS
_RENAME = "rename it 'highway', with OpenStreetMap's values such as residential and footway"


def classes_of(rows: list[Row], *, from_gdal: bool) -> tuple[list[str], list[str]]:
    """Each line's class, or "" for what is no road, and what had to be assumed.

    GDAL's export of OpenStreetMap has rivers and railways too, with no highway tag.
    """
    values = [row.get("highway") or row.get("fclass", "") for row in rows]
    classes = [_highest(value) for value in values]
    if any(classes):
        return _as_openstreetmap(values, classes, blank="" if from_gdal else "road")
    columns = sorted({name for row in rows for name in row if _CLASS_LIKE.search(name)})
    read = {name: [_whole(row.get(name, "")) for row in rows] for name in columns}
    telling = {name: sum(kind not in ("", "road") for kind in read[name]) for name in columns}
    if not any(telling.values()):
        hint = f" If {columns[0]!r} gives classes, {_RENAME}." if columns else ""
        doubt = f"It names no class of road, so every line is taken for a street.{hint}"
        return ["road"] * len(rows), [doubt]
    column = max(columns, key=telling.__getitem__)
    doubts = [f"Its column {column!r} was taken for the class of road."]
    if unknown := Counter(row.get(column, "") for row in rows if not _whole(row.get(column, ""))):
        doubts.append(f"{_some(unknown)} were taken for streets.")
    return [kind or "road" for kind in read[column]], doubts


def _as_openstreetmap(
    values: list[str], classes: list[str], blank: str
) -> tuple[list[str], list[str]]:
    unknown = Counter(value for value, kind in zip(values, classes, strict=True) if not kind)
    blanks = unknown.pop("", 0)
    doubts = []
    if blanks and blank:
        doubts.append(f"{blanks:,} lines have no class, and were taken for streets.")
    if unknown := Counter({v: n for v, n in unknown.items() if v.lower() not in NOT_BUILT}):
        doubts.append(f"{_some(unknown)} were left out.")
    return [kind if value else blank for value, kind in zip(values, classes, strict=True)], doubts


def _highest(value: str) -> str:
    """The highest of the classes that OSMnx lists for a merged edge."""
    known = [_KNOWN[word] for word in re.findall(r"\w+", value.lower()) if word in _KNOWN]
    return _whole(value) or min(known, key=CLASS_NUMBER.__getitem__, default="")


def _whole(value: str) -> str:
    name = re.sub(r"[\s-]+", "_", value.lower())
    return _KNOWN.get(name) or _KNOWN.get(name.removesuffix("_road"), "")


def _some(unknown: Counter[str]) -> str:
    examples = " or ".join(repr(value[:40]) for value, _ in unknown.most_common(3))
    return f"{unknown.total():,} lines of an unknown class, such as {examples},"
