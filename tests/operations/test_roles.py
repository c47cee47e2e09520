"""What a reader, a writer and a stranger may do, and that none of them can redirect a function."""

from types import SimpleNamespace

import psycopg
import pytest
import sqlalchemy as sa
from psycopg.errors import InsufficientPrivilege

from georeach_pg import GraphRepository
from georeach_pg.db.connection import create_engine
from tests.operations.proofs import assert_answers, assert_exact, edit, read_graph, sql, value

TABLES = "SELECT tablename FROM pg_tables WHERE schemaname = 'georeach'"


@pytest.fixture
def users(cluster, database, role) -> SimpleNamespace:
    """A DSN for each kind of user of one graph."""
    name, roles = database("graph"), {kind: role() for kind in ("reader", "writer", "stranger")}
    sql(cluster.dsn(name), "SELECT georeach.grant_read(%(reader)s), georeach.grant_write(%(writer)s)", roles)
    return SimpleNamespace(owner=cluster.dsn(name), **{k: cluster.dsn(name, v) for k, v in roles.items()})


def assert_refused(dsn: str, *statements: str) -> None:
    with psycopg.connect(dsn, autocommit=True) as connection:
        for statement in statements:
            with pytest.raises(InsufficientPrivilege):
                connection.execute(statement)
                pytest.fail(f"allowed: {statement}")


def writable_tables(dsn: str) -> set[str]:
    rights = "'INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER'"
    allowed = f"has_table_privilege(format('%I.%I', schemaname, tablename), {rights})"
    return {table for (table,) in sql(dsn, f"{TABLES} AND {allowed}")}


def callable_as_owner(dsn: str) -> set[str]:
    """The SECURITY DEFINER functions that this user may call, or attach to a table of their own."""
    query = """SELECT proname FROM pg_proc WHERE pronamespace = 'georeach'::regnamespace
               AND prosecdef AND has_function_privilege(oid, 'EXECUTE')"""
    # These two only read, and tell nothing of the rows.
    return {name for (name,) in sql(dsn, query)} - {"_index_status", "_require_followed"}


def test_a_reader_asks_everything_and_writes_nothing(users):
    assert_exact(users.reader)
    with GraphRepository.connect(users.reader) as repo:
        assert repo.status().vertices == 800
    assert value(users.reader, "SELECT count(*) FROM georeach.labels") == 800
    assert value(users.reader, "SELECT count(*) FROM georeach.label_shapes") > 0
    assert writable_tables(users.reader) == set()
    assert callable_as_owner(users.reader) == set()
    assert_refused(
        users.reader,
        "INSERT INTO georeach.edges VALUES (1, 799)",
        "DELETE FROM georeach.vertices",
        "SELECT georeach.begin_bulk()",
        "SELECT georeach._lock_graph()",
    )


def test_a_reader_cannot_make_itself_a_writer(users):
    with pytest.raises(psycopg.Error):
        sql(users.reader, "SELECT georeach.grant_write(current_user)")
    assert writable_tables(users.reader) == set()


def test_a_writer_edits_and_the_index_follows(users):
    with GraphRepository.connect(users.writer) as repo:
        edit(repo)
    assert_exact(users.writer)
    with GraphRepository.connect(users.owner) as repo:
        assert repo.check() == []


def test_a_writer_cannot_touch_the_private_tables(users):
    assert writable_tables(users.writer) == {"vertices", "edges"}
    assert callable_as_owner(users.writer) <= {"begin_bulk", "_lock_graph", "_next_id"}
    assert_refused(
        users.writer,
        "UPDATE georeach._nodes SET geob = false",
        "ALTER TABLE georeach.edges DISABLE TRIGGER USER",
        "SET session_replication_role = replica",
        "CREATE TABLE georeach.mine ()",
    )


def test_grants_outlive_a_new_load_and_a_build(users, files):
    with GraphRepository.connect(users.owner) as repo:
        repo.load(**files, replace=True)
        repo.build(preset="GeoP")
    with GraphRepository.connect(users.writer) as repo:
        edit(repo)
    assert_exact(users.reader)


def test_a_stranger_sees_nothing(users):
    tables = [table for (table,) in sql(users.owner, TABLES)] + ["labels", "label_shapes"]
    statements = [
        *(f"TABLE georeach.{table}" for table in tables),
        "SELECT georeach.rangereach(1, 0, 0, 1, 1)",
    ]
    assert_refused(users.stranger, *statements)
    sql(users.owner, "GRANT USAGE ON SCHEMA georeach TO PUBLIC")
    assert_refused(users.stranger, *statements)
    assert callable_as_owner(users.stranger) == set()


def test_functions_that_run_as_the_owner_fix_their_search_path(users):
    query = (
        "SELECT proname, proconfig FROM pg_proc WHERE pronamespace = 'georeach'::regnamespace AND prosecdef"
    )
    functions = sql(users.owner, query)
    assert functions
    for name, settings in functions:
        assert any(s.startswith("search_path=") and s.endswith("pg_temp") for s in settings or []), name


# A namesake, which fails when used, of every table, type, function and operator that the routines mention.
DECOYS = r"""
CREATE SCHEMA decoy;
GRANT USAGE ON SCHEMA decoy TO PUBLIC;
DO $$
DECLARE
    source text := (SELECT lower(string_agg(prosrc, ' ')) FROM pg_proc
                    WHERE pronamespace = 'georeach'::regnamespace);
    words text[] := ARRAY(SELECT DISTINCT regexp_split_to_table(source, '\W+'));
    body text := $b$LANGUAGE plpgsql AS 'BEGIN RAISE EXCEPTION ''a decoy was used''; END'$b$;
    item record;
BEGIN
    FOR item IN
        SELECT DISTINCT ON (proname, proargtypes) proname, oidvectortypes(proargtypes) AS arguments,
               format_type(prorettype, NULL) AS result
        FROM pg_proc WHERE proname = ANY (words)
        UNION ALL
        SELECT 'operator_' || oid, concat_ws(', ', oprleft::regtype, oprright::regtype),
               oprresult::regtype::text
        FROM pg_operator WHERE oprkind = 'b'
    LOOP
        BEGIN
            EXECUTE format('CREATE FUNCTION decoy.%I(%s) RETURNS %s %s',
                           item.proname, item.arguments, item.result, body);
        EXCEPTION WHEN feature_not_supported OR invalid_function_definition THEN
            NULL;  -- PL/pgSQL cannot take every pseudo-type
        END;
    END LOOP;
    FOR item IN SELECT * FROM pg_operator WHERE to_regproc('decoy.operator_' || oid) IS NOT NULL LOOP
        EXECUTE format('CREATE OPERATOR decoy.%s (LEFTARG = %s, RIGHTARG = %s, FUNCTION = decoy.operator_%s)',
                       item.oprname, item.oprleft::regtype, item.oprright::regtype, item.oid);
    END LOOP;
END $$
"""
TEMPORARY_NAMESAKES = """
SELECT format('CREATE TEMP TABLE %I (decoy int)', name) FROM (
    SELECT relname FROM pg_class WHERE relnamespace = 'georeach'::regnamespace AND relkind IN ('r', 'v', 'c')
    UNION SELECT unnest('{geometry,geography,box2d,spatial_ref_sys,pg_class,text,int8,float8,jsonb}'::name[])
) AS names (name)
"""


@pytest.mark.parametrize("search_path", ["pg_temp, decoy, pg_catalog", "''"])
def test_namesakes_on_the_search_path_and_in_pg_temp_are_never_used(users, search_path):
    graph = read_graph(users.owner)
    if "decoy" in search_path:
        sql(users.owner, DECOYS)
    box = "public.ST_MakeEnvelope(-72, 43, -69, 46)"
    questions = {
        "georeach.rangereach(600, -72, 43, -69, 46)": True,
        "georeach.rangereach(600, 10, 10, 11, 11)": False,
        "georeach.rangereach(600, 170, 43, -69, 46)": True,
        f"georeach.rangereach(600, {box})": True,
        f"georeach.rangereach_intersects(600, {box})": True,
        "georeach.rangereach_near(600, public.ST_Point(-70, 45), 1)": True,
        "georeach.reaches(600, 799)": True,
        "georeach.rangereach_path(798, georeach.region(-70, 45, -70, 45))": [798, 799],
        "ARRAY(SELECT georeach.rangereach_vertices(600, public.ST_Buffer(public.ST_Point(-70, 45), 0.01)))": [
            799
        ],
        f"EXISTS (SELECT georeach.rangereach_sources({box}))": True,
        f"EXISTS (SELECT georeach.rangereach_explain(600, {box}))": True,
        f"georeach.rangereach_where(600, {box}, avoid_edges => ARRAY[[600, 601]])": False,
        "ARRAY(SELECT id FROM georeach.trace(799, direction => 'in', max_hops => 1))": [799, 798],
        "georeach.nearest(public.ST_Point(-70, 45))": 799,
        "georeach.srid()": 4326,
    }
    with psycopg.connect(users.writer, autocommit=True) as writer:
        for (statement,) in sql(users.owner, TEMPORARY_NAMESAKES):
            writer.execute(statement)
        writer.execute(f"SET search_path = {search_path}")
        assert {
            question: writer.execute(f"SELECT {question}").fetchone()[0] for question in questions
        } == questions
        writer.execute("INSERT INTO georeach.vertices (key, geom) VALUES ('new', public.ST_Point(10, 10))")
        writer.execute("INSERT INTO georeach.edges VALUES (799, georeach.vid('new')), (799, 700)")
        writer.execute("DELETE FROM georeach.edges WHERE source OPERATOR(pg_catalog.=) 650")
        assert writer.execute("SELECT georeach.rangereach(651, 10, 10, 11, 11)").fetchone() == (True,)
    assert len(read_graph(users.owner)) == len(graph) + 1
    assert_exact(users.owner)


def test_the_repository_needs_no_search_path_and_leaves_it_alone(users, files):
    engine = create_engine(users.owner, connect_args={"options": "-c search_path="})
    with engine.begin() as connection:
        repo = GraphRepository(connection)
        repo.load(**files, replace=True)
        assert_answers(repo, read_graph(users.owner))
        edit(repo)
        assert repo.check() == []
        assert connection.scalar(sa.text("SHOW search_path")) == ""
    engine.dispose()


def test_a_reader_survives_an_upgrade_where_new_functions_are_not_public(users):
    sql(users.owner, "ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC")
    sql(users.owner, "UPDATE georeach._state SET routines = 'those of another release'")
    sql(users.owner, "CREATE FUNCTION georeach._not_ours() RETURNS int STABLE RETURN 1")
    with GraphRepository.connect(users.owner) as repo:
        repo.init()
    with GraphRepository.connect(users.reader) as repo:
        assert_answers(repo, read_graph(users.owner))
    assert_refused(users.reader, "SELECT georeach._not_ours()")
