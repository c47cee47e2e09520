"""Layers of lines that name no ends."""

import random
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import pytest
import shapely
from shapely import LineString, MultiLineString, Point

from georeach_pg import Source


def layer(*lines, crs=32633, **columns):
    shapes = [LineString(line) if isinstance(line, list) else line for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=crs)


def placed(graph):
    """The edges, between the places of their ends."""
    return {(graph.vertices[u], graph.vertices[v]) for u, v in graph.edges}


def test_lines_join_at_shared_ends_and_where_one_ends_on_another(store):
    main, tributary, bridge = [(0, 0), (9, 3)], [(3, 5), (3, 1)], [(6, -1), (6, 5)]
    graph = store.load(layer(main, tributary, bridge, [(9, 3), (9, 9)], length=[90, 4, 6, 6]))
    assert placed(graph) == {
        *[((0, 0), (3, 1)), ((3, 1), (9, 3)), ((9, 3), (9, 9))],
        *[((3, 5), (3, 1)), ((6, -1), (6, 5))],
    }
    assert sorted(props["length"] for props in store.props("edges")) == pytest.approx([4, 6, 6, 30, 60])
    assert "separate pieces: 2 (the largest has 3 of the 4 lines)" in str(store.summary)


def test_an_end_on_a_slanted_line_meets_it_even_if_the_layer_is_converted(store):
    main = LineString([(500000.1, 4000000.2), (507000.3, 4003000.7)])
    lines = layer(main, LineString([(501000, 4005000), main.interpolate(1 / 3, normalized=True)]))
    assert len(store.load(lines, srid=4326).edges) == 3
    assert store.sql("SELECT DISTINCT ST_SRID(geom) FROM loading.vertices") == [(4326,)]


def test_a_line_that_ends_on_itself(store):
    graph = store.load(layer([(0, 0), (0, 8), (4, 8), (4, 4), (0, 4)], [(4, 8), (9, 9)]))
    assert placed(graph) == {((0, 0), (0, 4)), ((0, 4), (4, 8)), ((4, 8), (0, 4)), ((4, 8), (9, 9))}


@pytest.mark.parametrize("columns", [{}, {"source": [1, 2], "target": [2, 3]}], ids=["drawn", "named"])
def test_the_parts_of_a_line_may_come_in_any_order(store, columns):
    parts = MultiLineString([[(1, 0), (2, 0)], [(2, 0), (3, 0)], [(0, 0), (1, 0)]])
    graph = store.load(layer(parts, [(3, 0), (4, 0)], **columns))
    assert placed(graph) == {((0, 0), (3, 0)), ((3, 0), (4, 0))}


def test_a_gap_between_parts_is_not_bridged(store):
    graph = store.load(layer(MultiLineString([[(0, 0), (1, 0)], [(5, 0), (6, 0)]])))
    assert placed(graph) == {((0, 0), (1, 0)), ((5, 0), (6, 0))}
    assert "lines whose parts do not follow one another: 1" in str(store.summary)
    assert "separate pieces: 2" in str(store.summary)


@pytest.mark.parametrize(
    ("crs", "first", "second"),
    [
        (32633, [(0, 0), (100, 0)], [(100.5, 0), (200, 0)]),
        (32633, [(50, 90), (50, 0.5)], [(0, 0), (100, 0)]),
        (4326, [(9.999, 60), (10, 60)], [(10.00000896, 60), (10.001, 60)]),
        (4326, [(10, 60.001), (10, 60.00000449)], [(9.999, 60), (10.001, 60)]),
    ],
    ids=["ends", "midway", "ends in degrees", "midway in degrees"],
)
def test_a_gap_of_half_a_metre_is_reported_until_the_tolerance_closes_it(store, crs, first, second):
    lines = layer(first, second, crs=crs)
    for tolerance in (None, 0.49):
        store.load(Source(lines, tolerance=tolerance), replace=True)
        assert "separate pieces: 2" in str(store.summary) and "near misses: 1" in str(store.summary)
        assert "0.5" in store.summary.warnings[0] and "tolerance=0.51" in store.summary.warnings[0]
    store.load(Source(lines, tolerance=0.51), replace=True)
    assert "separate pieces: 1" in str(store.summary) and not store.summary.warnings


def test_lines_meet_across_the_antimeridian(store):
    graph = store.load(layer([(179, 10), (180, 10)], [(-180, 10), (-179, 10)], crs=4326))
    assert graph.edges == {(1, 2), (2, 3)}


def test_a_tolerance_that_would_join_everything_is_refused(store):
    lines = layer(*([(n, 0), (n, 1)] for n in range(700)))
    assert "tolerance is so large" in store.refusal(Source(lines, tolerance=10_000))


def test_points_stand_for_the_junctions_that_they_lie_in(store):
    points = layer(Point(0, 0), Point(4, 0), Point(50, 50), id=["well", "valve", "tower"])
    graph = store.load(vertices=points, edges=layer([(0, 0), (9, 0)], oneway=["-1"]))
    assert graph.edges == {("valve", "well"), (4, "valve")}
    assert "have no edges: 1" in store.summary.warnings[0]
    graph = store.load(vertices=points, edges=layer([(0, 0), (9, 0)], id=["main"]), replace=True)
    assert graph.edges == {("well", "main"), ("main", "valve"), ("valve", "main")}
    assert "Closing one does not cut its line" in store.summary.warnings[0]


def test_several_files_and_later_loads_join_too(store):
    a, b, c, d = ((500_000 + n, 4_000_000) for n in range(4))
    graph = store.load(layer([a, b]), layer([b, c]).to_crs(3857))
    assert graph.edges == {(1, 2), (2, 3)}
    assert store.load(layer([b, c], [c, d])).edges == {(1, 2), (2, 3), (3, 4)}


def test_every_kind_of_source(store):
    lines = layer([(0, 0), (1, 0)], None, [(1, 0), (2, 0)], [(2, 0), (2, 0)], Id=[0] * 4, crs=4326)
    rows = "('LINESTRING(0 0,1 0)'::geometry), (NULL), ('LINESTRING(1 0,2 0)'), ('POINT(2 0)')"
    sources = [Source(f"SELECT * FROM (VALUES {rows}) v (shape) LIMIT 3", format="sql")]
    sources += [store.file(lines.to_csv(index=False)), store.file(lines.to_json(), "a.geojson"), lines]
    for source in sources:
        assert store.load(source, replace=True).edges - {(3, 3)} == {(1, 2), (2, 3)}
        assert "rows without a line, which join nothing: 1" in str(store.summary)


def test_lines_with_ids_stay_plain_vertices_beside_a_file_of_edges(store):
    lines = layer([(0, 0), (1, 0)], [(1, 0), (2, 0)], id=[7, 8])
    assert store.load(lines, edges=store.file("8,7\n")).edges == {(8, 7)}


def random_lines(generator):
    """Straight lines on a lattice: each with the lattice points that it passes, and its direction."""
    found = []
    for _ in range(26):
        x, y = generator.randrange(7), generator.randrange(7)
        dx, dy = generator.choice([(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1)])
        points = [(x + dx * n, y + dy * n) for n in range(generator.randint(2, 6))]
        found.append((points, generator.choice(["yes", "yes", "yes", "no", "-1"])))
    return found


def stretches(lines):
    """Each line's directed steps between the points where any line ends."""
    ends = {point for points, _ in lines for point in (points[0], points[-1])}
    for points, oneway in lines:
        steps = list(pairwise(point for point in points if point in ends))
        yield steps * (oneway != "-1") + [(v, u) for u, v in steps] * (oneway != "yes")


@pytest.mark.parametrize("seed", range(6))
def test_random_lines_against_a_search_over_their_points(store, seed):
    lines = random_lines(random.Random(seed))
    frame = layer(*([points[0], points[-1]] for points, _ in lines), oneway=[way for _, way in lines])
    steps = list(stretches(lines))
    assert placed(store.load(frame)) == {step for own in steps for step in own}

    # Kept, a line reaches those that a path from anywhere on it can enter.
    streets = nx.DiGraph(step for own in steps for step in own)
    graph = store.load(Source(frame, lines="keep"), replace=True)
    whole = {
        id: part_of or id for id, part_of in store.sql("SELECT id, props -> 'part_of' FROM loading.vertices")
    }
    network = nx.DiGraph(graph.edges)
    network.add_nodes_from(whole)
    for line, own in enumerate(steps, 1):
        reached = {point for _, v in own for point in {v, *nx.descendants(streets, v)}}
        expected = {n for n, other in enumerate(steps, 1) if any(u in reached for u, _ in other)}
        assert {whole[id] for id in nx.descendants(network, line)} | {line} == expected | {line}
        assert shapely.from_wkt(graph.vertices[line]).equals(frame.geometry[line - 1])


def test_new_hope_has_the_same_reachability_without_its_node_columns(store, shared_data):
    path = shared_data / "geopackage-nhdplus" / "new_hope.gpkg"
    named = placed(store.load(path))
    assert placed(store.load(Source(path, source="", target=""), replace=True)) == named
    assert "separate pieces: 1" in str(store.summary)
    named = store.load(Source(path, id="COMID"), replace=True)
    assert len(named.vertices) == 746
    assert store.load(Source(path, id="COMID", source="", target=""), replace=True) == named
