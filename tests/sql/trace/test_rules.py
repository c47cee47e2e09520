"""What each argument of trace and rangereach_where means at its edges, and what is refused."""

import itertools

import psycopg
import pytest
import shapely
from psycopg.types.json import Jsonb

from tests.sql.store import refused
from tests.sql.trace.oracle import call, trace, traced, where

AROUND_4 = shapely.box(3.5, -1, 4.5, 1)
NOWHERE = shapely.box(50, 50, 51, 51)


@pytest.fixture
def line(store):
    """1 → 2 → 3 → 4, each at x = its id, with a length of 1 on each edge."""
    store.load({vertex: (vertex, 0) for vertex in range(1, 5)}, list(itertools.pairwise(range(1, 5))))
    store.run("""UPDATE edges SET props = '{"length": 1}'""")
    return store


def set_length(store, value):
    store.run("UPDATE edges SET props = %s WHERE source = 2", Jsonb({"length": value}))


def test_bad_rules_are_refused_by_name(line):
    for rules, message in [
        ({"direction": "down"}, "'down' is not a direction"),
        ({"relation": "within"}, "'within' is not a relation"),
        ({"max_hops": -1}, "max_hops is -1"),
        ({"weight": "length", "max_cost": -0.5}, "max_cost is -0.5"),
        ({"weight": "length", "max_cost": float("nan")}, "max_cost is NaN"),
        ({"max_cost": 1}, "needs a weight"),
        ({"weight": "length", "max_hops": 1}, "cannot be combined"),
        ({"avoid": [{"shut": True}]}, "avoid is not a JSON object"),
        ({"matching": "cafe"}, "matching is not a JSON object"),
        ({"avoid_edges": [1, 2, 3]}, "not a list of pairs"),
        ({"avoid_edges": [[1, 2, 3], [2, 3, 4]]}, "not a list of pairs"),
    ]:
        for function in (trace, where):
            with refused("GR005", message):
                function(line, 1, **rules)
    with refused("GR005", "limit is -1"):
        trace(line, 1, max_count=-1)


def test_an_unknown_start_is_an_error_under_any_rules_and_a_null_one_gives_null(line):
    ways = [{}, {"direction": "in"}, {"max_hops": 2}, {"weight": "length"}, {"avoid_vertices": [2]}]
    for function, region, rules in itertools.product((trace, where), (None, AROUND_4), ways):
        with refused("GR001"):
            function(line, 99, region=region, **rules)
    assert (trace(line, None), where(line, None, AROUND_4)) == ([], None)


def test_null_rules_and_null_or_unknown_ids_have_no_effect(line):
    assert traced(line, 1, direction=None, relation=None, types=None, max_count=None) == [1, 2, 3, 4]
    rules = {"avoid_vertices": [None, 99, 1], "avoid_edges": [[None, 2], [99, 4], [3, 2], [1, 3]]}
    assert traced(line, 1, **rules) == [1, 2, 3, 4]
    assert where(line, 1, AROUND_4, **rules)
    assert traced(line, 1, avoid_vertices=[None, 3]) == traced(line, 1, avoid_edges=[2, 3]) == [1, 2]
    assert traced(line, 1, types=[]) == traced(line, 1, max_hops=0) == [1]
    assert trace(line, 1, max_count=0) == trace(line, 1, max_count=0, weight="length") == []


def test_the_largest_and_smallest_ids_are_parents_and_can_be_avoided(store):
    ids = [-(2**63), 2**63 - 1, -1, 2**22, 0]
    store.load(dict.fromkeys(ids), [*itertools.pairwise(ids), (0, ids[0])])
    assert [row[:3] for row in trace(store, ids[0])] == list(zip(ids, [None, *ids], range(5), strict=False))
    assert traced(store, 0, avoid_edges=[ids[:2], ids[1:3]]) == [0, ids[0]]


def test_weights_may_be_text_or_missing_but_nothing_else(line):
    for value, cost in [("2.5", 4.5), (" +1e1 ", 12), (".5", 2.5), ("-0", 2), (None, 2), (1e-320, 2)]:
        set_length(line, value)
        assert trace(line, 1, weight="length")[-1] == (4, 3, 3, cost), value
    for value, fault in [
        *(
            (value, "not a number")
            for value in ("", ".", "1.2.3", "1,5", "NaN", "Infinity", "0x10", True, [1])
        ),
        *((value, "negative") for value in (-1, "-0.1")),
        *((value, "too large") for value in (10**400, "1e999")),
    ]:
        set_length(line, value)
        for function in (trace, where):
            with refused("GR005", f"'length' of the edge from 2 to 3 is .*, which is {fault}"):
                function(line, 1, region=AROUND_4, weight="length")
    assert traced(line, 1, weight="length", avoid_vertices=[3]) == [1, 2]

    line.run("""UPDATE vertices SET props = '{"length": -1}' WHERE id = 2""")
    with refused("GR005", "of vertex 2"):
        trace(line, 1, weight="length")


def test_a_misspelt_weight_is_an_error_however_soon_the_answer_is_known(line):
    for function, region in itertools.product((trace, where), (None, AROUND_4, NOWHERE)):
        with refused("GR005", "has the weight 'lenght'"):
            function(line, 1, region=region, weight="lenght", max_cost=1)
    line.run("UPDATE edges SET props = '{}' WHERE source < 3")
    assert traced(line, 1, weight="length", max_cost=0, max_count=2) == [1, 2]
    assert trace(line, 4, weight="length") == [(4, None, 0, 0)]


def test_hops_follow_the_parents_where_rounding_hides_a_cheaper_way(store):
    """2 is reached for 0.1 + 0.2, then in more hops for a little less. Adding 100 rounds both alike."""
    lengths = {(0, 1): 0.1, (1, 2): 0.2, (0, 4): 0, (4, 5): 0, (5, 2): 0.3, (2, 3): 100}
    store.load(dict.fromkeys(range(6)), list(lengths))
    for pair, length in lengths.items():
        store.run(
            "UPDATE edges SET props = %s WHERE source = %s AND target = %s", Jsonb({"km": length}), *pair
        )
    assert trace(store, 0, weight="km")[-2:] == [(2, 5, 3, 0.3), (3, 2, 4, 100.3)]


def test_vid_may_allow_a_missing_key(example):
    assert example.run("SELECT vid('a', true), vid('a', false), vid('z', missing_ok => true)").fetchone() == (
        *[example.one("SELECT vid('a')")] * 2,
        None,
    )
    with refused("GR001"):
        example.run("SELECT vid('z', false)")


def test_questions_run_read_only_in_parallel_workers_and_take_only_readers_locks(line):
    questions = [
        call("trace", 1, weight="length"),
        call("trace", 4, direction="both"),
        call("rangereach_where", 1, region=AROUND_4, max_hops=3),
        call("rangereach_where", 1, region=AROUND_4, avoid_vertices=[3]),
        ("SELECT nearest('POINT(3.1 1)')",),
    ]
    expected = [line.run(*question).fetchall() for question in questions]
    with line.connection.transaction():
        line.run("SET TRANSACTION READ ONLY")
        assert [line.run(*question).fetchall() for question in questions] == expected
        locks = "SELECT DISTINCT mode FROM pg_locks WHERE pid = pg_backend_pid() AND locktype <> 'virtualxid'"
        assert line.column(locks) == ["AccessShareLock"]
        assert line.column("SELECT name FROM pg_cursors WHERE name <> ''") == []

        forced = (
            "debug_parallel_query" if line.connection.info.server_version >= 160000 else "force_parallel_mode"
        )
        line.run(f"SET LOCAL {forced} = on")
        with psycopg.ClientCursor(line.connection) as cursor:
            assert [cursor.execute(sql, params).fetchall() for sql, *params in questions] == expected
