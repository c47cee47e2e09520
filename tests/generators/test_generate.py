import csv

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from georeach_pg.errors import InvalidParameterError
from georeach_pg.generators import DISTRIBUTIONS, EXTENT, MIN_VERTICES, SHAPES, generate

N = 500_000


def adjacency(graph):
    n = len(graph.points)
    return csr_array((np.ones(len(graph.source)), (graph.source, graph.target)), shape=(n, n))


def reach(matrix, vertex):
    return csgraph.breadth_first_order(matrix, vertex, return_predecessors=False)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("size", [MIN_VERTICES, 1_003])
def test_a_seed_fixes_a_simple_graph(shape, size):
    first, again, other = (generate(shape, size, seed) for seed in (1, 1, 2))
    edges = list(zip(first.source.tolist(), first.target.tolist(), strict=True))
    assert len(set(edges)) == len(edges)
    assert all(0 <= a < size and 0 <= b < size and a != b for a, b in edges)
    np.testing.assert_array_equal(first.target, again.target)
    np.testing.assert_array_equal(first.points, again.points)
    assert not np.array_equal(first.points, other.points, equal_nan=True)


def test_geosocial_is_one_giant_cycle_with_venues_and_a_fringe():
    graph = generate("geosocial", N)
    matrix = adjacency(graph)
    _, component = csgraph.connected_components(matrix, connection="strong")
    sizes = np.bincount(component)
    assert sorted(sizes)[-2:] == [1, 110_000]
    core = component == sizes.argmax()
    located = ~np.isnan(graph.points[:, 0])
    assert located[reach(matrix, int(core.argmax()))].sum() == 370_000
    assert not located[graph.source].any()
    assert (~core[graph.source] & core[graph.target]).sum() == 10_000
    assert (core[graph.source] & ~core[graph.target] & ~located[graph.target]).sum() == 10_000


def test_most_start_vertices_reach_the_hub():
    matrix = adjacency(generate("hub", N))
    assert np.diff(matrix.indptr)[0] == 50_000
    assert len(reach(matrix.T.tocsr(), 0)) > N / 2


def test_the_river_is_a_tree_5000_deep():
    graph = generate("river", N)
    assert len(graph.source) == N - 1
    assert csgraph.dijkstra(adjacency(graph).T, indices=0).max() == 5_000


def test_a_paper_reaches_about_1800_earlier_ones():
    graph = generate("citation", N)
    matrix = adjacency(graph)
    assert (graph.target < graph.source).all()
    assert 1_600 < np.mean([len(reach(matrix, paper)) for paper in range(0, N, 1_000)]) < 2_000


def test_a_braided_river_drains_to_a_corner_and_one_reach_in_20_forks():
    graph = generate("braided", 21_000)
    matrix = adjacency(graph)
    assert np.bincount(np.diff(matrix.indptr)).tolist() == [1, 19_999, 1_000]
    assert len(reach(matrix.T.tocsr(), 0)) == csgraph.connected_components(matrix, connection="strong")[0]
    assert len(reach(matrix.T.tocsr(), 0)) == 21_000
    np.testing.assert_allclose(graph.points[0], EXTENT[:2], atol=0.5)


def test_a_feeder_is_a_tree_of_short_edges_that_its_root_supplies():
    graph = generate("feeder", 10_000)
    assert len(graph.source) == 9_999
    assert len(reach(adjacency(graph), 0)) == 10_000
    assert (abs(graph.points[graph.source] - graph.points[graph.target]) <= (0.9, 0.375)).all()


def test_a_timetable_has_a_stop_per_100_vertices_and_never_goes_back_in_time():
    graph = generate("timetable", 250_000)
    assert len(np.unique(graph.points, axis=0)) == 2_500
    assert (graph.source < graph.target).all()
    waiting = (graph.points[graph.source] == graph.points[graph.target]).all(axis=1)
    assert (waiting.sum(), (~waiting).sum()) == (250_000 - 2_500, 200 * 50 * 24)


def test_streets_are_a_giant_cycle_and_many_pockets():
    graph = generate("streets", 40_000)
    sizes = np.bincount(csgraph.connected_components(adjacency(graph), connection="strong")[1])
    assert sizes.max() > 36_000
    assert len(sizes) > 500
    assert len(graph.source) == pytest.approx(2 * 40_000 * 0.7 * 1.8, rel=0.02)


def test_a_network_keeps_its_own_locations_unless_others_are_asked_for():
    options = ({}, {"located": 0.2}, {"distribution": "uniform"})
    located = [(~np.isnan(generate("streets", 100, **each).points[:, 0])).sum() for each in options]
    assert located == [100, 20, 50]


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("share", [0, 0.2, 0.8])
def test_the_asked_share_is_located_inside_the_extent(distribution, share):
    points = generate("geosocial", 1_000, located=share, distribution=distribution).points
    points = points[~np.isnan(points[:, 0])]
    assert len(points) == share * 1_000
    assert ((points >= EXTENT[:2]) & (points <= EXTENT[2:])).all()


@pytest.mark.parametrize(
    ("distribution", "skewed"), [("uniform", False), ("zipf", True), ("clustered", True)]
)
def test_only_uniform_locations_are_spread_evenly(distribution, skewed):
    points = generate("hub", 20_000, located=1, distribution=distribution).points
    cells = np.histogram2d(*points.T, bins=10, range=[EXTENT[::2], EXTENT[1::2]])[0]
    assert (cells.max() > 5 * cells.mean()) == skewed


def test_the_files_hold_the_graph(tmp_path):
    graph = generate("citation", 200)
    vertices, edges = (list(csv.DictReader(p.read_text().splitlines())) for p in graph.write_csv(tmp_path))
    assert [int(row["id"]) for row in vertices] == list(range(200))
    read = [[float(row[axis]) if row[axis] else np.nan for axis in ("lon", "lat")] for row in vertices]
    np.testing.assert_array_equal(read, graph.points)
    assert [int(row["source"]) for row in edges] == graph.source.tolist()
    assert [int(row["target"]) for row in edges] == graph.target.tolist()


@pytest.mark.parametrize(
    "wrong", [{"shape": "ring"}, {"vertices": 3}, {"located": 50}, {"distribution": "normal"}]
)
def test_bad_arguments_are_refused(wrong):
    with pytest.raises(InvalidParameterError):
        generate(**{"shape": "hub", "vertices": 100, **wrong})
