"""Programs are written against the public SQL, Python and command-line names: a change must be deliberate.

To record one:  UPDATE_SURFACE=1 .venv/bin/pytest tests/test_surface.py
"""

import dataclasses
import inspect
import os
from collections.abc import Iterator
from pathlib import Path

import click
import sqlalchemy as sa

import georeach_pg
from georeach_pg import GraphRepository, models
from georeach_pg.cli import main
from georeach_pg.db.sources import SQL_DIR

LISTING = Path(__file__).with_name("surface.txt")

_SQL_OBJECTS = """
    SELECT format('%s %s(%s)', CASE c.relkind WHEN 'r' THEN 'table' WHEN 'v' THEN 'view' ELSE 'other' END,
                  c.relname, string_agg(a.attname || ' ' || format_type(a.atttypid, a.atttypmod)
                                        || CASE WHEN a.attnotnull THEN ' NOT NULL' ELSE '' END,
                                        ', ' ORDER BY a.attnum))
    FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    WHERE c.relnamespace = to_regnamespace(:schema) AND c.relkind <> 'i' AND left(c.relname, 1) <> '_'
    GROUP BY c.relkind, c.relname
    UNION ALL
    SELECT format('function %s(%s) -> %s',
                  proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
    FROM pg_proc WHERE pronamespace = to_regnamespace(:schema) AND left(proname, 1) <> '_'
"""


def sql_surface(engine: sa.Engine, schema: str) -> Iterator[str]:
    with engine.connect() as connection:
        GraphRepository(connection, schema).init()
        yield from sorted(connection.scalars(sa.text(_SQL_OBJECTS), {"schema": schema}))
    yield from sorted(f"script {path.stem}" for path in (SQL_DIR / "analysis").glob("[!_]*.sql"))


def signature(function) -> str:
    """Names, kinds and defaults. Annotations are left out, as each Python prints them its own way."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"]))


def class_surface(name: str, cls: type) -> Iterator[str]:
    if issubclass(cls, Exception):
        bases = ", ".join(base.__name__ for base in cls.__bases__)
        yield f"error {name}({bases}) {getattr(cls, 'sqlstate', None) or ''}".rstrip()
    elif issubclass(cls, tuple):
        yield f"tuple {name}({', '.join(cls._fields)})"
    else:
        yield f"class {name}{signature(cls)}"
        fields = {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
        for member, value in inspect.getmembers(cls):
            if not member.startswith("_") and member not in fields:
                kind = "async " * inspect.iscoroutinefunction(value)
                yield f"  {kind}{member}{signature(value) if callable(value) else ''}"


def python_surface() -> Iterator[str]:
    for name in georeach_pg.__all__:
        yield from class_surface(name, getattr(georeach_pg, name))
    for name in models.__all__:
        value = getattr(models, name)
        if mapper := sa.inspect(value, raiseerr=False):
            yield f"model models.{name}({', '.join(sorted(mapper.attrs.keys()))})"
        elif inspect.isclass(value):
            yield from class_surface(f"models.{name}", value)
        else:
            yield f"function models.{name}{signature(value)}"


def command_surface() -> Iterator[str]:
    context = click.Context(main)
    for name in sorted(main.list_commands(context)):
        yield f"georeach {name}"
        for parameter in main.get_command(context, name).params:
            if isinstance(parameter, click.Argument):
                yield f"  {parameter.name.upper()}"
            else:
                choices = "|".join(map(str, getattr(parameter.type, "choices", ()))) or "VALUE"
                names = " ".join(parameter.opts + parameter.secondary_opts)
                yield f"  {names}" if parameter.is_flag else f"  {names} {choices}"


def test_the_public_surface_is_the_recorded_one(engine, schema):
    lines = [
        *("# SQL", *sql_surface(engine, schema), ""),
        *("# Python", *python_surface(), ""),
        *("# Command line", *command_surface()),
    ]
    if os.environ.get("UPDATE_SURFACE"):
        LISTING.write_text("\n".join([*lines, ""]), "utf-8")
    assert lines == LISTING.read_text("utf-8").splitlines(), __doc__
