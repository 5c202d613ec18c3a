import numpy as np
import pytest
from scipy import sparse

from roadsc.base.geo import Projection
from roadsc.city import City
from roadsc.city.traffic import line, paces
from roadsc.city.traffic.sections import cut_sections
from tests.towns import grid_town


def test_a_street_goes_straight_on_and_is_cut_at_junctions():
    xy = [(-100, 0), (-50, 5), (0, 0), (100, 0), (0, 100)]
    tail, head = [0, 1, 2, 2], [1, 2, 3, 4]
    city = City.from_edges(Projection(6, 50).inverse(xy), tail + head, head + tail)
    sections = cut_sections(city)
    pairs = zip(city.graph.tail.tolist(), city.graph.head.tolist(), strict=True)
    of = dict(zip(pairs, sections.of_edge, strict=True))
    assert of[0, 1] == of[1, 2] != of[2, 3]
    west, east, north, back = sections.street[[of[0, 1], of[2, 3], of[2, 4], of[3, 2]]]
    assert west == east
    assert len({west, north, back}) == 3


def paces_model(rng):
    town = grid_town(side=4)
    sections = cut_sections(town)
    design = paces.features(sections, sections.total(town.graph.seconds))
    ways = sparse.csr_array(rng.random((30, len(sections))).round() * 9)
    return paces.Paces([ways[:12], ways[12:]], design, rng.uniform(1, 2, len(sections)), 20.0)


def rulers_model(rng):
    return line._Rulers(*rng.uniform(0, 5, (2, 30, 2)), np.array([7, 7]), 100.0, 20.0)


@pytest.mark.parametrize("make", [paces_model, rulers_model])
def test_gradients_agree_with_differences(make):
    rng = np.random.default_rng(0)
    model = make(rng)
    weights, direction = rng.normal(0, 0.3, (2, len(model.columns)))
    slope = rng.normal(size=30)
    ahead, behind = (model.seconds(weights + step * direction)[0] for step in (1e-5, -1e-5))
    gradient = model.seconds(weights)[1](slope)
    assert gradient @ direction == pytest.approx(slope @ (ahead - behind) / 2e-5, rel=1e-5)


def test_the_line_learns_a_tilted_grid_that_is_slower_one_way():
    origins, destinations = np.random.default_rng(0).uniform(0, 4000, (2, 700, 2))
    along, across = ((destinations - origins) @ [[0.8, -0.6], [0.6, 0.8]]).T
    true = 30 + np.where(along > 0, 0.15, 0.08) * abs(along) + 0.25 * abs(across)
    nodes = np.array([[0.0, 0], [4000, 4000]])
    found = line.fit_line(origins[:500], destinations[:500], true[:500], nodes, 1.3)
    errors = abs(found.seconds(origins[500:], destinations[500:]) / true[500:] - 1)
    assert np.median(errors) < 0.03
