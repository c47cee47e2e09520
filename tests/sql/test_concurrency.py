"""Several real connections on one graph."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest

from georeach_pg import building
from georeach_pg.db.graph import Graph
from tests.conftest import wait_until
from tests.sql.store import as_hex
from tests.sql.worlds import World, assert_every_query_agrees, assert_rangereach_agrees

AT_C = (2, 2, 4, 4)
REACHES_C = "SELECT rangereach(1, 2, 2, 4, 4)"


@pytest.fixture
def abc(store):
    store.add({1: None, 2: None, 3: (3, 3)})
    return store


@pytest.fixture
def blocked(store):
    """`blocked(connection, sql)` starts a statement, and returns its future once it is waiting for a lock."""
    with ThreadPoolExecutor() as pool:

        def start(connection, sql):
            pid = connection.info.backend_pid
            future = pool.submit(connection.execute, sql)
            wait_until(lambda: future.done() or store.one("SELECT pg_blocking_pids(%s)", pid))
            assert not future.done()
            return future

        yield start


def impatient(store):
    connection = store.connect()
    connection.execute("SET lock_timeout = '1ms'")
    return connection


def test_two_halves_of_a_path_added_at_once_make_the_path(abc, blocked):
    first, second = abc.connect(), abc.connect()
    with first.transaction():
        first.execute("INSERT INTO edges VALUES (1, 2)")
        waiting = blocked(second, "INSERT INTO edges VALUES (2, 3)")
    waiting.result()
    assert abc.reach(1, AT_C)
    assert abc.check() == []


@pytest.mark.parametrize("isolation", ["REPEATABLE READ", "SERIALIZABLE"])
def test_a_writer_whose_snapshot_misses_a_write_fails_and_can_retry(abc, isolation):
    late = abc.connect()
    late.execute(f"BEGIN ISOLATION LEVEL {isolation}; {REACHES_C}")
    abc.run("INSERT INTO edges VALUES (1, 2)")
    with pytest.raises(psycopg.errors.SerializationFailure):
        late.execute("INSERT INTO edges VALUES (2, 3)")
    late.execute(f"ROLLBACK; BEGIN ISOLATION LEVEL {isolation}; INSERT INTO edges VALUES (2, 3); COMMIT")
    assert abc.reach(1, AT_C)


def test_only_the_writer_sees_its_change_and_a_rollback_undoes_it(abc):
    writer, reader = abc.connect(), impatient(abc)
    with writer.transaction(force_rollback=True):
        writer.execute("INSERT INTO edges VALUES (1, 2), (2, 3), (3, 1)")
        assert writer.execute(REACHES_C).fetchone() == (True,)
        assert reader.execute(REACHES_C).fetchone() == (False,)
    assert not abc.reach(1, AT_C)
    assert abc.check() == []


def test_a_build_holds_up_writers_but_no_reader_and_loses_no_write(abc, blocked):
    abc.add(edges=[(1, 2), (2, 3)])
    reader, old = impatient(abc), impatient(abc)
    old.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    with abc.engine.begin() as builder:
        building.build(Graph(builder, abc.schema), building.Parameters(preset="GeoP"))
        assert reader.execute(REACHES_C).fetchone() == (True,)
        waiting = blocked(abc.connect(), "DELETE FROM edges WHERE source = 2")
    waiting.result()
    assert reader.execute(REACHES_C).fetchone() == (False,)
    assert old.execute(REACHES_C).fetchone() == (True,)
    assert abc.check() == []


def test_a_build_waits_for_a_writer_and_includes_its_write(abc):
    writer = abc.connect()
    with ThreadPoolExecutor() as pool:
        with writer.transaction():
            writer.execute("INSERT INTO edges VALUES (1, 2), (2, 3)")
            build = pool.submit(abc.build, preset="GeoP")
            wait_until(lambda: abc.one("SELECT count(*) FROM pg_locks WHERE NOT granted"))
        build.result()
    assert abc.reach(1, AT_C)
    assert abc.check() == []


def test_an_old_snapshot_sees_the_index_truncated_with_the_edges(abc):
    abc.add(edges=[(1, 2), (2, 3)])
    old = abc.connect()
    old.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    abc.run("TRUNCATE edges")
    assert old.execute(f"{REACHES_C}, (SELECT count(*) FROM edges)").fetchone() == (False, 0)


IDLE_WRITES = [
    """UPDATE vertices SET props = '{"a": 1}', geom = geom, id = id WHERE id = 3""",
    """UPDATE edges SET props = '{"a": 1}', type = 'renamed', target = target""",
    "UPDATE vertices SET geom = NULL WHERE false",
    "DELETE FROM edges WHERE false",
    "INSERT INTO edges VALUES (1, 2) ON CONFLICT DO NOTHING",
    "INSERT INTO edges VALUES (1, 2) ON CONFLICT (source, target, type) DO UPDATE SET props = '[]'",
    "INSERT INTO vertices (key, geom) VALUES ('new', 'POINT(1 1)')",
    "DELETE FROM vertices WHERE id = 6",
]


@pytest.mark.parametrize("isolation", ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"])
def test_a_write_that_changes_nothing_indexed_neither_waits_nor_fails_nor_holds_up(abc, isolation):
    abc.add(dict.fromkeys([4, 5, 6]), [(1, 2)])
    abc.run("CREATE VIEW busy AS SELECT * FROM vertices WHERE id = 5")
    idle, busy = impatient(abc), impatient(abc)
    for step, statement in enumerate(IDLE_WRITES):
        idle.execute(f"BEGIN ISOLATION LEVEL {isolation}; SELECT 1")
        busy.execute(f"UPDATE busy SET geom = ST_Point({step}, 1)")
        with busy.transaction():
            busy.execute(f"UPDATE busy SET geom = ST_Point({step}, 2)")
            idle.execute(statement)
        busy.execute(f"UPDATE busy SET geom = ST_Point({step}, 3)")
        idle.execute("ROLLBACK")


def test_serializable_transactions_add_vertices_without_failing_each_other(abc):
    abc.run("INSERT INTO vertices DEFAULT VALUES")
    both = impatient(abc), impatient(abc)
    for statement in (
        "BEGIN ISOLATION LEVEL SERIALIZABLE",
        *["INSERT INTO vertices DEFAULT VALUES"] * 2,
        "COMMIT",
    ):
        for connection in both:
            connection.execute(statement)
    abc.add({9: None, 10: None})
    both[0].execute("BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO vertices DEFAULT VALUES; COMMIT")
    assert abc.one("SELECT count(*) FROM vertices") == 11


def test_a_deferred_repair_takes_the_lock_only_at_the_commit(abc):
    first, second = impatient(abc), impatient(abc)
    with first.transaction():
        first.execute("SELECT _defer_repair(); INSERT INTO edges VALUES (1, 2)")
        second.execute("INSERT INTO edges VALUES (2, 3)")
        first.execute(f"RESET ALL; SET search_path = {abc.schema}")
        assert first.execute(REACHES_C).fetchone() == (True,)
        assert not abc.reach(1, AT_C)
    assert abc.reach(1, AT_C)
    assert (abc.check(), abc.status().index_state) == ([], "tight")


def test_an_edge_and_its_end_may_come_from_two_transactions_at_once(abc, blocked):
    abc.run("ALTER TABLE edges ALTER CONSTRAINT edges_target_fkey DEFERRABLE INITIALLY DEFERRED")
    first = abc.connect()
    with first.transaction():
        first.execute("INSERT INTO vertices (id, geom) VALUES (4, 'POINT(9 9)')")
        waiting = blocked(abc.connect(), "INSERT INTO edges VALUES (1, 4)")
    waiting.result()
    assert abc.reach(1, (8, 8, 10, 10))
    assert abc.check() == []


@pytest.mark.parametrize("truncate", ["vertices, edges", "vertices CASCADE", "edges"])
def test_a_reader_waits_for_truncate_without_holding_the_index(abc, blocked, truncate):
    abc.add(edges=[(1, 2), (2, 3)])
    truncating, reader = abc.connect(), abc.connect()
    for query in (REACHES_C, "SELECT reaches(1, 3)", "SELECT rangereach_path(1, region(2, 2, 4, 4))"):
        reader.execute(query)  # a cached plan takes its locks in another way
        with truncating.transaction(force_rollback=True):
            truncating.execute(f"LOCK {truncate.split()[0].rstrip(',')}")
            waiting = blocked(reader, query)
            truncating.execute(f"SET LOCAL lock_timeout = '100ms'; TRUNCATE {truncate}")
        assert waiting.result().fetchone()[0]


def test_two_graphs_do_not_wait_for_each_other(abc, other_store):
    other_store.add({1: None, 3: (9, 9)})
    with abc.connection.transaction():
        abc.add(edges=[(1, 3)])
        impatient(other_store).execute("INSERT INTO edges VALUES (1, 3)")
        other_store.build(preset="GeoRMBR")
    assert (abc.reach(1, AT_C), other_store.reach(1, AT_C)) == (True, False)
    assert (abc.status().preset, other_store.status().preset) == (None, "GeoRMBR")


def test_four_writers_and_four_readers_never_disagree_during_a_build(store):
    world, ids = World(0), range(30)
    store.install(world.srid)
    store.load({vertex: world.location() for vertex in ids}, [world.choices(ids, k=2) for _ in range(35)])
    # One statement, so one snapshot for both answers.
    both_answers = """
        WITH RECURSIVE walk (id) AS (
            SELECT %(v)s::bigint UNION SELECT target FROM walk JOIN edges ON source = id)
        SELECT rangereach(%(v)s, region(0, 0, %(x)s, %(y)s)),
               EXISTS (SELECT FROM walk JOIN vertices USING (id)
                       WHERE ST_X(geom) <= %(x)s AND ST_Y(geom) <= %(y)s)"""

    def attempt(connection, statement):
        """Writers of the same rows can clash as on any tables, and a clash must leave nothing behind."""
        with suppress(psycopg.errors.DeadlockDetected, psycopg.errors.ForeignKeyViolation):
            connection.execute("SET deadlock_timeout = '50ms'")
            connection.execute(statement)

    def write(connection, rng):
        for _ in range(40):
            a, b, c = rng.choices(ids, k=3)
            attempt(
                connection,
                rng.choice(
                    [
                        f"INSERT INTO edges VALUES ({a}, {b}), ({b}, {c}) ON CONFLICT DO NOTHING",
                        f"DELETE FROM edges WHERE source = {a} OR target = {b}",
                        f"UPDATE vertices SET geom = '{as_hex((a / 4, b / 4))}' WHERE id IN ({b}, {c})",
                        # The DELETE cannot see a row that another writer put back while it waited.
                        f"DELETE FROM vertices WHERE id = {a};"
                        f"INSERT INTO vertices VALUES ({a}) ON CONFLICT DO NOTHING",
                    ]
                ),
            )

    def read(connection, rng):
        answers = []
        while len(answers) < 20 or not all(writer.done() for writer in writers):
            asked = {"v": rng.choice(ids), "x": rng.uniform(0, 8), "y": rng.uniform(0, 8)}
            answers.append(connection.execute(both_answers, asked).fetchone())
        return answers

    with ThreadPoolExecutor(8) as pool:
        writers = [pool.submit(write, store.connect(), random.Random(seed)) for seed in range(4)]
        readers = [pool.submit(read, store.connect(), random.Random(seed)) for seed in range(4)]
        building.build_beside_writers(Graph(store.connect(), store.schema))
    for writer in writers:
        writer.result()
    assert {answer for reader in readers for answer in reader.result()} == {(True, True), (False, False)}
    assert store.check() == []
    assert_rangereach_agrees(store, world, 200)
    assert_every_query_agrees(store, world, 5)
