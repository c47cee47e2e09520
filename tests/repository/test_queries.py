import math
import random

import networkx as nx
import numpy as np
import pytest
import shapely
from shapely import LineString, Point, Polygon, box

from georeach_pg import (
    GraphRepository,
    InvalidParameterError,
    InvalidRegionError,
    SridMismatchError,
    UnknownVertexError,
)
from tests.repository.example import IDS, KEYS, REACH_REGION, REGION, ids

FORMS = [REGION, list(REGION), np.array(REGION), box(*REGION), box(*REGION).wkt, f"SRID=4326;{box(*REGION)}"]


@pytest.mark.parametrize("region", FORMS, ids=lambda region: type(region).__name__)
def test_every_form_of_region_gives_the_papers_answers(example, region):
    assert "".join(key for key in KEYS if example.rangereach(key, region)) == REACH_REGION
    assert example.rangereach_sources(region) == ids(REACH_REGION)
    assert example.rangereach_vertices("a", region) == ids("fgi")
    assert example.rangereach_path("b", region) == ids("bef")
    assert example.rangereach_path("l", region) is None


def test_an_int_is_an_id_and_a_str_is_a_key(scratch):
    scratch.add_vertex("1", geom=Point(50, 50))
    assert scratch.rangereach("1", (50, 50, 50, 50))
    assert not scratch.rangereach(1, (50, 50, 50, 50))
    assert scratch.rangereach(np.int64(1), REGION)
    assert scratch.vid("c") == IDS["c"]


def test_a_batch_keeps_its_order_and_mixes_forms(example):
    queries = [("a", REGION), (IDS["l"], box(*REGION)), ("l", "POINT(0.1 1.5)"), (IDS["d"], (0, 0, 4, 4))]
    assert example.rangereach_batch(iter(queries)) == [True, False, True, False]
    assert example.rangereach_batch([]) == []


@pytest.mark.parametrize("timeout", [None, 30])
def test_borders_are_exact_to_the_last_bit(dsn, example_schema, timeout):
    above = math.nextafter(0.1, 1)
    queries = [("h", (0.1, 1.5, 0.1, 1.5)), ("h", (above, 1, 1, 2)), ("h", box(above, 1, 1, 2))]
    with GraphRepository.connect(dsn, example_schema, timeout=timeout) as repo:
        assert repo.rangereach_batch(queries) == [True, False, False]
        assert [repo.rangereach(*query) for query in queries] == [True, False, False]


def test_a_hole_and_an_empty_region_hold_nothing(example):
    ring = Polygon(box(-1, 0, 1, 3).exterior, [box(0, 1, 0.5, 2).exterior])
    assert example.rangereach("l", ring.envelope)
    assert not example.rangereach("l", ring)
    assert not example.rangereach("a", Polygon())


def test_a_box_crosses_the_antimeridian_in_every_query(scratch):
    fiji = scratch.add_vertex("fiji", geom=Point(-179.5, -17))
    scratch.add_edge("k", "fiji")
    pacific = (170, -20, -170, 10)
    assert scratch.rangereach_batch([("a", pacific), ("b", pacific)]) == [True, False]
    assert scratch.rangereach_vertices("a", pacific) == [fiji]
    assert scratch.rangereach_path("a", pacific) == [*ids("ack"), fiji]
    assert scratch.rangereach_sources(pacific) == [*ids("ack"), fiji]
    assert scratch.rangereach_intersects("a", pacific)


def test_a_limit_ends_the_list_early(example):
    found = example.rangereach_vertices("a", REGION, limit=2)
    assert len(found) == 2
    assert set(found) < set(ids("fgi"))


def test_near_is_in_metres(example):
    # h is at (0.1, 1.5), and a tenth of a degree of longitude is 11.128 km there.
    assert example.rangereach_near("l", (0, 1.5), 11_200)
    assert not example.rangereach_near("l", Point(0, 1.5), 11_100)


def test_a_line_that_sticks_out_only_intersects(scratch):
    scratch.update_vertex("d", geom=LineString([(10, 10), (20, 20)]))
    assert scratch.rangereach_intersects("a", (9, 9, 11, 11))
    assert not scratch.rangereach("a", (9, 9, 11, 11))


def test_explain_ends_with_the_proof(example):
    steps = example.rangereach_explain("a", REGION)
    assert steps[0].vertex == IDS["a"]
    assert steps[-1].verdict == "found"
    assert "found" not in {step.verdict for step in example.rangereach_explain("l", REGION)}


def test_explain_gives_an_rmbr_as_shapely(scratch):
    scratch.build(preset="GeoRMBR")
    assert scratch.rangereach_explain("j", REGION)[0].rmbr.bounds == (0.1, 1.5, 3.9, 3.9)


@pytest.mark.parametrize("queries", [[("a", *REGION)], ("a", REGION), [7]], ids=repr)
def test_a_batch_must_hold_pairs(example, queries):
    with pytest.raises(InvalidParameterError, match="pairs"):
        example.rangereach_batch(queries)


def test_a_random_graph_agrees_with_networkx(scratch):
    rng = random.Random(7)
    graph = nx.relabel_nodes(nx.gnm_random_graph(40, 55, seed=7, directed=True), lambda n: n + 100)
    places = {n: Point(rng.uniform(10, 20), rng.uniform(10, 20)) for n in graph if rng.random() < 0.5}
    scratch.add_vertices({"id": n, "geom": places.get(n)} for n in graph)
    scratch.add_edges(graph.edges)
    for start in graph:
        region = Point(rng.uniform(10, 20), rng.uniform(10, 20)).buffer(3)
        hops = nx.single_source_shortest_path_length(graph, start)
        inside = sorted(n for n in hops if n in places and region.covers(places[n]))
        assert scratch.rangereach(start, region) == bool(inside)
        assert scratch.rangereach_vertices(start, region) == inside
        path = scratch.rangereach_path(start, region) or []
        assert len(path) == min((hops[n] + 1 for n in inside), default=0)
        assert scratch.rangereach_intersects(start, region) == bool(inside)
        assert (start in scratch.rangereach_sources(region)) == bool(inside)
        target = rng.choice(list(graph))
        assert scratch.reaches(start, target) == (target in hops)


@pytest.mark.parametrize(
    ("vertex", "region", "error"),
    [
        ("nobody", REGION, UnknownVertexError),
        ("a'; DROP TABLE x; --", REGION, UnknownVertexError),
        (99, REGION, UnknownVertexError),
        (2**63, REGION, UnknownVertexError),
        (None, REGION, InvalidParameterError),
        (True, REGION, InvalidParameterError),
        (1.0, REGION, InvalidParameterError),
        ("a\0", REGION, InvalidParameterError),
        ("\udce9", REGION, InvalidParameterError),
        ("a", None, InvalidRegionError),
        ("a", (1, 2, 3), InvalidRegionError),
        ("a", {1, 2, 3, 4}, InvalidRegionError),
        ("a", (0, None, 1, 1), InvalidRegionError),
        ("a", (0, 2, 1, 1), InvalidRegionError),
        ("a", (0, math.nan, 1, 1), InvalidRegionError),
        ("a", "0,0,1,1", InvalidRegionError),
        ("a", "POLYGON((0 0, 1 1, 1 0, 0 1, 0 0))", InvalidRegionError),
        ("a", shapely.set_srid(box(*REGION), 3857), SridMismatchError),
    ],
    ids=repr,
)
def test_bad_arguments_raise_typed_errors_with_a_hint(example, vertex, region, error):
    questions = (example.rangereach, example.rangereach_path, lambda *pair: example.rangereach_batch([pair]))
    for ask in questions:
        with pytest.raises(error) as raised:
            ask(vertex, region)
        assert raised.value.hint
    assert example.rangereach("a", REGION)
