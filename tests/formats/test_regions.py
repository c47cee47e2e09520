import json
import shutil

import geopandas as gpd
import pytest
import shapely
from shapely import box
from shapely.geometry import mapping

from georeach_pg import InvalidRegionError
from georeach_pg.formats.regions import read_region

SQUARE = mapping(box(0, 0, 2, 2))
DISTRICTS = gpd.GeoDataFrame(geometry=[box(0, 0, 200, 200), box(100, 0, 300, 200)], crs=32633)


@pytest.fixture
def read(tmp_path):
    def read(document, srid=4326, encoding="utf-8"):
        path = tmp_path / "county.json"
        path.write_text(document if isinstance(document, str) else json.dumps(document), encoding)
        return read_region(str(path), srid)

    return read


def test_overlapping_features_become_one_valid_region(read):
    features = [{"type": "Feature", "geometry": part} for part in (SQUARE, None, mapping(box(1, 0, 3, 2)))]
    region = read({"type": "FeatureCollection", "features": features}, encoding="utf-16")
    assert region.equals(box(0, 0, 3, 2)) and region.geom_type == "Polygon"


@pytest.mark.parametrize(
    ("crs", "srid"),
    [(None, 4326), ("urn:ogc:def:crs:OGC:1.3:CRS84", 4326), ("urn:ogc:def:crs:EPSG:6.3:26911", 26911)],
)
def test_the_region_carries_the_files_srid(read, crs, srid):
    document = SQUARE | {"crs": crs and {"type": "name", "properties": {"name": crs}}}
    assert shapely.get_srid(read(document, 4269)) == srid


def test_a_region_that_states_no_system_is_in_the_graphs(read):
    assert shapely.get_srid(read(mapping(box(0, 0, 5000, 5000)), 32633)) == 32633
    assert shapely.get_srid(read(SQUARE, 0)) == 0


def test_long_sides_are_subdivided_only_for_a_conversion(read):
    assert shapely.get_num_coordinates(read(SQUARE)) == 5
    assert shapely.get_num_coordinates(read(SQUARE, 32631)) > 400


@pytest.mark.parametrize("name", ["d.gpkg", "d.shp", "d.fgb", "d.gdb", "d.gml", "zipped"])
def test_any_format_of_gdal(tmp_path, name):
    path = tmp_path / name
    if name == "zipped":
        (path / "inner").mkdir(parents=True)
        DISTRICTS.to_file(path / "inner" / "d.shp")
        path = shutil.make_archive(str(path), "zip", path)
    else:
        DISTRICTS.to_file(path, driver="OpenFileGDB" if name == "d.gdb" else None)
    region = read_region(str(path), 32633)
    assert shapely.get_srid(region) == 32633
    assert region.hausdorff_distance(box(0, 0, 300, 200)) < 1e-3


def test_a_system_without_a_code_is_converted_here(tmp_path):
    local = gpd.GeoDataFrame(geometry=[box(-9, -9, 9, 9)], crs="+proj=laea +lat_0=41 +lon_0=-7")
    local.to_file(tmp_path / "d.gpkg")
    region = read_region(str(tmp_path / "d.gpkg"), 4326)
    assert shapely.get_srid(region) == 4326 and region.contains(shapely.Point(-7, 41))


def test_one_of_several_layers_must_be_named(tmp_path):
    path = str(tmp_path / "d.gpkg")
    DISTRICTS[:1].to_file(path, layer="west")
    DISTRICTS[1:].to_file(path, layer="east")
    with pytest.raises(InvalidRegionError, match="has the layers: west, east"):
        read_region(path, 32633)
    assert read_region(path, 32633, "east").equals(box(100, 0, 300, 200))


@pytest.mark.parametrize(
    "document",
    [
        "",
        "[1]",
        "[" * 5000,
        '{"type": "Polygon"}',
        '{"type": "Topology"}',
        '{"type": "FeatureCollection", "features": []}',
        '{"type": "Polygon", "coordinates": [[[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]]]}',
        json.dumps(SQUARE | {"crs": {"properties": {"name": "local"}}}),
    ],
    ids=lambda document: document[:30],
)
def test_anything_else_is_refused_by_name(read, document):
    with pytest.raises(InvalidRegionError, match=r"county\.json"):
        read(document)
