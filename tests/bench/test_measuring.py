"""The instrument must notice a wrong answer and a spent budget."""

import networkx as nx
import pytest

from georeach_pg.bench import rivals, runner, subjects
from georeach_pg.bench.clock import Deadline, DisagreementError, NotBuiltError
from georeach_pg.bench.measuring.queries import Race
from georeach_pg.bench.plan import Plan
from georeach_pg.bench.results import is_cut_off
from georeach_pg.bench.workloads import CELLS, draw
from georeach_pg.bench.workspace import workspace


@pytest.fixture(scope="module")
def started(dsn):
    with workspace(f"{dsn}&options=-c%20work_mem%3D1GB") as space:
        network, _ = runner.start(
            space, subjects.generated("geosocial", 300, 0, 0.9, "zipf"), Plan(parts=()), print
        )
        rivals.build_plain_tables(space)
        yield space, network


def rival(space, name, body):
    function = f"{space.bench}.{name}"
    space.connection.execute(
        f"CREATE FUNCTION {function}(bigint, float8, float8, float8, float8) RETURNS boolean"
        f" LANGUAGE sql AS $$ {body} $$"
    )
    return {name: function}


def test_the_share_of_true_answers_is_that_of_a_breadth_first_search(started):
    space, network = started
    graph = nx.DiGraph(zip(network.source.tolist(), network.target.tolist(), strict=True))
    measured = Race(space, network, Plan(queries=20)).run({})
    for cell in CELLS:
        true = sum(
            any(w <= x <= e and s <= y <= n for x, y in network.points[[vid, *nx.descendants(graph, vid)]])
            for vid, w, s, e, n in draw(network, cell, 20, 0)
        )
        assert measured[str(cell)]["share_true"] == true / 20


def test_a_rival_with_a_wrong_answer_stops_the_run(started):
    space, network = started
    with pytest.raises(DisagreementError, match="liar answers False where the default answers True"):
        Race(space, network, Plan(queries=20)).run(rival(space, "liar", "SELECT false"))


def test_a_rival_that_never_answers_is_cancelled_and_shown_as_cut_off(started):
    space, network = started
    sleeper = rival(space, "sleeper", "SELECT false FROM pg_sleep(600)")
    timings = [
        cell["methods"]["sleeper"]
        for cell in Race(space, network, Plan(queries=2, query_budget=0.5)).run(sleeper).values()
    ]
    assert all(map(is_cut_off, timings))
    assert [timing["cancelled"] for timing in timings if timing["count"]] == [True]


def test_a_deadline_ends_a_build_that_is_busy_in_the_database(started):
    space, _ = started
    with pytest.raises(NotBuiltError, match="cut off"), Deadline(space.connection, 0.05):
        space.connection.execute("SELECT pg_sleep(600)")


@pytest.mark.parametrize("name", ["closure", "spareach", "pgrouting"])
def test_a_baseline_that_is_too_large_is_not_built(started, monkeypatch, name):
    monkeypatch.setattr(rivals, "MAX_CLOSURE_ROWS", 10)
    monkeypatch.setattr(rivals, "MAX_IN_MEMORY", 10)
    assert rivals.build_baseline(*started, name, 60)["missing"].startswith("does not fit")


def test_the_default_alone_needs_no_plain_tables(started):
    result, steps = {"indexes": {}}, []
    runner.measure(*started, Plan(parts=("queries",), rivals=(), queries=2), result, steps.append)
    assert steps == ["queries"]
    assert {name for cell in result["queries"].values() for name in cell["methods"]} == {"floor", "default"}


def test_it_measures_on_stock_settings_whatever_the_connection_asks_for(started):
    assert runner.describe(started[0], Plan())["work_mem"] == "4MB"
