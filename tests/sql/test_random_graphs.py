"""Every query function against a breadth-first search, on seeded random graphs under random parameters."""

import os

import pytest

from tests.sql.worlds import World, assert_every_query_agrees, assert_rangereach_agrees

SEEDS = int(os.environ.get("TEST_SEEDS", 28))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_built_graph_agrees_with_a_search(store, seed):
    world = World(seed)
    store.install(world.srid)
    if seed % 3:
        world.lower_limits(store)
    store.load(*world.graph(), **world.parameters())
    world.allow_quick_walks(store)
    assert store.check() == []
    assert_rangereach_agrees(store, world, 150)
    assert_every_query_agrees(store, world, 10)


@pytest.mark.parametrize("seed", [0, 5])
def test_a_graph_in_bulk_mode_agrees_with_a_search(store, seed):
    world = World(seed)
    store.install(world.srid)
    store.load(*world.graph())
    store.run("UPDATE _indexes SET few_forks = true")
    store.run("SELECT begin_bulk(); DELETE FROM vertices")
    store.add(*world.graph())
    assert store.status().index_state == "stale"
    assert_rangereach_agrees(store, world, 100)
    assert_every_query_agrees(store, world, 15)
