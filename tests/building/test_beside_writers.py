"""A build that lets the writers go on: it loses no write, and leaves nothing behind if it dies."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from georeach_pg import building
from georeach_pg.building import steps, switching
from georeach_pg.db.graph import Graph
from tests.conftest import wait_until
from tests.sql.test_random_writes import Editor
from tests.sql.worlds import World, assert_every_query_agrees, assert_rangereach_agrees

LEFTOVERS = """SELECT (SELECT count(*) FROM _indexes WHERE NOT live) + (SELECT count(*) FROM _changes)
                    + (SELECT count(*) FROM _nodes WHERE generation NOT IN (SELECT generation FROM _indexes))
                    + (SELECT last_value FROM _build_lease)"""


@pytest.fixture
def meanwhile(monkeypatch):
    """`meanwhile(action)` runs it in the middle of every build, and after every round of catching up."""

    def arrange(action):
        for owner, name in ((steps, "label"), (switching._Attempt, "_catch_up")):
            original = getattr(owner, name)

            def hooked(*arguments, original=original, name=name):
                result = original(*arguments)
                action(name)
                return result

            monkeypatch.setattr(owner, name, hooked)

    return arrange


def builder(store):
    return Graph(store.connect(), store.schema)


def generation(store):
    return store.one("SELECT generation FROM _indexes WHERE live")


def holds_graph_lock(store):
    return store.one("SELECT count(*) FROM pg_locks WHERE relation = '_writer'::regclass AND mode ~ '^Excl'")


@pytest.mark.parametrize("seed", range(8))
def test_writes_during_a_build_do_not_wait_and_are_not_lost(store, meanwhile, monkeypatch, seed):
    world = World(3000 + seed)
    store.install(world.srid)
    world.lower_limits(store)
    store.set_limits(changes=20000, regrouped=50000)
    store.load(*world.graph())
    if seed % 4 == 0:
        store.run("SELECT begin_bulk()")
    editor, before, pauses = Editor(store, world), generation(store), []
    editor.truncate = editor.add_edges  # it waits for any reader
    old, old_oracle = store.connect(), store.oracle()
    old.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")

    def write(step):
        if len(pauses) < 3 and not holds_graph_lock(store):
            pauses.append(step)
            for _ in range(6):
                editor.step()
            assert_rangereach_agrees(store, world, 20)

    monkeypatch.setattr(switching, "_FEW_CHANGES", seed % 2 * 1000)
    store.run("SET lock_timeout = '1s'")
    meanwhile(write)
    assert building.build_beside_writers(builder(store), limits=store.limits)
    assert pauses[:2] == ["label", "_catch_up"]
    assert generation(store) == before + 1
    assert (store.check(), store.one(LEFTOVERS)) == ([], 0)
    assert store.status().index_state != "stale"
    assert_every_query_agrees(store, world, 4)
    for vertex in old_oracle.locations:
        box = world.box(old_oracle)
        asked = "SELECT rangereach(%s::bigint, %s::float8, %s::float8, %s::float8, %s::float8)"
        assert old.execute(asked, [vertex, *box]).fetchone() == (old_oracle.rangereach(vertex, box),)
    old.close()


def test_a_write_too_large_to_replay_makes_the_build_start_again(example, meanwhile):
    example.set_limits(changes=2)
    writes = ["DELETE FROM edges WHERE source = vid('a')", "DELETE FROM edges WHERE source = vid('b')"]
    meanwhile(lambda step: step == "label" and writes and example.run(writes.pop()))
    assert not building.build_beside_writers(builder(example), wait=False)
    assert (example.status().index_state, example.one(LEFTOVERS)) == ("stale", 0)
    assert building.build_beside_writers(builder(example))
    assert (example.status().index_state, example.one(LEFTOVERS), example.check()) == ("tight", 0, [])


def test_a_second_build_declines_or_waits_its_turn(example, meanwhile):
    before, waiting = generation(example), []
    with ThreadPoolExecutor() as pool:

        def rival(step):
            if step == "label" and not waiting:
                assert not building.build_beside_writers(builder(example), wait=False)
                waiting.append(pool.submit(building.build_beside_writers, builder(example)))

        meanwhile(rival)
        assert building.build_beside_writers(builder(example))
        assert waiting[0].result()
    assert (generation(example), example.one(LEFTOVERS), example.check()) == (before + 2, 0, [])


@pytest.mark.parametrize("when", ["label", "_catch_up"])
def test_a_killed_build_leaves_the_old_index_and_nothing_for_long(example, meanwhile, when):
    graph, before = builder(example), generation(example)
    pid = graph.raw.info.backend_pid

    def kill(step):
        if step == when:
            example.run("INSERT INTO edges VALUES (vid('d'), vid('h'))")
            example.run("SELECT pg_terminate_backend(%s)", pid)
            wait_until(lambda: not example.one("SELECT count(*) FROM pg_stat_activity WHERE pid = %s", pid))

    meanwhile(kill)
    with pytest.raises(psycopg.OperationalError):
        building.build_beside_writers(graph)
    assert (generation(example), example.check()) == (before, [])
    example.run("SELECT setval('_build_lease', 1)")  # as five seconds later
    example.run("INSERT INTO edges VALUES (vid('k'), vid('h'))")
    assert example.one("SELECT count(*) FROM _changes") == 0
    if when == "_catch_up":
        building.tidy(builder(example))
    assert example.one(LEFTOVERS) == 0


def test_a_build_whose_lease_ran_out_under_a_write_starts_again(example, monkeypatch):
    step, lapses = switching._Attempt._step, [None, "lapse", None, None]

    def late(attempt, *arguments, **options):
        if lapses and lapses.pop():
            example.run("SELECT setval('_build_lease', 1); INSERT INTO edges VALUES (vid('d'), vid('h'))")
        return step(attempt, *arguments, **options)

    monkeypatch.setattr(switching._Attempt, "_step", late)
    assert building.build_beside_writers(builder(example))
    assert example.one("SELECT rangereach(vid('d'), 0, 1, 1, 2)")
    assert (example.one(LEFTOVERS), example.check()) == (0, [])


def test_a_vertex_that_is_made_again_with_a_location_during_a_build_is_found_there(store, meanwhile):
    """It has no edges when it gets its location, and the same ones as before when the build catches up."""
    chain = [(vertex, vertex + 1) for vertex in range(40)]
    store.load(dict.fromkeys(range(41)), chain)

    def write(step):
        if step == "label":
            store.run("DELETE FROM vertices WHERE id = 20")
            store.add({20: (5, 5)}, chain)

    meanwhile(write)
    assert building.build_beside_writers(builder(store))
    assert store.check() == []
    assert [store.reach(vertex, (4, 4, 6, 6)) for vertex in (0, 20, 21)] == [True, True, False]
