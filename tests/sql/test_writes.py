"""What a write does besides keeping answers exact: ids, bulk mode, loosening and the order of levels."""

import itertools
import shlex

import psycopg
import pytest

from tests.sql.store import as_hex

INDEX_VERSIONS = """SELECT ARRAY(SELECT ctid::text FROM _nodes ORDER BY id),
                           ARRAY(SELECT ctid::text FROM _entries ORDER BY vertex, set_id)"""


def test_a_generated_id_never_collides_with_a_given_one(store):
    store.add(dict.fromkeys([1, 2, 3, 7, 2**63 - 1]))
    made = store.column("INSERT INTO vertices (key) SELECT n FROM generate_series(1, 5) n RETURNING id")
    store.add({max(made) + 1: None})
    made += store.column("INSERT INTO vertices DEFAULT VALUES RETURNING id")
    assert len(set(made)) == 6
    assert store.one("SELECT count(*) FROM vertices") == 12


def test_an_edge_is_unique_by_type_and_goes_with_its_vertex(store):
    store.add({1: None, 2: (1, 1)}, [(1, 2)])
    store.run("INSERT INTO edges (source, target, type) VALUES (1, 2, 'rail')")
    with pytest.raises(psycopg.errors.UniqueViolation):
        store.run("INSERT INTO edges (source, target) VALUES (1, 2)")
    store.run("DELETE FROM edges WHERE type = ''")
    assert store.reach(1, (0, 0, 2, 2))
    store.run("DELETE FROM vertices WHERE id = 2")
    assert store.one("SELECT count(*) FROM edges") == 0
    assert not store.reach(1, (0, 0, 2, 2))


def test_changing_props_reads_and_writes_no_label(example):
    index_reads = (
        "SELECT sum(pg_stat_get_xact_numscans(indexrelid)) FROM pg_index WHERE indrelid = '_nodes'::regclass"
    )
    before = example.run(INDEX_VERSIONS).fetchone()
    with example.connection.transaction():
        reads = example.one(index_reads)
        example.run(
            """UPDATE vertices SET props = '{"a": 1}', geom = geom; UPDATE edges SET props = '{"b": 2}'"""
        )
        assert example.one(index_reads) == reads
    assert example.run(INDEX_VERSIONS).fetchone() == before


def test_propagation_stops_where_a_label_does_not_change(example):
    example.build(preset="GeoMT0", grid=4, extent=(0, 0, 4, 4))
    versions = "SELECT key, n.ctid::text FROM _nodes n JOIN vertices USING (id)"
    before = dict(example.run(versions))
    example.run("INSERT INTO edges VALUES (vid('l'), vid('f'))")  # b reached f already
    assert [key for key, version in example.run(versions) if version != before[key]] == ["l"]


def test_bulk_mode_defers_the_index_and_stays_exact(example):
    example.run("SELECT begin_bulk()")
    before = example.run(INDEX_VERSIONS).fetchone()
    example.run("INSERT INTO edges VALUES (vid('d'), vid('h')); DELETE FROM edges WHERE source = vid('l')")
    assert example.run(INDEX_VERSIONS).fetchone() == before
    for state in ("stale", "tight"):
        assert example.status().index_state == state
        assert example.run(
            "SELECT rangereach(vid('d'), 0, 1, 1, 2), rangereach(vid('l'), 0, 1, 1, 2)"
        ).fetchone() == (
            True,
            False,
        )
        assert example.check() == []
        example.build()


def test_a_huge_statement_warns_and_turns_to_bulk_mode(store):
    warnings = []
    store.connection.add_notice_handler(lambda notice: warnings.append(notice.message_hint))
    store.add({**dict.fromkeys(range(150)), 150: (1, 1)})
    store.run("INSERT INTO edges SELECT a.id, b.id FROM vertices a, vertices b WHERE a.id > 0 AND b.id > 0")
    assert "georeach build" in warnings[-1]
    assert store.status().index_state == "stale"
    assert [store.reach(vertex, (1, 1, 1, 1)) for vertex in (0, 1)] == [False, True]


@pytest.mark.parametrize("limit", [50, 1000])
@pytest.mark.parametrize("is_ring", [True, False])
def test_a_write_that_would_regroup_too_much_warns_and_leaves_the_index_to_a_build(store, is_ring, limit):
    hints = []
    store.connection.add_notice_handler(lambda notice: hints.append(notice.message_hint))
    store.set_limits(regrouped=limit)
    store.load({v: (v, 0) for v in range(100)}, [(v, (v + 1) % 100) for v in range(99 + is_ring)])
    store.run("DELETE FROM edges WHERE source = 99" if is_ring else "INSERT INTO edges VALUES (99, 0)")
    assert [store.reach(50, (x, 0, x, 0)) for x in (10, 60)] == [not is_ring, True]
    assert (store.status().index_state == "stale") == (limit == 50) == bool(hints)
    assert all(f"`georeach build --schema {store.schema}`" in hint for hint in hints)
    assert store.check() == []


@pytest.mark.parametrize("schema_name", ["roads", "it's; $HOME `x`", 'a "b"'])
def test_a_command_in_a_hint_has_the_schema_as_one_word(store, schema_name):
    command = store.one("SELECT _command('build', %s)", schema_name)
    assert shlex.split(command) == ["georeach", "build", "--schema", schema_name]


def test_a_change_that_would_run_far_loosens_labels_until_the_next_build(store):
    store.load({vertex: (vertex / 100, 0) for vertex in range(200)}, list(itertools.pairwise(range(200))))
    store.run("UPDATE vertices SET geom = %s WHERE id = 199", as_hex((50, 0)))
    for state in ("loose", "tight"):
        assert store.status().index_state == state
        assert store.reach(0, (49, -1, 51, 1))
        assert not store.reach(0, (1.985, -1, 3, 1))
        assert store.check() == []
        store.build()


def test_levels_are_renumbered_before_they_grow_long(store):
    store.add({0: None, 1: None, 2: (1, 1)}, [(0, 1), (1, 2)])
    store.run("UPDATE _nodes SET level = 1 + CASE WHEN id = 0 THEN 1e-299 ELSE 0 END")
    for vertex in range(3, 15):  # each goes between the last one and vertex 0
        store.add({vertex: None}, [(0, vertex), (vertex, 1 if vertex == 3 else vertex - 1)])
    assert store.one("SELECT max(scale(level)) FROM _nodes") < 20
    assert store.check() == []


def test_a_users_own_trigger_may_write_to_the_graph(store):
    store.run(
        """CREATE FUNCTION mirror() RETURNS trigger LANGUAGE plpgsql AS $$
           BEGIN
               INSERT INTO edges VALUES (NEW.target, NEW.source) ON CONFLICT DO NOTHING;
               RETURN NULL;
           END $$;
           CREATE TRIGGER mirror AFTER INSERT ON edges FOR EACH ROW EXECUTE FUNCTION mirror()"""
    )
    store.add({1: (1, 1), 2: None, 3: None}, [(1, 2), (2, 3)])
    assert store.reach(3, (1, 1, 1, 1))
    assert store.check() == []


def test_a_users_trigger_gets_exact_answers_in_the_middle_of_a_statement(store):
    store.run(
        """CREATE FUNCTION no_cycles() RETURNS trigger LANGUAGE plpgsql AS $$
           DECLARE place geometry := (SELECT geom FROM vertices WHERE id = NEW.source);
           BEGIN
               ASSERT reaches(NEW.target, NEW.source) = ALL (ARRAY[
                   rangereach(NEW.target, place), rangereach_path(NEW.target, place) IS NOT NULL,
                   EXISTS (SELECT FROM rangereach_vertices(NEW.target, place))]);
               RETURN CASE WHEN NOT reaches(NEW.target, NEW.source) THEN NEW END;
           END $$;
           CREATE TRIGGER no_cycles BEFORE INSERT ON edges FOR EACH ROW EXECUTE FUNCTION no_cycles()"""
    )
    store.add({1: (1, 1), 2: (2, 2), 3: (3, 3)}, [(1, 2), (2, 3), (3, 1)])
    assert store.run("SELECT source, target FROM edges ORDER BY 1").fetchall() == [(1, 2), (2, 3)]
