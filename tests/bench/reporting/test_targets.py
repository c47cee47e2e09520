import pytest

from georeach_pg.bench import results
from georeach_pg.bench.reporting import summary, tables
from georeach_pg.bench.reporting.targets import Check, Sample, evaluate
from georeach_pg.bench.results import summarise


def cell(window, **milliseconds):
    methods = {name: summarise([ms / 1000] * 4, 4) for name, ms in milliseconds.items()}
    return {"workload": "hard", "window": window, "share_true": 0.5, "methods": methods}


def graph(vertices=1_000, load_seconds=1.0, **more):
    return {
        "family": "river",
        "shape": "river",
        "vertices": vertices,
        "edges": vertices,
        "located": 1,
        "graph_bytes": 1_000,
        "plain_seconds": 2.0,
        "load_seconds": load_seconds,
        "indexes": {"default": {"seconds": 9.0, "bytes": 500}},
        **more,
    }


def verdicts(checks):
    return {check.target: (round(check.sample.value, 3), check.verdict) for check in checks}


def test_each_target_is_held_against_its_worst_cell():
    queries = {
        "small": cell(1e-4, floor=0.1, default=0.15, traversal=6),
        "large": cell(0.1, floor=0.1, default=0.25, traversal=0.125),
    }
    assert verdicts(evaluate({"g": graph(queries=queries)})["g"]) == {
        "median / floor": (2.5, "missed"),
        "mean / floor": (2.5, "met"),
        "99th percentile / floor's median": (2.5, "met"),
        "mean / traversal": (2, "missed"),
        "speed-up over traversal, small": (40, "missed"),
        "index size / graph tables": (0.5, "met"),
        "build / COPY and index": (4.5, "missed"),
    }


def test_scaling_compares_only_sizes_of_one_family_that_are_ten_times_apart():
    checks = evaluate(
        {"a": graph(), "b": graph(10_000, 14.0), "c": graph(5_000), "d": graph(10_000, family="river (zipf)")}
    )
    scaling = {name: verdicts(found).get("10 x the size: load and build") for name, found in checks.items()}
    assert scaling == {"a": None, "b": (14, "missed"), "c": None, "d": None}


def test_scaling_is_also_shown_with_the_drift_of_the_floor_taken_out():
    small = graph(queries={"c": cell(0.1, floor=1, default=2)})
    large = graph(10_000, queries={"c": cell(0.1, floor=2, default=5)})
    found = verdicts(evaluate({"small": small, "large": large})["large"])
    assert found["10 x the size: median query"] == (2.5, "missed")
    assert found["10 x the size: median query / floor"] == (1.25, "met")


@pytest.mark.parametrize(
    ("at_least", "value", "bound", "verdict"),
    [
        (False, 1, "≤", "met"),
        (False, 1, "≥", "cut off"),
        (False, 3, "≤", "cut off"),
        (False, 3, "≥", "missed"),
        (True, 3, "≥", "met"),
        (True, 1, "≥", "cut off"),
        (True, 1, "≤", "missed"),
        (False, None, "", "cut off"),
    ],
)
def test_a_bound_never_proves_more_than_it_can(at_least, value, bound, verdict):
    assert Check("", 2, at_least, Sample(value, "", bound)).verdict == verdict


def test_the_report_shows_cut_offs_and_keeps_a_name_as_text():
    timed = cell(0.1, floor=0.1, default=0.2)
    timed["methods"] |= {"traversal": summarise([2.0], 4, cancelled=True), "pgrouting": summarise([], 4)}
    text = tables.report({"runs": [], "graphs": {"a|<b>": graph(queries={"hard 0.01%": timed})}}, [])
    assert "| ≥ 2,000 (1) | cut off" in text
    assert "<b>" not in text


def test_the_summary_judges_the_largest_size_and_shows_the_baseline_that_it_loses_to():
    queries = {"c": cell(0.1, floor=1, default=2, closure=1, spareach=9)}
    text = summary.overview({"graphs": {"big": graph(10_000, queries=queries), "little": graph()}})
    (row,) = (line for line in text.splitlines() if "best baseline" in line)
    assert "2 MISSED" in row
    assert "10 x the size" in text
    assert "little" not in text


def test_a_later_file_adds_to_an_earlier_one(tmp_path):
    first = graph(queries={"c": cell(0.1, floor=1, default=2)})
    first["indexes"]["GeoP"] = {"missing": "cut off"}
    second = graph(load_seconds=3.0, indexes={"GeoP": {"seconds": 1.0, "bytes": 1}})
    paths = [tmp_path / "first.json", tmp_path / "second.json"]
    for path, measured in zip(paths, (first, second), strict=True):
        results.save({"format": results.FORMAT, "runs": [], "graphs": {"g": measured}}, path)
    assert results.read(paths)["graphs"]["g"] == first | second | {
        "indexes": first["indexes"] | second["indexes"]
    }
