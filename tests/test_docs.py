"""Runs the examples of the README and the manual.

Each page gets a fresh database, named by GEOREACH_DSN, and a folder. Its blocks run in order, and Python
blocks share a namespace. A page in SELF_CONTAINED starts with nothing, as its reader does, and its shell
commands run too. Any other starts with the paper's example graph: in the database, open as `repo`, and as
vertices.csv and edges.csv.

A Python expression or a command that ends in `# -> VALUE`, or a SQL statement that ends in `; -- -> VALUE`,
must have that value. In a console block, a command must print the lines below it. A block with the line
`<!-- not run -->` above it is left out.
"""

import ast
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import psycopg
import pytest

from georeach_pg import GraphRepository
from tests.conftest import run_cli
from tests.repository.example import EDGES, KEYS, POINTS, create_example

ROOT = Path(__file__).resolve().parents[1]
SELF_CONTAINED = {
    "analysis.md": {"trace.html", "why.html"},
    "command-line.md": {"downstream.gpkg", "downstream.html"},
    "python.md": {"brook.graphml"},
    "sql.md": set(),
    "traces.md": set(),
    "guides/spill.md": {"spill.gpkg", "spill.html"},
    "guides/valves.md": {"valves.html"},
}  # with the files that each promises
_BLOCK = re.compile(r"(<!-- not run -->\s*)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page: str) -> Iterator[tuple[str, str]]:
    """Each block's language and code. Blank lines in front make its line numbers those of the page."""
    for block in _BLOCK.finditer(page):
        if not block[1] and block[2] in ("python", "sql", "sh", "console"):
            yield block[2], "\n" * page.count("\n", 0, block.start(3)) + block[3]


def run_python(code: str, name: str, namespace: dict) -> None:
    expected = {
        number: match[1]
        for number, line in enumerate(code.split("\n"), start=1)
        if (match := re.search(r"# -> (.*\S)", line))
    }

    def compare(value, line):
        shown = expected.pop(line)
        assert repr(value) == shown or value == _literal(shown), f"{name}, line {line}: {value!r}"

    class Compared(ast.NodeTransformer):
        def visit_Expr(self, node):
            if node.end_lineno in expected:
                node.value = ast.Call(
                    ast.Name("_compare", ast.Load()), [node.value, ast.Constant(node.end_lineno)], []
                )
            return node

    namespace["_compare"] = compare
    exec(compile(ast.fix_missing_locations(Compared().visit(ast.parse(code))), name, "exec"), namespace)
    assert not expected, f"{name}: these values were never compared"


def _literal(shown: str) -> object:
    try:
        return ast.literal_eval(shown)
    except (ValueError, SyntaxError):
        return object()


def run_sql(code: str, name: str, connection: psycopg.Connection) -> None:
    *checked, rest = re.split(r";[ \t]*-- -> (.*\S)", code)
    for statements, shown in zip(checked[::2], checked[1::2], strict=True):
        cursor = connection.execute(statements)
        while cursor.nextset():
            pass
        [(value,)] = cursor.fetchall()
        raw = cursor.pgresult.get_value(0, 0)
        forms = ["NULL"] if value is None else [raw.decode(), str(value).lower()]
        assert shown in forms, f"{name}: {statements.strip()} gives {forms[0]}"
    assert "-- ->" not in "".join([*checked[::2], rest]), f"{name}: a value must follow its semicolon"
    if rest.strip():
        connection.execute(rest)


def run_shell(code: str, name: str) -> str:
    """Run each command, and return all that they print."""
    printed = ""
    for line in filter(str.strip, code.replace("\\\n", "").splitlines()):
        output, result = _run_command(line, name)
        if shown := line.partition("# ->")[2]:
            assert result.split() == shown.split(), f"{name}: {line} prints {result}"
        printed += output
    return printed


def run_console(code: str, name: str) -> None:
    for line, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE):
        output = run_shell(line, name)
        assert output.split() == shown.split(), f"{name}: {line} prints\n{output}"


def _run_command(line: str, name: str) -> tuple[str, str]:
    """What a terminal shows, and standard output alone. georeach runs in this process, for speed."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "georeach" and arguments[0] != "psql":
        ran = run_cli(*arguments)
        code, output, result = ran.exit_code, ran.output, ran.stdout
    else:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        done = subprocess.run(
            line, shell=True, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        code, output, result = done.returncode, done.stderr + done.stdout, done.stdout
    assert code == 0, f"{name}: {line} fails with {output}"
    return output, result


def run_page(page: str, name: str, dsn: str, *, self_contained: bool = False) -> None:
    with GraphRepository.connect(dsn) as repo, psycopg.connect(dsn, autocommit=True) as connection:
        namespace = {"__name__": "__main__"}
        if not self_contained:
            namespace["repo"] = create_example(repo)
            _write_example()
        for language, code in examples(page):
            if language == "python":
                run_python(code, name, namespace)
            elif language == "sql":
                run_sql(code, name, connection)
            elif self_contained:
                (run_shell if language == "sh" else run_console)(code, name)


def _write_example() -> None:
    places = [",".join(map(str, [key, *POINTS.get(key, ("", ""))])) for key in KEYS]
    Path("vertices.csv").write_text("\n".join(["id,lon,lat", *places, ""]))
    Path("edges.csv").write_text("\n".join(["source,target", *map(",".join, EDGES), ""]))


@pytest.fixture
def page_dsn(cluster, dsn, tmp_path, monkeypatch) -> Iterator[str]:
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEOREACH_DSN", cluster.dsn(database="manual"))
    with psycopg.connect(dsn, autocommit=True) as admin:
        admin.execute("CREATE DATABASE manual")
        yield cluster.dsn(database="manual")
        admin.execute("DROP DATABASE manual WITH (FORCE)")


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if page.name not in SELF_CONTAINED
    and any(language in ("python", "sql") for language, _ in examples(page.read_text("utf-8")))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_give_the_values_shown(page, page_dsn):
    run_page(page.read_text("utf-8"), str(page), page_dsn)


@pytest.mark.parametrize("name", SELF_CONTAINED)
def test_a_self_contained_page_can_be_typed_as_it_stands(name, page_dsn):
    page = ROOT / "docs" / name
    run_page(page.read_text("utf-8"), str(page), page_dsn, self_contained=True)
    assert SELF_CONTAINED[name] <= set(os.listdir())


def test_a_wrong_value_in_an_example_is_caught(dsn):
    with pytest.raises(AssertionError, match="line 2"):
        run_python("for n in [1]:\n    n + 1  # -> 3", "page", {})
    with pytest.raises(AssertionError, match="never compared"):
        run_python("n = 1  # -> 1", "page", {})
    with pytest.raises(AssertionError, match="prints 2"):
        run_shell("echo 1  # -> 1\necho 2  # -> 3", "page")
    with pytest.raises(AssertionError, match="echo 2 prints"):
        run_console("$ echo 1\n1\n$ echo 2\n3\n", "page")
    with pytest.raises(AssertionError, match="fails"):
        run_shell("georeach nonsense", "page")
    with psycopg.connect(dsn) as connection, pytest.raises(AssertionError, match="gives f"):
        run_sql("SELECT 1; -- -> 1\nSELECT 1 > 2;  -- -> true", "page", connection)
