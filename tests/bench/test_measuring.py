"""The instrument must notice a wrong answer and a spent budget."""

from dataclasses import replace

import networkx as nx
import pytest

from georeach_pg.bench import rivals, runner, subjects
from georeach_pg.bench.deadline import Deadline, NotBuiltError
from georeach_pg.bench.measuring import queries
from georeach_pg.bench.plan import Plan
from georeach_pg.bench.racing import DisagreementError, Method
from georeach_pg.bench.results import is_cut_off
from georeach_pg.bench.workloads import FEW_CELLS
from georeach_pg.bench.workspace import workspace


@pytest.fixture(scope="module")
def trial(dsn):
    with workspace(f"{dsn}&options=-c%20work_mem%3D1GB") as space:
        subject = subjects.generated("geosocial", 300, subjects.Scatter(0, 0.9, "zipf"))
        yield runner.start(space, subject, Plan(parts=(), queries=20), print)


def rival(trial, name, body):
    function = f"{trial.space.bench}.{name}"
    trial.space.connection.execute(
        f"CREATE FUNCTION {function}(bigint, float8, float8, float8, float8) RETURNS boolean"
        f" LANGUAGE sql AS $$ {body} $$"
    )
    return {name: function}


def test_the_share_of_true_answers_is_that_of_a_breadth_first_search(trial):
    network = trial.network
    graph = nx.DiGraph(zip(network.source.tolist(), network.target.tolist(), strict=True))
    measured = queries.run(trial, FEW_CELLS, {})
    for cell in FEW_CELLS:
        true = sum(
            any(w <= x <= e and s <= y <= n for x, y in network.points[[vid, *nx.descendants(graph, vid)]])
            for vid, w, s, e, n in trial.draw(cell)
        )
        assert measured[str(cell)]["figures"]["true"] == true / 20


def test_a_rival_with_a_wrong_answer_stops_the_run(trial):
    with pytest.raises(DisagreementError, match="liar answers False where the default answers True"):
        queries.run(trial, FEW_CELLS, rival(trial, "liar", "SELECT false"))


def test_a_rival_that_never_answers_is_cancelled_and_shown_as_cut_off(trial):
    sleeper = rival(trial, "sleeper", "SELECT false FROM pg_sleep(600)")
    hurried = replace(trial, plan=Plan(queries=2, query_budget=0.5))
    timings = [row["methods"]["sleeper"] for row in queries.run(hurried, FEW_CELLS, sleeper).values()]
    assert all(map(is_cut_off, timings))
    assert [timing["cancelled"] for timing in timings if timing["count"]] == [True]


@pytest.mark.parametrize(
    ("count", "spent", "goes_on"),
    [(100, 0.9, True), (30, 1.1, False), (20, 2, True), (3, 2, False), (1, 2, True), (1, 6, False)],
)
def test_a_method_outlasts_its_budget_only_while_a_mean_is_within_its_reserve(trial, count, spent, goes_on):
    method = Method("", trial.space.connection, b"", budget=1, reserve=5)
    method.seconds, method.spent = [spent / count] * count, spent
    assert method.has_time == goes_on


def test_no_part_starts_after_the_time_limit(trial):
    steps = []
    runner.measure(replace(trial, plan=Plan(), say=steps.append, ends=0))
    assert len(steps) == len(Plan.parts)
    assert all("time limit" in step for step in steps)


def test_a_deadline_ends_a_build_that_is_busy_in_the_database(trial):
    with pytest.raises(NotBuiltError, match="cut off"), Deadline(trial.space.connection, 0.05):
        trial.space.connection.execute("SELECT pg_sleep(600)")


def test_a_preset_that_is_cut_off_is_reported_as_missing(trial):
    space = trial.space
    with space.scratch_graph():
        space.copy_graph(space.schema, space.spare)
        assert rivals.build_graph_index(space, space.spare, "GeoMT2", 0.02)["missing"].startswith("cut off")


@pytest.mark.parametrize("name", ["closure", "spareach", "pgrouting"])
def test_a_baseline_that_is_too_large_is_not_built(trial, monkeypatch, name):
    monkeypatch.setattr(rivals, "MAX_CLOSURE_ROWS", 10)
    monkeypatch.setattr(rivals, "MAX_IN_MEMORY", 10)
    assert rivals.build_baseline(trial.space, trial.network, name, 60)["missing"].startswith("does not fit")


def test_the_default_alone_needs_no_plain_tables(trial):
    runner.measure(replace(trial, plan=Plan(parts=("queries",), rivals=(), queries=2)))
    assert "plain_seconds" not in trial.result
    rows = trial.result["experiments"]["queries"].values()
    assert {name for row in rows for name in row["methods"]} == {"floor", "default"}


def test_it_measures_on_stock_settings_whatever_the_connection_asks_for(trial):
    assert runner.describe(trial.space, Plan())["work_mem"] == "4MB"
