import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from georeach_pg.db import schema as schemas
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import ALEMBIC_DIR
from georeach_pg.errors import InvalidParameterError, SchemaError, SridMismatchError


def assert_works(dsn, schema, srid=4326):
    with psycopg.connect(dsn) as connection:
        connection.execute(f"INSERT INTO {schema}.vertices (id, geom) VALUES (1, NULL), (2, 'POINT(1 1)')")
        connection.execute(f"INSERT INTO {schema}.edges VALUES (1, 2)")
        answer = connection.execute(f"SELECT {schema}.rangereach(1, 0, 0, 2, 2), {schema}.srid()")
        assert answer.fetchone() == (True, srid)


def install(engine, schema):
    with engine.begin() as connection:
        schemas.install(Graph(connection, schema))


def test_a_bare_alembic_upgrade_installs_the_routines_too(dsn, schema):
    arguments = ["-x", f"dsn={dsn}", "-x", f"schema={schema}", "-x", "srid=3857", "upgrade", "head"]
    subprocess.run([sys.executable, "-m", "alembic", *arguments], cwd=ALEMBIC_DIR.parent, check=True)
    assert_works(dsn, schema, 3857)


def test_the_script_installs_a_graph_that_the_code_accepts(engine, dsn, schema):
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute(schemas.install_script(schema).encode())
    assert_works(dsn, schema)
    with engine.connect() as connection:
        schemas.require_current(Graph(connection, schema))


def test_two_installers_may_run_at_once(engine, dsn, schema):
    with ThreadPoolExecutor() as pool:
        list(pool.map(install, [engine] * 2, [schema] * 2))
    assert_works(dsn, schema)


def test_changed_routines_are_replaced_under_the_data_and_users_views(example):
    example.run(
        """CREATE VIEW mine AS SELECT rangereach(id, 0, 0, 1, 2), kind FROM labels;
           CREATE OR REPLACE FUNCTION _unknown_vertex(vertex bigint) RETURNS void LANGUAGE sql AS '';
           UPDATE _state SET routines = 'those of another release'"""
    )
    before = example.run("SELECT * FROM mine ORDER BY 1, 2").fetchall()
    with pytest.raises(SchemaError, match="georeach init"):
        example.build()
    example.install()
    assert example.run("SELECT * FROM mine ORDER BY 1, 2").fetchall() == before
    with pytest.raises(psycopg.Error, match="no vertex"):
        example.reach(99, (0, 0, 1, 1))


def test_a_users_tables_may_be_named_like_the_private_types(engine, dsn, schema):
    tables = "".join(f'CREATE TABLE {schema}."{name}" ();' for name in ("edge", "query", "window", "batch"))
    with psycopg.connect(dsn, autocommit=True) as connection:
        connection.execute(f"CREATE SCHEMA {schema}; {tables}")
        install(engine, schema)
        connection.execute(f"UPDATE {schema}._state SET routines = 'those of another release'")
    install(engine, schema)
    assert_works(dsn, schema)


def test_init_mends_a_renamed_schema(example, dsn):
    example.run(f"DELETE FROM vertices; ALTER SCHEMA {example.schema} RENAME TO renamed")
    try:
        install(example.engine, "renamed")
        assert_works(dsn, "renamed")
    finally:
        example.run("DROP SCHEMA renamed CASCADE")


def test_a_newer_format_is_refused(store):
    store.run("UPDATE _alembic_version SET version_num = '9999'")
    for action in (store.install, store.build, store.status):
        with pytest.raises(SchemaError, match=r"format 9999, which is newer.*\n.*Upgrade"):
            action()


def test_a_missing_graph_and_a_foreign_table_are_named(engine, schema):
    with engine.begin() as connection:
        graph = Graph(connection, schema)
        with pytest.raises(SchemaError, match="no graph in schema"):
            schemas.require_current(graph)
        graph.execute("CREATE SCHEMA @graph@; CREATE TABLE @graph@.edges ()")
        with pytest.raises(SchemaError, match="already has a table 'edges'"):
            schemas.install(graph)


def test_the_srid_changes_only_while_nothing_is_located(store):
    with pytest.raises(InvalidParameterError, match="123456 is not known"):
        store.install(123456)
    store.install(3857)
    store.add({1: (1, 1)})
    with pytest.raises(SridMismatchError, match="3857, not 4326"):
        store.install(4326)


@pytest.mark.parametrize("name", ["", "x" * 64, "pg_graph", "$user"])
def test_a_name_that_postgresql_would_mangle_is_refused(engine, name):
    with pytest.raises(InvalidParameterError):
        install(engine, name)
