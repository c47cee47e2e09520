"""A client is killed, or the server crashes, midway: nothing committed is lost and nothing is half done."""

import signal
import subprocess
import sys
from pathlib import Path

import psycopg
import pytest

from georeach_pg import GraphRepository
from georeach_pg.errors import ServerError
from georeach_pg.generators import generate
from tests.conftest import wait_until
from tests.operations.proofs import assert_works, sql, value

GEOREACH = Path(sys.executable).with_name("georeach")

# Holds whoever has just changed the labels, for as long as the test keeps the advisory lock. By then a load
# has replaced the vertices and edges, a build has begun a new index, and a write has its row in.
TRAP = """
CREATE OR REPLACE FUNCTION public.trap() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN PERFORM pg_advisory_xact_lock(4711); RETURN NULL; END';
CREATE TRIGGER trap AFTER INSERT OR UPDATE ON georeach._nodes FOR EACH ROW EXECUTE FUNCTION public.trap();
"""
TRAPPED = "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND objid = 4711 AND NOT granted"
CLIENTS = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'victim'"
WRITE = """
import sys
from georeach_pg import GraphRepository
with GraphRepository.connect(sys.argv[-1]) as repo, repo.transaction() as transaction:
    transaction.add_vertex("half done")
    transaction.add_edge(799, 0)
"""


def contents(dsn: str) -> dict[str, list[tuple]]:
    """Every table but the graph's lock, whose row notes who held it last."""
    tables = sql(
        dsn, "SELECT tablename FROM pg_tables WHERE schemaname = 'georeach' AND tablename <> '_writer'"
    )
    return {table: sql(dsn, f"SELECT t::text FROM georeach.{table} t ORDER BY 1") for (table,) in tables}


def heed_ctrl_c() -> None:
    """A test run that a script put in the background ignores SIGINT, and so would its children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def command_for(work: str, folder: Path) -> list[object]:
    if work == "load":
        vertices, edges = generate("citation", 300).write_csv(folder)
        return [GEOREACH, "load", "--replace", "--vertices", vertices, "--edges", edges]
    return [GEOREACH, "build", "--preset", "GeoRMBR"] if work == "build" else [sys.executable, "-c", WRITE]


@pytest.mark.parametrize(
    ("work", "accident"),
    [
        *((work, accident) for work in ("load", "build", "write") for accident in ("kill", "crash")),
        ("build", "ctrl-c"),
    ],
)
def test_an_accident_leaves_what_was_committed(spare, tmp_path, work, accident):
    dsn = spare.dsn()
    with GraphRepository.connect(dsn) as repo:
        repo.add_edge(repo.add_vertex("committed", id=-1), 790)
    before = contents(dsn)
    sql(dsn, TRAP)

    command = [*command_for(work, tmp_path), "--dsn", f"{dsn}&application_name=victim"]
    with psycopg.connect(dsn, autocommit=True) as holder:
        holder.execute("SELECT pg_advisory_lock(4711)")
        client = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c)
        try:
            wait_until(lambda: value(dsn, TRAPPED) or client.poll() is not None)
            assert client.poll() is None, client.stderr.read()
            assert contents(f"{dsn}&options=-clock_timeout%3D10s") == before, "readers go on meanwhile"
            if accident == "crash":
                spare.restart(immediate=True)
            else:
                client.send_signal(signal.SIGKILL if accident == "kill" else signal.SIGINT)
            said = client.communicate(timeout=60)[1]
        finally:
            client.kill()
        if accident == "ctrl-c":
            assert value(dsn, TRAPPED) == 0, "the statement was cancelled"
    assert client.returncode == {"kill": -signal.SIGKILL, "crash": 1, "ctrl-c": 130}[accident]
    assert work == "write" or "Traceback" not in said

    wait_until(lambda: value(dsn, CLIENTS) == 0)
    assert contents(dsn) == before
    assert_works(dsn)


@pytest.mark.parametrize("immediate", [False, True], ids=["restart", "crash"])
def test_an_open_repository_carries_on_after_the_server_is_back(spare, immediate):
    with GraphRepository.connect(spare.dsn()) as repo:
        repo.add_vertex("before", id=5000)
        spare.restart(immediate=immediate)
        repo.add_edge(799, "before")
        spare.stop(immediate=immediate)
        with pytest.raises(ServerError):
            repo.reaches(600, "before")
        spare.start()
        assert repo.reaches(600, "before")
