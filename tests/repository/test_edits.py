import math
import random

import pytest
import shapely
from shapely import LineString, Point

from georeach_pg import (
    DuplicateVertexError,
    EdgeRecord,
    GraphRepository,
    InvalidLocationError,
    InvalidParameterError,
    SridMismatchError,
    UnknownVertexError,
)
from tests.repository.example import EDGES, IDS, KEYS, REGION, ids

FAR = (49, 49, 51, 51)


@pytest.mark.parametrize("timeout", [None, 30])
def test_a_vertex_comes_back_as_it_was_given(dsn, repo, timeout):
    key, line = 'Zoë\'s \\ "%s" {NULL}, @graph@\n', LineString([(0.1, 1 / 3), (50, 50)])
    props = {"n": 2**62 + 1, "text": "\\u0000 ' 100%", "nested": [None, {"x": 0.1}]}
    with GraphRepository.connect(dsn, repo.schema, timeout=timeout) as editor:
        id = editor.add_vertex(key, geom=line, props=props)
        assert editor.get_vertex(key) == (id, key, line, props)
        assert shapely.get_srid(editor.get_vertex(id).geom) == 4326
        assert editor.get_vertex(editor.add_vertex("NULL"))[1:] == ("NULL", None, {})


def test_generated_ids_keep_clear_of_given_ones_and_stay_in_order(scratch):
    last = scratch.add_vertex()
    rows = [{"key": "p"}, {"key": "q", "id": last + 1}, {"key": "r"}, {"key": "s", "id": last + 2}]
    assert [vertex.key for vertex in scratch.get_vertices(scratch.add_vertices(rows))] == list("pqrs")


def test_records_can_be_added_back(scratch):
    vertex, edges = scratch.get_vertex("e"), scratch.get_edges(source="e") + scratch.get_edges(target="e")
    scratch.remove_vertex("e")
    assert not scratch.rangereach("b", REGION)
    assert scratch.add_vertices([vertex]) == [IDS["e"]]
    assert scratch.add_edges(edges) == 2
    assert scratch.rangereach("b", REGION)
    assert scratch.check() == []


def test_an_update_changes_only_the_given_fields(scratch):
    scratch.update_vertex("h", props={"open": True})
    scratch.update_vertex("h", key="home")
    assert scratch.get_vertex("home") == (IDS["h"], "home", Point(0.1, 1.5), {"open": True})
    scratch.update_vertices({"home": {"geom": "POINT(50 50)"}, IDS["e"]: {"geom": None, "key": None}})
    assert scratch.rangereach("l", FAR)
    assert scratch.get_vertex("home").props == {"open": True}
    assert scratch.get_vertex(IDS["e"]) == (IDS["e"], None, None, {})
    scratch.update_vertex("home", props=None)
    assert scratch.get_vertex("home").props == {}


def test_an_edge_is_one_per_source_target_and_type(scratch):
    assert scratch.add_edge("d", "f", "road", {"km": 3})
    assert not scratch.add_edge("d", "f", "road", {"km": 4})
    assert scratch.add_edges([("d", "f"), ("d", "f", ""), (IDS["d"], "f", "road")]) == 1
    assert scratch.get_edge("d", "f", "road") == EdgeRecord(*ids("df"), "road", {"km": 3})
    assert [edge.type for edge in scratch.get_edges("d")] == ["", "road"]
    assert len(scratch.get_edges(type="road")) == 1

    assert scratch.update_edges([("d", "f", "road", {"km": 5}), ("d", "f", "road", {"km": 6})]) == 1
    assert not scratch.update_edge("d", "f", "rail", props={})
    assert [edge.props for edge in scratch.get_edges(target="f", source=IDS["d"])] == [{}, {"km": 6}]

    assert scratch.remove_edge("d", "f")
    assert scratch.rangereach("d", REGION)
    assert scratch.remove_edges([("d", "f", "road"), ("d", "f")]) == 1
    assert scratch.get_edge("d", "f") is None
    assert not scratch.rangereach("d", REGION)


def test_empty_lists_do_nothing(scratch):
    assert scratch.add_vertices([]) == scratch.get_vertices([]) == []
    assert scratch.add_edges([]) == scratch.update_edges([]) == scratch.remove_edges([]) == 0
    scratch.update_vertices({})
    scratch.remove_vertices([])
    assert len(scratch.get_edges()) == len(EDGES)


REFUSED = [
    (DuplicateVertexError, "add_vertices", [{"key": "new"}, {"key": "a"}]),
    (DuplicateVertexError, "add_vertices", [{"id": 50}, {"id": 50}]),
    (DuplicateVertexError, "update_vertices", {"a": {"key": "b"}}),
    (InvalidLocationError, "add_vertices", [{}, {"geom": Point(math.inf, 0)}]),
    (InvalidLocationError, "add_vertices", [{"geom": "POLYGON((0 0, 1 1, 1 0, 0 1, 0 0))"}]),
    (InvalidLocationError, "add_vertices", [{"geom": (1, 2)}]),
    (SridMismatchError, "add_vertices", [{"geom": "SRID=3857;POINT(1 2)"}]),
    (InvalidParameterError, "add_vertices", [{"name": "x"}]),
    (InvalidParameterError, "add_vertices", [{"key": 7}]),
    (InvalidParameterError, "add_vertices", [{"id": 1e18}]),
    (InvalidParameterError, "add_vertices", [{"props": {"x": math.nan}}]),
    (InvalidParameterError, "add_vertices", [{"props": {"x": "\0"}}]),
    (InvalidParameterError, "add_vertices", [{"props": {"x": "\udce9"}}]),
    (InvalidParameterError, "add_vertices", [{"props": [1]}]),
    (InvalidParameterError, "update_vertices", {"a": {"id": 5}}),
    (InvalidParameterError, "update_vertices", {"a": {"key": "x"}, 1: {"key": "y"}}),
    (UnknownVertexError, "update_vertices", {"a": {"key": "x"}, 99: {"key": "y"}}),
    (UnknownVertexError, "remove_vertices", ["a", 99]),
    (UnknownVertexError, "remove_vertices", ["a", "nobody"]),
    (InvalidParameterError, "remove_vertices", "ab"),
    (UnknownVertexError, "get_vertices", ["a", "nobody"]),
    (UnknownVertexError, "add_edges", [("d", "f"), ("d", 99)]),
    (UnknownVertexError, "add_edges", [("d", "f"), ("nobody", "d")]),
    (InvalidParameterError, "add_edges", ("df", "kf")),
    (InvalidParameterError, "add_edges", [("d", "f", {"km": 1})]),
    (InvalidParameterError, "add_edges", [None]),
    (InvalidParameterError, "update_edges", [("a", "b")]),
    (InvalidParameterError, "update_vertices", [("a", {"key": "x"})]),
]


def test_a_refused_edit_changes_nothing(repo):
    before = repo.get_vertices(list(KEYS)), repo.get_edges()
    for error, method, argument in REFUSED:
        with pytest.raises(error) as raised:
            getattr(repo, method)(argument)
        assert raised.value.hint, (method, argument)
    assert (repo.get_vertices(list(KEYS)), repo.get_edges()) == before
    assert repo.status().vertices == len(KEYS)


def test_bulk_answers_exactly_and_builds_once_at_the_end(repo):
    with repo.bulk():
        repo.add_edge("d", repo.add_vertex(geom=Point(50, 50)))
        assert repo.status().index_state == "stale"
        assert repo.rangereach("a", FAR)
    assert repo.status().index_state == "tight"
    assert repo.rangereach("a", FAR)


def test_a_bulk_that_fails_does_not_leave_the_index_stale(repo):
    with pytest.raises(UnknownVertexError), repo.bulk():
        repo.add_edge("d", "f")
        repo.add_edge("d", "nobody")
    assert repo.status().index_state == "tight"
    assert repo.rangereach("d", REGION)

    with pytest.raises(UnknownVertexError), repo.transaction() as tx, tx.bulk():
        tx.add_edge("k", "f")
        tx.add_edge("k", "nobody")
    assert repo.status().index_state == "tight"
    assert not repo.rangereach("k", REGION)


@pytest.mark.parametrize("size", [2_000, 9_000])
def test_text_too_long_for_an_index_is_a_bad_argument(repo, size):
    long = random.Random(1).randbytes(size).hex()
    id = repo.add_vertex()
    for write in (
        lambda: repo.add_vertex(long),
        lambda: repo.update_vertex(id, key=long),
        lambda: repo.add_edge(id, id, long),
    ):
        with pytest.raises(InvalidParameterError, match="too long"):
            write()
