"""Put measured speeds on a city's roads."""

from typing import Any

import numpy as np
from scipy import sparse

from roadsc.base.arrays import rows_in
from roadsc.base.errors import InputError
from roadsc.base.geo import great_circle
from roadsc.base.types import Bools, Floats, Ints
from roadsc.base.week import WORKING
from roadsc.city import City
from roadsc.city.traffic import paces
from roadsc.city.traffic.model import RoadTimes
from roadsc.city.traffic.regression import SLOTS, Observed, additive, regress
from roadsc.city.traffic.rhythm import Rhythm
from roadsc.city.traffic.sections import Sections
from roadsc.io.speeds import Speeds
from roadsc.metrics.index.store import city_index
from roadsc.metrics.roads import RoadSpace
from roadsc.metrics.ways import Router

_REACH = 40.0  # metres from a published junction to a node of the map
_CHOICES = 4  # nodes that are tried for it: the nearest may be on the other carriageway
_TO_BORROW = 0.1  # the share of the roads that must be measured for the rest to follow them
_BATCH = 20_000


def measured_times(
    city: City, sections: Sections, speeds: Speeds, timezone: str | None
) -> tuple[RoadTimes, dict[str, Any]]:
    """Road times that agree with the measurements, and how much of the map they cover."""
    graph = city.graph
    ways, metres = _ways(city, speeds.ends)
    found = metres > 0
    if not found.any():
        raise InputError(
            f"None of the {len(found):,} measured stretches is a road of {city.name}. Their ends "
            "must be OpenStreetMap ids of its nodes, or positions on its roads."
        )
    known = found[speeds.stretch]
    stretch, hour = speeds.stretch[known], speeds.hour[known]
    seconds = speeds.seconds[known] * (metres[stretch] if speeds.per_metre else 1)
    mean, hourly = _by_stretch_and_hour(stretch, hour, seconds, len(found))
    found &= mean > 0
    ways, mean = ways[found], mean[found]

    # Each stretch gives its edges its own pace; an edge of several stretches takes their mean.
    uses = ways.sum(axis=0)
    covered = uses > 0
    pace = (mean / metres[found]) @ ways / np.maximum(uses, 1)
    share = float(graph.length[covered].sum() / graph.length.sum())
    times = np.array(graph.seconds, float)
    if share >= _TO_BORROW:
        times *= _borrowed(sections, times, pace * graph.length, covered)
    times[covered] = (pace * graph.length)[covered]
    factors = np.tile(hourly.repeat(SLOTS // 24), (WORKING + 1, 1))
    facts = {
        "stretches": len(found),
        "placed": int(found.sum()),
        "share_of_roads": round(share, 4),
        "others_follow": share >= _TO_BORROW,
        "hourly": bool((hour >= 0).any()),
    }
    return RoadTimes(times, 0.0, Rhythm(factors, timezone)), facts


def _ways(city: City, ends: np.ndarray) -> tuple[sparse.csr_array, Floats]:
    """A row for each stretch with 1 for its edges, and its metres, or 0 if it is no road here."""
    graph, by_id = city.graph, ends.shape[1] == 2
    source, target, known = _by_id(city, ends) if by_id else _by_position(city, ends)
    target = np.where(known, target, source)
    ones, edges = np.ones(graph.edges), np.arange(graph.edges)
    ways = Router.by_length(city).ways(source, target, ones, edges)
    metres = ways @ graph.length
    straight = great_circle(graph.lonlat[source], graph.lonlat[target])
    # Against a one-way street, the way leads round the block.
    fits = metres <= 1.5 * straight + 30
    if by_id:  # a winding road is the one meant too, if it passes no junction
        fits |= ways @ (city.is_junction[graph.head] * 1.0) <= city.is_junction[target]
    return ways, metres * fits


def _by_id(city: City, ids: np.ndarray) -> tuple[Ints, Ints, Bools]:
    order = np.argsort(city.graph.osm_id)
    at = rows_in(city.graph.osm_id[order], ids)
    return order[at[:, 0]], order[at[:, 1]], np.asarray((at >= 0).all(axis=1))


def _by_position(city: City, ends: Floats) -> tuple[Ints, Ints, Bools]:
    """Of the nodes near each end, the two that are nearest and most directly joined."""
    from scipy.spatial import KDTree

    tree = KDTree(city.projection.to_space(city.graph.lonlat))
    parts = []
    for some in np.array_split(ends, len(ends) // _BATCH + 1):
        gap, node = tree.query(city.projection.to_space(some.reshape(-1, 2)), _CHOICES)
        gap = np.where(gap <= _REACH, gap, np.inf).reshape(-1, 2, _CHOICES)
        node = np.minimum(node, city.graph.nodes - 1).reshape(gap.shape)
        space = RoadSpace(city, city_index(city, "length"))
        point = space.add_nodes(node).reshape(gap.shape)
        way = space.pairs(point[:, 0, :, None], point[:, 1, None, :])
        line = great_circle(some[:, :2], some[:, 2:])[:, None, None]
        misfit = gap[:, 0, :, None] + gap[:, 1, None, :] + 0.2 * np.abs(way - line)
        misfit = misfit.reshape(len(some), -1)
        rows, (a, b) = np.arange(len(some)), np.divmod(misfit.argmin(axis=1), _CHOICES)
        parts.append((node[rows, 0, a], node[rows, 1, b], np.isfinite(misfit.min(axis=1))))
    source, target, known = map(np.concatenate, zip(*parts, strict=True))
    return source, target, known


def _by_stretch_and_hour(
    stretch: Ints, hour: Ints, seconds: Floats, count: int
) -> tuple[Floats, Floats]:
    """The time of each stretch and the factor of each hour whose products have the same sums."""
    factor = np.ones(25)  # the last is for measurements without an hour
    seen = np.bincount(hour % 25, minlength=25) * (np.arange(25) < 24) > 0
    for _ in range(20):
        weight = np.bincount(stretch, factor[hour], count)
        mean = np.bincount(stretch, seconds, count) / np.maximum(weight, 1e-9)
        if seen.any():
            totals = [np.bincount(hour % 25, part, 25)[seen] for part in (seconds, mean[stretch])]
            factor[seen] = totals[0] / totals[1] / np.mean(totals[0] / totals[1])
    if not seen.any():
        return mean, factor[:24]
    return mean, np.interp(np.arange(24), np.flatnonzero(seen), factor[seen], period=24)


def _borrowed(sections: Sections, before: Floats, measured: Floats, covered: Bools) -> Floats:
    """Per edge, the factor on its old time that its class and its measured neighbours suggest."""
    old, new = sections.total(before * covered), sections.total(measured * covered)
    seen = np.flatnonzero((old > 0) & (new > 0))
    design = paces.features(sections, sections.total(before))
    level = paces.uniform(sections, new.sum() / old.sum())
    model = paces.Paces([sparse.diags_array(old, format="csr")[seen]], design, level, 0.0)
    observed = Observed.untimed(new[seen])
    fit = regress(model, observed, loss=additive, noise=0.5)
    return (level * paces.factors(design, fit.weights))[sections.of_edge]
