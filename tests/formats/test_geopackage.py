import subprocess
import sys

import geopandas as gpd
from shapely import LineString, MultiLineString, Point

from georeach_pg.formats.geopackage import write_features


def test_attributes_keep_their_types_and_clashing_names_are_kept_apart(tmp_path):
    rows = [
        {"id": 2**60 + 1, "ID": "a", "fid": 7, "geom": "g", "km": 1, "tags": ["x"]},
        {"id": 2, "fid": 7, "km": 2.5, "tags": 3},
    ]
    assert write_features(tmp_path / "t.gpkg", "trace", rows, [Point(1, 2), None], 4269) == ["trace"]
    frame = gpd.read_file(tmp_path / "t.gpkg")
    assert frame.crs.to_epsg() == 4269 and list(frame.geometry) == [Point(1, 2), None]
    assert list(frame.columns) == ["id", "ID_", "fid_", "geom_", "km", "tags", "geometry"]
    assert (list(frame.id), list(frame.km), list(frame.tags)) == ([2**60 + 1, 2], [1, 2.5], ['["x"]', "3"])


def test_points_and_lines_get_a_layer_each(tmp_path):
    line = LineString([(0, 0), (1, 1)])
    shapes = [line, Point(0, 0), MultiLineString([line])]
    layers = write_features(tmp_path / "t.gpkg", "t", [{"n": n} for n in range(3)], shapes, 0)
    assert layers == ["t_points", "t_lines"]
    lines = gpd.read_file(tmp_path / "t.gpkg", layer="t_lines")
    assert (list(lines.n), set(lines.geom_type)) == ([0, 2], {"MultiLineString"})


def test_no_features_make_an_empty_layer(tmp_path):
    write_features(tmp_path / "t.gpkg", "t", [], [], 4326)
    assert len(gpd.read_file(tmp_path / "t.gpkg")) == 0


def test_querying_and_exporting_do_not_import_the_loader():
    program = (
        "import sys, georeach_pg.exporting, georeach_pg.querying.query_file, georeach_pg.formats.regions;"
        "print([name for name in sys.modules if name.startswith('georeach_pg.loading')])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
