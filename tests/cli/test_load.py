import io
import sys
from pathlib import Path

import pytest

from georeach_pg import GraphRepository


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("venues.txt").write_text("0\t50.5\t-4.25\n1\t10\t10\n")
    Path("friends.txt").write_text("0 1\n")
    Path("visits=1.txt").write_text("0 0\n")
    Path("more.txt").write_text("2 1\n")


def test_settings_apply_to_the_files_before_them(cli):
    loaded = cli(
        "load",
        *["--vertices", "venues.txt", "id=1", "lat=2", "lon=3", "prefix=venue:", "delimiter=tab"],
        *["--missing", "create", "--edges=friends.txt", "prefix=user:", "direction=both"],
        *["--edges", "visits=1.txt", "more.txt", "source-prefix=user:", "target-prefix=venue:"],
    )
    assert (loaded.exit_code, loaded.stderr) == (0, "")
    assert "Loaded 5 vertices (2 located, SRID 4326) and 4 edges" in loaded.stdout
    assert cli("query", "user:1", "--bbox", "-5,50,-4,51").stdout == "true\n"
    assert cli("query", "user:2", "--bbox", "-5,50,-4,51").stdout == "false\n"


def test_a_query_is_a_source(cli):
    loaded = cli("load", "--edges", "SELECT n AS u, n + 1 AS v FROM abs(1) n WHERE n=1", "format=sql")
    assert "Loaded 2 vertices (0 located, SRID 4326) and 1 edge" in loaded.output


def test_an_error_names_the_file_the_line_and_the_cause(cli):
    Path("v.csv").write_text("id,lon,lat\n1,2,3\n2,east,3\n")
    failed = cli("load", "--vertices", "v.csv")
    assert (failed.exit_code, failed.stdout) == (1, "")
    assert failed.stderr.startswith("Error: v.csv, line 3: 'east' is not a number\nHint: ")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give a whole graph"),
        (["--vertices"], "--vertices needs a file"),
        (["id=1", "venues.txt"], "after the file that it is for"),
        (["venues.txt", "latitude=2"], "There is no setting latitude"),
        (["venues.txt", "header=maybe"], "header: "),
        (["venues.txt", "direction=up"], "direction cannot be 'up'"),
    ],
)
def test_wrong_usage(cli, arguments, message):
    result = cli("load", *arguments)
    assert result.exit_code == 2 and message in result.stderr


def test_a_terminal_shows_a_progress_bar(engine, schema, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    GraphRepository(engine, schema).load(edges="friends.txt", progress=True)
    assert "friends.txt:   0%|" in sys.stderr.getvalue()
