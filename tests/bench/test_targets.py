"""The report must tell a met target from a missed one, and from one that a cut-off leaves open."""

import pytest

from georeach_pg.bench.reporting.summary import overview
from georeach_pg.bench.reporting.targets import Check, Sample, evaluate
from georeach_pg.bench.results import summarise


def graph(shape="hub", vertices=1_000, load_seconds=1, **cells):
    """Each cell gives the milliseconds of its methods."""
    queries = {
        cell: {"window": 1e-4, "methods": {name: summarise([ms / 1000], 1) for name, ms in methods.items()}}
        for cell, methods in cells.items()
    }
    sizes = {"vertices": vertices, "edges": vertices, "graph_bytes": 100, "load_seconds": load_seconds}
    index = {"default": {"bytes": 50, "seconds": 1}}
    return {"family": shape, "shape": shape, "indexes": index, "queries": queries, **sizes}


def verdicts(*graphs):
    *_, checks = evaluate(dict(enumerate(graphs))).values()
    return {check.target: check.verdict for check in checks}


@pytest.mark.parametrize(
    ("value", "bound", "at_most", "at_least"),
    [
        (1, "", "met", "missed"),
        (3, "", "missed", "met"),
        (1, "≤", "met", "missed"),
        (3, "≥", "missed", "met"),
        (1, "≥", "cut off", "cut off"),
        (3, "≤", "cut off", "cut off"),
        (None, "", "cut off", "cut off"),
    ],
)
def test_a_bound_decides_only_from_the_telling_side(value, bound, at_most, at_least):
    assert Check("", 2, False, Sample(value, "", bound)).verdict == at_most
    assert Check("", 2, True, Sample(value, "", bound)).verdict == at_least


@pytest.mark.parametrize(("shape", "verdict"), [("hub", "missed"), ("citation", "met")])
def test_the_worst_cell_is_held_against_the_limit_of_its_shape(shape, verdict):
    found = verdicts(
        graph(shape, a={"floor": 1, "default": 1}, b={"floor": 1, "default": 3.5, "traversal": 70})
    )
    assert found["median / floor"] == "missed"
    assert found["mean / floor"] == found["speed-up over traversal, b"] == verdict


def test_scaling_compares_sizes_a_factor_of_ten_apart():
    small = graph(a={"floor": 1, "default": 1})
    found = verdicts(small, graph(vertices=10_000, load_seconds=14, a={"floor": 1, "default": 1.4}))
    assert (found["10 x the size: load and build"], found["10 x the size: median query"]) == ("missed", "met")
    assert "10 x the size: load and build" not in verdicts(small, graph(vertices=5_000))


def test_the_summary_shows_the_baseline_that_we_lose_to():
    graphs = {"hub": graph(a={"floor": 1, "default": 2, "closure": 1, "spareach": 9})}
    (row,) = (line for line in overview({"graphs": graphs}).splitlines() if "best baseline" in line)
    assert "2 MISSED" in row
