import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
from shapely import Point, box
from shapely.geometry import mapping

from georeach_pg import GraphRepository
from georeach_pg.repository.access import open_graph
from tests.conftest import run_cli
from tests.repository.example import IDS, REGION, create_example

BOX = "1.2,1,4,4"
FORMULA = '=HYPERLINK("x")\n\x1b[2J'


@pytest.fixture(scope="module")
def query(engine, dsn):
    """The example, and beside it vertices with awkward names."""
    repo = create_example(GraphRepository(engine, "cli_query"))
    repo.add_vertices(
        [
            {"id": -5, "geom": Point(-70, -30)},
            {"id": 100, "key": "007", "geom": Point(70, 70)},
            {"id": 101, "key": "8", "geom": Point(80, 80)},
            {"id": 102, "key": FORMULA, "geom": Point(-1 / 3, -60), "props": {"é": 1}},
        ]
    )
    yield lambda *arguments: run_cli("query", "--dsn", dsn, "--schema", repo.schema, *arguments)
    with open_graph(repo) as graph:
        graph.execute("DROP SCHEMA @graph@ CASCADE")


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (f"a --bbox {BOX}", "true"),
        (f"l --bbox {BOX} --json", "false"),
        ("-5 --bbox -71,-31,-69,-29", "true"),
        ("--bbox=-71,-31,-69,-29 -5", "true"),
        ("007 --bbox 70,70,70,70", "true"),
        ("7 --bbox 70,70,70,70", "false"),
        ("8 --bbox 80,80,80,80", "true"),
        ("8 --bbox 80,80,80,80 --by id", "false"),
        (f"b --bbox {BOX} --intersects", "true"),
        ("-5 --near -70.001,-30 --distance 100", "true"),
        ("-5 --near -70.001,-30 --distance 90", "false"),
        ("a --reaches h", "true"),
        ("a --reaches -5", "false"),
        (f"a --bbox {BOX} --vertices", "f g i"),
        (f"a --bbox {BOX} --vertices --limit 0", ""),
        (f"b --bbox {BOX} --path", "b e f"),
        (f"l --bbox {BOX} --path", ""),
        (f"l --bbox {BOX} --path --json", "[]"),
        ("--sources --bbox 0,1,1,2", "a b h j l"),
        ("--sources --bbox -71,-31,-69,-29", "-5"),
    ],
)
def test_answers(query, arguments, printed):
    assert tuple(query(*arguments.split())) == (0, "".join(f"{word}\n" for word in printed.split()))


def test_a_region_may_be_wkt_or_a_geojson_file(query, tmp_path):
    parts = [box(0, 1, 1, 2), box(2, 0, 3, 1)]
    features = [{"type": "Feature", "geometry": mapping(part)} for part in parts]
    (tmp_path / "r.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert query("a", "--geojson", tmp_path / "r.json", "--vertices").output == "e\nh\n"
    assert query("a", "--wkt", box(*REGION).wkt, "--vertices").output == "f\ng\ni\n"


def test_lists_carry_keys_locations_and_properties_as_inert_text(query):
    def listed(form):
        return query("--sources", "--bbox", "-1,-61,0,-59", "--format", form).stdout

    point = {"type": "Point", "coordinates": [-1 / 3, -60]}
    fields = {"id": 102, "key": FORMULA, "props": {"é": 1}}
    assert json.loads(listed("json")) == [fields | {"geom": point}]
    assert json.loads(listed("geojson")) == {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "geometry": point, "properties": fields}],
    }
    assert list(csv.reader(io.StringIO(listed("csv")))) == [
        ["id", "key", "wkt", "props"],
        ["102", f"'{FORMULA}", "POINT (-0.3333333333333333 -60)", '{"é": 1}'],
    ]
    assert listed("text") == json.dumps(FORMULA) + "\n"


def test_a_regions_file_is_converted_to_the_graphs_system(cli, engine, schema, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    repo = GraphRepository(engine, schema)
    repo.init(srid=32629)
    repo.add_vertex("a", geom=Point(485000, 4286000))  # 9.17 W, 38.72 N
    path = tmp_path / "region.json"
    path.write_text(cli("query", "--sources", "--bbox", "0,0,1e6,1e7", "--format", "geojson").stdout)
    assert cli("query", "a", "--geojson", path).output == "true\n"
    for name, area in (("true", box(-9.2, 38.7, -9.1, 38.8)), ("false", box(-9.1, 38.7, -9, 38.8))):
        assert cli("query", "a", "--geojson", "-", input=json.dumps(mapping(area))).output == f"{name}\n"
        geopandas.GeoSeries([area], crs=4326).to_crs(3857).to_file(tmp_path / "areas.gpkg", layer=name)
    for name in ("true", "false"):
        assert cli("query", "a", "--region", tmp_path / "areas.gpkg", "--layer", name).output == f"{name}\n"


def test_a_file_is_answered_in_order(query, tmp_path):
    path = tmp_path / "q.csv"
    path.write_text(f"vertex,west,south,east,north,note\na,{BOX},x\n{IDS['l']},{BOX},\n007,-70,-70,70,70,\n")
    assert query("--file", path).output == "true\nfalse\ntrue\n"
    assert query("--file", path, "--format", "csv").output.splitlines()[::3] == [
        "vertex,west,south,east,north,reachable",
        "007,-70.0,-70.0,70.0,70.0,true",
    ]
    assert [row["reachable"] for row in json.loads(query("--file", path, "--json").output)] == [
        True,
        False,
        True,
    ]


def test_queries_may_come_through_a_pipe(query, dsn):
    command = [Path(sys.executable).with_name("georeach"), "query", "--dsn", dsn, "--schema", "cli_query"]
    queries = f"vertex,west,south,east,north\na,{BOX}\nl,{BOX}\n"
    ran = subprocess.run([*command, "--file", "-"], input=queries, capture_output=True, text=True)
    assert ran.stdout == "true\nfalse\n", ran.stderr


@pytest.mark.parametrize("bad", [f"nobody,{BOX}", f"99,{BOX}", "a,0,2,1,1", "a,0,nan,1,1", "a,0,x,1,1"])
def test_an_error_in_a_file_names_its_line_and_prints_no_answer(query, tmp_path, bad):
    good = f"a,{BOX}\n"
    (tmp_path / "q.csv").write_text(f"vertex,west,south,east,north\n{good * 5}\n{bad}\n{good * 2}")
    result = query("--file", tmp_path / "q.csv")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "q.csv, line 8: " in result.stderr


@pytest.mark.parametrize(
    ("arguments", "code", "says"),
    [
        ("a", 2, "Give a region"),
        (f"--bbox {BOX}", 2, "Give a VERTEX"),
        ("a --bbox 1,2,3", 2, "W,S,E,N"),
        (f"a --box {BOX}", 2, "--box"),
        (f"a --bbox {BOX} --wkt POINT(1)", 2, "only one"),
        (f"a --bbox {BOX} --path --vertices", 2, "one question"),
        (f"a --bbox {BOX} --sources", 2, "no VERTEX"),
        (f"a --bbox {BOX} --reaches b", 2, "no region"),
        (f"a --bbox {BOX} --limit 1", 2, "--vertices"),
        (f"a --bbox {BOX} --format csv", 2, "lists"),
        (f"a --bbox {BOX} --by id", 2, "not an id"),
        ("a --near 1,2", 2, "--distance"),
        ("a --wkt POINT(1)", 1, "not WKT"),
        ("a --bbox 0,2,1,1", 1, "south"),
        (f"07 --bbox {BOX}", 1, "07"),
        (f"1 --bbox {BOX} --by key", 1, "key"),
        (f"{'9' * 30} --bbox {BOX}", 1, "9999"),
    ],
)
def test_mistakes_are_explained(query, arguments, code, says):
    result = query(*arguments.split())
    assert (result.exit_code, result.stdout) == (code, "")
    assert says in result.stderr
