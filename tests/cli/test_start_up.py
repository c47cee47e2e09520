"""A command starts quickly as long as it imports no large library that it does not need."""

import json
import subprocess
import sys

import click
import pytest

from georeach_pg import server
from georeach_pg.cli import main
from tests.conftest import run_cli
from tests.repository.network import supply_network

LARGE = {"alembic", "geoalchemy2", "matplotlib", "numpy", "pandas", "scipy", "shapely", "sqlalchemy", "tqdm"}
PROGRAM = """
import json, sys
from georeach_pg.cli import main

main(sys.argv[1:], standalone_mode=False)
print(json.dumps([name for name in sys.modules]))
"""


def imported_by(*arguments: str) -> set[str]:
    ran = subprocess.run([sys.executable, "-c", PROGRAM, *arguments], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return set(json.loads(ran.stdout.splitlines()[-1]))


@pytest.fixture(scope="module")
def where(engine, dsn):
    with supply_network(engine) as repo:
        yield "--dsn", dsn, "--schema", repo.schema


def test_the_help_needs_not_even_the_driver():
    assert not imported_by("--help") & {*LARGE, "psycopg"}


def test_the_help_lists_commands_that_exist():
    context = click.Context(main)
    listed = run_cli("--help").stdout.partition("Commands:")[2].split()
    assert all(name in listed and main.get_command(context, name) for name in main.list_commands(context))


@pytest.mark.parametrize(
    "question",
    [
        "tank --bbox 0,0,400,1",
        "tank --near 1,1 --distance 5",
        "--at 1,1 --bbox 0,0,400,1 --path --avoid-vertices v1 --timeout 30",
    ],
)
def test_a_query_needs_only_the_driver(where, question):
    modules = imported_by("query", *question.split(), *where)
    assert "psycopg" in modules
    assert not modules & LARGE


def test_finding_the_embedded_server_needs_no_more():
    code = "import sys, georeach_pg.server.cluster; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert server.__name__ in modules
    assert not modules & LARGE
