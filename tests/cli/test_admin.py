"""init, build, status, check, dsn and stop."""

import json

import psycopg
import pytest

from georeach_pg import GraphRepository
from tests.conftest import run_cli


@pytest.fixture
def graph(cli, dsn, schema):
    """A cycle of two that leads to a point."""
    assert cli("init").exit_code == 0
    with GraphRepository.connect(dsn, schema) as repo:
        repo.add_vertices([{"id": 1}, {"id": 2}, {"id": 3, "geom": "POINT(-3 -4)"}])
        repo.add_edges([(1, 2), (2, 1), (2, 3)])


def status(cli) -> dict:
    return json.loads(cli("status", "--json").stdout)


def test_init_takes_an_srid_and_can_be_repeated(cli):
    assert cli("init", "--srid", 32629).exit_code == 0
    assert cli("init").exit_code == 0
    assert status(cli)["srid"] == 32629


def test_the_script_is_printed_without_a_server(tmp_path):
    result = run_cli("init", "--sql", "--srid", 32629, "--dsn", f"host={tmp_path}")
    assert result.exit_code == 0
    assert "32629" in result.stdout


@pytest.mark.parametrize("command", ["status", "check", "build"])
def test_a_missing_graph_names_the_fix(cli, command):
    result = cli(command)
    assert (result.exit_code, result.stdout) == (1, "")
    assert "georeach init" in result.stderr


def test_build_takes_every_parameter_and_remembers_them(cli, graph):
    options = [
        "--grid",
        8,
        "--extent",
        "-5,-5,3,3",
        "--max-reach-grids",
        3,
        "--max-rmbr",
        0.5,
        "--merge-count",
        0,
    ]
    expected = {"grid": 8, "extent": [-5, -5, 3, 3], "max_reach_grids": 3, "max_rmbr": 0.5, "merge_count": 0}
    for arguments in (options, []):
        assert cli("build", *arguments).exit_code == 0
        assert status(cli).items() >= expected.items()
    assert cli("build", "--preset", "geormbr").exit_code == 0
    assert status(cli)["label_kinds"]["R"] == 2


@pytest.mark.parametrize(
    ("option", "text", "code"),
    [("--extent", "1,2,3", 2), ("--extent", "3,3,1,1", 1), ("--grid", "0", 1), ("--preset", "Geo", 2)],
)
def test_a_bad_parameter_is_named(cli, graph, option, text, code):
    result = cli("build", option, text)
    assert result.exit_code == code
    assert option.lstrip("-") in result.stderr


def test_status_shows_the_counts_and_a_stale_index(cli, graph, dsn, schema):
    assert status(cli).items() >= {"vertices": 3, "located": 1, "edges": 3, "largest_cycle": 2}.items()
    assert "3 (1 located, SRID 4326)" in cli("status").stdout
    with psycopg.connect(dsn) as connection:
        connection.execute(f"SELECT {schema}.begin_bulk()")
    assert "stale: answers are exact but slow" in cli("status").stdout


def test_check_fails_on_a_damaged_index_until_it_is_rebuilt(cli, graph, dsn, schema):
    assert cli("check").exit_code == 0
    with psycopg.connect(dsn) as connection:
        connection.execute(f"DELETE FROM {schema}._nodes")
    damaged = cli("check")
    assert damaged.exit_code == 1
    assert damaged.stdout
    assert cli("build").exit_code == 0
    assert cli("check").exit_code == 0


def test_dsn_starts_the_embedded_server_and_stop_stops_only_that(dsn, tmp_path, monkeypatch):
    monkeypatch.setenv("GEOREACH_HOME", str(tmp_path / "home"))
    assert run_cli("stop").stdout == "The embedded server is not running.\n"
    assert not (tmp_path / "home").exists()
    try:
        url = run_cli("dsn").stdout.strip()
        assert run_cli("stop", "--dsn", dsn).exit_code == 2
        psycopg.connect(url).close()
        assert run_cli("stop", "--dsn", url).stdout == "Stopped the embedded server.\n"
    finally:
        run_cli("stop")
    psycopg.connect(dsn).close()


def test_every_command_takes_a_dsn_and_a_schema():
    commands = [line.split()[0] for line in run_cli("--help").stdout.partition("Commands:\n")[2].splitlines()]
    assert {"demo", "dsn", "stop", "init", "load", "build", "query", "status", "check", "psql"} <= set(
        commands
    )
    for command in commands:
        text = run_cli(command, "--help").stdout
        assert "--dsn" in text and "--schema" in text, command
