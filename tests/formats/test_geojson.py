import json

import pytest

from georeach_pg import Source


def feature(kind, coordinates, **properties):
    geometry = kind and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, ensure_ascii=False)


BIG = 9007199254740993123
POINTS = [feature("Point", [8.5, 47.25, 400], id=BIG, name="Zürich"), feature(None, None, id=2)]
LINES = [
    feature("LineString", [[0, 0], [5, 5], [1, 1]], **{"from": 1, "to": 2}),
    feature("MultiLineString", [[[1, 1], [2, 1]], [[2, 1], [3, 0]]], **{"from": 2, "to": 3}),
]


@pytest.mark.parametrize(
    "content",
    [
        collection(*POINTS),
        collection(*POINTS).encode("utf-16"),
        "\ufeff\r\n" + collection(*POINTS),
        "\n".join(map(json.dumps, POINTS)),
        "".join(f"\x1e{json.dumps(point)}\n" for point in POINTS),
    ],
    ids=["plain", "utf-16", "mark", "lines", "sequence"],
)
def test_features_become_vertices_with_exact_ids(store, content):
    assert store.load(vertices=store.file(content, "a.geojson")).vertices == {BIG: (8.5, 47.25), 2: None}
    assert store.props() == [{}, {"name": "Zürich"}]


def test_a_layer_of_lines_is_a_whole_graph(store):
    assert store.load(store.file(collection(*LINES))) == ({1: (0, 0), 2: (1, 1), 3: (3, 0)}, {(1, 2), (2, 3)})


def test_a_point_outranks_the_end_of_a_line(store):
    graph = store.load(store.file(collection(*LINES, feature("Point", [1.5, 1], id=2))))
    assert graph.vertices == {1: (0, 0), 2: (1.5, 1), 3: (3, 0)}


def test_lines_that_do_not_meet_are_refused_unless_their_geometry_is_left_out(store):
    path = store.file(collection(LINES[0], feature("LineString", [[9, 9], [3, 0]], **{"from": 2, "to": 3})))
    assert "The lines do not meet there" in store.refusal(path)
    assert store.load(Source(path, geometry="")) == (dict.fromkeys([1, 2, 3]), {(1, 2), (2, 3)})


def test_rows_that_name_their_downstream_row_are_a_whole_graph(store):
    upper = feature("LineString", [[0, 0], [1, 1]], comid=1, tocomid=2)
    lower = feature("LineString", [[1, 1], [2, 1]], comid=2, tocomid=0)
    path = store.file(collection(upper, lower))
    assert "outlet=0" in store.refusal(path)
    reaches = {1: "LINESTRING (0 0, 1 1)", 2: "LINESTRING (1 1, 2 1)"}
    assert store.load(Source(path, outlet=0)) == (reaches, {(1, 2)})


def test_the_crs_member_sets_the_srid(store):
    point = feature("Point", [500000, 4000000], id=1)
    assert "--srid" in store.refusal(vertices=store.file(collection(point)))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}}
    assert store.load(vertices=store.file(collection(point, crs=crs))).vertices == {1: (500000, 4000000)}
    assert store.summary.srid == 32633


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (collection(*POINTS)[:-20], "feature 2: invalid JSON"),
        (collection(*POINTS).replace("47.25", "NaN"), "feature 1: invalid JSON"),
        (collection(*POINTS).replace('"id": 2', '"id": 2, "id": 3'), "'id' is given twice"),
        (collection(feature("Point", [8.5], id=1)), "not a valid geometry"),
        ('{"nodes": [1, 2]}', "not a GeoJSON feature"),
        (collection(), "has no GeoJSON features"),
    ],
    ids=["cut", "nan", "twice", "half", "other json", "empty"],
)
def test_bad_geojson_is_refused(store, content, message):
    assert message in store.refusal(vertices=store.file(content, "a.geojson"))
