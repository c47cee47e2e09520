import itertools

import pytest

from georeach_pg import building
from georeach_pg.building import Parameters
from georeach_pg.db.graph import Graph
from georeach_pg.errors import InvalidParameterError


@pytest.mark.parametrize("preset", [None, "GeoRMBR"])
def test_a_chain_100000_deep_builds_and_answers(store, preset):
    depth = 100_000 if preset is None else 10_000  # the pure presets walk every vertex of it
    store.run("SELECT begin_bulk()")
    store.run(
        "INSERT INTO vertices (id, geom) SELECT n, ST_Point(n / 1e4, n %% 7) FROM generate_series(0, %s) n",
        depth,
    )
    store.run("INSERT INTO edges SELECT n, n - 1 FROM generate_series(1, %s) n", depth)
    store.build(preset=preset)
    assert store.reach(depth, (0, 0, 0, 0))
    assert not store.reach(depth, (0, 0.1, 10, 0.9))
    assert store.one("SELECT cardinality(rangereach_path(%s, region(0, 0, 0, 0)))", depth) == depth + 1
    if preset is None:
        assert store.visits(depth, (0, 0.1, 10, 0.9)) < 60


def test_a_failed_build_leaves_the_earlier_index_in_use(example):
    example.build(preset="GeoMT0", grid=4)
    before = example.labels(), example.status().preset
    example.run("ALTER TABLE _nodes ADD CHECK (reach_grid IS NOT NULL OR level < 3)")
    with pytest.raises(Exception, match="violates check constraint"):
        example.build(preset="GeoRMBR")
    assert (example.labels(), example.status().preset) == before
    assert example.status().index_state == "tight"


def test_a_build_without_parameters_repeats_the_last(example):
    example.build(preset="geomt2", grid=8)
    example.call(building.build)
    status = example.status()
    assert (status.preset, status.grid, status.merge_count) == ("GeoMT2", 8, 2)
    example.build()
    assert example.status().preset is None


def test_the_presets_are_pure(store):
    edges = [*itertools.pairwise(range(100)), *((100, vertex) for vertex in range(100))]
    store.load({vertex: (vertex, 0) for vertex in range(101)}, edges)
    assert (store.status().exact_sets, store.status().chains) == (1, 1)
    for preset in building.PRESETS:
        store.build(preset=preset)
        status = store.status()
        assert (status.exact_sets, status.chains, status.label_kinds["B"]) == (0, 0, 1)
        assert status.label_kinds["R" if preset == "GeoRMBR" else "G"] == 100


def test_status_counts_the_graph_and_its_labels(example):
    example.run("INSERT INTO edges VALUES (vid('h'), vid('l'))")
    example.build(grid=4, extent=(0, 0, 4, 4), max_reach_grids=3, max_rmbr=0.8, merge_count=2)
    status = example.status()
    assert (status.vertices, status.located, status.edges) == (12, 5, 17)
    assert (status.components, status.largest_cycle) == (11, 2)
    assert status.label_kinds == {"B": 4, "R": 1, "G": 7}


def test_a_build_joins_the_callers_transaction(example):
    with example.engine.connect() as connection:
        building.build(Graph(connection, example.schema), Parameters(preset="GeoP"))
        connection.rollback()
    assert example.status().preset is None


@pytest.mark.parametrize(
    "parameters",
    [
        {"grid": 0},
        {"grid": 2.5},
        {"grid": 10**6},
        {"max_reach_grids": -1},
        {"max_rmbr": 80},
        {"max_rmbr": float("nan")},
        {"merge_count": 5},
        {"extent": (1, 0, 0, 1)},
        {"extent": (0, 0, 1, float("inf"))},
        {"extent": (0, 0, 1)},
        {"preset": "fast"},
    ],
)
def test_a_parameter_out_of_range_is_named(parameters):
    with pytest.raises(InvalidParameterError, match=next(iter(parameters))):
        Parameters(**parameters)


def test_a_write_after_a_rolled_back_build_makes_a_set_of_its_own(store):
    store.load(dict.fromkeys(range(100)), [(0, vertex) for vertex in range(2, 100)])
    with store.engine.connect() as connection:
        building.build(Graph(connection, store.schema), Parameters(preset="GeoP"))
        connection.rollback()
    store.add(edges=[(1, vertex) for vertex in range(2, 100)])
    assert store.status().exact_sets == 2
    assert store.check() == []
