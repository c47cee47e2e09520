from itertools import islice

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

from georeach_pg.bench import writes
from georeach_pg.bench.workloads import CELLS, PAPER, draw
from georeach_pg.generators import generate
from tests.bench.conftest import network_of


def edges_of(network):
    return set(zip(network.ids[network.source].tolist(), network.ids[network.target].tolist(), strict=True))


@pytest.mark.parametrize("cell", CELLS, ids=str)
def test_windows_have_their_share_of_the_extent_and_hard_ones_lie_on_the_data(geosocial, cell):
    queries = draw(geosocial, cell, 100, seed=1)
    assert queries == draw(geosocial, cell, 100, seed=1) != draw(geosocial, cell, 100, 1, "another purpose")
    points = geosocial.points[geosocial.located]
    starts = {source for source, _ in edges_of(geosocial)}
    for vid, west, south, east, north in queries:
        assert (east - west) * (north - south) == pytest.approx(np.ptp(points, axis=0).prod() * cell.window)
        assert vid in geosocial.ids
        if cell.workload != PAPER:
            inside = (points >= (west - 1e-9, south - 1e-9)) & (points <= (east + 1e-9, north + 1e-9))
            assert inside.all(axis=1).any()
    assert all(query[0] in starts for query in queries) == (cell.workload != PAPER)


@pytest.mark.parametrize("shape", ["feeder", "braided", "timetable", "citation", "streets"])
def test_far_starts_reach_nearly_as_much_as_any_vertices_do(shape):
    network = network_of(generate(shape, 1_000))
    reach = np.array([len(csgraph.breadth_first_order(network.matrix, v)[0]) for v in range(1_000)])
    most = np.sort(reach)[-len(network.far_starts) :]
    assert reach[network.far_starts].mean() > 0.7 * most.mean()


def test_deleting_inside_the_giant_cycle_never_splits_it(geosocial):
    graph = nx.DiGraph(edges_of(geosocial))
    cycle = max(nx.strongly_connected_components(graph), key=len)
    planned = list(writes.Writer(geosocial, 0).on_giant_cycle(100))
    deleted = [(w.params["source"], w.params["target"]) for w in planned if w.kind == writes.THIN_CYCLE]
    assert 50 < len(deleted) < 100
    assert {vertex for edge in deleted for vertex in edge} <= cycle
    graph.remove_edges_from(deleted)
    assert max(nx.strongly_connected_components(graph), key=len) == cycle


def test_a_graph_without_a_giant_cycle_gets_no_writes_on_it():
    assert not list(writes.Writer(network_of(generate("river", 500)), 0).on_giant_cycle(10))


def test_no_insert_repeats_an_edge_and_every_delete_finds_one():
    network = network_of(generate("citation", 50))
    edges = edges_of(network)
    for write in islice(writes.Writer(network, 0).at_random(), 2_000):
        if write.kind in (writes.INSERT, writes.DELETE):
            edge = write.params["source"], write.params["target"]
            assert (edge in edges) == (write.kind == writes.DELETE)
            edges ^= {edge}
    assert not edges & edges_of(network)
