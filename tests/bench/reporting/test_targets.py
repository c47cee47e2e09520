import json
import math

import pytest

from georeach_pg.bench import results
from georeach_pg.bench.reporting import summary, tables
from georeach_pg.bench.reporting.ratios import Range
from georeach_pg.bench.reporting.targets import Check, evaluate
from georeach_pg.bench.results import summarise


def row(**milliseconds):
    return {"methods": {name: summarise([ms / 1000] * 30, 30) for name, ms in milliseconds.items()}}


def graph(vertices=1_000, load_seconds=1.0, queries=None, **more):
    return {
        "family": "river",
        "shape": "river",
        "vertices": vertices,
        "edges": vertices,
        "located": 1,
        "graph_bytes": 1_000,
        "plain_seconds": 2.0,
        "load_seconds": load_seconds,
        "indexes": {"default": {"seconds": 11.0, "bytes": 500}},
        "experiments": {"queries": queries} if queries else {},
        **more,
    }


def verdicts(checks):
    return {check.target: (round(check.value.low, 3), check.verdict) for check in checks}


def judged(**more):
    return verdicts(evaluate({"g": graph(**more)})["g"])


def test_each_target_is_held_against_its_worst_cell():
    queries = {
        "hard 0.01%": row(floor=0.1, default=0.15, traversal=6),
        "hard 10%": row(floor=0.1, default=0.24, traversal=0.12),
    }
    assert judged(queries=queries) == {
        "mean / floor": (2.4, "met"),
        "median / floor": (2.4, "missed"),
        "99th percentile / floor's median": (2.4, "met"),
        "mean / best other baseline": (2, "missed"),
        "speed-up over traversal": (40, "missed"),
        "index size / graph tables": (0.5, "met"),
        "build / COPY and index": (5.5, "missed"),
    }


def test_a_timetable_has_limits_of_its_own():
    found = judged(
        shape="timetable", queries={"hard 0.01%": row(floor=1, default=8, traversal=88, spareach=1)}
    )
    assert {verdict for _, verdict in found.values()} == {"met"}
    assert found["speed-up over traversal"] == (11, "met")


def test_a_rival_is_compared_on_the_questions_that_both_answered():
    timed = row(floor=1, default=2, spareach=1)
    timed["methods"]["spareach"]["default_share"] = 1.1
    assert judged(queries={"hard 1%": timed})["mean / SpaReach"] == (1.1, "met")


@pytest.mark.parametrize(("seconds", "verdict"), [(1.0, "met"), (0.1, "open")])
def test_a_few_slow_queries_prove_only_what_their_total_does(seconds, verdict):
    timed = row(floor=1, default=1)
    timed["methods"]["traversal"] = summarise([seconds] * 3, 500)
    assert judged(queries={"hard 0.01%": timed})["speed-up over traversal"] == (seconds * 100, verdict)


def test_scaling_compares_only_sizes_of_one_family_that_are_ten_times_apart():
    checks = evaluate(
        {"a": graph(), "b": graph(10_000, 14.0), "c": graph(5_000), "d": graph(10_000, family="river (zipf)")}
    )
    scaling = {name: verdicts(found).get("10 x the size: load and build") for name, found in checks.items()}
    assert scaling == {"a": None, "b": (14, "missed"), "c": None, "d": None}


def test_scaling_is_also_shown_with_the_drift_of_the_floor_taken_out():
    small = graph(queries={"c": row(floor=1, default=2)})
    large = graph(10_000, queries={"c": row(floor=2, default=5)})
    found = verdicts(evaluate({"small": small, "large": large})["large"])
    assert found["10 x the size: median query"] == (2.5, "missed")
    assert found["10 x the size: median query / floor"] == (1.25, "met")


@pytest.mark.parametrize(
    ("at_least", "low", "high", "verdict"),
    [
        (False, 0, 1, "met"),
        (False, 1, math.inf, "open"),
        (False, 0, 3, "open"),
        (False, 3, math.inf, "missed"),
        (True, 3, math.inf, "met"),
        (True, 1, math.inf, "open"),
        (True, 0, 1, "missed"),
    ],
)
def test_a_bound_never_proves_more_than_it_can(at_least, low, high, verdict):
    assert Check("", 2, at_least, Range(low, high)).verdict == verdict


def test_the_report_gives_no_mean_of_29_queries_and_keeps_a_name_as_text():
    timed = row(floor=0.1, default=0.2)
    timed["methods"] |= {
        "closure": summarise([0.001] * 28 + [0.03], 500),
        "traversal": summarise([2.0], 4, cancelled=True),
        "pgrouting": summarise([], 4),
    }
    assert timed["methods"]["closure"]["mean"] is None
    text = tables.report({"runs": [], "graphs": {"a|<b>": graph(queries={"hard 0.01%": timed})}}, [])
    assert "| only 1: ≥ 2,000 | only 29: 1 to 30 | cut off" in text
    assert "<b>" not in text


def test_the_summary_judges_the_largest_size_and_shows_the_baseline_that_it_loses_to():
    queries = {"c": row(floor=1, default=2, closure=1, traversal=9)}
    text = summary.overview({"graphs": {"big": graph(10_000, queries=queries), "little": graph()}})
    (line,) = (line for line in text.splitlines() if "best other baseline" in line)
    assert "2 MISSED" in line
    assert "10 x the size" in text
    assert "little" not in text


def test_a_later_file_adds_to_an_earlier_one(tmp_path):
    first = graph(queries={"a": row(default=2, spareach=1), "b": row(default=5)})
    first["indexes"]["GeoP"] = {"missing": "cut off"}
    second = graph(load_seconds=3.0, queries={"a": row(default=3)}, indexes={"GeoP": {"seconds": 1.0}})
    paths = [tmp_path / "first.json", tmp_path / "second.json"]
    for path, measured in zip(paths, (first, second), strict=True):
        results.save({"format": results.FORMAT, "runs": [], "graphs": {"g": measured}}, path)
    assert results.read(paths)["graphs"]["g"] == second | {
        "indexes": first["indexes"] | second["indexes"],
        "experiments": {"queries": {"a": row(default=3, spareach=1), "b": row(default=5)}},
    }


def test_a_file_of_the_first_format_is_still_reported(tmp_path):
    def timing(ms, count=500):
        return {"asked": 500, "count": count, "cancelled": False} | dict.fromkeys(
            ("mean", "median", "p99", "max"), ms
        )

    methods = {"floor": timing(0.2), "default": timing(0.4), "traversal": timing(90, 4)}
    old = graph() | {
        "queries": {
            "hard 0.01%": {"workload": "hard", "window": 1e-4, "share_true": 0.5, "methods": methods}
        },
        "updates": {
            "kinds": {
                "insert a random edge": {
                    clock: {"ours": timing(3), "other": timing(1)} for clock in ("statement", "committed")
                }
            }
        },
    }
    del old["experiments"]
    (tmp_path / "old.json").write_text(json.dumps({"format": 1, "runs": [], "graphs": {"g": old}}))
    read = results.read([tmp_path / "old.json"])
    found = verdicts(evaluate(read["graphs"])["g"])
    assert (found["mean / floor"], found["median write / plain table"]) == ((2, "met"), (3, "met"))
    assert "only 4" in tables.report(read, [])
