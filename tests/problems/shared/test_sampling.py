import numpy as np
import pytest

from roadsc import InputError
from roadsc.city.places import Places
from roadsc.problems.shared.sampling import place_nodes, street_nodes
from tests.towns import CENTRE, grid_town


def test_an_inset_keeps_places_and_junctions_from_the_edge():
    city, rng = grid_town(side=12), np.random.default_rng(0)  # from 0 to 1,100 m, give or take 30
    city.places = Places(city.graph.lonlat[::3], np.arange(0, city.graph.nodes, 3))

    def from_edge(nodes):
        xy = CENTRE.forward(city.graph.lonlat[nodes])
        return np.minimum(xy, 1100 - xy).min()

    assert from_edge(street_nodes(city, 100, rng)) < 50
    assert 220 < from_edge(street_nodes(city, 100, rng, 250)) < 330
    nodes, notes = place_nodes(city, 40, rng, 250)
    assert from_edge(nodes) > 220
    assert "12 places away from its edge" in notes[0]
    with pytest.raises(InputError, match="smaller inset"):
        street_nodes(city, 1, rng, np.inf)
