"""`index_status` shows the wear, and `maintain` rebuilds just when that pays."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from psycopg.conninfo import make_conninfo
from psycopg.rows import namedtuple_row

from georeach_pg import GraphRepository
from tests.conftest import wait_until

LENGTH = 600
NUMBERS = f"generate_series(0, {LENGTH}) i"
PLACES = f"INSERT INTO vertices (id, geom) SELECT i, ST_Point(i / 100.0, i % 2) FROM {NUMBERS}"
PATH = f"INSERT INTO edges SELECT i, i + 1 FROM {NUMBERS} WHERE i < {LENGTH}"


@pytest.fixture
def db(dsn, schema):
    with psycopg.connect(dsn, autocommit=True, row_factory=namedtuple_row) as connection:
        connection.execute(f"SET search_path = {schema}, public")
        yield connection


@pytest.fixture
def repo(dsn, schema):
    with GraphRepository.connect(dsn, schema) as opened:
        opened.init()
        yield opened


def status(db):
    return db.execute("TABLE index_status").fetchone()


def pages(db, query: str) -> int:
    db.execute(query)
    plan = db.execute(f"EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) {query}").fetchone()[0][0]["Plan"]
    return plan["Shared Hit Blocks"] + plan["Shared Read Blocks"]


def test_a_graph_grown_from_empty_is_built_once_and_then_left_alone(db, repo, cli):
    assert not repo.maintain()
    db.execute(f"{PLACES}; {PATH}")
    question = "SELECT rangereach(0, 5, 0.4, 5.5, 0.6)"
    grown = pages(db, question)
    assert status(db).rebuild_due and status(db).changes >= LENGTH

    assert cli("maintain").output == "Rebuilt the index.\n"
    assert pages(db, question) < grown / 10
    built = status(db)
    assert (built.state, built.changes, built.wear, built.rebuild_due, built.tables) == (
        "tight",
        0,
        0,
        False,
        None,
    )
    assert pages(db, "TABLE index_status") < 200

    db.execute("UPDATE vertices SET props = '{\"a\": 1}'")
    db.execute("INSERT INTO vertices (id) VALUES (-1); INSERT INTO edges VALUES (-1, 0)")
    assert "No rebuild is due" in cli("maintain").output
    assert (status(db).changes, status(db).built_at) == (1, built.built_at)


def test_a_bulk_load_is_left_alone_until_it_seems_abandoned(db, repo, schema):
    db.execute(f"SELECT begin_bulk(); {PLACES}; {PATH}")
    assert status(db).state == "stale" and not repo.maintain()
    db.execute("UPDATE _writer SET started = started - interval '1 hour'")
    with db.transaction():
        assert GraphRepository(db, schema).maintain()
    assert status(db).state == "tight"


def test_of_several_at_once_one_builds(db, repo):
    db.execute(f"{PLACES}; {PATH}")
    generation = "SELECT last_value FROM _generations"
    (before,) = db.execute(generation).fetchone()
    with ThreadPoolExecutor() as pool:
        with db.transaction():
            db.execute("SELECT _lock_graph()")
            rounds = [pool.submit(repo.maintain) for _ in range(3)]
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
            wait_until(lambda: db.execute(waiting).fetchone()[0] == 3)
        assert sorted(each.result() for each in rounds) == [False, False, True]
    assert db.execute(generation).fetchone()[0] == before + 1
    assert not status(db).building and repo.check() == []


def test_a_reader_sees_the_status(db, repo, schema):
    with db.transaction(force_rollback=True):
        db.execute(f"CREATE ROLE monitor_{schema}; SELECT grant_read('monitor_{schema}')")
        db.execute(f"SET LOCAL ROLE monitor_{schema}; SET LOCAL search_path = ''")
        assert db.execute(f"SELECT state FROM {schema}.index_status").fetchone()[0] == "tight"


def test_the_watcher_waits_for_its_graph_and_outlasts_a_lost_connection(db, dsn, schema, tmp_path):
    log = tmp_path / "log"
    command = [sys.executable, "-c", "from georeach_pg.cli import main; main()", "maintain", "--watch"]
    options = ["--interval", "0.05", "--schema", schema, "--dsn", make_conninfo(dsn, application_name=schema)]
    hang_up = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = %s"
    with (
        log.open("w") as output,
        subprocess.Popen(command + options, stdout=output, stderr=output) as watcher,
    ):
        try:
            wait_until(lambda: "there is no graph" in log.read_text())
            with db.transaction():
                GraphRepository(db, schema).init()
                db.execute(f"{PLACES}; {PATH}")
            # It loses its connection in the middle of a round.
            with db.transaction():
                db.execute("SELECT _lock_graph()")
                wait_until(lambda: db.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount)
                db.execute(hang_up, [schema])
            wait_until(lambda: "Rebuilt the index" in log.read_text())
        finally:
            watcher.kill()
    assert log.read_text().count("there is no graph") == 1
    assert "cannot be reached" in log.read_text()
    assert not status(db).rebuild_due
