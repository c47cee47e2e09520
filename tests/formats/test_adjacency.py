import gzip
import re

import pytest

from georeach_pg import Source

GRA = "graph_for_greach\n4\n0: 1 2 #\n1: 2 #\n2: #\n3: #\n"
NEIGHBOURS = "4\n0,2,1,2\n1,1,2\n2,0\n3,0\n"
LOCATIONS = "4\n0,0\n1,1,-8.5,47.25\n2,0\n3,1,1,2\n"
EDGES = {(0, 1), (0, 2), (1, 2)}


@pytest.mark.parametrize(
    "content",
    [GRA, gzip.compress(GRA.encode()), GRA.replace("\n", " \r\n\r\n").encode("utf-16"), GRA[17:], NEIGHBOURS],
    ids=["gra", "gzip", "windows", "no title", "neighbours"],
)
def test_an_adjacency_list_is_a_whole_graph_with_its_isolated_vertices(store, content):
    assert store.load(store.file(content)) == (dict.fromkeys(range(4)), EDGES)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *[(",", separator) for separator in (",", ", ", "\t", " ", ";")],
        (r"([^,\n]+)", r'"\1"'),
        (r"(?<![.\d])(\d+)(?![.\d])", r"\1.0"),
        (r"\A4", "sep=,\nOur graph,,,\n# saved today\n4,,,"),
    ],
)
def test_the_pair_of_files_as_people_save_them(store, old, new):
    vertices = store.file(re.sub(old, new, LOCATIONS), "entity.txt")
    edges = store.file(re.sub(old, new, NEIGHBOURS), "graph.txt")
    places = {0: None, 1: (-8.5, 47.25), 2: None, 3: (1, 2)}
    assert store.load(vertices=vertices, edges=edges) == (places, EDGES)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("id,lon,lat\n1,,\n2,5,6\n", {}),
        ("id lon lat\n1\n2 5 6\n", {}),
        ("1,,\n2,5,6\n", {"id": 1, "lon": 2, "lat": 3}),
    ],
)
def test_a_first_vertex_without_a_location_is_not_a_count(store, content, settings):
    assert store.load(vertices=Source(store.file(content), **settings)).vertices == {1: None, 2: (5, 6)}


@pytest.mark.parametrize(
    ("part", "content", "message"),
    [
        ("edges", GRA.replace("3: #\n", ""), "announces 4 vertices but lists 3"),
        ("edges", GRA.replace("1: 2 #", "1: 2"), "line 4: '1: 2' is not"),
        ("edges", GRA.replace("1: 2 #", "1: 9 #"), "line 4: no vertex '9'"),
        ("edges", NEIGHBOURS.replace("1,1,2", "1,2,2"), "line 3: the degree is 2 but 1 neighbours follow"),
        ("edges", LOCATIONS, "line 3"),
        ("vertices", NEIGHBOURS, "line 2: '0,2,1,2' is neither"),
        ("vertices", LOCATIONS.replace(",47.25", ""), "line 3"),
    ],
)
def test_a_damaged_or_misplaced_file_is_refused(store, part, content, message):
    assert message in store.refusal(**{part: store.file(content)})
