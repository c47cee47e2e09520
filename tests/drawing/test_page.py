"""What the page holds. test_browser.py looks at what it shows."""

import pytest

from georeach_pg import InvalidParameterError, InvalidRegionError, UnknownVertexError
from georeach_pg.drawing import write_map
from georeach_pg.drawing.scene import Limits
from tests.drawing.graphs import data_of, store, store_paper

STAR = {"hub": (0, 0)} | {f"leaf{n}": (n, n % 7) for n in range(1, 61)}
STAR_EDGES = [("hub", leaf) for leaf in list(STAR)[1:]]


@pytest.fixture
def draw(repo, tmp_path):
    def data_of_page(vertex, region, **limits):
        page = tmp_path / "map.html"
        verdict = write_map(repo, vertex, region, page, Limits(**limits))
        data = data_of(page)
        assert data["verdict"] == verdict
        return data

    return data_of_page


def named(data, positions):
    return sorted(data["names"][at] for at in positions)


def test_a_true_answer_has_its_path_its_finds_and_the_rmbr(repo, draw):
    store_paper(repo)
    data = draw("j", (2, 1, 4, 4))
    assert data["verdict"] == "Yes: j reaches the region in 2 hops, at i."
    assert [(step["name"], step["at"] is not None) for step in data["path"]] == [
        ("j", False),
        ("g", True),
        ("i", True),
    ]
    assert named(data, data["hits"]) == ["f", "i"]
    assert named(data, data["reach"]) == ["f", "g", "h", "i"]
    assert data["label"]["boxes"] == [[0.1, 1.5, 3.9, 3.9]]
    assert data["notes"] == ["The start has no location."]


def test_a_false_answer_has_the_cells_and_the_reason(repo, draw):
    store_paper(repo)
    data = draw("b", (0.2, 3.2, 0.8, 3.8))
    assert data["verdict"] == "No: b reaches no vertex in the region."
    assert data["search"].endswith("because all its ReachGrid cells miss the region (case III.B).")
    assert sorted(data["label"]["boxes"]) == [[0, 1, 1, 2], [2, 0, 4, 2]]
    assert data["path"] == data["hits"] == []


def test_pruned_vertices_come_with_the_boxes_that_missed(repo, draw):
    places = {"s": (5, 5), "w": (1, 1), "w1": (0, 0), "w2": (2, 1), "e": (9, 9), "e1": (8, 7), "e2": (10, 10)}
    edges = [("s", "w"), ("s", "e"), ("w", "w1"), ("w", "w2"), ("e", "e1"), ("e", "e2")]
    store(repo, places, edges, preset="GeoRMBR")
    data = draw("s", (3, 6, 4, 7))
    assert sorted((data["names"][at], rule) for at, rule in data["pruned"]) == [("e", "II.B"), ("w", "II.B")]
    assert sorted(data["prunedBoxes"]) == [[0, 0, 2, 1], [8, 7, 10, 10]]
    assert data["summary"] == "7 vertices are reachable, none in the region."
    assert data["search"] == "The search took 3 steps. It pruned 2 branches."


@pytest.mark.parametrize("limit", [{"vertices": 10}, {"coordinates": 10}])
def test_a_sample_says_so_and_keeps_the_query_whole(repo, draw, limit):
    store(repo, STAR, STAR_EDGES)
    data = draw("hub", (32.5, 0, 33.5, 9), **limit)
    assert 10 <= len(data["names"]) <= 12
    assert {"hub", "leaf33"} <= set(data["names"])
    assert (
        f"A sample of {len(data['names'])} of the 61 located vertices is drawn, without edges."
        in data["notes"]
    )
    assert data["edges"] == []


def test_every_other_limit_that_bites_is_named(repo, draw):
    store(repo, STAR, STAR_EDGES)
    assert draw("hub", (0.5, 0, 70, 9), edges=60, reach=61, marks=60)["notes"] == []
    assert draw("hub", (0.5, 0, 70, 9), edges=59, reach=60, marks=59)["notes"] == [
        "Edges are not drawn: there are more than 59.",
        "Only the nearest 60 reachable vertices are coloured.",
        "Only 59 of the vertices found in the region are marked.",
    ]


def test_a_name_property_is_shown_with_the_key(repo, draw):
    store(repo, {"KEF": (-22.6, 64)}, [])
    repo.update_vertex("KEF", props={"name": "Keflavík"})
    assert draw("KEF", (-30, 60, -20, 70))["verdict"] == "Yes: Keflavík (KEF) lies in the region itself."


def test_a_failure_leaves_the_earlier_page_and_no_other_file(repo, tmp_path):
    store_paper(repo)
    page = tmp_path / "map.html"
    page.write_text("earlier")
    with pytest.raises(UnknownVertexError):
        write_map(repo, 99, (0, 0, 1, 1), page)
    with pytest.raises(InvalidRegionError):
        write_map(repo, "a", (0, 2, 1, 1), page)
    with pytest.raises(InvalidParameterError, match="cannot write the map"):
        write_map(repo, "a", (0, 0, 1, 1), tmp_path / "absent" / "map.html")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("map.html", "earlier")]
