"""Finds the files under `sql/` and `alembic/`, and fills the schema names into SQL text."""

from __future__ import annotations

import re
from functools import cache
from pathlib import Path

from georeach_pg.errors import InvalidParameterError

_PACKAGE = Path(__file__).resolve().parent.parent
_MAX_IDENTIFIER_BYTES = 63


def _folder(name: str) -> Path:
    # A wheel carries the folder inside the package; a checkout has it at the top level.
    packaged = _PACKAGE / f"_{name}"
    return packaged if packaged.is_dir() else _PACKAGE.parent / name


SQL_DIR = _folder("sql")
ALEMBIC_DIR = _folder("alembic")


@cache
def statements(path: str) -> dict[str, str]:
    """The statements of a file under `sql/`, each introduced by a line `-- name: its_name`."""
    parts = re.split(r"^-- name: (\w+)\n", (SQL_DIR / path).read_text(encoding="utf-8"), flags=re.MULTILINE)
    return {name: text.strip() for name, text in zip(parts[1::2], parts[2::2], strict=True)}


def quote_schema(name: str) -> str:
    """A schema name as an identifier that is also inert inside quotes and beside `%` or `:` placeholders."""
    if not 0 < len(name.encode()) <= _MAX_IDENTIFIER_BYTES or "\0" in name:
        raise InvalidParameterError(f"{name!r} cannot be a schema name", "Use 1 to 63 bytes of text.")
    if name == "$user" or name.startswith("pg_"):
        raise InvalidParameterError(f"PostgreSQL reserves the schema name {name!r}", "Choose another name.")
    escaped = re.sub(r"[^A-Za-z0-9_]", lambda match: f"\\+{ord(match[0]):06X}", name)
    return f'"{name}"' if escaped == name else f'U&"{escaped}"'


def render(text: str, schema: str, postgis: str | None = None) -> str:
    """Replace `@graph@` with the graph's schema, and `@postgis@` with the one that PostGIS lives in."""
    text = text.replace("@graph@", quote_schema(schema))
    return text if postgis is None else text.replace("@postgis@", quote_schema(postgis))
