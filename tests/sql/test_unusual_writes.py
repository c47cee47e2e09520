"""Legal SQL that goes round the triggers or the foreign keys gets exact answers or a clear error."""

import psycopg
import pytest
import shapely

from tests.sql.store import refused

AT_2, AT_3 = (4, 4, 6, 6), (8, 8, 10, 10)


@pytest.fixture
def abc(store):
    store.add({1: None, 2: (5, 5), 3: (9, 9)}, [(1, 2)])
    assert store.reach(1, AT_2)  # so that the plans are cached before anything changes
    return store


def test_a_list_of_changes_that_was_cut_off_is_never_taken_as_whole(store):
    """Repeats of one pair fill the list, which then shrinks to fewer changes than the limit."""
    store.add({**dict.fromkeys(range(1, 9)), 0: (5, 5)})
    store.set_limits(changes=5)
    store.run(
        """INSERT INTO edges SELECT 1, 0, t::text FROM generate_series(1, 6) t UNION ALL SELECT 2, 0, ''
           ON CONFLICT (source, target, type) DO UPDATE SET props = excluded.props"""
    )
    assert store.reach(2, AT_2)
    assert store.status().index_state == "stale"


@pytest.mark.parametrize(
    "loosen",
    ["ALTER CONSTRAINT edges_target_fkey DEFERRABLE INITIALLY DEFERRED", "DROP CONSTRAINT edges_target_fkey"],
)
def test_an_edge_may_come_before_its_end_or_outlast_it(abc, loosen):
    abc.run(f"ALTER TABLE edges {loosen}")
    with abc.connection.transaction():
        abc.run("INSERT INTO edges VALUES (1, 4)")
        assert not abc.reach(1, (0, 0, 2, 2))
        abc.run("INSERT INTO vertices (id, geom) VALUES (4, 'POINT(1 1)')")
        assert abc.reach(1, (0, 0, 2, 2))
    assert abc.check() == []
    abc.run("UPDATE vertices SET id = 5 WHERE id = 4; DELETE FROM vertices WHERE id = 5")
    assert not abc.reach(1, (0, 0, 2, 2))
    assert abc.status().index_state == "tight"


def test_vertices_truncated_alone_are_no_longer_reached(abc):
    abc.run("ALTER TABLE edges DROP CONSTRAINT edges_target_fkey, DROP CONSTRAINT edges_source_fkey")
    abc.run("TRUNCATE vertices")
    abc.add({1: None, 2: (9, 9)})
    assert (abc.reach(1, AT_2), abc.reach(1, AT_3)) == (False, True)


@pytest.mark.parametrize("table", ["vertices", "edges"])
def test_a_table_that_inherits_is_an_error_for_as_long_as_it_does(abc, table):
    abc.run(f"CREATE TABLE child () INHERITS ({table})")
    for statement in ("SELECT rangereach(1, 4, 4, 6, 6)", "SELECT reaches(1, 2)", "DELETE FROM edges"):
        with refused("GR007", f"child inherits from the graph's table {table}"):
            abc.run(statement)
    abc.run(f"ALTER TABLE child NO INHERIT {table}")
    assert abc.reach(1, AT_2)
    assert (abc.check(), abc.status().index_state) == ([], "tight")


def test_the_tables_cannot_be_given_a_parent_or_be_rewritten(abc):
    abc.run("CREATE TABLE whole (LIKE edges) PARTITION BY LIST (type); CREATE TABLE parent (source bigint)")
    for statement, message in [
        ("ALTER TABLE whole ATTACH PARTITION edges DEFAULT", "needs_a_table_without_parent"),
        ("ALTER TABLE edges INHERIT parent", "needs_a_table_without_parent"),
        ("ALTER TABLE edges ALTER target TYPE bigint USING target + 1", "cannot alter type"),
        ("ALTER TABLE vertices ALTER geom TYPE geometry USING ST_FlipCoordinates(geom)", "cannot alter type"),
    ]:
        with pytest.raises(psycopg.errors.FeatureNotSupported, match=message):
            abc.run(statement)


UNSEEN = "INSERT INTO edges VALUES (2, 3)"


@pytest.mark.parametrize(
    "steps",
    [
        f"ALTER TABLE edges DISABLE TRIGGER USER; {UNSEEN}",
        f"ALTER TABLE edges DISABLE TRIGGER ALL; {UNSEEN}; ALTER TABLE edges ENABLE TRIGGER ALL",
        f"""ALTER TABLE edges DISABLE TRIGGER _before_write, DISABLE TRIGGER _after_insert; {UNSEEN};
            ALTER TABLE edges ENABLE TRIGGER _before_write, ENABLE TRIGGER _after_insert""",
        f"DROP TRIGGER _before_write ON edges; DROP TRIGGER _after_insert ON edges; {UNSEEN}",
        f"SET session_replication_role = replica; {UNSEEN}; RESET session_replication_role",
        f"ALTER TABLE edges SET UNLOGGED; {UNSEEN}",
        """DELETE FROM edges; INSERT INTO edges VALUES (3, 1); ALTER TABLE edges RENAME source TO spare;
           ALTER TABLE edges RENAME target TO source; ALTER TABLE edges RENAME spare TO target""",
    ],
)
def test_writes_that_the_triggers_may_have_missed_put_the_index_out_of_use(abc, steps):
    old = abc.connect()
    old.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    abc.run(steps)
    # This plan is made under a snapshot that cannot see the change, and outlives it.
    old.execute("SELECT rangereach(1, 8, 8, 10, 10); COMMIT")
    assert old.execute("SELECT rangereach(1, 8, 8, 10, 10)").fetchone() == (True,)
    assert abc.reach(1, AT_3)
    assert abc.status().index_state == "stale"
    abc.run("ALTER TABLE edges SET LOGGED")
    abc.build()
    assert (abc.check(), abc.status().index_state) == ([], "tight")
    abc.run("DELETE FROM edges WHERE 3 IN (source, target)")
    assert not abc.reach(1, AT_3)


def test_other_changes_to_the_tables_leave_the_index_in_use(abc):
    abc.run(
        """ALTER TABLE vertices ADD note text DEFAULT clock_timestamp()::text, ALTER geom SET STATISTICS 10;
           CREATE INDEX ON vertices USING gist (geom); CLUSTER edges USING edges_pkey;
           CREATE TRIGGER mine BEFORE UPDATE ON edges
               FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
           ALTER TABLE edges DISABLE TRIGGER mine"""
    )
    with abc.connection.transaction(force_rollback=True):
        abc.run("ALTER TABLE edges DISABLE TRIGGER ALL")
    abc.run("VACUUM FULL FREEZE pg_trigger")
    abc.run(UNSEEN)
    assert abc.reach(1, AT_3)
    assert (abc.check(), abc.status().index_state) == ([], "tight")


def test_replicated_locations_are_treated_like_any_others(store):
    store.run("SET session_replication_role = replica")
    store.add({1: shapely.MultiLineString([[(178, 0), (180, 0)], [(-180, 0), (-178, 0)]]), 2: (190, 0)})
    with refused("GR003"):
        store.run("INSERT INTO vertices (id, geom) VALUES (3, 'SRID=3857;POINT(1 1)')")
    store.run("RESET session_replication_role")
    for _ in ("stale", "rebuilt"):
        assert store.reach(1, (170, -5, -170, 5))
        assert store.one("SELECT rangereach_near(2, 'POINT(-170 0)', 1000)")
        assert store.column("SELECT DISTINCT ST_SRID(geom) FROM vertices") == [4326]
        store.build()


@pytest.mark.parametrize("name", ["A", "locate", "zz"])
def test_a_location_made_by_a_users_trigger_gets_the_srid_and_is_indexed(abc, name):
    abc.run(
        f"""CREATE FUNCTION locate() RETURNS trigger LANGUAGE plpgsql AS $$
            BEGIN NEW.geom := ST_Point((NEW.props->>'x')::float8, 1); RETURN NEW; END $$;
            CREATE TRIGGER "{name}" BEFORE INSERT OR UPDATE ON vertices
                FOR EACH ROW EXECUTE FUNCTION locate();
            INSERT INTO vertices (id, props) VALUES (4, '{{"x": 4}}');
            UPDATE vertices SET props = '{{"x": 2}}' WHERE id = 2"""
    )
    assert abc.reach(4, (4, 1, 4, 1)) and abc.reach(1, (2, 1, 2, 1))
    assert abc.check() == []


def test_the_count_of_open_statements_cannot_be_forged(abc):
    setting = abc.one("SELECT _statements_setting()")
    abc.run(f"SET {setting} = '(0,1)'; {UNSEEN}")
    abc.run(f"RESET {setting}")
    assert abc.reach(1, AT_3) and abc.check() == []
    with refused("55000", "in the middle of a write"):
        abc.run(f"DELETE FROM edges WHERE set_config('{setting}', '', true) = ''")


@pytest.mark.parametrize("empty", ["TRUNCATE vertices, edges", "DELETE FROM edges", "DELETE FROM vertices"])
def test_a_graph_that_is_emptied_is_no_longer_stale_unless_in_bulk_mode(abc, empty):
    abc.set_limits(changes=1)
    for start, state in (("SELECT", "tight"), ("SELECT begin_bulk()", "stale")):
        abc.run(f"{start}; INSERT INTO vertices VALUES (1), (2), (3) ON CONFLICT DO NOTHING")
        abc.run("INSERT INTO edges VALUES (2, 3), (3, 1)")
        assert abc.status().index_state == "stale"
        abc.run(empty)
        assert (abc.check(), abc.status().index_state) == ([], state)


def test_vertices_without_edges_or_locations_are_no_change_however_many(abc):
    abc.set_limits(changes=1)
    abc.add({vertex: (vertex, 0) if vertex > 15 else None for vertex in range(10, 20)})
    abc.run("DELETE FROM vertices WHERE id BETWEEN 10 AND 15")
    assert abc.status().index_state == "tight"


def test_a_renamed_graph_does_not_write_to_the_one_that_took_its_name(abc, other_store):
    mine, other = abc.schema, other_store.schema
    swap = f"""ALTER SCHEMA {mine} RENAME TO swapping; ALTER SCHEMA {other} RENAME TO {mine};
               ALTER SCHEMA swapping RENAME TO {other}"""
    abc.run(swap)
    abc.install()
    for statement in (f"INSERT INTO {other}.edges VALUES (2, 3)", f"TRUNCATE {other}.edges"):
        with refused("GR006", "was made under the name"):
            abc.run(statement)
    other_store.install()
    other_store.run(UNSEEN)
    assert other_store.reach(1, AT_3)
