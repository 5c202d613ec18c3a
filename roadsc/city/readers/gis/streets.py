"""What the columns of a layer say of its lines: class, direction, access and speed."""

import re

import numpy as np

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.types import Floats
from roadsc.city.graph import NO_STOPPING
from roadsc.city.readers import plausibility
from roadsc.city.readers.gis.junctions import Drawing, joined, open_crossings
from roadsc.city.readers.gis.layers import Layer
from roadsc.city.roads import Roads
from roadsc.city.rules.profiles import CLASS_NUMBER, can_stop, directions, why_closed
from roadsc.city.rules.speeds import Speeds

# What the values of a one-way column mean, as OpenStreetMap's tag. F, T, B are Geofabrik's and
# HERE's; FT, TF are ArcGIS's.
_ONEWAY = {
    value: tag
    for tag, values in {
        "yes": "yes y true 1 1.0 f ft forward",
        "-1": "-1 -1.0 t tf reverse backward",
        "no": "no n false 0 0.0 b both tw alternating",
        "reversible": "reversible",
    }.items()
    for value in values.split()
} | {"": "", "none": "", "nan": ""}
_ONEWAY_COLUMNS = ("oneway", "one_way", "dir_travel")
_DIRECTION_LIKE = re.compile(r"one.?way|^dir$|direction|tra\w*dir|flow")
_CLASS_NAMES = {"unknown": "road"} | {f"track_grade{grade}": "track" for grade in range(1, 6)}
_FALSE = ("", "no", "n", "f", "false", "0", "0.0", "nan", "none")


def roads_of_layer(layer: Layer, mode: str) -> Roads:
    """The lines that are open to the mode, joined, with lengths measured along them."""
    tags, doubts = _tags(layer)
    kept = np.flatnonzero([bool(row["highway"]) and not why_closed(row, mode) for row in tags])
    closed, tags, lines = len(tags) - len(kept), [tags[k] for k in kept], layer.lines[kept]
    level = np.array([_level(row) for row in tags], dtype=np.int64)
    drawing = joined(lines, level)
    if not len(drawing.tail):
        cause = f"{closed:,} lines are closed in that mode" if closed else "no line has a length"
        raise InputError(f"{layer.label} has no roads to {mode} on: {cause}.")
    lonlat, line = drawing.lonlat, drawing.line
    length = great_circle(lonlat[drawing.tail], lonlat[drawing.head])
    speeds = Speeds(mode)
    drawn = np.bincount(line, length, len(lines))
    speed = np.array([_speed(*item, speeds) for item in zip(tags, drawn.tolist(), strict=True)])
    is_open = np.array([directions(row, mode) for row in tags])
    segment, side = np.nonzero(is_open[line])
    ends = np.array([drawing.tail, drawing.head])
    tail, head = ends[side, segment], ends[1 - side, segment]
    seconds = length[segment] / speed[line[segment], side]
    # A two-way street may be drawn once for each direction. The quickest copy stays.
    order = np.argsort(seconds, kind="stable")
    once = order[np.unique((tail * len(lonlat) + head)[order], return_index=True)[1]]
    classes = np.array([CLASS_NUMBER[row["highway"]] for row in tags])[line[segment]]
    flags = np.array([0 if can_stop(row) else NO_STOPPING for row in tags], np.uint8)[line[segment]]

    crossings = open_crossings(lines, drawing, level == 0)
    if crossings:
        doubts.append(
            f"{crossings:,} pairs of lines cross with no point in common, and were taken for "
            "bridges. If they are junctions, split the lines there."
        )
    doubts += _doubt_lengths(tags, drawing) + plausibility.doubt_times(length[segment], seconds)
    counts = {"open": len(lines), "one_way": int((~is_open.all(axis=1)).sum()), "closed": closed}
    counts |= {"gaps_closed": drawing.gaps_closed, "crossings_not_joined": crossings}
    edges = tail[once], head[once], length[segment][once], seconds[once], classes[once]
    notes = {"lines": counts, "speeds": speeds.report()}
    roads = Roads(lonlat, np.arange(len(lonlat)), *edges, notes=notes, flags=flags[once])
    return plausibility.with_warnings(roads, layer.label, layer.doubts + doubts)


def _tags(layer: Layer) -> tuple[list[dict[str, str]], list[str]]:
    """Each line's attributes as OpenStreetMap would tag them, and what had to be assumed."""
    tags: list[dict[str, str]] = [{} for _ in layer.lines]
    for name, values in layer.columns.items():
        for row, value in zip(tags, values, strict=True):
            if name == "other_tags":  # where GDAL puts the tags that have no column
                row.update(re.findall(r'"([^"]+)"=>"([^"]*)"', value))
            elif value:
                row[name] = value
    # GDAL's export of OpenStreetMap has rivers and railways too, with no highway tag.
    blank = "" if "other_tags" in layer.columns else "road"
    classes = [_road_class(row, blank) for row in tags]
    classed = any(name in CLASS_NUMBER for name in classes)
    names = {name for row in tags for name in row} | set(layer.columns)
    column = next((name for name in _ONEWAY_COLUMNS if name in names), "")
    oneway = _oneway({row.get(column, "").lower() for row in tags}, column, layer)
    for row, name in zip(tags, classes, strict=True):
        row["highway"] = name if classed else "road"
        row["oneway"] = oneway[row.get(column, "").lower()]
        for key in ("bridge", "tunnel"):
            if row.get(key, "").lower() in _FALSE:
                row.pop(key, None)
        if row.get("maxspeed") in ("0", "0.0"):  # Geofabrik's unknown
            del row["maxspeed"]
    if column:
        return tags, []
    hint = "".join(
        f" If {name!r} gives directions, rename it so, with the values yes, no and -1."
        for name in sorted(filter(_DIRECTION_LIKE.search, names))[:1]
    )
    return tags, [f"It has no column 'oneway', so its streets are open both ways.{hint}"]


def _road_class(row: dict[str, str], blank: str) -> str:
    """The highest of the classes that OSMnx lists for a merged edge; "" for what is no road."""
    words = re.findall(r"\w+", (row.get("highway") or row.get("fclass", "")).lower())
    known = [name for word in words if (name := _CLASS_NAMES.get(word, word)) in CLASS_NUMBER]
    if known:
        return min(known, key=CLASS_NUMBER.__getitem__)
    return "" if words else blank


def _oneway(values: set[str], column: str, layer: Layer) -> dict[str, str]:
    """The tag that each value of the column stands for."""
    mend = "Give yes for a street that follows its line, -1 for one against it, and no for both."
    if unknown := sorted(values - _ONEWAY.keys()):
        raise InputError(f"{layer.label}: {column} is {unknown[0][:40]!r} on some lines. {mend}")
    lettered = "b" in values or "fclass" in layer.columns or column == "dir_travel"
    if values & {"t", "f"} and not lettered:
        raise InputError(
            f"{layer.label}: the T and F in {column} may mean true and false, or to and from. "
            + mend
        )
    # Beside ArcGIS's values, N is a street with no travel at all.
    return _ONEWAY | ({"n": "reversible"} if values & {"ft", "tf"} else {})


def _level(row: dict[str, str]) -> int:
    if layer := re.fullmatch(r"(-?[1-9])(\.0)?", row.get("layer", "")):
        return int(layer[1])
    return ("bridge" in row) - ("tunnel" in row)


def _speed(row: dict[str, str], metres: float, speeds: Speeds) -> tuple[float, float]:
    """Metres per second along the line and against it. Stored times are a car's."""
    seconds = _number(row, "travel_time", "travel_tim")  # a Shapefile cuts names at ten letters
    stored = metres / seconds if seconds > 0 else _number(row, "speed_kph") / 3.6
    if speeds.mode != "drive" or not stored > 0:
        return speeds.of(row)
    speeds.sources["from_graph"] += 1
    return stored, stored


def _doubt_lengths(tags: list[dict[str, str]], drawing: Drawing) -> list[str]:
    stated: Floats = np.array([_number(row, "length", "length_m") for row in tags])
    starts, ends = drawing.lonlat[drawing.tail], drawing.lonlat[drawing.head]
    lengths = plausibility.Lengths(stated, starts, ends, drawing.line)
    if not lengths.telling.any():
        return []
    unit = lengths.unit(declared=False)
    total = (stated * (unit.metres if unit else 1))[lengths.telling].sum()
    if abs(total / lengths.drawn[lengths.telling].sum() - 1) < 0.05:
        return []
    return ["Its column of lengths disagrees with its lines. Roads are as long as they are drawn."]


def _number(row: dict[str, str], *names: str) -> float:
    try:
        value = float(next((row[name] for name in names if name in row), "nan"))
    except ValueError:
        return np.nan
    return value if 0 < value < 1e12 else np.nan
