import pytest

from georeach_pg import Source

WAYS = """
CREATE TABLE "Ways" AS
SELECT *, ST_SetSRID(ST_MakeLine(ST_Point(source, 0), ST_Point(target, 0)), 3857) AS the_geom
FROM (VALUES (1, 2, 1, 1), (2, 3, 0, -1), (3, 4, -1, 2.5), (4, 5, -1, -1))
     ways (source, target, cost, reverse_cost)
"""


def query(text, **settings):
    return Source(text, format="sql", **settings)


def test_the_costs_of_pgrouting_give_the_directions(store):
    store.sql(WAYS)
    graph = store.load(Source('public."Ways"', format="table"))
    assert graph == ({n: (n, 0) for n in range(1, 6)}, {(1, 2), (2, 1), (2, 3), (4, 3)})
    assert store.summary.srid == 3857
    assert "rows closed in both directions: 1" in str(store.summary)


def test_a_cost_alone_and_a_direction_that_overrides_it(store):
    store.sql(WAYS)
    ways = 'SELECT source, target, cost FROM "Ways"'
    assert store.load(edges=query(ways)).edges == {(1, 2), (2, 3)}
    assert len(store.load(edges=query(ways, direction="forward"), replace=True).edges) == 4


def test_the_costs_count_in_a_file_too(store):
    path = store.file("source,target,cost,reverse_cost\n1,2,-0.5,3\n2,3,0,-1\n")
    assert store.load(edges=path).edges == {(2, 1), (2, 3)}


def test_ids_follow_the_rules_of_files(store):
    rows = "SELECT *, '100%' AS note FROM (VALUES ('007', 1, 2), ('7.0', 3, 4)) v (node, lon, lat); "
    graph = store.load(vertices=query(rows), edges=query("SELECT '007' AS u, 7.00 AS v -- a comment"))
    assert graph == ({"007": (1, 2), "7": (3, 4)}, {("007", "7")})
    assert store.props() == [{"note": "100%"}] * 2


def test_a_graph_is_replaced_by_a_query_on_itself(store):
    store.load(edges=store.file("1,2\n2,3\n"))
    graph = store.load(edges=query("SELECT * FROM loading.edges WHERE source = 2"), replace=True)
    assert graph == ({2: None, 3: None}, {(2, 3)})


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (Source("nowhere", format="table"), "there is no table nowhere"),
        (Source("a b c", format="table"), "a b c"),
        (query("SELECT nothing"), 'column "nothing" does not exist'),
        (query("SELECT 1e18::float8 AS id"), "row 1: the id 1e+18 is a floating-point number"),
        (query("SELECT 1 AS id, 'NaN'::float8 AS lon, 2 AS lat"), "row 1: a coordinate is NaN"),
        (query("SELECT 1 AS id, 'GEOMETRYCOLLECTION(POINT(1 2))'::geometry"), "cannot be a location"),
    ],
)
def test_a_bad_table_or_query_is_refused(store, source, message):
    assert message in store.refusal(vertices=source)
