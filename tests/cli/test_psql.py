"""`georeach psql` starts the real psql, which writes to this process's own streams."""

import os
import sys

import pytest
from psycopg.conninfo import make_conninfo

from georeach_pg import GraphRepository
from tests.conftest import run_cli
from tests.drawing.graphs import store_paper


@pytest.fixture
def paper(engine, schema):
    store_paper(GraphRepository(engine, schema))


def test_a_script_runs_by_name_with_variables_and_psql_options(paper, cli, capfd):
    assert cli("psql", "trace", "-v", "vertex=l", "-v", "bbox=-1,1,1,2", "-At").exit_code == 0
    assert capfd.readouterr().out.splitlines()[-1] == "t|1|l -> h"
    assert cli("psql", "pruning-power", "--csv").exit_code == 0
    assert capfd.readouterr().out.startswith("kind,vertices,")


def test_the_exit_code_is_that_of_psql(paper, cli):
    assert cli("psql", "label", "-v", "vertex=nobody").exit_code == 3


def test_an_unknown_script_gets_the_list(cli):
    ran = cli("psql", "_graph")
    assert ran.exit_code == 2
    assert "cycles, label, matrix, overview, pruning_power, storage, trace" in ran.stderr


def test_without_a_script_the_graph_is_on_the_search_path(engine, dsn, capfd):
    name = 'a "b", \\c'
    store_paper(GraphRepository(engine, name))
    with_options = make_conninfo(dsn, options="-c work_mem=7MB -c search_path=")
    query = "SELECT rangereach(vid('a'), ST_MakeEnvelope(2, 3, 3, 4)), current_setting('work_mem')"
    try:
        assert run_cli("psql", "--dsn", with_options, "--schema", name, "-XAtc", query).exit_code == 0
    finally:
        with engine.begin() as connection:
            connection.exec_driver_sql('DROP SCHEMA "a ""b"", \\c" CASCADE')
    assert capfd.readouterr().out == "t|7MB\n"


@pytest.mark.skipif(sys.platform != "linux", reason="reads psql's command line from /proc")
def test_passwords_stay_off_the_command_line(dsn, capfd):
    with_secrets = make_conninfo(dsn, password="first secret", sslpassword="second secret")
    # The shell that \! starts is psql's child.
    show = r"\! tr '\0' ' ' < /proc/$PPID/cmdline; echo; echo $PGPASSWORD"
    assert run_cli("psql", "--dsn", with_secrets, "-X", "-c", show).exit_code == 0
    command_line, password = capfd.readouterr().out.splitlines()
    assert "--dbname=" in command_line
    assert "secret" not in command_line
    assert password == "first secret"
    assert "PGPASSWORD" not in os.environ
