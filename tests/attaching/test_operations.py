"""Roles, backups, upgrades and crashes."""

import subprocess
import sys

import psycopg
import pytest
from psycopg.conninfo import make_conninfo

from georeach_pg import GraphRepository, IndexUnusableError, InvalidParameterError
from tests.attaching.application import TABLES, WAITING, assert_exact, assert_settled, one, reaches, sources
from tests.attaching.test_migrations import PARTITIONED
from tests.conftest import wait_until
from tests.operations.conftest import _spare  # noqa: F401
from tests.operations.proofs import program

LINK = "INSERT INTO links (source, target) VALUES (3, 4)"


def test_no_superuser_is_needed_and_writers_need_no_right_on_the_graph(db, schema, connect, new_role):
    owner, writer, reader = new_role(), new_role(), new_role()
    db.execute(f"CREATE SCHEMA {schema} AUTHORIZATION {owner}")
    owning, writing, reading = (connect(user=role) for role in (owner, writer, reader))
    owning.execute(
        f"""{TABLES} GRANT ALL ON places, links, links_n_seq TO {writer};
            ALTER TABLE places ENABLE ROW LEVEL SECURITY; ALTER TABLE places FORCE ROW LEVEL SECURITY;
            CREATE POLICY few ON places USING (id > 4)"""
    )
    repo = GraphRepository(owning, schema)
    with pytest.raises(InvalidParameterError, match="row-level security hides rows"):
        repo.attach(**sources())
    owning.execute("ALTER TABLE places NO FORCE ROW LEVEL SECURITY")
    repo.attach(**sources())
    owning.execute(f"ALTER TABLE places FORCE ROW LEVEL SECURITY; SELECT grant_read('{reader}')")

    writing.execute(f"{LINK}; UPDATE places SET lon = 9, lat = 9")
    assert reaches(reading, 1, 9) and reaches(reading, 1, 4)
    assert one(reading, "SELECT tables FROM index_status") == "followed"
    assert_settled(db)
    assert ["may not read all its rows" in problem for problem in repo.check()] == [True]
    for connection, statement in [
        (writing, f"TABLE {schema}.vertices"),
        (reading, "DELETE FROM _edge_ledger"),
        (reading, "SELECT resync()"),
    ]:
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            connection.execute(statement)

    # A role that reads the graph and writes the tables sees its own writes.
    owning.execute(f"SELECT grant_read('{writer}')")
    with writing.transaction():
        writing.execute("DELETE FROM links WHERE source = 2")
        assert not reaches(writing, 1, 9)


def test_a_table_and_its_graph_may_have_different_owners(db, repo, schema, connect, new_role):
    graph_owner, table_owner = new_role(), new_role()
    db.execute(f"CREATE SCHEMA {schema} AUTHORIZATION {graph_owner}")
    as_graph_owner, migrating = GraphRepository(connect(user=graph_owner), schema), connect(user=table_owner)
    as_graph_owner.init()
    migrating.execute(f"ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {graph_owner}; {PARTITIONED}")
    with pytest.raises(InvalidParameterError, match="only its owner"):
        as_graph_owner.attach(**sources())
    repo.attach(**sources())
    migrating.execute(f"CREATE TABLE from_3 PARTITION OF links FOR VALUES IN (3); {LINK}")
    assert as_graph_owner.reaches(1, 5)
    assert as_graph_owner.check() == []


def test_installing_the_routines_again_keeps_the_tables_attached(db, schema, attached):
    db.execute("UPDATE _state SET routines = 'older'")
    attached.init()
    with db.transaction():
        db.execute(LINK)
        assert reaches(db, 1, 5)
    assert attached.check() == []


def test_plpgsql_check_finds_nothing_in_the_triggers(db, schema, attached):
    if not one(db, "SELECT count(*) FROM pg_available_extensions WHERE name = 'plpgsql_check'"):
        pytest.skip("plpgsql_check is not installed")
    with db.transaction(force_rollback=True):
        db.execute("CREATE EXTENSION plpgsql_check SCHEMA public")
        findings = db.execute(
            """SELECT c FROM pg_trigger t, plpgsql_check_function(t.tgfoid, t.tgrelid) c
               WHERE t.tgrelid = 'places'::regclass
                  OR (t.tgrelid, t.tgname) = ('edges'::regclass, '_attached')"""
        )
        assert findings.fetchall() == []


def test_two_graphs_follow_one_table_and_either_can_be_dropped(db, attached, schema):
    odd = f"{schema} 'odd' 100%s {{}}"
    second = GraphRepository(db, odd)
    second.attach(**sources("p:"))
    db.execute(LINK)
    assert second.reaches("p:1", "p:5") and attached.reaches(1, 5)
    assert not second.maintain() and second.check() == []
    db.execute(f'DROP SCHEMA "{odd}" CASCADE; DELETE FROM links')
    assert_settled(db)


def test_it_survives_dump_and_restore(cluster, db, repo, schema, app_dsn):
    db.execute(PARTITIONED)
    repo.attach(**sources("p:"))
    db.execute("INSERT INTO links (source, target) VALUES (2, 7)")
    dump = program(cluster, "pg_dump", "-n", schema, "-n", f"app_{schema}", app_dsn)
    db.execute(f"DROP SCHEMA {schema}, app_{schema} CASCADE")
    program(cluster, "psql", "-Xq", "-v", "ON_ERROR_STOP=1", app_dsn, input=dump)

    assert one(db, "SELECT tables FROM index_status") == "followed"
    with db.transaction():
        db.execute("INSERT INTO places VALUES (7, 7, 7); TRUNCATE from_1")
        assert_exact(db, prefix="p:")
    assert repo.reaches("p:2", "p:7")
    assert repo.check() == []


def test_a_killed_attach_loses_no_write_and_can_be_run_again(db, repo, schema, app_dsn, connect):
    db.execute(TABLES)
    repo.init()
    gate = connect()
    gate.execute("BEGIN; SELECT _lock_graph()")
    tables = ["--vertices", "places", "where=open", "props=name", "--edges", "links", "props=length"]
    code = "from georeach_pg.cli import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, "attach", *tables, "--dsn", app_dsn, "--schema", schema]
    ) as run:
        try:
            wait_until(lambda: one(db, f"{WAITING} AND query ~ '_fill'"))
        finally:
            run.kill()
    gate.close()
    db.execute(LINK)
    with pytest.raises(IndexUnusableError, match="run `georeach attach` again"):
        repo.reaches(1, 5)
    repo.attach(**sources())
    assert repo.reaches(1, 5)
    assert_settled(db)


def test_a_crash_keeps_what_was_committed_and_nothing_else(_spare):  # noqa: F811
    dsn = make_conninfo(_spare.start(), options="-c search_path=crashing,crashed,public")
    with psycopg.connect(dsn, autocommit=True) as db:
        db.execute(f"CREATE SCHEMA crashing; {TABLES}")
        GraphRepository(db, "crashed").attach(**sources())
        with psycopg.connect(dsn, autocommit=True) as unfinished:
            unfinished.execute("BEGIN; DELETE FROM links; UPDATE places SET lon = 0")
            db.execute(LINK)
            _spare.stop(immediate=True)
            unfinished.close()
    _spare.start()
    with psycopg.connect(dsn, autocommit=True) as db:
        assert reaches(db, 1, 5)
        db.execute("DELETE FROM places WHERE id = 4")
        assert_settled(db)
        assert GraphRepository(db, "crashed").check() == []
