"""As on RDS, Cloud SQL or Supabase: no superuser, and PostGIS in a schema that is not on the search path."""

import psycopg
import pytest

from georeach_pg import GraphRepository
from georeach_pg.errors import SchemaError
from tests.conftest import run_cli
from tests.operations.proofs import assert_exact, assert_works, program, sql, value


@pytest.fixture
def tenant(cluster, database, role) -> str:
    """A role that owns an empty schema georeach, and may create nothing else."""
    name, owner = database("nothing"), role()
    sql(
        cluster.dsn(name),
        f"""DROP SCHEMA public; CREATE SCHEMA extensions; CREATE EXTENSION postgis SCHEMA extensions;
        GRANT USAGE ON SCHEMA extensions TO PUBLIC; CREATE SCHEMA georeach AUTHORIZATION {owner}""",
    )
    return cluster.dsn(name, owner)


def test_the_owner_of_the_schema_alone_can_do_everything(tenant, files, tmp_path):
    assert not value(tenant, "SELECT has_database_privilege(current_database(), 'CREATE')")
    for command in (
        ["init"],
        ["load", "--vertices", files["vertices"], "--edges", files["edges"]],
        ["build", "--preset", "GeoMT2"],
        ["load", "--vertices", files["vertices"], "--edges", files["edges"], "--replace"],
        ["status"],
        ["check"],
        ["explain", 0, "--bbox", "-110,30,-100,40", "--map", tmp_path / "map.html"],
        ["export", tmp_path / "out"],
    ):
        result = run_cli(*command, "--dsn", tenant)
        assert result.exit_code == 0, (command, result.output)
    assert_works(tenant)


def test_the_script_for_a_dba_installs_a_working_graph(cluster, tenant, files):
    script = run_cli("init", "--sql", "--postgis-schema", "extensions").stdout
    program(cluster, "psql", "-X", "-v", "ON_ERROR_STOP=1", tenant, input=script)
    with GraphRepository.connect(tenant) as repo:
        assert repo.status().vertices == 0
        repo.load(**files)
    assert_exact(tenant)


def test_a_schema_that_cannot_be_created_says_what_to_ask_for(tenant):
    result = run_cli("init", "--dsn", tenant, "--schema", "another")
    assert result.exit_code == 1
    assert "CREATE SCHEMA" in result.output


def test_missing_postgis_says_what_to_ask_for(cluster, database, role):
    name, owner = database("nothing"), role()
    sql(cluster.dsn(name), f"CREATE SCHEMA georeach AUTHORIZATION {owner}")
    with (
        GraphRepository.connect(cluster.dsn(name, owner)) as repo,
        pytest.raises(SchemaError, match="CREATE EXTENSION postgis"),
    ):
        repo.init()
    assert value(cluster.dsn(name), "SELECT count(*) FROM pg_tables WHERE schemaname = 'georeach'") == 0


@pytest.mark.parametrize("home", ["public", "extensions"])
def test_postgis_goes_into_the_schema_for_extensions_if_there_is_one(cluster, database, home):
    dsn = cluster.dsn(database("nothing"))
    sql(dsn, f"CREATE SCHEMA IF NOT EXISTS {home}")
    assert run_cli("init", "--dsn", dsn).exit_code == 0
    assert (
        value(dsn, "SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'postgis'")
        == home
    )


def test_where_citus_would_propagate_ddl_it_is_kept_local(cluster, database):
    """Citus itself is not installed. Its setting is there, and a trigger refuses what it would propagate."""
    name = database("postgis")
    dsn = cluster.dsn(name)
    sql(
        dsn,
        f"""ALTER DATABASE {name} SET citus.enable_ddl_propagation = on;
        CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN
            IF current_setting('citus.enable_ddl_propagation')::boolean THEN RAISE 'propagated'; END IF;
        END $$;
        CREATE EVENT TRIGGER refuse ON ddl_command_start EXECUTE FUNCTION refuse()""",
    )
    with psycopg.connect(dsn) as connection:
        GraphRepository(connection).init()
        with pytest.raises(psycopg.errors.RaiseException, match="propagated"):
            connection.execute("CREATE TABLE the_applications_own ()")
    script = run_cli("init", "--sql", "--schema", "scripted").stdout
    program(cluster, "psql", "-X", "-v", "ON_ERROR_STOP=1", dsn, input=script)
    with GraphRepository.connect(dsn, "scripted") as repo:
        assert repo.status().vertices == 0


def test_postgis_that_is_too_old_says_what_to_ask_for(cluster, database):
    dsn = cluster.dsn(database("postgis"))
    sql(dsn, "UPDATE pg_extension SET extversion = '3.0.4' WHERE extname = 'postgis'")
    with (
        GraphRepository.connect(dsn) as repo,
        pytest.raises(SchemaError, match=r"(?s)3\.0\.4.*ALTER EXTENSION"),
    ):
        repo.init()
