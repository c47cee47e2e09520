"""The demo, on a smaller network than it has for users."""

import re
import shlex

import pytest

from georeach_pg import GraphRepository
from georeach_pg.cli import demo
from tests.conftest import run_cli


@pytest.fixture(autouse=True)
def _small(monkeypatch, tmp_path):
    monkeypatch.setattr(demo, "_NETWORK_VERTICES", 2000)
    monkeypatch.setattr(demo, "_USERS", (7, 450, 500))
    monkeypatch.setenv("GEOREACH_HOME", str(tmp_path))


def test_it_answers_draws_and_suggests_commands_that_work(cli, dsn, tmp_path):
    result = cli("demo")
    assert result.exit_code == 0, result.output
    answers = re.findall(r"Does (\w) reach .*\? +(true|false) +[\d.]+ ms", result.stdout)
    assert answers == [("a", "true"), ("l", "false"), ("d", "false")]
    assert (tmp_path / "demo.html").as_uri() in result.stdout
    assert "<html" in (tmp_path / "demo.html").read_text()
    suggestions = re.findall(r"^  georeach ((?:query|explain|status) .*)", result.stdout, re.MULTILINE)
    assert [run_cli(*shlex.split(line), "--dsn", dsn).exit_code for line in suggestions] == [0, 0, 0]
    assert cli("demo").stdout.count("already loaded") == 2


def test_it_leaves_a_users_graphs_alone(cli, dsn, schema):
    mine = [schema, f"{schema}_paper", f"{schema}_geosocial"]
    for name in mine:
        with GraphRepository.connect(dsn, name) as repo:
            repo.init()
            repo.add_vertex("mine")
    assert f"{schema}_paper_2" in cli("demo").stdout
    for name in mine:
        with GraphRepository.connect(dsn, name) as repo:
            assert (repo.status().vertices, repo.get_vertex("mine").key) == (1, "mine")
