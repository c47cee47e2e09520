"""Runs the SQL and Python examples of the README and the manual, against the paper's example graph.

Each page gets a fresh database, named by GEOREACH_DSN, and a folder that holds the example as vertices.csv
and edges.csv. Its blocks run in order. Python blocks share a namespace in which `repo` is open.

A Python expression that ends in `# -> VALUE`, or a SQL statement that ends in `; -- -> VALUE`, must have
that value. A block with the line `<!-- not run -->` above it is left out.
"""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

import psycopg
import pytest

from georeach_pg import GraphRepository
from tests.repository.example import EDGES, KEYS, POINTS, create_example

ROOT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"(<!-- not run -->\s*)?^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def examples(page: str) -> Iterator[tuple[str, str]]:
    """Each block's language and code. Blank lines in front make its line numbers those of the page."""
    for block in _BLOCK.finditer(page):
        if not block[1] and block[2] in ("python", "sql"):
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


def run_page(page: str, name: str, dsn: str) -> None:
    with GraphRepository.connect(dsn) as repo, psycopg.connect(dsn, autocommit=True) as connection:
        namespace = {"repo": create_example(repo), "__name__": "__main__"}
        for language, code in examples(page):
            if language == "python":
                run_python(code, name, namespace)
            else:
                run_sql(code, name, connection)


@pytest.fixture
def page_dsn(cluster, dsn, tmp_path, monkeypatch) -> Iterator[str]:
    places = [",".join(map(str, [key, *POINTS.get(key, ("", ""))])) for key in KEYS]
    (tmp_path / "vertices.csv").write_text("\n".join(["id,lon,lat", *places, ""]))
    (tmp_path / "edges.csv").write_text("\n".join(["source,target", *map(",".join, EDGES), ""]))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEOREACH_DSN", cluster.dsn(database="manual"))
    with psycopg.connect(dsn, autocommit=True) as admin:
        admin.execute("CREATE DATABASE manual")
        yield cluster.dsn(database="manual")
        admin.execute("DROP DATABASE manual WITH (FORCE)")


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if any(examples(page.read_text("utf-8")))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_give_the_values_shown(page, page_dsn):
    run_page(page.read_text("utf-8"), str(page), page_dsn)


def test_a_wrong_value_in_an_example_is_caught(dsn):
    with pytest.raises(AssertionError, match="line 2"):
        run_python("for n in [1]:\n    n + 1  # -> 3", "page", {})
    with pytest.raises(AssertionError, match="never compared"):
        run_python("n = 1  # -> 1", "page", {})
    with psycopg.connect(dsn) as connection, pytest.raises(AssertionError, match="gives f"):
        run_sql("SELECT 1; -- -> 1\nSELECT 1 > 2;  -- -> true", "page", connection)
