import json

import pytest
import shapely
from shapely import box
from shapely.geometry import mapping

from georeach_pg import InvalidRegionError
from georeach_pg.querying.geojson import read_region

SQUARE = mapping(box(0, 0, 2, 2))


def test_overlapping_features_become_one_valid_region():
    features = [{"type": "Feature", "geometry": part} for part in (SQUARE, None, mapping(box(1, 0, 3, 2)))]
    region = read_region(
        json.dumps({"type": "FeatureCollection", "features": features}).encode("utf-16"), "f"
    )
    assert region.equals(box(0, 0, 3, 2))
    assert region.geom_type == "Polygon"


@pytest.mark.parametrize(
    ("crs", "srid"),
    [(None, 4326), ("urn:ogc:def:crs:OGC:1.3:CRS84", 4326), ("urn:ogc:def:crs:EPSG:6.3:26911", 26911)],
)
def test_the_region_carries_the_files_srid(crs, srid):
    document = SQUARE | {"crs": crs and {"type": "name", "properties": {"name": crs}}}
    assert shapely.get_srid(read_region(json.dumps(document).encode(), "f")) == srid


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
def test_anything_else_is_refused_by_name(document):
    with pytest.raises(InvalidRegionError, match=r"^county\.json "):
        read_region(document.encode(), "county.json")
