"""A restored graph answers and takes writes at once, and writes that bypass the triggers do no harm."""

import pytest

from georeach_pg import GraphRepository
from tests.conftest import run_cli, wait_until
from tests.operations.proofs import ISLAND, assert_exact, assert_works, program, read_graph, sql, value

PUBLIC_TABLES = ["--table=georeach.vertices", "--table=georeach.edges"]
INDEX = "SELECT array_agg(l::text ORDER BY id) FROM georeach.labels l"


@pytest.fixture
def original(cluster, templates, database) -> str:
    return cluster.dsn(database("graph"))


@pytest.fixture
def empty(cluster, database) -> str:
    """A database after `georeach init`."""
    dsn = cluster.dsn(database("postgis"))
    assert run_cli("init", "--dsn", dsn).exit_code == 0
    return dsn


def index_state(dsn: str) -> str:
    with GraphRepository.connect(dsn) as repo:
        return repo.status().index_state


@pytest.mark.parametrize(
    ("target", "dump", "restore"),
    [
        ("nothing", ["--format=custom"], ["--single-transaction"]),
        ("postgis", ["--format=custom", "--schema=georeach"], []),
        ("nothing", ["--format=directory", "--jobs=2"], ["--jobs=4"]),
    ],
    ids=["whole database", "one schema", "parallel"],
)
def test_a_restored_graph_works_at_once(cluster, database, role, original, tmp_path, target, dump, restore):
    reader, name = role(), database(target)
    sql(original, "SELECT georeach.grant_read(%s)", [reader])
    program(cluster, "pg_dump", *dump, "--file", tmp_path / "dump", original)
    program(
        cluster, "pg_restore", "--exit-on-error", *restore, "--dbname", cluster.dsn(name), tmp_path / "dump"
    )
    assert value(cluster.dsn(name), INDEX) == value(original, INDEX)
    assert_works(cluster.dsn(name))
    assert_exact(cluster.dsn(name, reader))


def test_a_plain_dump_restores_through_psql(cluster, database, original):
    copy = cluster.dsn(database("postgis"))
    script = program(cluster, "pg_dump", "--schema=georeach", original)
    program(cluster, "psql", "-X", "-v", "ON_ERROR_STOP=1", copy, input=script)
    assert_works(copy)


def test_a_data_only_restore_of_the_public_tables_fires_the_triggers(cluster, original, empty):
    script = program(cluster, "pg_dump", "--data-only", *PUBLIC_TABLES, original)
    program(cluster, "psql", "-X", "-v", "ON_ERROR_STOP=1", empty, input=script)
    assert len(read_graph(empty)) == 800
    assert_works(empty)


def test_a_restore_with_the_triggers_disabled_stays_exact_until_a_build(cluster, original, empty):
    script = program(cluster, "pg_dump", "--data-only", "--disable-triggers", *PUBLIC_TABLES, original)
    program(cluster, "psql", "-X", "-v", "ON_ERROR_STOP=1", empty, input=script)
    assert index_state(empty) == "stale"
    assert_exact(empty)
    assert run_cli("build", "--dsn", empty).exit_code == 0
    assert_works(empty)


def test_logical_replication_is_still_noticed_after_a_restore_that_disabled_the_triggers(
    cluster, original, empty
):
    # Such a restore ends with ENABLE TRIGGER ALL, which forgets that a trigger was meant for replicas.
    script = program(cluster, "pg_dump", "--data-only", "--disable-triggers", *PUBLIC_TABLES, original)
    program(cluster, "psql", "-X", "-v", "ON_ERROR_STOP=1", empty, input=script)
    assert run_cli("build", "--dsn", empty).exit_code == 0
    sql(empty, "SET session_replication_role = replica; INSERT INTO georeach.edges VALUES (799, 0)")
    assert index_state(empty) == "stale"
    assert_exact(empty)


def test_a_data_only_restore_of_the_whole_schema_fails_whole(cluster, original, empty, tmp_path):
    program(
        cluster, "pg_dump", "-Fc", "--data-only", "--schema=georeach", "--file", tmp_path / "dump", original
    )
    with pytest.raises(AssertionError, match="duplicate key"):
        program(cluster, "pg_restore", "--single-transaction", "--dbname", empty, tmp_path / "dump")
    assert len(read_graph(empty)) == 0


def test_a_logical_subscriber_stays_exact_and_says_that_it_is_stale(spare, empty):
    sql(spare.dsn(), "CREATE PUBLICATION graph FOR TABLE georeach.vertices, georeach.edges")
    sql(empty, f"CREATE SUBSCRIPTION graph CONNECTION '{spare.dsn()}' PUBLICATION graph")

    def catch_up() -> None:
        edges = set(read_graph(spare.dsn()).edges)
        wait_until(lambda: value(empty, "SELECT bool_and(srsubstate IN ('r', 's')) FROM pg_subscription_rel"))
        wait_until(lambda: set(read_graph(empty).edges) == edges)

    try:
        catch_up()
        assert index_state(empty) == "stale"
        assert_exact(empty)
        with GraphRepository.connect(empty) as subscriber:
            subscriber.build()
            assert index_state(empty) == "tight"
            assert not subscriber.rangereach(600, ISLAND)
            sql(
                spare.dsn(),
                """UPDATE georeach.vertices SET geom = ST_Point(10, 10) WHERE id = 700;
                DELETE FROM georeach.vertices WHERE id = 750""",
            )
            catch_up()
            assert subscriber.rangereach(600, ISLAND)
        assert index_state(empty) == "stale"
        assert_exact(empty)
    finally:
        sql(empty, "DROP SUBSCRIPTION graph")
        sql(spare.dsn(), "DROP PUBLICATION graph")
