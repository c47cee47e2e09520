"""Behind PgBouncer in transaction mode, where each transaction may get another server connection."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psycopg
import pytest

from georeach_pg import GraphRepository
from tests.conftest import wait_until
from tests.operations.proofs import assert_answers, assert_works, read_graph

CONFIGURATION = """
[databases]
graphs = host={server} dbname={database} user=postgres
[pgbouncer]
unix_socket_dir = {folder}
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
"""
# PostgreSQL resets transaction_isolation after SET TRANSACTION, but goes on calling it the session's.
SESSION_STATE = """
SELECT ARRAY(SELECT name || '=' || setting FROM pg_settings WHERE source = 'session'
             AND name NOT IN ('application_name', 'client_encoding', 'transaction_isolation')),
       ARRAY(SELECT statement FROM pg_prepared_statements),
       ARRAY(SELECT relname::text FROM pg_class WHERE relnamespace = pg_my_temp_schema()),
       ARRAY(SELECT objid FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())
"""


@pytest.fixture
def pooled(cluster, database) -> Iterator[str]:
    pgbouncer = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if pgbouncer is None:
        pytest.skip("pgbouncer is not installed")
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        folder = Path(name)
        cluster.account.make_private_folder(folder)
        ini = folder / "pgbouncer.ini"
        ini.write_text(
            CONFIGURATION.format(server=cluster.socket_folder, database=database("postgis"), folder=folder)
        )
        ini.chmod(0o644)
        with subprocess.Popen([pgbouncer, "--quiet", ini], **cluster.account.process_options) as process:
            try:
                wait_until((folder / ".s.PGSQL.6432").exists)
                dsn = f"postgresql://postgres@/graphs?host={folder}&port=6432"
                session_states(dsn)  # opens all three server connections, so that they take turns
                yield dsn
            finally:
                process.kill()


def session_states(dsn: str) -> dict[int, tuple]:
    """What each server connection of the pool holds. An open transaction keeps its connection."""
    with psycopg.connect(dsn) as a, psycopg.connect(dsn) as b, psycopg.connect(dsn) as c:
        return {
            client.execute("SELECT pg_backend_pid()").fetchone()[0]: client.execute(SESSION_STATE).fetchone()
            for client in (a, b, c)
        }


def test_everything_works_and_nothing_stays_behind_on_the_connections(pooled, files):
    before = session_states(pooled)
    assert len(before) == 3
    with GraphRepository.connect(pooled, timeout=60) as repo:
        repo.load(**files)
        repo.build(preset="GeoMT2")
        graph = read_graph(pooled)
        with ThreadPoolExecutor(4) as threads:
            list(threads.map(lambda _: assert_answers(repo, graph), range(4)))
        with repo.bulk():
            repo.add_edge(1, 2, "again")
    assert_works(pooled)
    assert session_states(pooled) == before
