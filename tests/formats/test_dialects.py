"""Neo4j's and APOC's CSV, and TNTP."""

import pytest

from georeach_pg import Source


@pytest.mark.parametrize(
    "links",
    [":START_ID(P),:START_ID(P),:END_ID(P),:END_ID(P)\nx,1,x,2\n", ":START_ID(P),:END_ID(P)\nx1,x2\n"],
)
def test_several_id_columns_are_one_id(store, links):
    nodes = store.file("site:ID(P),:ID(P),name\nx,1,one\nx,2,two\n")
    graph = store.load(vertices=nodes, edges=store.file(links, "e.csv"))
    assert graph == ({"P:x1": None, "P:x2": None}, {("P:x1", "P:x2")})
    assert store.props()[0] == {"site": "x", "name": "one"}


def test_composite_ids_that_would_run_together_stay_apart(store):
    nodes = store.file(":ID,:ID\n1,11\n11,1\n2,2\n")
    links = store.file(":START_ID,:START_ID,:END_ID,:END_ID\n11,1,2,2\n", "e.csv")
    assert store.load(vertices=nodes, edges=links) == (
        dict.fromkeys(["1|11", "11|1", "22"]),
        {("11|1", "22")},
    )


def test_an_ignored_column_plays_no_role(store):
    graph = store.load(vertices=store.file(":ID,lon:IGNORE,lat:IGNORE,wkt:IGNORE\n1,5,6,POINT(1 2)\n"))
    assert (graph.vertices, store.props()) == ({1: None}, [{}])


def test_a_row_to_delete_is_not_added(store):
    graph = store.load(vertices=store.file(":ID,:ACTION\n1,CREATE\n2,DELETE\n3,\n4,D\n5,U\n"))
    assert (set(graph.vertices), store.props()) == ({1, 3, 5}, [{}] * 3)
    assert "a load deletes nothing" in store.summary.warnings[0]
    assert "line 2: 'MERGE' is no action" in store.refusal(vertices=store.file(":ID,:action\n1,MERGE\n"))


def test_options_in_a_header_need_no_quotes(store):
    graph = store.load(vertices=store.file("id:ID(G){label:L, id-type: int},lon,lat\n7,1,2\n"))
    assert graph.vertices == {"G:7": (1, 2)}


def test_apocs_single_file_holds_nodes_and_relationships(store):
    path = store.file(
        '"_id","_labels","id","since","lon","lat","_start","_end","_type","since"\n'
        '"4",":Town","t","1200","7","8",,,,\n"9",":Port","p","","","",,,,\n,,,,,,"9","4","SERVES","1990"\n'
    )
    assert store.load(path) == ({4: (7, 8), 9: None}, {(9, 4)})
    assert store.props()[0] == {"_labels": ":Town", "id": "t", "since": "1200"}
    assert store.sql("SELECT type, props FROM loading.edges") == [("SERVES", {"since": "1990"})]
    moved = store.file("_TYPE,_End,_start,_ID,lon,lat\n,,,4,7,8\n,,,9,,\nSERVES,4,9,,,\n")
    assert store.load(moved, replace=True) == ({4: (7, 8), 9: None}, {(9, 4)})


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("~\tinit_node\tterm_node\tfree_flow\t;", "free_flow"),
        ("~ \tTail node \tHead node \tFree flow \t;", "Free flow"),
    ],
)
def test_tntp(store, header, name):
    metadata = "<NUMBER OF LINKS> 2\t\n<ORIGINAL HEADER>~\tfrom\tto\n<END OF METADATA>\n\n"
    links = store.file(f"{metadata}{header}\n\t1\t2\t0.5\t;\n~ closed\n 2 3 4;\n", "net.txt")
    nodes = store.file("Node\tX\tY\t;\n1\t5\t6\t;\n2 7 8;\n3\t9\t9\n", "node.tntp")
    assert store.load(vertices=nodes, edges=links) == ({1: (5, 6), 2: (7, 8), 3: (9, 9)}, {(1, 2), (2, 3)})
    assert store.props("edges") == [{name: "0.5"}, {name: "4"}] and not store.summary.warnings
    store.load(Source(store.file(f"{metadata}{header}\n1 2 3 ;\n", "net.tntp")), replace=True)
    assert "announces 2 links but lists 1" in store.summary.warnings[0]
