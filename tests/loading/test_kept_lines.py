"""`lines=keep`, and `id=` on a layer of lines."""

import networkx as nx
import pytest

from georeach_pg import Source

PIPES = """name,from,to,length,type,wkt
feed,1,2,10,main,"LINESTRING(0 0,1 0)"
north,2,3,20,main,"LINESTRING(1 0,2 1,3 0)"
south,3,2,30,spur,"LINESTRING(3 0,2 -1,1 0)"
tap,3,4,40,spur,"LINESTRING(3 0,4 0)"
"""
JUNCTIONS = "id,lon,lat\n1,0,0\n2,1,0\n3,3,0\n4,4,0\n"


def test_a_line_is_a_vertex_with_its_id_shape_and_properties(store):
    graph = store.load(Source(store.file(PIPES), id="name"))
    assert graph.vertices["north"] == "LINESTRING (1 0, 2 1, 3 0)" and len(graph.vertices) == 4
    assert graph.edges == {("feed", "north"), ("north", "south"), ("south", "north"), ("north", "tap")}
    assert store.props()[0] == {"length": "10", "type": "main"}
    assert store.props("edges") == [{}] * 4
    assert store.sql("SELECT type FROM loading.edges WHERE target = loading.vid('tap')") == [("spur",)]
    district = "ST_MakeEnvelope(1.4, 0.4, 1.6, 0.6, 4326)"
    assert store.sql(f"SELECT loading.rangereach_intersects(loading.vid('feed'), {district})") == [(True,)]


@pytest.mark.parametrize("ends", [{}, {"source": "", "target": ""}], ids=["named", "drawn"])
@pytest.mark.parametrize("has_junctions", [False, True])
def test_one_of_two_parallel_pipes_can_be_closed(store, ends, has_junctions):
    pipes = Source(store.file(PIPES), id="name", direction="both", **ends)
    store.load(vertices=store.file(JUNCTIONS, "j.csv") if has_junctions else None, edges=pipes)
    assert store.summary.vertices == 4 + 4 * has_junctions and not store.summary.warnings
    store.repo.remove_vertex("north")
    assert store.repo.reaches("feed", "tap") and store.repo.reaches("tap", "feed")
    store.repo.remove_vertex("south")
    assert not store.repo.reaches("feed", "tap")


@pytest.mark.parametrize("missing", ["error", "create"], ids=["lines alone", "with junctions"])
def test_a_trace_counts_each_length_once(store, missing):
    store.load(Source(store.file(PIPES), id="name", direction="both"), missing=missing)
    costs = {step.key: step.cost for step in store.repo.trace("feed", weight="length")}
    assert [costs[name] for name in ("feed", "north", "south", "tap")] == [0, 20, 30, 60]
    detour = store.repo.trace("feed", weight="length", avoid_vertices=["north"])
    assert {step.key: step.cost for step in detour}["tap"] == 70


def test_lines_meet_only_through_junctions_that_are_vertices(store):
    pipes = Source(store.file(PIPES), id="name")
    expected = {("1", "feed"), ("feed", "2"), ("2", "north"), ("north", "3")}
    expected |= {("3", "south"), ("south", "2"), ("3", "tap"), ("tap", "4")}
    assert store.load(vertices=store.file(JUNCTIONS, "j.csv"), edges=pipes).edges == expected
    assert store.load(edges=pipes).edges == expected  # loaded again, beside the junctions of the graph
    created = store.load(pipes, missing="create", replace=True)
    assert created.edges == expected and created.vertices["3"] == (3, 0)
    few = store.file("id,lon,lat\n1,0,0\n", "j.csv")
    assert "no vertex '2'" in store.refusal(vertices=few, edges=pipes, replace=True)


def test_without_the_setting_merged_lines_are_reported(store):
    store.load(Source(store.file(PIPES), direction="both", type=""))
    [warning] = store.summary.warnings
    assert "1 distinct line merged" in warning and "line 4" in warning and "lines=keep" in warning
    store.load(store.file(PIPES + PIPES.splitlines()[1]), replace=True)
    assert (store.summary.repeated_edges, store.summary.warnings) == (1, ())


def test_the_ids_of_lines_and_of_their_ends_are_apart(store):
    links = store.file("link_id,from,to\n2,1,2\n1,2,3\n")
    for _ in range(2):
        assert store.load(Source(links, lines="keep")) == ({1: None, 2: None}, {(2, 1)})
    nodes = store.file("id\n1\n2\n3\n", "n.csv")
    assert "prefix=line:" in store.refusal(vertices=nodes, edges=Source(links, lines="keep"), replace=True)
    graph = store.load(vertices=nodes, edges=Source(links, lines="keep", prefix="line:"), replace=True)
    assert graph.edges == {("1", "line:2"), ("line:2", "2"), ("2", "line:1"), ("line:1", "3")}


def test_lines_without_ids_are_numbered_above_the_others(store):
    pipes = Source(store.file(PIPES), lines="keep")
    graph = store.load(vertices=store.file(JUNCTIONS, "j.csv"), edges=pipes)
    assert graph.vertices[5] == "LINESTRING (0 0, 1 0)" and {(1, 5), (5, 2)} <= graph.edges


def test_a_repeated_or_empty_id_is_an_error(store):
    assert "line 5: the line 'feed' has the same id" in store.refusal(
        Source(store.file(PIPES.replace("tap", "feed")), id="name")
    )
    assert "line 5: the id is empty" in store.refusal(Source(store.file(PIPES.replace("tap", "")), id="name"))


def test_outlets_closed_rows_and_empty_ends(store):
    path = store.file("n,u,v,oneway\n11,0,1,FT\n12,1,0,FT\n13,0,2,FT\n14,1,2,N\n")
    assert store.load(Source(path, id="n", outlet=0)) == (dict.fromkeys([11, 12, 13, 14]), {(11, 12)})
    graph = store.load(Source(path, id="n", outlet=0), missing="create", replace=True)
    assert graph.edges == {(11, 1), (1, 12), (13, 2)}
    path = store.file("n,u,v\n11,a,b\n12,b,\n")
    assert "line 3: an end is empty" in store.refusal(Source(path, id="n"), replace=True)


def test_a_tributary_does_not_reach_a_branch_that_leaves_above_it(store):
    path = store.file(
        'id,length,wkt\n1,90,"LINESTRING(0 0,9 0)"\n2,1,"LINESTRING(3 0,3 -1)"\n'
        '3,1,"LINESTRING(6 1,6 0)"\n4,1,"LINESTRING(9 0,9 1)"\n5,1,"LINESTRING(1 1,1 0)"\n'
    )
    graph = store.load(path, srid=0)
    assert graph.edges == {(5, 1), (1, 2), (1, 4), (3, 6), (6, 4)}
    assert graph.vertices[6] == "LINESTRING (6 0, 9 0)"
    assert store.props()[5] == {"part_of": 1, "length": pytest.approx(30)}


def test_the_edges_of_a_table_or_a_graph_can_be_kept(store):
    rows = "VALUES (7, 1, 2, 'LINESTRING(0 0,1 0)'::geometry), (8, 2, 3, 'LINESTRING(1 0,2 0)')"
    graph = store.load(Source(f"SELECT * FROM ({rows}) v (gid, u, v, geom)", format="sql", id="gid"))
    assert graph == ({7: "LINESTRING (0 0, 1 0)", 8: "LINESTRING (1 0, 2 0)"}, {(7, 8)})
    streets = nx.MultiGraph([(1, 2, {"geometry": "LINESTRING (0 0, 1 0)"})] * 2)
    document = store.file("".join(nx.generate_graphml(streets, prettyprint=False)).replace("\n", ""))
    for source in (streets, document):
        graph = store.load(Source(source, lines="keep"), replace=True)
        assert graph.edges == {(u, v) for j in (1, 2) for line in (3, 4) for u, v in [(j, line), (line, j)]}


def test_a_junction_of_too_many_lines_is_refused(store):
    path = store.file("n,u,v\n" + "".join(f"{n},hub,{n}\n" for n in range(1001)))
    assert "1,001 lines meet in the junction 'hub'" in store.refusal(Source(path, id="n", direction="both"))
