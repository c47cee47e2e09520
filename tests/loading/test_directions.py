import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
from shapely import LineString

from georeach_pg import InvalidParameterError, Source

FORWARD, REVERSE, BOTH, CLOSED = ">", "<", "=", " "


def table(store, column, values):
    rows = "".join(f"{10 * n + 1},{10 * n + 2},{value}\n" for n, value in enumerate(values))
    return store.file(f"source,target,{column}\n{rows}")


def ways(graph, rows):
    ends = [(10 * n + 1, 10 * n + 2) for n in range(rows)]
    signs = {(1, 0): FORWARD, (0, 1): REVERSE, (1, 1): BOTH, (0, 0): CLOSED}
    return "".join(signs[(u, v) in graph.edges, (v, u) in graph.edges] for u, v in ends)


@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("oneway", "yes,no,-1,,reversible, YES ,True,False,1.0,0,-1.0,NA", ">=<==>>=>=<="),
        ("ONE_WAY", "Y,N", ">="),
        ("oneway", "t,f", ">="),
        ("oneway", "F,T,B", "><="),
        ("Oneway", "FT,TF,N,", ">< ="),
        ("DIR_TRAVEL", "T,F", "<>"),
        ("directed", "1,0,,T,F", ">=>>="),
        ("Dir", "1,-1,0", "><="),
        ("direction", "forward,backward,both", "><="),
        ("oneway", "YES,NO,REVERSED,UNKNOWN", ">=<="),
        ("bidirectio", "true,false,", "=>>"),
        ("check_valve", "0,1", "=>"),
        ("oneway:boolean", "true,false", ">="),
    ],
)
def test_each_row_runs_as_its_column_says(store, column, values, expected):
    graph = store.load(table(store, column, values.split(",")))
    assert ways(graph, len(expected)) == expected
    assert len(graph.vertices) == 2 * len(expected)
    assert f"by the column {column}; rows that go both ways: {expected.count(BOTH)}" in str(store.summary)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["yes", "sometimes"], "line 3: 'sometimes' in the column 'oneway' is no known direction"),
        (["1", "2"], "line 3: '2'"),
        (["T", "F"], "may be true and false, or to and from"),
        (["Y", "FT"], "mixes codes"),
    ],
)
def test_an_unknown_or_ambiguous_value_is_an_error(store, values, message):
    path = table(store, "oneway", values)
    assert message in store.refusal(path)
    assert ways(store.load(Source(path, oneway="")), 2) == ">>"


def test_letters_follow_geofabrik_in_its_layers(store):
    assert ways(store.load(table(store, "oneway,fclass", ["F,primary", "T,primary"])), 2) == "><"


def test_a_roundabout_is_one_way_without_saying_so(store):
    path = table(store, "oneway,junction", [",roundabout", ",", "no,roundabout"])
    assert ways(store.load(path), 3) == ">=="


def test_settings_choose_the_column_or_override_it(store):
    path = table(store, "direction", ["0", "1"])
    assert ways(store.load(path), 2) == ">>"
    assert "oneway=direction" in store.summary.warnings[0]
    for choice in ("Direction", 3):
        assert ways(store.load(Source(path, oneway=choice), replace=True), 2) == "=>"
    assert "no column 'way' for oneway" in store.refusal(Source(path, oneway="way"))
    path = table(store, "oneway", ["no", "-1"])
    assert ways(store.load(Source(path, direction="forward"), replace=True), 2) == ">>"
    with pytest.raises(InvalidParameterError, match="contradict"):
        Source(path, direction="both", oneway="oneway")


def test_a_direction_of_the_compass_is_a_property(store):
    assert ways(store.load(table(store, "direction", ["N", "S"])), 2) == ">>" and not store.summary.warnings


def test_aequilibraes_links(store):
    assert ways(store.load(store.file("a_node,b_node,direction\n1,2,0\n11,12,1\n")), 2) == "=>"


def test_a_table_and_a_frame_follow_the_same_rules(store):
    query = "SELECT * FROM (VALUES (1, 2, true), (11, 12, false), (21, 22, NULL)) v (u, v, oneway)"
    assert ways(store.load(Source(query, format="sql")), 3) == ">=="
    frame = pd.DataFrame({"u": [1, 11, 21], "v": [2, 12, 22], "oneway": [-1, 1, None]})
    assert ways(store.load(frame, replace=True), 3) == "<>="


def test_a_direction_that_only_late_features_have(store):
    feature = '{"type": "Feature", "geometry": null, "properties": {"u": %d, "v": %d%s}}\n'
    text = "".join(feature % (n, n + 1, "") for n in range(1, 1101)) + feature % (
        8000,
        9000,
        ', "oneway": -1',
    )
    edges = store.load(store.file(text, "a.geojson")).edges
    assert (9000, 8000) in edges and (8000, 9000) not in edges


def test_names_that_a_shapefile_has_cut(store):
    columns = {"from_node_id": [1, 11], "to_node_id": [2, 12], "cost": [1, -1], "reverse_cost": [5, 7]}
    lines = [LineString([(0, 0), (1, 0)]), LineString([(0, 1), (1, 1)])]
    with pytest.warns(Warning):
        gpd.GeoDataFrame(columns, geometry=lines, crs=4326).to_file(store.folder / "ways.shp")
    assert ways(store.load(store.folder / "ways.shp"), 2) == "=<"
    assert [props["cost"] for props in store.props("edges")] == [1, 5, 7]


def test_streets_listed_once_for_each_direction_are_not_doubled(store):
    store.load(store.file("u,v,oneway,reversed\n1,2,False,False\n2,1,False,True\n2,3,True,False\n"))
    assert [props["reversed"] for props in store.props("edges")] == ["False", "True", "False"]
    assert (store.summary.repeated_edges, store.summary.warnings) == (0, ())


def test_graphs_state_their_own_directions(store):
    assert store.load(nx.DiGraph([(1, 2, {"oneway": False})])).edges == {(1, 2)}
    undirected = nx.Graph([(1, 2, {"oneway": True, "from": 2, "to": 1}), (2, 3, {"oneway": False})])
    nx.write_graphml(undirected, store.folder / "g.graphml")
    for source in (undirected, store.folder / "g.graphml"):
        assert store.load(source, replace=True).edges == {(2, 1), (2, 3), (3, 2)}
        assert "rows that go both ways: 1" in str(store.summary)
