import json
import signal
import subprocess
import sys

import pytest
import shapely

from georeach_pg import GraphRepository
from georeach_pg.bench.plan import BASELINES, PRESETS, TOUR
from georeach_pg.bench.reporting.targets import TARGETS
from tests.conftest import run_cli

SMALL = ("--queries", 6, "--batch", 30, "--writes", 30, "--build-budget", 60, "--write-budget", 5)


def only_graph(folder):
    (path,) = folder.glob("results-*.json")
    (graph,) = json.loads(path.read_text())["graphs"].values()
    return path, graph


def test_a_run_holds_a_figure_against_every_target_and_its_report_can_be_made_again(cli, tmp_path, leftovers):
    result = cli("bench", "--graphs", "feeder", "--vertices", 120, *SMALL, "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert not leftovers()
    path, graph = only_graph(tmp_path)
    for row in graph["experiments"]["queries"].values():
        timed = {name for name, timing in row["methods"].items() if timing["count"]}
        assert timed == {"floor", "default", *PRESETS, *BASELINES}
    assert 0 < graph["indexes"]["default"]["seconds"] < graph["load_seconds"]
    assert len(graph["experiments"]["writers"]) == 3
    shown = {line.split("|")[1].strip() for line in result.stdout.splitlines() if line.startswith("|")}
    assert {target.name for target in TARGETS} - shown == {
        "speed-up over traversal",  # these three have limits on other shapes only
        "three hops: speed-up over the CTE",
        "cost limit: speed-up over pgRouting",
        "10 x the rows: time / n log n",  # and this one needs 1,000 edges
    }

    again = tmp_path / "again"
    assert run_cli("bench", path, "--out", again).stdout.splitlines()[:-1] == result.stdout.splitlines()[:-1]
    assert (again / "report.md").read_text() == (tmp_path / "report.md").read_text()
    assert {image.name for image in again.glob("*.png")} == {
        "query-time.png",
        "query-time-far.png",
        "query-time-paper.png",
        "storage.png",
        "build-time.png",
    }


def test_a_loaded_graph_with_shapes_is_measured_on_a_copy(dsn, schema, cli, tmp_path, leftovers):
    with GraphRepository.connect(dsn, schema) as repo:
        repo.init(srid=32633)
        shapes = [shapely.Point(500_000 + 90 * i, 5_000_000 + 70 * (i * 7 % 30)) for i in range(30)]
        shapes = [shape.buffer(20 * (i % 3)) if i % 3 else shape for i, shape in enumerate(shapes)]
        ids = repo.add_vertices([{"id": 2**60 + 5 * i, "geom": shape} for i, shape in enumerate(shapes)])
        repo.add_edges([(ids[i], ids[(i * i + 1) % 30], kind) for i in range(30) for kind in "ab"])
        before = repo.status(), repo.get_vertices(ids)
        options = ("--parts", "queries,regions,functions,rules,updates", "--rivals", ",".join(BASELINES))
        result = cli("bench", "--loaded", *options, *SMALL, "--out", tmp_path)
        assert result.exit_code == 0, result.output
        assert (repo.status(), repo.get_vertices(ids)) == before
    assert leftovers() == {schema}
    _, graph = only_graph(tmp_path)
    assert (graph["vertices"], graph["edges"]) == (30, 60)
    assert graph["experiments"]["rules"]["trace, cost limit"]["methods"]["pgrouting"]["count"] == 6


def test_with_no_option_it_takes_a_tour_within_a_time_limit(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(TOUR, "time_limit", 0.05)
    result = cli("bench", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert result.stderr.count("left out: the time limit is spent") == 7
    assert only_graph(tmp_path)[1]["vertices"] == 20_000


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_removes_its_schemas_and_keeps_its_results(dsn, tmp_path, leftovers, number):
    # A shell starts background jobs with SIGINT ignored.
    program = "import signal as s, georeach_pg.cli as c; s.signal(s.SIGINT, s.default_int_handler); c.main()"
    options = ["--dsn", dsn, "--graphs", "hub", "--vertices", "200", "--queries", "2000", "--out", tmp_path]
    options += ["--query-budget", "0.2"]
    with subprocess.Popen(
        [sys.executable, "-c", program, "bench", *options], stderr=subprocess.PIPE
    ) as child:
        next(line for line in child.stderr if line.endswith(b"race\n"))
        assert leftovers()
        assert "spareach" in only_graph(tmp_path)[1]["indexes"]  # saved already, in case of a crash
        child.send_signal(number)
        output = child.stderr.read()
    assert child.returncode == 130, output
    assert not leftovers()
    assert only_graph(tmp_path)[1]["vertices"] == 200


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--graphs", "ring"], "'ring' is not one of"),
        (["--graphs", "gowalla"], "Give --data a folder"),
        (["--graphs", ""], "nothing to measure"),
        (["--data", "."], "holds none of the folders"),
        (["--vertices", "1,000"], "1 is not in the range"),
        (["--query-budget", "nan"], "not a number"),
        (["--loaded"], "georeach init"),
        (["other.json"], "does not hold benchmark results"),
    ],
)
def test_bad_arguments_get_a_message(cli, tmp_path, monkeypatch, leftovers, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "other.json").write_text("[1]")
    code, output = cli("bench", *arguments)
    assert code != 0
    assert message in output
    assert not leftovers()
