import csv
import json

import geopandas as gpd
import networkx as nx
import pytest

from georeach_pg import InvalidParameterError

FORMS = ["folder", "graph.gpkg", "graph.graphml"]
TEXTS = ["=1+1", "+x", "-x", "@x", "\t=x", "'q", " pad ", "", "\\N", "007", "5", 'a,"b" \r\n# <c&>', "é😀"]
SHAPES = [
    "POINT(0.30000000000000004 -1e-7)",
    "LINESTRING(0 0,1.1 2.2)",
    "POLYGON((0 0,4 0,4 4,0 0),(2 1,3 1,3 2,2 1))",
    "MULTIPOINT(1 2,3 4)",
    None,
]
PROPS = '{"id": "=cmd", "n": 12345678901234567890.10, "none": null, "deep": {"a": [1, "\\n", true]}}'


def fill(store, srid):
    store.repo.init(srid)
    rows = [(n - 2, text, SHAPES[n % 5], PROPS if n % 2 else "{}") for n, text in enumerate(TEXTS)]
    for id, key, wkt, props in [*rows, (2**63 - 1, None, None, "{}")]:
        store.sql(
            "INSERT INTO loading.vertices VALUES (%s, %s, ST_GeomFromText(%s, %s), %s)",
            [id, key, wkt, srid, props],
        )
    for n, text in enumerate(TEXTS):
        store.sql("INSERT INTO loading.edges VALUES (-2, %s, %s, %s)", [n % 2 * 3, text, rows[n][3]])


def tables(store):
    return (
        store.sql("SELECT id, key, ST_AsEWKB(geom), props::text FROM loading.vertices ORDER BY 1"),
        store.sql("SELECT source, target, type, props::text FROM loading.edges ORDER BY 1, 2, 3"),
        store.sql("SELECT loading.srid()"),
    )


def empty(store):
    store.sql("DELETE FROM loading.vertices")
    store.repo.init(4326)


@pytest.mark.parametrize("srid", [4326, 32633, 0])
@pytest.mark.parametrize("form", FORMS)
def test_an_export_loads_back_to_the_same_graph(store, form, srid):
    fill(store, srid)
    before = tables(store)
    assert store.repo.export(store.folder / form) == (len(TEXTS) + 1, len(TEXTS))
    empty(store)
    store.load(store.folder / form)
    assert tables(store) == before


@pytest.mark.parametrize("form", FORMS)
def test_an_empty_graph_loads_back(store, form):
    assert store.repo.export(store.folder / form) == (0, 0)
    assert store.load(store.folder / form) == ({}, set())


def test_no_text_in_the_csv_is_a_formula(store):
    fill(store, 4326)
    store.repo.export(store.folder)
    for name, column in [("vertices.csv", "key"), ("edges.csv", "type")]:
        with open(store.folder / name, newline="", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        assert "'=1+1" in [row[column] for row in rows]
        texts = [row.get(field, "") for row in rows for field in (column, "wkt", "props")]
        assert not [text for text in texts if text.startswith(("=", "+", "-", "@", "\t", "\r"))]


def test_other_programs_read_the_exports(store):
    store.load(vertices=store.file("id,x,y,n\n1,3,4,a\n2,5,6,\n"), edges=store.file("1,2\n", "e"), srid=3857)
    store.repo.export(store.folder / "g.graphml")
    graph = nx.read_graphml(store.folder / "g.graphml")
    assert (list(graph.edges), graph.nodes["2"]) == ([("1", "2")], {"x": 5, "y": 6})
    assert json.loads(graph.nodes["1"]["props"]) == {"n": "a"}
    store.repo.export(store.folder / "g.gpkg")
    edges = gpd.read_file(store.folder / "g.gpkg", layer="edges")
    assert (edges.crs.to_epsg(), edges.geometry[0].wkt) == (3857, "LINESTRING (3 4, 5 6)")


def test_a_failed_export_keeps_the_old_file_and_leaves_nothing_else(store):
    path = store.file("old", "g.graphml")
    store.sql(r"INSERT INTO loading.vertices (key) VALUES (E'bell\x07')")
    with pytest.raises(InvalidParameterError, match="exists"):
        store.repo.export(path)
    with pytest.raises(InvalidParameterError, match="XML cannot hold"):
        store.repo.export(path, replace=True)
    assert [(file.name, file.read_text()) for file in store.folder.iterdir()] == [("g.graphml", "old")]


@pytest.mark.parametrize("path", [None, 3, b"out", "a\0b"])
def test_what_is_not_a_path_is_refused(store, path):
    with pytest.raises(InvalidParameterError, match="is not a path"):
        store.repo.export(path)


@pytest.mark.parametrize("form", FORMS)
def test_an_edge_of_the_type_undirected_comes_back_one_way(store, form):
    store.repo.add_vertices([{"id": 1}, {"id": 2}])
    store.repo.add_edge(1, 2, "Undirected")
    store.repo.export(store.folder / form)
    assert store.load(store.folder / form, replace=True).edges == {(1, 2)}


def test_what_the_manual_says_does_not_come_back(store):
    store.sql("INSERT INTO loading.vertices (id, props) VALUES (1, '[1, 2]')")
    store.repo.export(store.folder / "wrapped")
    store.load(store.folder / "wrapped", replace=True)
    assert store.props() == [{"props": "[1, 2]"}]
    store.sql("UPDATE loading.vertices SET geom = 'SRID=4326;POINT(190 10)'")
    store.repo.export(store.folder / "beyond")
    assert "beyond ±180" in store.refusal(store.folder / "beyond", replace=True)
