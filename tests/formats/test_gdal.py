"""Formats that only GDAL reads, and those that are left to their own libraries."""

import json
import shutil
import struct
import textwrap
import warnings
import zipfile

import geopandas as gpd
import networkx as nx
import pandas as pd
import pyogrio
import pytest
from shapely import LineString

from georeach_pg import GraphRepository, Source

ROADS = gpd.GeoDataFrame(
    {"source": [1, 2], "target": [2, 3], "oneway": ["no", "yes"]},
    geometry=[LineString([(10, 50), (11, 50)]), LineString([(11, 50), (12, 50)])],
    crs=4326,
)
EDGES = {(1, 2), (2, 1), (2, 3)}


def write(frame, path, **options):
    with warnings.catch_warnings(action="ignore"):
        pyogrio.write_dataframe(frame, path, **options)
    return path


@pytest.mark.parametrize("name", ["a.fgb", "a.gdb", "a.gml", "a.tab", "a.mif", "a.sqlite", "a.shp.zip"])
def test_a_layer_in_any_format(store, name):
    graph = store.load(write(ROADS, store.folder / name, driver="OpenFileGDB" if "gdb" in name else None))
    assert graph.edges == EDGES and graph.vertices[3] == pytest.approx((12, 50))


@pytest.mark.parametrize("name", ["a.shp", "a.gdb"])
def test_a_layer_in_a_folder_of_a_zip_archive(store, name):
    (folder := store.folder / "download" / "data").mkdir(parents=True)
    write(ROADS, folder / name, driver="OpenFileGDB" if "gdb" in name else None)
    assert store.load(shutil.make_archive(str(folder.parent), "zip", folder.parent)).edges == EDGES


@pytest.mark.parametrize("name", ["a.dbf", "a.xlsx", "a.ods"])
def test_a_table_without_geometry(store, name):
    assert store.load(write(pd.DataFrame(ROADS.drop(columns="geometry")), store.folder / name)).edges == EDGES


def test_a_spreadsheet_of_words_keeps_its_header(store):
    path = write(pd.DataFrame({"from": ["a"], "to": ["b"]}), store.folder / "a.xlsx")
    assert store.load(path).edges == {("a", "b")}
    path = write(pd.DataFrame({"c": ["d"], "d": ["e"]}), store.folder / "b.xlsx")
    assert "header=yes or header=no" in store.refusal(Source(path, source=1, target=2))
    graph = store.load(Source(path, source=1, target=2, header=False), replace=True)
    assert graph.edges == {("c", "d"), ("d", "e")}


def test_esris_json(store):
    feature = {"attributes": {"u": 1, "v": 2}, "geometry": {"paths": [[[0, 0], [1, 1]]]}}
    fields = [{"name": name, "type": "esriFieldTypeInteger"} for name in "uv"]
    document = {"geometryType": "esriGeometryPolyline", "fields": fields, "features": [feature]}
    assert store.load(store.file(json.dumps(document), "a.json")) == ({1: (0, 0), 2: (1, 1)}, {(1, 2)})


def test_measures_raise_no_warning(store):
    path = write(ROADS, store.folder / "a.shp")
    for part in (path, path.with_suffix(".shx")):  # the header's shape type becomes PolyLineM
        part.write_bytes(part.read_bytes()[:32] + struct.pack("<i", 23) + part.read_bytes()[36:])
    with warnings.catch_warnings(action="error"):
        assert store.load(path).edges == EDGES


def test_what_nothing_reads_is_not_blamed_on_its_encoding(store):
    assert "no format that GDAL knows" in store.refusal(store.file(b"\x89PNG\0\0\0\0" * 9, "a.bin"))
    with zipfile.ZipFile(store.folder / "a.zip", "w") as archive:
        archive.writestr("edges.csv", "1,2\n")
    assert "Unpack it" in store.refusal(store.folder / "a.zip")


@pytest.mark.parametrize(
    ("name", "content", "parts"),
    [
        ("a.osm", '<?xml version="1.0"?>\n<osm version="0.6"></osm>', ["OpenStreetMap", "osmnx"]),
        ("a.pbf", b"\0\0\0\r\n\tOSMHeader\x18", ["OpenStreetMap", "osmium"]),
        ("stop_times.txt", "trip_id,stop_id\n", ["GTFS", "partridge"]),
        ("net.inp", "; made up\n[TITLE]\n\n[JUNCTIONS]\n", ["EPANET", "wntr"]),
    ],
)
def test_a_foreign_format_is_named_with_the_way_in(store, name, content, parts):
    refusal = store.refusal(store.file(content, name))
    assert all(part in refusal for part in parts)
    compile(textwrap.dedent(refusal.partition("in Python:")[2]), "hint", "exec")


def test_the_hint_for_gexf_leads_to_the_graph(store, monkeypatch):
    graph = nx.DiGraph([("a", "b")])
    graph.add_node("b", viz={"position": {"x": 1.0, "y": 2.0, "z": 0.0}}, lon=3.0, lat=4.0)
    nx.write_gexf(graph, store.folder / "it's.gexf")
    hint = store.refusal(store.folder / "it's.gexf").partition("in Python:")[2]
    monkeypatch.setattr(GraphRepository, "connect", lambda: store.repo)
    exec(textwrap.dedent(hint), {})
    assert store.content() == ({"a": None, "b": (3, 4)}, {("a", "b")})
