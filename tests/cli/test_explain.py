import json

import pytest

from georeach_pg import GraphRepository
from tests.drawing.graphs import store_paper


@pytest.fixture(autouse=True)
def _paper(engine, schema):
    store_paper(GraphRepository(engine, schema))


def test_the_trace_is_a_table_with_the_answer_below(cli):
    assert cli("explain", "l", "--bbox", "1.2,1,4,4").output.splitlines() == [
        "step  vertex  kind  rule   verdict  label",
        "1     l       G     III.B  pruned   ReachGrid 2",
        "",
        "reachable: false",
    ]


def test_a_g_vertex_that_its_rmbr_decided_shows_the_rmbr(cli):
    row = cli("explain", "l", "--bbox", "0.5,1.1,0.9,1.9").output.splitlines()[1]
    assert row.split() == ["1", "l", "G", "II.B", "pruned", "RMBR", "0.1,1.5,0.1,1.5"]


def test_json_has_the_answer_and_the_whole_label(cli):
    answer = json.loads(
        cli("explain", "j", "--wkt", "POLYGON((-1 1, 5 1, 5 5, -1 5, -1 1))", "--json").stdout
    )
    step = {
        "step": 1,
        "vertex": 10,
        "key": "j",
        "component": 10,
        "kind": "R",
        "geob": True,
        "reach_grid": None,
    }
    decided = {"rmbr": [0.1, 1.5, 3.9, 3.9], "rule": "II.A", "verdict": "found"}
    assert answer == {"reachable": True, "steps": [step | decided]}


def test_a_map_prints_its_verdict_or_json(cli, tmp_path):
    page = tmp_path / "why.html"
    assert cli("explain", 12, "--bbox", "-1,1,1,2", "--map", page).stdout == (
        "Yes: l reaches the region in 1 hop, at h.\n"
    )
    assert not json.loads(cli("explain", "d", "--bbox", "-1,1,1,2", "--map", page, "--json").stdout)[
        "reachable"
    ]
    assert "<title>No: d reaches no vertex in the region.</title>" in page.read_text(encoding="utf-8")


def test_mistakes_are_named_and_write_no_map(cli, tmp_path):
    for arguments, code, message in [
        (["a"], 2, "Give a region"),
        (["nobody", "--bbox", "0,0,1,1"], 1, "nobody"),
        (["-5", "--bbox", "0,0,1,1"], 1, "-5"),
        (["a", "--wkt", "SRID=3857;POLYGON((0 0, 1 0, 1 1, 0 0))"], 1, "3857"),
    ]:
        ran = cli("explain", *arguments, "--map", tmp_path / "why.html")
        assert (ran.exit_code, message in ran.stderr) == (code, True), ran.output
    assert list(tmp_path.iterdir()) == []
