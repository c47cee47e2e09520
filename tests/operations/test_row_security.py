"""Under row-level security a role gets an error, never an answer about rows that it may not see."""

import re
from pathlib import Path
from types import SimpleNamespace

import psycopg
import pytest

from georeach_pg import GraphRepository, IndexUnusableError
from tests.operations.proofs import assert_exact, sql, value
from tests.sql.store import refused
from tests.sql.test_regions import QUERIES

MANUAL = Path(__file__).parents[2] / "docs" / "security.md"


@pytest.fixture
def users(cluster, database, role, files):
    """DSNs for a graph whose owner is no superuser, and the names of the roles."""
    name, owner, tenant = database("postgis"), role(), role()
    sql(cluster.dsn(name), f"CREATE SCHEMA georeach AUTHORIZATION {owner}")
    sql(cluster.dsn(name), f"GRANT CREATE ON SCHEMA public TO {owner}")
    with GraphRepository.connect(cluster.dsn(name, owner)) as repo:
        repo.load(**files)
    sql(cluster.dsn(name, owner), "SELECT georeach.grant_write(%s)", [tenant])
    dsns = {
        "admin": cluster.dsn(name),
        "owner": cluster.dsn(name, owner),
        "tenant": cluster.dsn(name, tenant),
    }
    return SimpleNamespace(**dsns, owner_name=owner, tenant_name=tenant)


def restrict(users, table, force=""):
    column = {"vertices": "id", "edges": "source"}[table]
    sql(users.owner, f"ALTER TABLE georeach.{table} ENABLE ROW LEVEL SECURITY {force}")
    sql(users.owner, f"CREATE POLICY some_rows ON georeach.{table} USING ({column} >= 700)")


@pytest.mark.parametrize("table", ["vertices", "edges"])
def test_a_role_under_a_policy_gets_errors_and_cannot_read_the_index(users, table):
    others = [
        "rangereach_sources(region(-180, -90, 180, 90))",
        "trace({})",
        "rangereach_where({}, region(0, 0, 1, 1))",
    ]
    statements = [f"SELECT {query.format(700)}" for query in QUERIES + others]
    statements += ["SELECT nearest('POINT(0 0)')", "TABLE labels", "TABLE label_shapes"]
    with psycopg.connect(users.tenant, autocommit=True, prepare_threshold=0) as tenant:
        tenant.execute("SET search_path = georeach, public")
        for statement in statements:
            tenant.execute(statement)  # a plan that is cached now must not outlive the policy's arrival
        restrict(users, table)
        for statement in statements:
            with refused("GR007", "row-level security"):
                tenant.execute(statement)

        readable = tenant.execute(
            """SELECT c.relname FROM pg_class c WHERE c.relnamespace = 'georeach'::regnamespace
               AND c.relkind = 'r' AND c.relname ~ '^_' AND has_table_privilege(c.oid, 'SELECT')"""
        ).fetchall()
        with_rows = {name for (name,) in readable if tenant.execute(f"TABLE {name}").fetchone()}
        assert with_rows == {"_alembic_version", "_own_objects", "_state"}
        assert tenant.execute("SELECT FROM pg_stats WHERE tablename IN ('_nodes', '_entries')").rowcount == 0

        tenant.execute("INSERT INTO edges VALUES (799, 700)")
        tenant.execute("DELETE FROM edges WHERE source = 750")
    assert_exact(users.owner)
    with GraphRepository.connect(users.owner) as repo:
        assert repo.check() == []


@pytest.mark.parametrize("table", ["vertices", "edges"])
def test_an_owner_that_cannot_see_every_row_may_not_write_or_build(users, table):
    restrict(users, table, ", FORCE ROW LEVEL SECURITY")
    for dsn in (users.tenant, users.owner, users.admin):
        with refused("GR007", "row-level security"):
            sql(dsn, "INSERT INTO georeach.edges VALUES (799, 700)")
    with GraphRepository.connect(users.owner) as repo, pytest.raises(IndexUnusableError):
        repo.build()
    assert_exact(users.admin)

    sql(users.admin, f"ALTER ROLE {users.owner_name} BYPASSRLS")
    sql(users.tenant, "INSERT INTO georeach.edges VALUES (799, 700)")
    assert_exact(users.owner)


def test_the_manuals_recipe_exposes_one_question(users):
    (recipe,) = re.findall(r"```sql\n(ALTER TABLE.*?)```", MANUAL.read_text(), re.DOTALL)
    sql(users.owner, f"UPDATE georeach.vertices SET key = '{users.tenant_name}' WHERE id = 600")
    sql(users.owner, recipe.replace("web_user", users.tenant_name))
    assert value(users.tenant, "SELECT i_reach(-72, 43, -69, 46)") is True
    assert value(users.tenant, "SELECT i_reach(10, 10, 11, 11)") is False
    with refused("GR007"):
        sql(users.tenant, "SELECT georeach.rangereach(600, -72, 43, -69, 46)")


def test_default_privileges_give_nobody_a_hold_on_private_objects(cluster, database, role):
    name, anonymous = database("postgis"), role()
    dsn = cluster.dsn(name)
    for kind in ("TABLES", "SEQUENCES", "FUNCTIONS", "SCHEMAS"):
        sql(dsn, f"ALTER DEFAULT PRIVILEGES GRANT ALL ON {kind} TO {anonymous}")
    held = f"""SELECT relname FROM pg_class WHERE relnamespace = 'georeach'::regnamespace AND relname ~ '^_'
               AND CASE relkind WHEN 'S' THEN has_sequence_privilege('{anonymous}', oid, 'USAGE, UPDATE')
                   WHEN 'r' THEN has_table_privilege('{anonymous}', oid,
                                                     'INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER') END
               UNION ALL
               SELECT proname FROM pg_proc WHERE pronamespace = 'georeach'::regnamespace AND proname ~ '^_'
               AND provolatile = 'v' AND has_function_privilege('{anonymous}', oid, 'EXECUTE') ORDER BY 1"""
    with GraphRepository.connect(dsn) as repo:
        repo.init()
        assert (sql(dsn, held), repo.check()) == ([("_next_id",)], [])
        sql(dsn, "CREATE TABLE georeach._mine (); CREATE FUNCTION georeach._my_helper() RETURNS int RETURN 1")
        sql(dsn, "ALTER FUNCTION georeach._my_helper() VOLATILE")
        sql(dsn, f"GRANT ALL ON ALL TABLES IN SCHEMA georeach TO {anonymous}")
        (finding,) = repo.check()
        assert anonymous in finding and "georeach init" in finding
        repo.init()
        assert (sql(dsn, held), repo.check()) == ([("_mine",), ("_my_helper",), ("_next_id",)], [])
    assert value(dsn, "SELECT has_function_privilege('public', 'georeach._my_helper()', 'EXECUTE')")


def test_a_reader_is_answered_with_row_security_off_as_in_a_restore(users):
    with psycopg.connect(users.tenant) as reader:
        reader.execute("SET row_security = off")
        assert reader.execute("SELECT georeach.rangereach(600, -72, 43, -69, 46)").fetchone() == (True,)
