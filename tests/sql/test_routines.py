"""Static checks of the installed routines."""

import pytest

OURS = "p.pronamespace = current_schema()::regnamespace"


def plpgsql_findings(store):
    if not store.one("SELECT count(*) FROM pg_available_extensions WHERE name = 'plpgsql_check'"):
        pytest.skip("plpgsql_check is not installed")
    with store.connection.transaction(force_rollback=True):
        store.run("CREATE EXTENSION plpgsql_check SCHEMA public")
        return _findings(store)


def _findings(store):
    return store.column(
        f"""SELECT format('%s line %s: %s %s', p.proname, c.lineno, c.message, c.detail)
            FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang AND l.lanname = 'plpgsql'
            LEFT JOIN pg_trigger t ON t.tgfoid = p.oid,
            plpgsql_check_function_tb(p.oid, coalesce(t.tgrelid, 0), fatal_errors := false,
                                      oldtable := t.tgoldtable, newtable := t.tgnewtable) c
            WHERE {OURS} AND (t.oid IS NOT NULL OR p.prorettype <> 'trigger'::regtype)
              -- A function shared by several triggers names the transition tables of them all.
              AND NOT (t.oid IS NOT NULL AND c.message ~ '"(old|new)_rows" does not exist|never read')"""
    )


def test_plpgsql_check_finds_nothing(store):
    assert not (findings := plpgsql_findings(store)), "\n".join(findings)
    store.run("ALTER TABLE _queue RENAME hops TO leaps")
    assert any("hops" in finding for finding in plpgsql_findings(store))


def test_every_public_object_has_a_comment(store):
    public = store.run(
        f"""SELECT proname, obj_description(oid, 'pg_proc') FROM pg_proc p WHERE {OURS} AND proname !~ '^_'
            UNION ALL
            SELECT relname, obj_description(oid, 'pg_class') FROM pg_class
            WHERE relnamespace = current_schema()::regnamespace
              AND relkind IN ('r', 'v') AND relname !~ '^_'"""
    ).fetchall()
    assert len(public) > 10
    assert [name for name, comment in public if not comment] == []


def test_a_graph_has_no_gist_index(example):
    example.build()
    methods = example.column(
        """SELECT DISTINCT a.amname FROM pg_class c JOIN pg_am a ON a.oid = c.relam
           WHERE c.relnamespace = current_schema()::regnamespace AND c.relkind = 'i'"""
    )
    assert methods == ["btree"]
