"""Every form of write is followed, and the writer's own answers are exact."""

import random

import psycopg
import pytest

from georeach_pg import GraphRepository, IndexUnusableError, Source
from tests.attaching.application import (
    TABLES,
    assert_exact,
    assert_settled,
    one,
    random_write,
    reaches,
    sources,
    stored_edges,
)


@pytest.mark.parametrize(
    ("prefix", "setting"),
    [
        ("", "SELECT"),
        ("p:", "SET CONSTRAINTS ALL IMMEDIATE"),
        ("", "SET LOCAL session_replication_role = replica"),
    ],
)
def test_random_transactions(db, repo, prefix, setting):
    rng = random.Random(prefix + setting)
    db.execute(TABLES)
    repo.attach(**sources(prefix))
    for _ in range(25):
        with db.transaction(force_rollback=rng.random() < 0.1):
            for _ in range(rng.randint(1, 4)):
                with db.transaction(force_rollback=rng.random() < 0.1):
                    db.execute(random_write(rng))
                if rng.random() < 0.3:
                    db.execute(setting)
                assert_exact(db, rng, prefix)
        assert_settled(db, prefix)
    assert_exact(db, rng, prefix)
    assert repo.check() == []
    assert repo.status().index_state != "stale"


def test_an_edge_lasts_as_long_as_one_of_its_rows_and_both_its_ends(db, attached):
    db.execute("INSERT INTO links (n, source, target) VALUES (10, 3, 7), (11, 3, 7)")
    assert (3, 7) not in stored_edges(db)
    db.execute("INSERT INTO places VALUES (7, 7, 7)")
    db.execute("DELETE FROM links WHERE n = 10")
    assert reaches(db, 1, 7)
    db.execute("UPDATE places SET open = false WHERE id = 3")
    assert not reaches(db, 1, 7)
    db.execute("UPDATE places SET open = true")
    assert reaches(db, 1, 7)
    db.execute("DELETE FROM links WHERE n = 11")
    assert not reaches(db, 1, 7)
    assert one(db, "SELECT state FROM index_status") != "stale"


def test_every_kind_of_query_sees_the_open_transaction(db, schema, attached):
    joined = GraphRepository(db, schema)
    with db.transaction():
        db.execute(
            "INSERT INTO links (source, target, length) VALUES (3, 4, 7); DELETE FROM places WHERE id = 5"
        )
        assert joined.reaches(1, 4)
        assert joined.rangereach_path(1, (4, 4, 6, 6)) == [1, 2, 3, 4]
        assert joined.rangereach_sources((4, 4, 6, 6)) == [1, 2, 3, 4, 6]
        assert not joined.rangereach_near(1, (5, 5), 10)
        assert db.execute("SELECT id, cost FROM trace(3, weight => 'length')").fetchall() == [(3, 0), (4, 7)]
        assert one(db, "SELECT array_agg(id) FROM trace(4, 'in')") == [4, 3, 2, 1]
        assert one(db, "SELECT nearest(ST_Point(4.9, 4.9))") == 4
        assert joined.check() == []
        joined.build()
        db.execute("DELETE FROM links WHERE source = 1")
        assert_exact(db)
    assert_settled(db)
    assert attached.check() == []


def test_copy_and_truncate(db, attached):
    with db.cursor().copy("COPY links (source, target) FROM STDIN") as copy:
        copy.write("3\t4\n5\t6\n")
    assert reaches(db, 1, 6)
    with db.transaction():
        db.execute("TRUNCATE places; INSERT INTO places VALUES (1, 1, 1), (2, 9, 9)")
        assert reaches(db, 1, 9)
        assert_exact(db)
    assert stored_edges(db) == [(1, 2)]
    db.execute("TRUNCATE places, links")
    assert_settled(db)
    assert attached.check() == []


def test_the_applications_own_triggers_may_change_a_row_before_ours_see_it(db, attached):
    db.execute(
        """CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$
           BEGIN
               UPDATE places SET lon = 8, lat = 8 WHERE id = NEW.id AND lon = 7;
               DELETE FROM places WHERE id = NEW.id AND lon = 9;
               RETURN NULL;
           END $$;
           CREATE TRIGGER "A" AFTER INSERT OR UPDATE ON places FOR EACH ROW EXECUTE FUNCTION meddle()"""
    )
    with db.transaction():
        db.execute("UPDATE places SET lon = 7, lat = 7 WHERE id = 3; INSERT INTO places VALUES (9, 9, 9)")
        assert reaches(db, 1, 8)
        assert_exact(db)
    assert_settled(db)


def test_ids_may_be_swapped_in_one_statement(db, repo):
    db.execute(TABLES.replace("id integer PRIMARY KEY", "id integer UNIQUE DEFERRABLE"))
    repo.attach(**sources())
    db.execute("UPDATE places SET id = 7 - id")
    assert_settled(db)
    assert reaches(db, 1, 4)


def test_two_different_rows_for_one_vertex_fail_the_commit(db, repo):
    db.execute(TABLES.replace("id integer PRIMARY KEY", "id integer"))
    repo.attach(**sources())
    with pytest.raises(psycopg.errors.UniqueViolation, match="both the vertex '1'"):
        db.execute("INSERT INTO places VALUES (1, 9, 9)")
    assert_settled(db)


def test_the_graph_itself_takes_no_writes(db, attached):
    for write in [
        "INSERT INTO edges VALUES (1, 6)",
        "UPDATE vertices SET geom = NULL",
        "TRUNCATE edges",
        "INSERT INTO places VALUES (7); DELETE FROM vertices",
        "SET LOCAL session_replication_role = replica; DELETE FROM edges",
    ]:
        with pytest.raises(psycopg.Error, match="follows attached tables"):
            db.execute(write)
    with pytest.raises(IndexUnusableError):
        attached.load(edges=Source("links", format="table"))
    db.execute(
        "ALTER TABLE vertices ADD ids text, ADD gone text, ADD tail text; UPDATE vertices SET ids = 'mine'"
    )
    db.execute("ALTER TABLE edges ADD plan text, ADD tail text, ADD heads text")
    db.execute("UPDATE places SET lon = lon + 1, id = id + 10 * (id / 5); UPDATE links SET target = 1")
    assert attached.check() == []


def test_attach_joins_a_migrations_transaction(db, schema):
    joined = GraphRepository(db, schema)
    with db.transaction(force_rollback=True):
        db.execute(TABLES)
        joined.attach(**sources())
    assert one(db, "SELECT to_regnamespace(%s)", [schema]) is None
    with db.transaction():
        db.execute(TABLES)
        joined.attach(**sources())
        db.execute("INSERT INTO links (source, target) VALUES (3, 4)")
        assert reaches(db, 1, 5)
        joined.detach()
        db.execute("ALTER TABLE places ALTER id TYPE bigint; DELETE FROM links WHERE source = 4")
        joined.attach(**sources())
    assert reaches(db, 1, 4) and not reaches(db, 1, 5)
    assert joined.check() == []


def test_a_write_and_a_query_read_few_rows_of_a_large_graph(db, repo):
    db.execute(
        f"""{TABLES} INSERT INTO places SELECT i, i % 90, i % 80 FROM generate_series(7, 2000) i;
            INSERT INTO links (source, target) SELECT i, 3 FROM generate_series(7, 2000) i"""
    )
    repo.attach(**sources())
    read = """SELECT sum(seq_tup_read + coalesce(idx_tup_fetch, 0)) FROM pg_stat_xact_user_tables
              WHERE relname IN ('vertices', 'edges', '_vertex_ledger', '_edge_ledger')"""
    with db.transaction():
        before = one(db, read)
        assert reaches(db, 1, 3)
        db.execute("INSERT INTO links (source, target) VALUES (6, 3); INSERT INTO places VALUES (0, 0, 0)")
        assert reaches(db, 6, 3)
        db.execute("SET CONSTRAINTS ALL IMMEDIATE")
        assert 0 < one(db, read) - before < 200


def test_tables_that_grow_from_empty_in_one_transaction_are_never_scanned(db, repo):
    db.execute(f"{TABLES} TRUNCATE places, links")
    repo.attach(**sources("p:"))
    read = """SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
               WHERE relname ~ '^(_(vertex|edge)_ledger|vertices|edges)'"""
    with db.transaction():
        before = one(db, read)
        db.execute(
            """INSERT INTO links (source, target) SELECT i, 1 FROM generate_series(1, 500) i;
               INSERT INTO places SELECT i, 0, 0 FROM generate_series(1, 500) i;
               UPDATE places SET name = 'x'; UPDATE places SET lon = 1; UPDATE links SET length = 1"""
        )
        assert one(db, "SELECT count(*) FROM trace(vid('p:1'), 'in')") == 500
        db.execute("SET CONSTRAINTS ALL IMMEDIATE")
        assert 0 < one(db, read) - before < 500 * 200
