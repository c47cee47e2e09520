"""Reading one's own writes when nobody told the writer that they committed."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from georeach_pg import GraphRepository, ServerError, UnknownVertexError
from georeach_pg.server.cluster import Cluster
from tests.conftest import THROWAWAY, wait_until


def values(server, statement):
    with psycopg.connect(server.dsn(), autocommit=True) as connection:
        cursor = connection.execute(statement)
        return [value for (value,) in cursor] if cursor.description else []


@pytest.fixture
def primary(tmp_path):
    # No standby has this name, so a commit that asks for confirmation is made and then waits for ever.
    settings = THROWAWAY | {"synchronous_standby_names": "absent", "synchronous_commit": "local"}
    server = Cluster(tmp_path / "primary", settings, tuned=False)
    server.start()
    yield server
    server.stop(immediate=True)


def test_a_write_that_committed_and_lost_its_connection_is_seen(primary, tmp_path):
    def add_alone(repo, key):
        repo.add_vertex(key)

    def add_in_a_transaction(repo, key):
        with repo.transaction() as tx:
            tx.add_vertex(key)

    with GraphRepository.connect(primary.dsn()) as direct:
        direct.init()
    with primary.standby(tmp_path) as standby:
        values(standby, "SELECT pg_wal_replay_pause()")
        wait_until(lambda: values(standby, "SELECT pg_get_wal_replay_pause_state()") == ["paused"])
        hosts = f"{primary.socket_folder},{standby.socket_folder}"
        dsn = f"host={hosts} user=postgres dbname=georeach options=-csynchronous_commit=on"
        cut_off = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
        for add in (add_alone, add_in_a_transaction):
            with GraphRepository.connect(dsn, replicas=True) as repo, ThreadPoolExecutor() as threads:
                write = threads.submit(add, repo, add.__name__)
                wait_until(lambda: values(primary, cut_off))
                with pytest.raises(ServerError):
                    write.result()
                assert repo.get_vertex(add.__name__).key == add.__name__
            with GraphRepository.connect(dsn, replicas=True) as other, pytest.raises(UnknownVertexError):
                other.get_vertex(add.__name__)
