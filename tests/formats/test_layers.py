import sys

import geopandas as gpd
import pandas as pd
import pytest
from shapely import LineString, Point

from georeach_pg import Source

BIG = 9007199254740993
ROADS = gpd.GeoDataFrame(
    {"FromNode": [1, 2], "ToNode": [2, BIG], "name": ["Straße", None]},
    geometry=[LineString([(500000, 0), (500100, 50)]), LineString([(500100, 50), (500200, 0)])],
    crs=32633,
)
GRAPH = ({1: (500000, 0), 2: (500100, 50), BIG: (500200, 0)}, {(1, 2), (2, BIG)})


def saved(frame, path, **options):
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path, **options)
    return path


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp", "roads.parquet", "roads.geojson"])
def test_a_layer_of_lines_loads_in_its_crs(store, name):
    assert store.load(saved(ROADS, store.folder / name)) == GRAPH
    assert store.summary.srid == 32633
    assert store.props("edges") == [{"name": "Straße"}, {}]


def test_a_layer_is_converted_to_the_srid_asked_for(store):
    graph = store.load(saved(ROADS, store.folder / "roads.gpkg"), srid=4326)
    assert graph.vertices[1] == pytest.approx((15, 0))


def test_a_crs_without_a_code_is_converted(store):
    places = gpd.GeoDataFrame({"id": [1]}, geometry=[Point(0, 0)], crs="+proj=laea +lat_0=41 +lon_0=-7")
    graph = store.load(vertices=saved(places, store.folder / "places.gpkg"))
    assert graph.vertices[1] == pytest.approx((-7, 41))
    assert "no EPSG code: converted to SRID 4326" in str(store.summary)


def test_one_of_several_layers_must_be_chosen(store):
    path = saved(ROADS, store.folder / "city.gpkg", layer="roads")
    saved(ROADS[:1], path, layer="paths")
    assert "has the layers: roads, paths" in store.refusal(path)
    assert store.load(Source(path, layer="paths")).edges == {(1, 2)}


def test_parquet_keeps_long_ids_and_types(store):
    places = pd.DataFrame({"id": [BIG, 2], "lon": [1.5, None], "lat": [2.5, None], "open": [True, False]})
    assert store.load(vertices=saved(places, store.folder / "v.parquet")).vertices == {
        BIG: (1.5, 2.5),
        2: None,
    }
    assert store.props() == [{"open": False}, {"open": True}]


@pytest.mark.parametrize("name", ["roads.gpkg", "roads.shp", "roads.dbf", "roads.parquet"])
def test_a_file_that_is_cut_short_is_refused(store, name):
    cut, name = store.folder / name, name.replace("dbf", "shp")
    path = saved(ROADS, store.folder / name)
    cut.write_bytes(cut.read_bytes()[: 9000 if name == "roads.gpkg" else -40])
    assert name in store.refusal(path)


def test_a_missing_extra_is_named(store, monkeypatch):
    path = saved(ROADS, store.folder / "roads.gpkg")
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert "pip install 'georeach-pg[gis]'" in store.refusal(path)
