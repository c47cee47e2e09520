"""No column that a user adds to `vertices` or `edges` can capture a name in a routine."""

import re

from georeach_pg.db import routines
from tests.sql.test_random_writes import Editor
from tests.sql.test_routines import plpgsql_findings
from tests.sql.worlds import World, assert_every_query_agrees, assert_rangereach_agrees

SYSTEM_COLUMNS = {"ctid", "xmin", "xmax", "cmin", "cmax", "tableoid"}


def add_a_column_for_every_word(store):
    code = re.sub(r"--.*|(COMMENT|RAISE|HINT) [^;]*;", "", routines.script())
    # A word before a bracket is a function's name, and one in capitals a keyword.
    words = set(re.findall(r"(?<![\w@.])[a-z_][a-z0-9_]*(?![\w(])", code)) - SYSTEM_COLUMNS
    assert {"vertex", "start", "s", "q", "source", "id", "geom", "most"} <= words
    for table in ("vertices", "edges"):
        own = set(store.column("SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass", table))
        store.run(f"ALTER TABLE {table} " + ", ".join(f'ADD "{word}" bigint' for word in sorted(words - own)))


def test_answers_writes_builds_and_checks_are_the_same_with_a_column_of_every_name(store):
    world = World(5)
    store.install(world.srid)
    add_a_column_for_every_word(store)
    # The test's own statements are written for the plain tables, so they go through views.
    store.run(
        """CREATE TEMP VIEW vertices AS SELECT v.id, v.key, v.geom, v.props FROM vertices v;
           CREATE TEMP VIEW edges AS SELECT e.source, e.target, e.type, e.props FROM edges e"""
    )
    world.lower_limits(store)
    store.set_limits(changes=20000)
    store.load(*world.graph())
    editor = Editor(store, world)
    editor.copy = editor.merge = editor.truncate = editor.add_edges  # a view takes none of these
    for _ in range(30):
        editor.step()
        assert store.check() == []
        assert_rangereach_agrees(store, world, 10)
    assert_every_query_agrees(store, world, 8)
    assert store.one("SELECT count(*) FROM labels") == store.status().vertices


def test_plpgsql_check_finds_no_statement_that_becomes_ambiguous(store):
    add_a_column_for_every_word(store)
    assert plpgsql_findings(store) == []


def test_the_routines_read_the_tables_only_through_their_accessors(store):
    """In a function in plain SQL a column silently hides an argument, so the check above cannot see it."""
    readers = store.column(
        r"""SELECT p.proname FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang AND l.lanname = 'sql'
            WHERE p.pronamespace = current_schema()::regnamespace
              AND pg_get_functiondef(p.oid) ~ '(FROM|JOIN|,)\s+(vertices|edges)\s+\w'"""
    )
    assert sorted(readers) == ["_edges", "_graph_digest", "_vertices"]  # none of which has an argument
