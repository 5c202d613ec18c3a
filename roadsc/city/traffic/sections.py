"""The roads cut into sections that each get a pace, and what a section shares with others."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from roadsc.base.arrays import runs
from roadsc.base.jit import lean
from roadsc.base.types import Bools, Floats, Ints
from roadsc.city.model import City

_LONGEST = 200.0  # metres of a section
_STRAIGHT_ON = np.cos(np.radians(40))


@dataclass(frozen=True)
class Sections:
    """Stretches of road in one direction, from junction to junction and at most 200 m long.

    A street is a run of sections that goes straight on through junctions and keeps its class.
    """

    of_edge: Ints
    street: Ints
    along: Floats  # metres from the start of the street to the section's middle
    xy: Floats
    heading: Floats  # radians
    length: Floats
    road_class: Ints
    junctions: Floats  # 1 where it ends at one

    def __len__(self) -> int:
        return len(self.length)

    def total(self, per_edge: Floats) -> Floats:
        """The sum over each section's edges."""
        return np.bincount(self.of_edge, per_edge, len(self)).astype(float)


def cut_sections(city: City) -> Sections:
    """The sections of a city's roads."""
    graph = city.graph
    start, end = city.xy[graph.tail], city.xy[graph.head]
    following = _straight_on(city, end - start)
    is_first = np.bincount(following[following >= 0], minlength=graph.edges) == 0
    street, of_edge = np.full(graph.edges, -1), np.zeros(graph.edges, np.int64)
    along, at_junction = np.zeros(graph.edges), city.is_junction[graph.head]
    length = np.asarray(graph.length, float)
    # Rings have no first edge, so every edge is tried after those that are.
    starts = np.argsort(~is_first, kind="stable")
    _walk(starts, following, length, at_junction, street, of_edge, along)

    weight = length + 1e-6
    size = np.bincount(of_edge, weight).astype(float)
    x, y, middle = (np.bincount(of_edge, weight * v) / size for v in (*(start + end).T / 2, along))
    east, north = (np.bincount(of_edge, step) for step in (end - start).T)
    edge = np.zeros(len(size), np.int64)
    edge[of_edge] = np.arange(graph.edges)
    return Sections(
        of_edge,
        street[edge],
        middle,
        np.column_stack([x, y]),
        np.arctan2(north, east),
        size,
        graph.road_class[edge].astype(np.int64),
        np.bincount(of_edge, at_junction).astype(float),
    )


def _straight_on(city: City, step: Floats) -> Ints:
    """For each edge, the next of its street or -1: the two are each other's straightest match."""
    graph = city.graph
    into, choice = runs(np.diff(graph.first_edge)[graph.head])
    out = graph.first_edge[graph.head[into]] + choice
    unit = step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
    cosine = np.einsum("ij,ij->i", unit[into], unit[out])
    fits = (graph.head[out] != graph.tail[into]) & (graph.road_class[into] == graph.road_class[out])
    fits &= (cosine > _STRAIGHT_ON) | ~city.is_junction[graph.head[into]]
    order = np.flatnonzero(fits)[np.argsort(cosine[fits], kind="stable")]
    following, preceding = np.full(graph.edges, -1), np.full(graph.edges, -1)
    following[into[order]], preceding[out[order]] = out[order], into[order]  # the last one stays
    return np.where(preceding[following] == np.arange(graph.edges), following, -1)


@lean
def _walk(
    starts: Ints,
    following: Ints,
    length: Floats,
    at_junction: Bools,
    street: Ints,
    section: Ints,
    along: Floats,
) -> None:
    sections = 0
    for first in starts:
        edge, metres, begun = first, 0.0, 0.0
        while edge >= 0 and street[edge] < 0:
            street[edge], section[edge], along[edge] = first, sections, metres + length[edge] / 2
            metres += length[edge]
            after = following[edge]
            if at_junction[edge] or metres - begun >= _LONGEST or after < 0 or street[after] >= 0:
                sections, begun = sections + 1, metres
            edge = after


def tents(places: Floats, spacing: float, group: Ints | None = None) -> sparse.csr_array:
    """A column for each knot of a grid: weights that interpolate between the knots round a place.

    `places` has one column or two. Each `group` gets a grid of its own.
    """
    scaled = (places - places.min(axis=0)) / spacing
    cell, share = np.floor(scaled).astype(np.int64), scaled % 1
    keys = np.zeros((len(places), 1), np.int64) if group is None else group[:, None]
    weights = np.ones((len(places), 1))
    for low, part in zip(cell.T, share.T, strict=True):
        keys = keys * (low.max() + 2) + low[:, None]
        keys = np.hstack([keys, keys + 1])
        weights = np.hstack([weights * (1 - part[:, None]), weights * part[:, None]])
    return _columns(keys, weights)


def labels(group: Ints) -> sparse.csr_array:
    """A column for each group, with 1 for its members."""
    return _columns(group[:, None], np.ones((len(group), 1)))


def _columns(keys: Ints, weights: Floats) -> sparse.csr_array:
    names, column = np.unique(keys.ravel(), return_inverse=True)
    first = np.arange(0, keys.size + 1, keys.shape[1], dtype=np.int32)
    cells = (weights.ravel(), column.astype(np.int32), first)
    return sparse.csr_array(cells, shape=(len(keys), len(names)))
