"""The scripts of sql/analysis, through real psql."""

import psycopg
import pytest

from georeach_pg import GraphRepository
from georeach_pg.db.sources import SQL_DIR
from tests.analysis.conftest import Psql
from tests.drawing.graphs import store, store_paper

REGIONS = """
    CREATE TABLE {schema}."My areas" (name text, geom {postgis}.geometry);
    INSERT INTO {schema}."My areas" VALUES
        ('west', 'POLYGON((0 1, 1 1, 1 2, 0 2, 0 1))'),
        ('north, far', 'POLYGON((2 3, 3 3, 3 4, 2 4, 2 3))'),
        ('west', 'POLYGON((0 3, 1 3, 1 4, 0 4, 0 3))')
"""


def lines(rows):
    return [",".join(row) for row in rows]


def test_overview_counts_the_graph_and_gives_the_parameters(repo, psql):
    store_paper(repo)
    shown = lines(psql.rows("overview"))
    assert shown[1] == "12,5,16,0,4326,BOX(0.1 0.1,3.9 3.9)"
    assert shown[3] == "tight,GeoP,4,0,0,4,4,3,0.8,2"
    assert shown[5:9] == [",16", "id,key,out_edges", "1,a,4", "2,b,3"]


def test_storage_counts_the_kinds_and_agrees_with_status(repo, psql):
    store_paper(repo)
    rows = psql.rows("storage")
    assert lines(rows[1:5]) == ["B,f,4,33.3,,", "B,t,1,8.3,,", "R,t,1,8.3,,", "G,t,6,50.0,1.5,2"]
    sizes = {part: sum(int(row[4]) for row in rows if row[0] == part) for part in ("graph", "index")}
    status = repo.status()
    assert sizes == {"graph": status.graph_bytes, "index": status.index_bytes}


def test_cycles_lists_the_largest_first_and_the_condensed_depth(repo, psql):
    places = dict.fromkeys("abcdefgh") | {"d": (1, 1)}
    store(repo, places, ["ab", "ba", "bc", "cd", "de", "ef", "fc", "fg", "gh"])
    rows = psql.rows("cycles")
    assert [row[1:] for row in rows[1:3]] == [["4", "1", "c, d, e"], ["2", "0", "a, b"]]
    assert rows[3:] == [["components", "cycles", "vertices_on_cycles", "depth"], ["4", "2", "6", "3"]]
    assert len(psql.rows("cycles", top=1)) == len(rows) - 1


def test_a_depth_that_writes_have_outdated_is_not_given(repo, psql):
    store(repo, dict.fromkeys("abcd"), ["ab", "bc", "cd"])
    repo.remove_edge("b", "c")
    assert psql.rows("cycles")[-1][-1] == "unknown until the next build"
    repo.build()
    assert psql.rows("cycles")[-1][-1] == "1"


def test_label_shows_cells_and_rmbrs_by_key_or_id(repo, psql):
    store_paper(repo)
    by_key = psql.rows("label", vertex="b")
    assert lines(by_key[1:]) == ["2,b,G,t,2,2,3,", "cell,west,south,east,north", "2,0,1,1,2", "19,2,0,4,2"]
    assert psql.rows("label", vertex=2) == by_key
    assert lines(psql.rows("label", vertex="j"))[-1] == ",0.1,1.5,3.9,3.9"


def test_the_shapes_view_is_a_layer_with_a_unique_key_one_type_and_one_srid(repo, engine, schema):
    store_paper(repo)
    with engine.connect() as connection:
        layer = connection.exec_driver_sql(
            "SELECT count(*), count(DISTINCT fid), array_agg(DISTINCT GeometryType(geom)),"
            f" array_agg(DISTINCT ST_SRID(geom)) FROM {schema}.label_shapes JOIN geometry_columns"
            f" ON (f_table_schema, f_table_name) = ('{schema}', 'label_shapes')"
        ).one()
    assert tuple(layer) == (10, 10, ["POLYGON"], [4326])


def test_a_key_comes_before_an_id_and_stays_text(repo, psql):
    odd = "it's :schema; \\q `x` %s"
    store(repo, {"2": None, odd: None}, [])
    assert psql.rows("label", vertex="2")[1][:2] == ["1", "2"]
    assert psql.rows("label", vertex=odd)[1][:2] == ["2", odd]


@pytest.mark.parametrize(
    "region", [{"bbox": "1.9,2.9,4,4"}, {"wkt": "POLYGON((1.9 2.9, 4 2.9, 4 4, 1.9 4, 1.9 2.9))"}]
)
def test_trace_shows_the_rules_and_the_path(repo, psql, region):
    store_paper(repo)
    rows = psql.rows("trace", vertex="a", **region)
    assert rows[1][1:] == ["a", "B", "true", "I", "expanded"]
    assert rows[-3][1:] == ["c", "G", "12,14", "III.A", "found"]
    assert rows[-1] == ["t", "2", "a -> c -> i"]


def test_trace_of_a_false_query_has_no_path(repo, psql):
    store_paper(repo)
    rows = psql.rows("trace", vertex="l", bbox="1.2,1,4,4")
    assert (rows[1][-2:], rows[-1]) == (["III.B", "pruned"], ["f", "", ""])


def test_matrix_has_a_row_for_each_vertex_and_a_column_for_each_name(repo, psql, engine, schema):
    store_paper(repo)
    with engine.begin() as connection:
        connection.exec_driver_sql(REGIONS.format(schema=schema, postgis="public"))
    assert psql.rows("matrix", vertices="l, c,1,d,l", regions=f'{schema}."My areas"') == [
        ["vertex", "north, far", "west"],
        ["l", "f", "t"],
        ["c", "t", "f"],
        ["1", "t", "t"],
        ["d", "f", "f"],
    ]


def test_mistakes_end_the_script_and_name_the_fix(repo, psql):
    assert "holds no graph" in psql.run("overview").stderr
    store_paper(repo)
    for script, variables, message in [
        ("label", {}, "-v vertex="),
        ("label", {"vertex": "nobody"}, "nobody"),
        ("label", {"vertex": "9" * 19}, "no vertex"),
        ("trace", {"vertex": "a"}, "Give one region"),
        ("trace", {"vertex": "a", "bbox": "1,2,3"}, "four numbers"),
        ("trace", {"vertex": "a", "bbox": "1,4,3,2"}, "south"),
        ("matrix", {"vertices": "a"}, "-v regions="),
        ("matrix", {"vertices": "a", "regions": "absent"}, '"absent" does not exist'),
        ("pruning_power", {"window": 1}, "above 0 and below 1"),
        ("pruning_power", {"sample": 0}, "at least 1"),
    ]:
        ran = psql.run(script, **variables)
        assert (ran.returncode, ran.stdout) == (3, ""), (script, variables)
        assert message in ran.stderr


def test_a_stale_index_is_not_described(repo, psql, engine, schema):
    store_paper(repo)
    with engine.begin() as connection:
        connection.exec_driver_sql(f"SELECT {schema}.begin_bulk()")
    assert psql.rows("overview")[3][0] == "stale"
    assert psql.rows("trace", vertex="a", bbox="2,3,3,4")[-1][0] == "t"
    for script in ("storage", "cycles", "label", "pruning_power"):
        assert "georeach build" in psql.run(script, vertex="a").stderr


def test_every_script_runs_read_only_with_odd_schemas_and_no_search_path(cluster, dsn, psql):
    name, quoted = 'My "graph" :x $$ %s \'é\\', '"My ""graph"" :x $$ %s \'é\\"'
    elsewhere = cluster.dsn(database="analysis_elsewhere")
    with psycopg.connect(dsn, autocommit=True) as admin:
        admin.execute("CREATE DATABASE analysis_elsewhere TEMPLATE template0")
        try:
            with psycopg.connect(elsewhere, autocommit=True) as connection:
                connection.execute('CREATE SCHEMA "Geo Things"; CREATE EXTENSION postgis SCHEMA "Geo Things"')
                with GraphRepository.connect(elsewhere, name) as repo:
                    store_paper(repo)
                connection.execute(REGIONS.format(schema=quoted, postgis='"Geo Things"'))
            admin.execute("ALTER DATABASE analysis_elsewhere SET search_path = ''")
            admin.execute("ALTER DATABASE analysis_elsewhere SET default_transaction_read_only = on")

            odd = Psql(psql.program, elsewhere, name)
            variables = {"vertex": "j", "bbox": "2,3,3,4", "vertices": "a", "regions": f'{quoted}."My areas"'}
            scripts = [path.stem for path in (SQL_DIR / "analysis").glob("[!_]*.sql")]
            assert len(scripts) == 7
            for script in scripts:
                assert len(odd.rows(script, **variables)) > 1
        finally:
            admin.execute("DROP DATABASE analysis_elsewhere WITH (FORCE)")


@pytest.mark.parametrize(
    ("edges", "depth"),
    [
        ("ab ba", "0"),
        ("aa", "0"),
        ("ab ba ca", "1"),
        ("ab ba ca de ef", "2"),
        ("ab ba ca dc de", "2"),
        ("ab ba ca cd dc de ef", "2"),
    ],
)
def test_the_depth_counts_nothing_below_a_cycle_that_no_edge_leaves(repo, psql, edges, depth):
    store(repo, dict.fromkeys("abcdef"), edges.split())
    assert psql.rows("cycles")[-1][-1] == depth


def test_matrix_finds_a_table_in_the_graphs_schema(repo, psql, engine, schema):
    store_paper(repo)
    with engine.begin() as connection:
        connection.exec_driver_sql(REGIONS.format(schema=schema, postgis="public"))
    assert psql.rows("matrix", vertices="l", regions='"My areas"')[1] == ["l", "f", "t"]


@pytest.mark.parametrize("script", sorted(path.stem for path in (SQL_DIR / "analysis").glob("[!_]*.sql")))
def test_a_refusal_is_one_line(psql, script):
    ran = psql.run(script, schema="no'pe $$")
    (line,) = ran.stderr.splitlines()
    assert ran.returncode == 3 and "Schema no'pe $$ holds no graph" in line
