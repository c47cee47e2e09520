"""The demo, on a smaller network than it has for users."""

import re
import shlex
from pathlib import Path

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
    answers = re.findall(r"Does vertex (\w) reach .*\? +(true|false) +[\d.]+ ms", result.stdout)
    assert answers == [("a", "true"), ("l", "false"), ("d", "false")]
    assert re.findall(r"(?:What|And what) .*\? +(.*)", result.stdout) == ["b c d j", "a b j l", "a b l"]
    assert (tmp_path / "demo.html").as_uri() in result.stdout
    assert "<html" in (tmp_path / "demo.html").read_text()
    suggestions = re.findall(r"^  georeach ((?:query|trace|explain|status) .*)", result.stdout, re.MULTILINE)
    assert [run_cli(*shlex.split(line), "--dsn", dsn).exit_code for line in suggestions] == [0, 0, 0, 0]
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


@pytest.mark.parametrize("sample", ["river", "pipes"])
def test_a_sample_needs_no_server_and_overwrites_nothing(sample, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = run_cli("demo", sample)
    assert (first.exit_code, run_cli("demo", sample)) == (0, first)
    assert [path.name for path in tmp_path.iterdir()] == [sample]

    missing, *_, edited = map(Path, first.stdout.split())
    missing.unlink()
    edited.write_text("mine")
    refused = run_cli("demo", sample)
    assert refused.exit_code == 1
    assert f"{edited} exists" in refused.stderr
    assert (edited.read_text(), missing.exists()) == ("mine", False)
