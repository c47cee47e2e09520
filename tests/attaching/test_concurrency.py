"""Writers of attached tables neither wait for each other nor lose each other's changes."""

import itertools
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest

from georeach_pg import GraphRepository, InvalidParameterError
from tests.attaching.application import (
    TABLES,
    WAITING,
    assert_exact,
    assert_settled,
    one,
    random_write,
    reaches,
    sources,
)
from tests.conftest import wait_until

LINK = "INSERT INTO links (source, target) VALUES ({}, {})"
# Writes to different rows that concern the same edge or vertex.
PAIRS = [
    (LINK.format(3, 4), LINK.format(3, 4)),
    (LINK.format(3, 7), "INSERT INTO places VALUES (7, 7, 7)"),
    (LINK.format(3, 6), LINK.format(5, 6)),
    (LINK.format(3, 4), "DELETE FROM places WHERE id = 4"),
    (LINK.format(3, 4), "UPDATE places SET lon = 9, lat = 9, name = 'moved' WHERE id = 4"),
    (LINK.format(1, 2), "DELETE FROM links WHERE n = 1"),
    ("DELETE FROM links WHERE n = 2", "DELETE FROM links WHERE n = 4"),
    ("DELETE FROM links WHERE n = 1", "UPDATE places SET open = false WHERE id = 2"),
    ("DELETE FROM places WHERE id = 4", "DELETE FROM places WHERE id = 5"),
    (LINK.format(3, 4), LINK.format(5, 1)),
]


@pytest.mark.parametrize("prefix", ["", "p:"])
def test_open_transactions_on_different_rows_never_wait(db, repo, connect, prefix):
    db.execute(TABLES)
    repo.attach(**sources(prefix))
    first, second = connect(), connect()
    for pair, order, ending in itertools.product(PAIRS, (1, -1), ["ROLLBACK" if prefix else "COMMIT"]):
        db.execute(
            f"TRUNCATE places, links RESTART IDENTITY; {TABLES[TABLES.index('INSERT') :]} {LINK.format(2, 3)}"
        )
        # One thread runs both, so any wait ends in a lock timeout.
        first.execute(f"BEGIN; {pair[::order][0]}")
        second.execute(f"BEGIN; {pair[::order][1]}")
        assert_exact(second, prefix=prefix)
        second.execute("COMMIT")
        assert_exact(first, prefix=prefix)
        first.execute(ending)
        assert_settled(db, prefix)
        assert_exact(db, prefix=prefix)
    assert repo.check() == []


def test_writes_that_change_no_edge_and_no_location_need_no_lock(db, attached, connect):
    other = connect()
    other.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM places")
    db.execute(LINK.format(3, 4))
    with db.transaction():
        db.execute("SELECT _lock_graph()")
        other.execute(
            "UPDATE places SET secret = 'x', name = 'new'; UPDATE links SET length = length; COMMIT"
        )
    assert_settled(db)


def test_serializable_changes_of_properties_do_not_conflict(db, attached, connect):
    writers = {1: connect(), 2: connect()}
    for place, writer in writers.items():
        writer.execute("BEGIN ISOLATION LEVEL SERIALIZABLE; SET LOCAL enable_seqscan = off")
        writer.execute(f"UPDATE places SET name = 'new' WHERE id = {place}")
    for writer in writers.values():
        writer.execute("COMMIT")
    assert_settled(db)


@pytest.mark.parametrize("write", ["INSERT INTO places VALUES (7, 7, 7)", "TRUNCATE links"])
def test_a_snapshot_that_misses_an_edge_cannot_commit(db, attached, connect, write):
    db.execute("DELETE FROM links")
    other = connect()
    other.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT FROM places")
    db.execute(f"{LINK.format(3, 7)}, (1, 2)")
    with pytest.raises(psycopg.errors.SerializationFailure):
        other.execute(f"{write}; COMMIT")
    assert_settled(db)


def test_a_snapshot_from_before_the_attach_cannot_write_unseen(db, repo, schema, connect):
    db.execute(TABLES)
    other = connect()
    other.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    with pytest.raises(InvalidParameterError, match="REPEATABLE READ"):
        GraphRepository(other, schema).attach(**sources())
    repo.attach(**sources())
    with pytest.raises(psycopg.errors.SerializationFailure):
        other.execute(LINK.format(3, 4))


def write_at_random(connection, seed, until, queries) -> int:
    rng, commits = random.Random(seed), 0
    retried = (
        psycopg.errors.SerializationFailure,
        psycopg.errors.DeadlockDetected,
        psycopg.errors.UniqueViolation,
    )
    connection.execute("SET deadlock_timeout = '20ms'")
    while not until(commits):
        with suppress(*retried), connection.transaction():
            level = rng.choice(["READ COMMITTED"] * 4 + ["REPEATABLE READ", "SERIALIZABLE"])
            connection.execute(f"SET TRANSACTION ISOLATION LEVEL {level}")
            for _ in range(rng.randint(1, 3)):
                connection.execute(random_write(rng, 14))
            if queries:
                assert_exact(connection, rng)
        commits += 1
    return commits


def test_random_concurrent_transactions_and_builds(db, attached, connect):
    with ThreadPoolExecutor() as pool:
        writers = [pool.submit(write_at_random, connect(), seed, (40).__eq__, True) for seed in range(4)]
        while not all(writer.done() for writer in writers):
            assert_exact(db)
            attached.build()
        assert [writer.result() for writer in writers] == [40] * 4
    assert_settled(db)
    assert attached.check() == []


def test_attaching_under_live_writes_loses_none(db, repo, connect):
    db.execute(f"{TABLES} INSERT INTO places SELECT i, 0, 0 FROM generate_series(100, 1000) i")
    done = threading.Event()
    with ThreadPoolExecutor() as pool:
        writers = [
            pool.submit(write_at_random, connect(), seed, lambda _: done.is_set(), False) for seed in range(2)
        ]
        try:
            repo.attach(**sources())
            db.execute("SELECT resync(everything => true)")
        finally:
            done.set()
        assert all(writer.result() for writer in writers)
    assert_settled(db)
    assert repo.check() == []


def test_writers_go_on_while_attach_waits_and_while_it_copies(db, repo, connect):
    db.execute(TABLES)
    repo.init()
    idle, gate = connect(), connect()
    idle.execute(f"BEGIN; {LINK.format(3, 4)}")
    gate.execute("BEGIN; SELECT _lock_graph()")
    with ThreadPoolExecutor() as pool:
        attaching = pool.submit(repo.attach, **sources())
        try:
            wait_until(lambda: one(db, WAITING))
            db.execute(LINK.format(5, 6))
            idle.execute("COMMIT")
            wait_until(lambda: one(db, f"{WAITING} AND query ~ '_fill'"))
            db.execute("UPDATE places SET lon = 9, lat = 9 WHERE id = 6")
            with pytest.raises(psycopg.Error, match="being attached"):
                reaches(db, 1, 9)
            idle.execute("BEGIN; DELETE FROM links WHERE source = 1")
            gate.execute("COMMIT")
            wait_until(lambda: one(db, f"{WAITING} AND query ~ '_finish_filling'"))
        finally:
            gate.close()
            idle.commit()
        attaching.result()
    assert reaches(db, 2, 9) and not reaches(db, 1, 9)
    assert_settled(db)
