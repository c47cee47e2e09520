"""What may not be as its user meant is refused or reported."""

import re
import unicodedata

import pandas as pd
import pytest

from georeach_pg import Source
from georeach_pg.db.sources import SQL_DIR

POINTS, LINKS = "id,lon,lat\n1,0,0\n2,1,0\n", "u,v\n1,2\n"
LINES = 'u,v,wkt\n1,2,"LINESTRING(0 0,1 0)"\n'


@pytest.mark.parametrize(
    ("part", "content", "settings"),
    [
        ("vertices", POINTS, {"direction": "both"}),
        ("vertices", POINTS, {"oneway": "lon"}),
        ("vertices", POINTS, {"outlet": 0}),
        ("vertices", POINTS, {"lines": "keep"}),
        ("vertices", POINTS, {"layer": "a"}),
        ("vertices", POINTS, {"source_prefix": "a"}),
        ("vertices", "id,kind\n1,a\n", {"type": "kind"}),
        ("vertices", "id\n1\n", {"srid": 3857}),
        ("vertices", '{"properties": {"id": 1}}', {"delimiter": ";"}),
        ("edges", LINKS, {"tolerance": 0}),
        ("edges", LINKS, {"lines": "keep"}),
        ("edges", LINKS, {"where": "u = 1"}),
        ("edges", LINES, {"tolerance": 1}),
        ("edges", "u,v,x\n1,2,3\n", {"lon": "x"}),
        ("edges", pd.DataFrame({"u": [1], "v": [2]}), {"encoding": "cp1252"}),
    ],
    ids=lambda value: next(iter(value)) if isinstance(value, dict) else "",
)
def test_a_setting_without_effect_is_an_error(store, part, content, settings):
    source = Source(store.file(content) if isinstance(content, str) else content, **settings)
    assert next(iter(settings)).replace("_", "-") + "=" in store.refusal(**{part: source})


def test_a_whole_graph_without_edges_says_so(store):
    store.load(store.file(POINTS))
    assert "Warning: NO EDGES" in str(store.summary)
    store.load(vertices=store.file(POINTS), replace=True)
    assert not store.summary.warnings


def test_a_reload_says_that_it_closes_nothing(store):
    store.load(store.file("u,v,cost,reverse_cost\n1,2,1,1\n"))
    assert not store.summary.warnings
    assert store.load(store.file("u,v,cost,reverse_cost\n1,2,1,-1\n")).edges == {(1, 2), (2, 1)}
    assert "adding never removes an edge" in store.summary.warnings[0]


@pytest.mark.parametrize("none", ["0", "-1", "-9999", "NA"])
def test_an_end_that_means_none_is_reported_and_outlet_drops_it_at_both_ends(store, none):
    path = store.file(f"from,to\n{none},1\n1,2\n2,{none}\n{none},3\n3,4\n4,{none}\n{none},5\n")
    store.load(path)
    assert f"outlet={none} " in store.summary.warnings[0]
    graph = store.load(Source(path, outlet=none), replace=True)
    assert graph == (dict.fromkeys(range(1, 6)), {(1, 2), (3, 4)}) and not store.summary.warnings


def test_a_graph_that_counts_from_zero_gets_no_warning(store):
    store.load(store.file("0,1\n1,2\n2,0\n"))
    assert not store.summary.warnings
    store.load(
        vertices=store.file("id\n0\n5\n"), edges=store.file("5,0\n", "e.csv"), missing="create", replace=True
    )
    assert not store.summary.warnings


def test_an_outlet_is_not_placed_by_the_lines_that_end_in_it(store):
    path = store.file('u,v,wkt\n1,0,"LINESTRING(0 0,1 0)"\n2,0,"LINESTRING(5 5,6 6)"\n')
    assert "outlet=0" in store.refusal(path)
    assert store.load(Source(path, outlet=0)).vertices == {1: (0, 0), 2: (5, 5)}


@pytest.mark.parametrize(("stated", "used"), [("NFC", "NFD"), ("NFD", "NFC")])
def test_an_accent_matches_however_it_is_encoded(store, stated, used):
    name, twin = (unicodedata.normalize(form, "Évora") for form in (stated, used))
    graph = store.load(
        vertices=store.file(f"id\n{name}\nBeja\n"), edges=store.file(f"u,v\n{twin},Beja\n", "e.csv")
    )
    assert graph == ({name: None, "Beja": None}, {(name, "Beja")})
    assert store.load(edges=store.file(f"u,v\nBeja,{twin}\n")).edges == {(name, "Beja"), ("Beja", name)}


def test_the_hints_for_unknown_columns_lead_to_the_graph(store):
    path = store.file("label,here,there\nx,a,b\n")
    assert "Hint: Put source=NAME target=NAME" in store.refusal(path)
    assert store.load(Source(path, source="here", target="there")).edges == {("a", "b")}
    path = store.file('SEG_ID,NEXT_DOWN,wkt\n5,6,"LINESTRING(0 0,1 0)"\n6,0,"LINESTRING(1 0,2 0)"\n')
    assert "Put id=SEG_ID outlet=0" in store.refusal(path)
    assert store.load(Source(path, id="SEG_ID", outlet=0), replace=True).edges == {(5, 6)}


def test_no_column_that_a_user_adds_captures_a_name(store):
    files = [*SQL_DIR.glob("statements/load_*.sql"), SQL_DIR / "statements" / "export.sql"]
    code = re.sub(r"--.*", "", "\n".join(file.read_text() for file in files))
    for table, own in {"vertices": {"id", "key", "geom"}, "edges": {"source", "target", "type"}}.items():
        names = set(re.findall(r"\b[a-z][a-z_]*\b", code)) - own - {"props", "ctid"}
        store.sql(f"ALTER TABLE loading.{table} " + ", ".join(f'ADD "{name}" point' for name in names))

    places = store.file("id,lon,lat\né,0,0\nb,1,0\nb,1,0\n", "v.csv")
    assert "no vertex 'c'" in store.refusal(vertices=places, edges=store.file("u,v\né,c\n"))
    store.load(vertices=places, edges=store.file("u,v,n\né,b,1\né,b,2\né,c,3\n"), missing="skip")
    store.load(vertices=places, edges=store.file("u,v\nb,c\n"), missing="create")
    store.load(store.file('wkt\n"LINESTRING(1 0,2 0)"\n'))
    store.load(Source(store.file("n,u,v\npipe,c,é\n"), id="n"))
    assert "two locations" in store.refusal(vertices=store.file("id,lon,lat\nb,9,9\n"))
    assert "has given the id 1" in store.refusal(edges=store.file("1,2\n"))
    graph = store.content()
    assert graph.edges == {("é", "b"), ("b", "c"), ("b", 4), ("c", "pipe"), ("pipe", "é")}
    for name in ("copy", "copy.gpkg"):
        store.repo.export(store.folder / name)
        assert store.load(store.folder / name) == graph
