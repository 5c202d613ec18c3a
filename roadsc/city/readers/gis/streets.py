"""What the columns of a layer say of its lines: class, direction, access and speed."""

import re
from itertools import compress

import numpy as np
import shapely

from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.types import Floats
from roadsc.city.graph import NO_STOPPING
from roadsc.city.readers import plausibility
from roadsc.city.readers.gis.classes import classes_of
from roadsc.city.readers.gis.junctions import GAP, Drawing, joined, open_crossings
from roadsc.city.readers.gis.layers import Layer
from roadsc.city.readers.gis.speeds import positive, speeds_of
from roadsc.city.roads import Roads
from roadsc.city.rules import countries
from roadsc.city.rules.conditions import settled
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
_FALSE = ("", "no", "n", "f", "false", "0", "0.0", "nan", "none")


def roads_of_layer(layer: Layer, mode: str) -> Roads:
    """The lines that are open to the mode, joined, with lengths measured along them."""
    tags, doubts = _tags(layer)
    doubts += _settle(tags, layer, mode)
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
    feature = layer.feature[kept]  # a time is that of all the lines of its feature
    drawn = np.bincount(feature[line], length, feature.max() + 1).astype(float)[feature]
    speed, about_speeds = speeds_of(tags, drawn, speeds)
    doubts += about_speeds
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

    if drawing.gaps_closed:
        doubts.append(
            f"{drawing.gaps_closed:,} loose ends lie within {GAP} m of another line, and were "
            "joined to it."
        )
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
    classes, doubts = classes_of(tags, from_gdal="other_tags" in layer.columns)
    names = {name for row in tags for name in row} | set(layer.columns)
    column = next((name for name in _ONEWAY_COLUMNS if name in names), "")
    oneway = _oneway({row.get(column, "").lower() for row in tags}, column, layer)
    for row, name in zip(tags, classes, strict=True):
        row["highway"] = name
        row["oneway"] = oneway[row.get(column, "").lower()]
        for key in ("bridge", "tunnel"):
            if row.get(key, "").lower() in _FALSE:
                row.pop(key, None)
        if row.get("maxspeed") in ("0", "0.0"):  # Geofabrik's unknown
            del row["maxspeed"]
    if oneway["n"] != "no" and any(row["oneway"] == "reversible" for row in tags):
        doubts.append(f"Beside FT and TF, the N in {column} was taken for a closed street.")
    if column:
        return tags, doubts
    hint = "".join(
        f" If {name!r} gives directions, rename it so, with the values yes, no and -1."
        for name in sorted(filter(_DIRECTION_LIKE.search, names))[:1]
    )
    return tags, [f"It has no column 'oneway', so its streets are open both ways.{hint}", *doubts]


def _settle(tags: list[dict[str, str]], layer: Layer, mode: str) -> list[str]:
    """Write into the tags what always holds by a condition, or by the law of the country."""
    at_times = 0
    for row in tags:
        plain, _, left = settled(row, mode)
        row.update(plain)
        at_times += left
    if mode == "walk":
        rows = [k for k, row in enumerate(tags) if countries.depends_on_country(row)]
        starts = shapely.get_coordinates(shapely.get_point(layer.lines[rows], 0))
        for k in compress(rows, countries.walkers_allowed([tags[k] for k in rows], starts)):
            tags[k]["foot"] = "yes"
    doubt = f"{at_times:,} lines have rules that hold only at times. These were not applied."
    return [doubt] if at_times else []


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


def _doubt_lengths(tags: list[dict[str, str]], drawing: Drawing) -> list[str]:
    stated: Floats = np.array(
        [positive(row.get("length") or row.get("length_m", "")) for row in tags]
    )
    starts, ends = drawing.lonlat[drawing.tail], drawing.lonlat[drawing.head]
    lengths = plausibility.Lengths(stated, starts, ends, drawing.line)
    if not lengths.telling.any():
        return []
    unit = lengths.unit(declared=False)
    total = (stated * (unit.metres if unit else 1))[lengths.telling].sum()
    if abs(total / lengths.drawn[lengths.telling].sum() - 1) < 0.05:
        return []
    return ["Its column of lengths disagrees with its lines. Roads are as long as they are drawn."]
