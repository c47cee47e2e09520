"""Timeouts, Ctrl-C, cancelled tasks, lost connections and threads."""

import asyncio
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
import pytest
from shapely import Point

from georeach_pg import AsyncGraphRepository, GraphRepository, QueryTimeoutError, ServerError
from tests.repository.example import REGION

BLOCKED = "FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"


@pytest.fixture
def admin(dsn):
    with psycopg.connect(dsn, autocommit=True) as connection:
        yield connection


@contextmanager
def stalled(dsn, schema):
    """Whatever touches the vertices waits, as a slow query would."""
    with psycopg.connect(dsn) as blocker:
        blocker.execute(f"LOCK {schema}.vertices")
        yield


def running(admin) -> int:
    return admin.execute(f"SELECT count(*) {BLOCKED}").fetchone()[0]


def wait_until_running(admin):
    deadline = time.monotonic() + 30
    while not running(admin):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_timeout_stops_the_statement_on_the_server(dsn, example_schema, admin):
    with GraphRepository.connect(dsn, example_schema, timeout=0.3) as repo, stalled(dsn, example_schema):
        with pytest.raises(QueryTimeoutError):
            repo.rangereach("a", REGION)
        with pytest.raises(QueryTimeoutError), repo.transaction() as tx:
            tx.add_vertex("late")
        assert running(admin) == 0


def test_ctrl_c_stops_the_statement_on_the_server(dsn, example, admin):
    def interrupt():
        wait_until_running(admin)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with stalled(dsn, example.schema), ThreadPoolExecutor() as threads:
            threads.submit(interrupt)
            with pytest.raises(KeyboardInterrupt):
                example.rangereach("a", REGION)
            assert running(admin) == 0
    finally:
        signal.signal(signal.SIGINT, previous)
    assert example.rangereach("a", REGION)


def test_cancelling_a_task_stops_its_statement_on_the_server(dsn, example_schema, admin):
    async def cancel():
        async with AsyncGraphRepository.connect(dsn, example_schema) as repo:
            with stalled(dsn, example_schema):
                task = asyncio.create_task(repo.rangereach("a", REGION))
                await asyncio.to_thread(wait_until_running, admin)
                task.cancel()
                with pytest.raises(asyncio.CancelledError):
                    await task
                assert running(admin) == 0
            return await repo.rangereach("a", REGION)

    assert asyncio.run(cancel())


def test_connections_closed_while_idle_are_replaced(dsn, repo, admin):
    with GraphRepository.connect(f"{dsn}&application_name=doomed", repo.schema) as doomed:
        for call in (
            lambda: doomed.vid("a"),
            lambda: doomed.add_edge("d", "f"),
            doomed.status,
            doomed.status,
        ):
            assert call()
            ended = (
                "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE application_name = %s"
            )
            assert admin.execute(ended, ["doomed"]).fetchall() == [(True,)]


def test_a_read_that_loses_its_connection_is_repeated_and_a_write_is_not(dsn, repo, admin):
    def lose_connection(call, *arguments):
        with ThreadPoolExecutor() as threads, stalled(dsn, repo.schema):
            outcome = threads.submit(call, *arguments)
            wait_until_running(admin)
            admin.execute(f"SELECT pg_terminate_backend(pid, 30000) {BLOCKED}")
        return outcome.result()

    assert lose_connection(repo.rangereach, "a", REGION)
    with pytest.raises(ServerError):
        lose_connection(repo.add_vertex, "once")
    assert repo.add_vertex("once")


def test_an_absent_server_is_named_without_the_password(tmp_path):
    with GraphRepository.connect(f"host={tmp_path} password=secret") as repo:
        for call in (lambda: repo.vid("a"), repo.init):
            with pytest.raises(ServerError) as raised:
                call()
            assert "secret" not in str(raised.value)


def test_threads_share_a_repository(repo):
    def visit(n):
        place = (10 + n, 10, 10 + n, 10)
        before = repo.rangereach("a", place)
        repo.add_edge("d", repo.add_vertex(geom=Point(place[:2])))
        return before, repo.rangereach("a", place), repo.rangereach("l", place)

    with ThreadPoolExecutor(6) as threads:
        assert set(threads.map(visit, range(30))) == {(False, True, False)}
    assert repo.check() == []
