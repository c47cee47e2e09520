"""What the page of a trace holds."""

import pytest

from georeach_pg import InvalidParameterError
from georeach_pg.drawing import write_trace_map
from georeach_pg.drawing.scene import Limits
from tests.drawing.graphs import data_of, store, store_pipes

AROUND_TAIL = (750, -250, 1250, 50)


@pytest.fixture
def draw(repo, tmp_path):
    def data_of_page(vertex, **rules):
        page = tmp_path / "map.html"
        headline = write_trace_map(repo, vertex, page, **rules)
        data = data_of(page)
        assert data["verdict"] == headline
        return data

    return data_of_page


def traced(data):
    return {data["names"][at]: (hops, cost) for at, hops, cost, _ in data["traced"]}


def named(data, key):
    return sorted(data["names"][at] for at in data[key])


def test_the_rules_are_put_in_words_and_only_what_was_in_the_way_is_marked(repo, draw):
    store_pipes(repo)
    data = draw("main", weight="length", max_cost=1500, avoid={"status": "closed"}, types=["", "pipe"])
    assert data["verdict"] == "The trace downstream of main reaches 3 lines."
    assert data["summary"] == (
        "The farthest is at a total length of 1,400. The limit is a total length of 1,500."
        " It follows only edges of type (none) or pipe. It avoids anything with status = closed."
    )
    assert traced(data) == {"main": (0, 0), "elbow": (1, 1000), "tail": (2, 1400)}
    assert named(data, "avoided") == ["valve"]
    assert data["edges"] == []


def test_with_a_region_the_whole_walk_is_drawn_and_the_way_to_the_nearest(repo, draw):
    store_pipes(repo)
    data = draw("main", region=AROUND_TAIL, avoid_vertices=[3, 6])
    assert data["verdict"] == "Yes: the trace downstream of main reaches 2 lines in the region."
    assert data["summary"].startswith("The nearest is tail, 2 hops away. The trace passes 4 lines in all.")
    assert [stop["name"] for stop in data["path"]] == ["main", "elbow", "tail"]
    assert (named(data, "hits"), named(data, "avoided")) == (["spur", "tail"], ["apart", "valve"])


def test_a_trace_that_finds_nothing_shows_how_far_it_got(repo, draw):
    store_pipes(repo)
    data = draw("spur", direction="in", matching={"length": 1000}, avoid_edges=[(2, 4)])
    assert data["verdict"] == "No: the trace upstream of spur reaches no line with length = 1000."
    assert set(traced(data)) == {"spur", "tail", "valve", "main"}
    [(meeting, _)] = data["avoidedEdges"]
    assert (data["x"][meeting], data["y"][meeting]) == (800, 0)


def test_the_map_ends_where_max_count_ended_the_trace(repo, draw):
    store_pipes(repo)
    data = draw("main", region=AROUND_TAIL, max_count=1)
    assert set(traced(data)) == {"main", "elbow", "valve", "tail"}
    assert "there may be more" in data["summary"]
    assert traced(draw("main", max_count=0)) == {}


@pytest.mark.parametrize("limit", [{"vertices": 3}, {"traced_coordinates": 8}])
def test_a_trace_beyond_the_limits_is_counted_whole(repo, draw, limit):
    store_pipes(repo)
    data = draw("main", matching={"length": 200}, limits=Limits(**limit))
    assert data["summary"].startswith("The nearest is spur, 3 hops away. The trace passes 5 lines")
    assert "Only the nearest 3 vertices of the trace are drawn." in data["notes"]


def test_a_leg_bridges_vertices_with_no_location(repo, draw):
    store(repo, {"a": (0, 0), "b": None, "c": (2, 0), "d": None}, ["ab", "bc", "ad"])
    data = draw("a", avoid_vertices=[4])
    assert [leg for *_, leg in data["traced"]] == [None, [0, 1]]
    assert data["notes"] == [
        "The trace has 1 vertex with no location.",
        "Of what was avoided, 1 cannot be drawn for lack of a location.",
    ]


def test_a_bad_rule_writes_no_page(repo, tmp_path):
    store_pipes(repo)
    with pytest.raises(InvalidParameterError, match="lenght"):
        write_trace_map(repo, "main", tmp_path / "map.html", weight="lenght")
    assert list(tmp_path.iterdir()) == []
