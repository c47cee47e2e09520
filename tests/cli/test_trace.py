"""`georeach trace`, and the rules and --at of `georeach query`."""

import csv
import io
import json
import shlex

import pytest
from shapely import Point

from georeach_pg import GraphRepository
from tests.conftest import run_cli
from tests.repository.network import IDS, SRID, supply_network

HOUSES = "--bbox 290,-10,310,10"


@pytest.fixture(scope="module")
def georeach(engine, dsn):
    with supply_network(engine) as repo:
        yield lambda line, **more: run_cli(*shlex.split(line), "--dsn", dsn, "--schema", repo.schema, **more)


def test_the_table_lists_the_nearest_first(georeach):
    assert georeach("trace tank --weight length --max-cost 60").output.splitlines() == [
        "id  key   parent  hops  cost",
        "1   tank          0     0",
        "3   v2    1       1     30",
        "4   mid   3       2     60",
    ]


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        ("mid --direction in --types pipe", "mid v2 tank"),
        ("v1 --types pipe --types drain,wire --max-hops 2", "v1 fork house well"),
        ("tank --avoid-vertices v1,4", "tank v2"),
        ("tank --avoid-edges tank,v2 --avoid-edges fork,house", "tank v1 fork well"),
        ("""tank --avoid '{"status": "closed"}' --matching '{"kind": "valve"}'""", "v2"),
        ("tank --bbox 90,90,110,110 --relation intersects", "mid"),
        ("tank --weight length --max-count 2", "tank v2"),
        (f"well {HOUSES}", ""),
    ],
)
def test_each_rule_applies(georeach, arguments, keys):
    steps = json.loads(georeach(f"trace {arguments} --format json").stdout)
    assert sorted(step["key"] for step in steps) == sorted(keys.split())


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (f"tank {HOUSES} --avoid-vertices v1", "true"),
        (f"tank {HOUSES} --avoid-vertices v1 --avoid-vertices v2", "false"),
        ("""house --direction in --matching '{"kind": "tank"}'""", "true"),
        ("tank --bbox 90,90,110,110 --max-hops 2", "false"),
        ("tank --bbox 90,90,110,110 --max-hops 2 --intersects", "true"),
        ("tank --reaches house --avoid-vertices v1", "true"),
        ("tank --reaches house --avoid-vertices fork", "false"),
        ("house --reaches tank --direction in", "true"),
        ("tank --bbox 0,-200,400,0 --vertices --types pipe", "tank v1 house"),
        (f"tank {HOUSES} --path --types pipe", "tank v1 fork house"),
        (f"tank {HOUSES} --path --weight length", "tank v2 mid fork house"),
        (f"house {HOUSES} --path --weight length", "house"),
        (f"tank {HOUSES} --path --max-hops 2", ""),
        (f"--at 3,104 {HOUSES} --path", "v2 mid fork house"),
    ],
)
def test_a_query_follows_the_rules(georeach, arguments, printed):
    result = georeach(f"query {arguments}")
    assert (result.exit_code, result.stdout.split()) == (0, printed.split()), result.output


def test_the_rules_apply_to_every_query_of_a_file(georeach, tmp_path):
    path = tmp_path / "q.csv"
    path.write_text("vertex,west,south,east,north\nv1,290,-10,310,10\nv2,290,-10,310,10\n")
    assert georeach(f"query --file {path} --avoid-vertices mid").output == "true\nfalse\n"


def test_a_coordinate_says_what_it_snapped_to(georeach, cli, engine, schema):
    result = georeach("trace --at 103,-4 --format geojson")
    assert result.stderr == "Snapped to v1 (id 2), 5 map units from 103,-4.\n"
    assert json.loads(result.stdout)["snapped"] == {"id": 2, "key": "v1", "distance": 5}

    lonlat = GraphRepository(engine, schema)
    lonlat.init()
    assert "no vertex has a location" in cli("trace", "--at", "0,0").stderr
    lonlat.add_vertex(id=7, geom=Point(-79, 0))
    # On the equator, a thousandth of a degree is a 360,000th of 40,075 km.
    assert cli("trace", "--at", "-79.001,0").stderr == "Snapped to vertex 7, 111.3 m from -79.001,0.\n"


def test_csv_and_geojson_have_a_column_for_each_property(georeach):
    rows = list(csv.DictReader(io.StringIO(georeach("trace v2 --max-hops 1 --format csv").stdout)))
    assert [list(row.items())[3:] for row in rows] == [
        [
            ("hops", "0"),
            ("cost", ""),
            ("kind", "valve"),
            ("'=note", "'=1+1"),
            ("tags", ""),
            ("wkt", "POINT (0 100)"),
        ],
        [
            ("hops", "1"),
            ("cost", ""),
            ("kind", ""),
            ("'=note", ""),
            ("tags", '["old", "iron"]'),
            ("wkt", "LINESTRING (50 100, 150 100)"),
        ],
    ]
    collection = json.loads(georeach("trace tank --max-hops 0 --format geojson").stdout)
    own = {"id": 1, "key": "tank", "parent": None, "hops": 0, "cost": None}
    assert collection["features"][0]["properties"] == own | {
        "kind": "tank",
        "props_cost": "high",
        "props_ID": 9,
    }


@pytest.mark.parametrize("command", ["trace v1", "query v1 --vertices --bbox 0,-200,400,0"])
@pytest.mark.parametrize("name", ["out.gpkg", "out.geojson"])
def test_a_gis_reads_the_file_and_none_is_overwritten_unasked(georeach, tmp_path, command, name):
    geopandas = pytest.importorskip("geopandas")
    path = tmp_path / name
    path.write_text("mine")
    assert (georeach(f"{command} -o {path}").exit_code, path.read_text()) == (1, "mine")
    assert georeach(f"{command} -o {path} --replace").exit_code == 0
    frame = geopandas.read_file(path).set_index("key")
    assert frame.crs.to_epsg() == SRID
    assert (frame.id["house"], frame.kind["v1"], frame.geometry["well"]) == (
        IDS["house"],
        "valve",
        Point(200, -100),
    )
    assert [found.name for found in tmp_path.iterdir()] == [name]


def test_an_empty_trace_is_still_a_file(georeach, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    assert "Wrote 0 vertices" in georeach(f"trace well {HOUSES} -o {tmp_path}/none.gpkg").stderr
    assert len(geopandas.read_file(tmp_path / "none.gpkg")) == 0


@pytest.mark.parametrize(
    ("line", "code", "says"),
    [
        ("trace", 2, "--at"),
        ("trace tank --at 1,2", 2, "not both"),
        ("trace tank --max-distance 5", 2, "--at"),
        ("trace --at 500,500 --max-distance 5", 1, "within 5"),
        ("trace tank --avoid status=closed", 2, "JSON object"),
        ("""trace tank --avoid '{"a": 1}' --avoid '{"b": 1}'""", 2, "only once"),
        ("trace tank --avoid-vertices v1,v3", 1, "v3"),
        ("trace tank --avoid-vertices 99", 1, "99"),
        ("trace tank --avoid-edges v1", 2, "SOURCE,TARGET"),
        ("trace tank --avoid-edges v1,tank", 1, "no edge"),
        ("trace tank --max-cost 5", 1, "weight"),
        ("trace tank -o out.shp", 2, ".gpkg"),
        ("trace tank -o out.csv --format json", 2, "--format"),
        ("trace tank -o absent/out.csv", 1, "no folder"),
        (f"query --sources {HOUSES} --max-hops 1", 2, "--max-hops"),
        (f"query --sources {HOUSES} --at 1,2", 2, "--at"),
        (f"query tank {HOUSES} -o out.csv", 2, "lists"),
        ("query tank --max-hops 1", 2, "Give a region"),
    ],
)
def test_mistakes_are_explained(georeach, line, code, says):
    result = georeach(line)
    assert (result.exit_code, result.stdout) == (code, "")
    assert says in result.stderr
