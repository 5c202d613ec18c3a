import networkx as nx
import numpy as np

from roadsc.problems.shared.rivals import groups_of_rivals


def test_groups_are_the_components_that_networkx_finds():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        chooser, item = rng.integers(60, size=(2, 4 * seed))
        among = rng.random(60) < 0.9
        graph = nx.empty_graph(60)
        graph.add_edges_from(zip(chooser.tolist(), (60 + item).tolist(), strict=True))
        parts = (
            sorted(c for c in part if c < 60 and among[c])
            for part in nx.connected_components(graph)
        )
        groups = [group.tolist() for group in groups_of_rivals(chooser, item, among)]
        assert sorted(groups) == sorted(filter(None, parts))
        assert groups == sorted(groups, key=len)
