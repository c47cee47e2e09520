"""Whatever happens to an attached table, the graph's answers are exact or it says why it has none."""

import psycopg
import pytest

from georeach_pg import IndexUnusableError, Source
from tests.attaching.application import TABLES, assert_exact, assert_settled, one, reaches, rows, sources

PARTITIONED = """
CREATE TABLE places (id integer PRIMARY KEY, lon float8, lat float8, open boolean DEFAULT true, name text)
    PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF places FOR VALUES FROM (0) TO (4);
CREATE TABLE high PARTITION OF places FOR VALUES FROM (4) TO (20) PARTITION BY HASH (id);
CREATE TABLE high_all PARTITION OF high FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE TABLE links (n serial, source integer, target integer, type text, length integer)
    PARTITION BY LIST (source);
CREATE TABLE from_1 (length integer, type text, target integer, source integer, n integer NOT NULL);
ALTER TABLE links ATTACH PARTITION from_1 FOR VALUES IN (1);
CREATE TABLE from_2 PARTITION OF links FOR VALUES IN (2, 4);
""" + TABLES[TABLES.index("INSERT") :]
FROM_3 = "CREATE TABLE from_3 PARTITION OF links FOR VALUES IN (3); INSERT INTO from_3 VALUES (9, 3, 4);"


@pytest.fixture
def partitioned(db, repo):
    db.execute(PARTITIONED)
    repo.attach(**sources())
    return repo


def assert_refuses_until_maintained(db, repo, message):
    with pytest.raises(IndexUnusableError, match=message):
        repo.rangereach(1, (0, 0, 9, 9))
    for query in (
        "trace(1)",
        "reaches(1, 2)",
        "nearest(ST_Point(0, 0))",
        "rangereach_sources(region(0, 0, 9, 9))",
    ):
        with pytest.raises(psycopg.Error, match=message):
            db.execute(f"SELECT {query}")
    assert any(message in problem for problem in repo.check())
    assert one(db, "SELECT tables FROM index_status") == "unverified"
    repo.maintain()
    assert one(db, "SELECT tables FROM index_status") == "followed"
    assert_settled(db)
    assert_exact(db)
    assert repo.check() == []


def test_writes_to_partitions_are_followed_also_to_new_ones(db, partitioned):
    for write in [
        "INSERT INTO from_1 (n, source, target) VALUES (8, 1, 6)",
        "UPDATE links SET source = 2 WHERE target = 6",
        "UPDATE places SET id = 10 - id WHERE id = 3",
        FROM_3,
        "INSERT INTO low VALUES (3, 3, 3)",
        "TRUNCATE from_2",
        "TRUNCATE high",
    ]:
        with db.transaction():
            db.execute(write)
            assert_exact(db)
        assert_settled(db)
        assert one(db, "SELECT tables FROM index_status") == "followed"
    assert partitioned.check() == []
    partitioned.detach()
    assert (
        rows(
            db,
            "SELECT tgname FROM pg_trigger WHERE tgrelid IN (SELECT relid FROM pg_partition_tree('links'))",
        )
        == []
    )


def test_truncating_a_table_is_followed_into_its_new_partitions(db, partitioned):
    db.execute(FROM_3)
    with db.transaction():
        db.execute("TRUNCATE links; INSERT INTO links VALUES (9, 3, 5)")
        assert_exact(db)
    assert rows(db, "SELECT source, target FROM edges") == [(3, 5)]
    assert one(db, "SELECT tables FROM index_status") == "followed"
    # A second TRUNCATE in one transaction keeps the partition's file, and still has to be noticed.
    db.execute("TRUNCATE links; INSERT INTO links VALUES (9, 3, 6); TRUNCATE from_3")
    assert_refuses_until_maintained(db, partitioned, "truncated")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            [
                "CREATE TABLE more (LIKE links); INSERT INTO more VALUES (9, 3, 4)",
                "ALTER TABLE links ATTACH PARTITION more FOR VALUES IN (3)",
                "INSERT INTO links VALUES (10, 3, 6)",
            ],
            "attached with its rows",
        ),
        (["ALTER TABLE links DETACH PARTITION from_2 CONCURRENTLY"], "no longer a partition"),
        (["DROP TABLE high"], "no longer a partition"),
        ([FROM_3, "TRUNCATE from_3"], "truncated"),
        (
            [
                "ALTER TABLE links DETACH PARTITION from_1",
                "UPDATE from_1 SET target = 6",
                "ALTER TABLE links ATTACH PARTITION from_1 FOR VALUES IN (1)",
            ],
            "missed changes",
        ),
        (
            [
                "ALTER TABLE from_1 DISABLE TRIGGER ALL; DELETE FROM links",
                "ALTER TABLE from_1 ENABLE TRIGGER ALL",
            ],
            "disabled",
        ),
    ],
)
def test_changes_that_fire_no_trigger_are_noticed(db, partitioned, changes, message):
    for change in changes:
        db.execute(change)
    assert_refuses_until_maintained(db, partitioned, message)


def test_a_disabled_trigger_matters_only_once_it_has_missed_something(db, attached):
    db.execute("ALTER TABLE links DISABLE TRIGGER USER")
    assert reaches(db, 1, 3)
    db.execute("DELETE FROM links WHERE source = 2")
    assert_refuses_until_maintained(db, attached, "disabled")
    db.execute("INSERT INTO links (source, target) VALUES (2, 6)")
    assert reaches(db, 1, 6)


def test_renaming_and_adding_change_nothing(db, attached):
    db.execute(
        """ALTER TABLE places RENAME lon TO x; ALTER TABLE places RENAME open TO listed;
           ALTER TABLE places DROP secret, ADD lon text DEFAULT 'other';
           ALTER TABLE links RENAME source TO tail; ALTER TABLE links RENAME TO roads;
           INSERT INTO roads (tail, target) VALUES (3, 4); UPDATE places SET x = 9, lat = 9 WHERE id = 5"""
    )
    assert reaches(db, 1, 9)
    assert attached.check() == []


def test_a_followed_column_cannot_be_dropped_unnoticed(db, attached):
    for change in ("ALTER TABLE places DROP lat", "ALTER TABLE places DROP open", "DROP TABLE links"):
        with pytest.raises(psycopg.errors.DependentObjectsStillExist, match="_attached_"):
            db.execute(change)
    with pytest.raises(psycopg.Error, match="_attached_vertices"):
        db.execute("ALTER TABLE places ALTER lat TYPE integer USING 0")

    db.execute("ALTER TABLE places DROP open CASCADE")
    db.execute("INSERT INTO places VALUES (7, 7, 7)")
    for call in (lambda: attached.reaches(1, 2), attached.maintain):
        with pytest.raises(IndexUnusableError, match=r"places: a column .* was dropped"):
            call()
    assert attached.attach(vertices="places", edges="links", replace=True).vertices == 7

    db.execute("DROP TABLE links CASCADE")
    with pytest.raises(IndexUnusableError, match="links: it was dropped"):
        attached.reaches(1, 2)
    attached.detach()
    assert attached.reaches(1, 2)


def test_a_table_that_starts_to_inherit_is_refused(db, attached):
    db.execute("CREATE TABLE more () INHERITS (links); INSERT INTO more (source, target) VALUES (3, 4)")
    with pytest.raises(IndexUnusableError, match="more: it inherits from"):
        attached.reaches(1, 4)


def test_a_renamed_enum_label_is_noticed(db, repo):
    db.execute(
        f"""{TABLES} CREATE TYPE way AS ENUM ('road'); ALTER TABLE links ALTER type TYPE way USING 'road'"""
    )
    repo.attach(vertices="places", edges=Source("links", where="type = 'road'"))
    db.execute("ALTER TYPE way RENAME VALUE 'road' TO 'street'")
    with pytest.raises(IndexUnusableError, match="missed changes"):
        repo.reaches(1, 2)
    assert one(db, "SELECT resync()") == 2
    assert repo.reaches(1, 2)
    assert rows(db, "SELECT DISTINCT type FROM edges") == [("street",)]


def test_check_finds_what_was_hidden_on_purpose_and_resync_repairs_it(db, attached):
    trigger = one(db, "SELECT tgname FROM pg_trigger WHERE tgrelid = 'places'::regclass AND tgname ~ 'row'")
    db.execute(
        f"""ALTER TABLE places DISABLE TRIGGER {trigger}; UPDATE places SET lon = 0;
            ALTER TABLE places ENABLE ALWAYS TRIGGER {trigger};
            SET LOCAL georeach.mirroring = on; INSERT INTO edges VALUES (6, 1);
            INSERT INTO vertices (id) VALUES (9)"""
    )
    differing, missed = attached.check()
    assert "2 of the graph's vertices and edges differ" in differing and "missed changes" in missed
    db.execute("SELECT resync(everything => true)")
    assert_settled(db)
    assert attached.check() == []
