import networkx as nx
import numpy as np
import pytest

from georeach_pg.bench import landmarks
from georeach_pg.bench.network import adjacency


@pytest.mark.parametrize("seed", range(10))
def test_labels_meet_exactly_when_there_is_a_path_and_none_is_spare(seed):
    rng = np.random.default_rng(seed)
    edges = np.sort(rng.integers(40, size=(10 + 12 * seed, 2)), axis=1)
    edges = edges[edges[:, 0] != edges[:, 1]]
    graph = nx.DiGraph(edges.tolist())
    graph.add_nodes_from(range(40))
    hubs_out, hubs_in = landmarks.label(adjacency(*edges.T, 40))
    for a in graph:
        shared = {b: set(hubs_out[a]) & set(hubs_in[b]) for b in graph}
        assert {b for b in graph if shared[b]} == nx.descendants(graph, a) | {a}
        assert all(shared[hub] == {hub} for hub in hubs_out[a])


def test_a_chain_gets_short_labels():
    hubs_out, hubs_in = landmarks.label(adjacency(np.arange(1_999), np.arange(1, 2_000), 2_000))
    assert np.mean([len(label) for label in hubs_out + hubs_in]) < 12
