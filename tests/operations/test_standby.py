"""Reads on a streaming replica, and the repository when it loses or promotes one."""

from collections.abc import Iterator

import psycopg
import pytest
import shapely

from georeach_pg import GraphRepository
from georeach_pg.errors import ServerError
from georeach_pg.server.cluster import Cluster
from tests.conftest import wait_until
from tests.operations.proofs import (
    ISLAND,
    QUERY_FUNCTIONS,
    assert_answers,
    assert_exact,
    edit,
    read_graph,
    sql,
    value,
)

BOX = (-72, 43, -69, 46)  # holds the end of the run that starts at vertex 600


@pytest.fixture
def standby(spare, tmp_path) -> Iterator[Cluster]:
    with spare.standby(tmp_path) as replica:
        yield replica


@pytest.fixture
def repo(spare, standby) -> Iterator[GraphRepository]:
    hosts = f"{spare.socket_folder},{standby.socket_folder}"
    with GraphRepository.connect(f"postgresql://postgres@/georeach?host={hosts}", replicas=True) as repo:
        yield repo


def catch_up(primary: Cluster, standby: Cluster) -> None:
    position = value(primary.dsn(), "SELECT pg_current_wal_lsn()")
    wait_until(lambda: value(standby.dsn(), "SELECT pg_last_wal_replay_lsn() >= %s", [position]))


def pause(standby: Cluster) -> None:
    sql(standby.dsn(), "SELECT pg_wal_replay_pause()")
    wait_until(lambda: value(standby.dsn(), "SELECT pg_get_wal_replay_pause_state()") == "paused")


def test_every_query_function_runs_on_a_hot_standby(spare, standby):
    assert value(standby.dsn(), "SELECT pg_is_in_recovery()")
    offered = (
        "SELECT proname FROM pg_proc WHERE pronamespace = 'georeach'::regnamespace AND proname ~ '^r.*each'"
    )
    assert {name for (name,) in sql(standby.dsn(), offered)} == QUERY_FUNCTIONS
    assert_exact(standby.dsn())
    with GraphRepository.connect(spare.dsn()) as primary, GraphRepository.connect(standby.dsn()) as replica:
        edit(primary)
        catch_up(spare, standby)
        assert_answers(replica, read_graph(spare.dsn()))
        assert replica.status().vertices == 800
        assert replica.check() == []
        sql(spare.dsn(), "SELECT georeach.begin_bulk(); INSERT INTO georeach.edges VALUES (799, 0)")
        catch_up(spare, standby)
        assert_answers(replica, read_graph(spare.dsn()))


def test_reads_go_to_the_standby_except_while_it_lacks_our_own_writes(spare, standby, repo):
    pause(standby)
    sql(spare.dsn(), "DELETE FROM georeach.edges WHERE source = 650")
    assert repo.rangereach(600, BOX), "another client's write arrives with the lag"

    repo.update_vertex(601, geom=shapely.Point(10, 10))
    assert repo.rangereach(600, ISLAND)
    assert not repo.rangereach(600, BOX)

    sql(standby.dsn(), "SELECT pg_wal_replay_resume()")
    catch_up(spare, standby)
    pause(standby)
    sql(spare.dsn(), "DELETE FROM georeach.edges WHERE source = 600")
    assert repo.rangereach(600, ISLAND), "reads have returned to the standby"


@pytest.mark.parametrize("function", ["pg_current_wal_insert_lsn", "pg_last_wal_replay_lsn"])
def test_the_primary_answers_where_a_host_refuses_wal_positions(spare, standby, function):
    reader = f"refused_{function}"
    sql(
        spare.dsn(),
        f"""CREATE ROLE {reader} LOGIN; SELECT georeach.grant_write('{reader}');
        REVOKE EXECUTE ON FUNCTION {function}() FROM PUBLIC""",
    )
    catch_up(spare, standby)
    pause(standby)
    dsn = f"postgresql://{reader}@/georeach?host={spare.socket_folder},{standby.socket_folder}"
    try:
        with GraphRepository.connect(dsn, replicas=True) as repo:
            assert repo.rangereach(600, BOX)
            repo.remove_edge(650, 651)
            assert not repo.rangereach(600, BOX)
    finally:
        sql(spare.dsn(), f"GRANT EXECUTE ON FUNCTION {function}() TO PUBLIC")


def test_losing_the_standby_loses_no_read(standby, repo):
    assert repo.rangereach(600, BOX)
    standby.stop(immediate=True)
    assert repo.rangereach(600, BOX)
    edit(repo)


def test_after_a_promotion_the_same_repository_reads_and_writes(spare, standby, repo):
    repo.add_vertex("before", id=5000)
    catch_up(spare, standby)
    spare.stop(immediate=True)

    assert repo.rangereach(600, BOX)
    with pytest.raises(ServerError):
        repo.add_vertex("while there is no primary")
    with pytest.raises(psycopg.errors.ReadOnlySqlTransaction):
        sql(standby.dsn(), "INSERT INTO georeach.edges VALUES (799, 0)")

    assert value(standby.dsn(), "SELECT pg_promote()")
    assert repo.vid("before") == 5000
    edit(repo)
    assert_answers(repo, read_graph(standby.dsn()))
    assert repo.check() == []
