"""Schema names, role names, keys and properties stay text."""

import pytest
import shapely
from psycopg.sql import SQL, Identifier

from georeach_pg import GraphRepository
from tests.conftest import run_cli
from tests.operations.proofs import ISLAND, assert_works, program, sql, value

ODD = "a\"; DROP TABLE x; --' $$ %s %(a)s :b \\ {c}\nÜ@graph@"


@pytest.mark.parametrize(
    "name", [ODD, "Select", "@postgis@, é" + "x" * 50], ids=["odd", "keyword", "longest"]
)
def test_any_schema_name_works(cluster, database, files, name):
    dsn = cluster.dsn(database("postgis"))
    with GraphRepository.connect(dsn, name) as repo:
        repo.load(**files)
    assert_works(dsn, name)
    schemas = sql(dsn, "SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_|^information_schema$'")
    assert set(schemas) == {("public",), (name,)}


def test_the_script_for_a_dba_quotes_both_schemas(cluster, database, files):
    dsn, postgis = cluster.dsn(database("nothing")), "Post GIS"
    sql(dsn, SQL("CREATE SCHEMA {0}; CREATE EXTENSION postgis SCHEMA {0}").format(Identifier(postgis)))
    script = run_cli("init", "--sql", "--schema", ODD, "--postgis-schema", postgis).stdout
    program(cluster, "psql", "-X", "-v", "ON_ERROR_STOP=1", dsn, input=script)
    with GraphRepository.connect(dsn, ODD) as repo:
        assert repo.status().vertices == 0
        repo.load(**files)
    assert_works(dsn, ODD)


@pytest.mark.parametrize("name", ["", "x" * 64, "pg_mine"])
def test_a_name_that_postgres_would_cut_or_refuse_is_an_error(dsn, name):
    result = run_cli("init", "--dsn", dsn, "--schema", name)
    assert result.exit_code == 1
    assert "schema name" in result.output


def test_keys_properties_and_roles_stay_text(cluster, database):
    dsn = cluster.dsn(database("graph"))
    with GraphRepository.connect(dsn) as repo:
        repo.add_vertex(ODD, geom=shapely.Point(10, 10), props={ODD: ODD})
        repo.add_edge(0, ODD, ODD, {ODD: [ODD]})
        assert repo.get_vertex(ODD).props == {ODD: ODD}
        assert repo.get_edge(0, ODD, ODD).props == {ODD: [ODD]}
        assert repo.rangereach(0, ISLAND)
    assert run_cli("query", "--dsn", dsn, ODD, "--bbox", "10,10,11,11").stdout == "true\n"
    sql(dsn, SQL("CREATE ROLE {}").format(Identifier(ODD)))
    sql(dsn, "SELECT georeach.grant_read(%s)", [ODD])
    assert value(dsn, "SELECT has_table_privilege(%s, 'georeach.edges', 'SELECT')", [ODD])
