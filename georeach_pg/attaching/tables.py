"""Finds an application's table in the catalog, and which of its columns play which role."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import psycopg
from psycopg import sql

from georeach_pg.attaching.transactions import SQL
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import render
from georeach_pg.errors import InvalidParameterError
from georeach_pg.formats.columns import Layout, Part, Request, choose, is_id, lay_out, plain
from georeach_pg.formats.source import SETTINGS, Source
from georeach_pg.formats.values import BadValue
from georeach_pg.formats.wording import listed

_SHARED = ("format", "id", "prefix", "props", "where")
_SETTINGS_OF = {
    "vertices": (*_SHARED, "key", "lon", "lat", "geometry", "srid"),
    "edges": (
        *_SHARED,
        *("source", "target", "type", "edge_type", "source_prefix", "target_prefix"),
        *("direction", "oneway", "outlet"),
    ),
}


class Column(NamedTuple):
    type: str
    enum: int | None
    is_primary_key: bool
    is_serial: bool


@dataclass(eq=False)
class Table:
    """One `--vertices` or `--edges` argument. A table may be given several times."""

    source: Source
    part: Part
    oid: int
    identifier: sql.Identifier
    name: str
    ancestors: list[int]
    columns: dict[str, Column]
    references: set[tuple[str, int, str]]  # a column, and the table and column that it refers to
    roles: dict[str, str]
    spare: tuple[str, str] | None
    props: list[str] = field(default_factory=list)
    filtered: list[str] = field(default_factory=list)  # the columns of where=

    @property
    def condition(self) -> sql.Composable:
        # On lines of its own, in case it ends with a comment.
        return sql.Composed([sql.SQL("(\n"), sql.SQL(self.source.where or "true"), sql.SQL("\n)")])

    def column_called(self, choice: str | int, setting: str) -> str:
        try:
            return choose(list(self.columns), setting, choice)
        except BadValue as bad:
            raise self.error(bad.cause, bad.hint) from None

    def number(self, column: str) -> sql.Composable:
        """The column as a float. Blank text is no number."""
        is_text = self.columns[column].type in ("text", "varchar", "bpchar")
        return sql.SQL("nullif(btrim({}), '')::float8" if is_text else "{}::float8").format(
            sql.Identifier(column)
        )

    def error(self, cause: str, hint: str | None = None) -> InvalidParameterError:
        return InvalidParameterError(f"{self.name}: {cause}", hint)


def compose(graph: Graph, template: str, **parts: sql.Composable) -> sql.Composed:
    """Our schemas are filled in first, so that nothing in the user's names or conditions is replaced."""
    code = "\n".join(line for line in template.splitlines() if not line.startswith("--"))
    return sql.SQL(render(code, graph.schema, graph.postgis)).format(**parts)


def run(graph: Graph, statement: sql.Composed) -> psycopg.Cursor[Any]:
    return graph.cursor().execute(statement, prepare=False)


def describe(graph: Graph, source: Source, part: Part, srid: int) -> Table:
    _require_settings(source, part)
    try:
        found = graph.execute(SQL["table"], {"name": source.name, "schema": graph.schema}).fetchone()
    except (psycopg.errors.InvalidName, psycopg.errors.SyntaxError, psycopg.errors.FeatureNotSupported):
        found = None
    if found is None:
        raise InvalidParameterError(
            f"there is no table {source.name}", "Write it as in SQL, with its schema if need be."
        )
    oid, schema, table, name, obstacle, ancestors = found
    if obstacle:
        raise InvalidParameterError(
            f"{name} cannot be attached: {obstacle}", "`georeach load` with format=table copies it once."
        )
    identifier = sql.Identifier(schema, table)
    columns = {row[0]: Column(*row[1:]) for row in graph.execute(SQL["columns"], {"table": oid})}
    try:
        layout = _lay_out(columns, source, part, srid)
    except BadValue as bad:
        hint = bad.hint and bad.hint.replace("the file", "the table")
        raise InvalidParameterError(f"{name}: {bad.cause}", hint) from None
    roles = {role: column for role, column in layout.roles.items() if role != "props"}
    references = set(graph.execute(SQL["foreign_keys"], [oid]))
    described = Table(
        source, part, oid, identifier, name, ancestors, columns, references, roles, layout.spare
    )
    described.props = [described.column_called(wanted, "props") for wanted in _listed_props(source)]
    described.filtered = _filtered_columns(graph, described)
    return described


def _require_settings(source: Source, part: Part) -> None:
    if not isinstance(source.data, str) or source.format not in (None, "table"):
        raise InvalidParameterError(
            f"{source.name} cannot be attached", "Give a table's name. where= chooses among its rows."
        )
    for setting in SETTINGS:
        if getattr(source, setting) is not None and setting not in _SETTINGS_OF[part]:
            known = " ".join(f"{name}=" for name in _SETTINGS_OF[part][1:]).replace("_", "-")
            raise InvalidParameterError(
                f"{source.name}: {setting.replace('_', '-')}= does not apply to attached {part}",
                f"The settings that do: {known}",
            )
    if source.edge_type is not None and source.type:
        raise InvalidParameterError(
            f"{source.name}: the edges' type is given twice",
            "Give type= for a column or edge-type= for a constant.",
        )


def _lay_out(columns: dict[str, Column], source: Source, part: Part, srid: int) -> Layout:
    def find(chosen: Source, builtin: dict[str, str]) -> Layout:
        return lay_out(list(columns), Request(chosen, part, False, srid != 4326, srid), builtin, ())

    if part == "edges":
        source = replace(source, lon="", lat="", geometry="", key="")
        source = source if source.edge_type is None else replace(source, type="")
        layout = find(source, {})
        if layout.keeps_lines or layout.kind == "drawn":
            raise BadValue("attached edges have no id of their own", "Give source= and target=, without id=.")
        if layout.kind == "downstream":  # each row names the next one
            return find(
                replace(source, id=None, source=layout.roles["id"], target=layout.roles["target"]), {}
            )
        return layout

    spatial = [name for name, column in columns.items() if column.type in ("geometry", "geography")]
    builtin = {"geometry": spatial[0]} if len(spatial) == 1 else {}
    # A column called `key` may hold a secret, so it is copied only on request.
    if not any(is_id(name) and plain(name) != "key" for name in columns):
        for name, column in columns.items():
            if column.is_primary_key:
                builtin["id"] = name
    layout = find(replace(source, key=source.key or ""), builtin)
    if spatial and source.geometry is None and not {"geometry", "lon"} & layout.roles.keys():
        raise BadValue(f"any of {listed(spatial)} could be the location", "Choose with geometry=NAME.")
    return layout


def _listed_props(source: Source) -> list[str]:
    names = source.props.split(",") if isinstance(source.props, str) else source.props or []
    return [name.strip() for name in names if name.strip()]


def _filtered_columns(graph: Graph, table: Table) -> list[str]:
    if not table.source.where:
        return []
    try:
        with graph.raw.transaction(force_rollback=True):
            run(graph, compose(graph, SQL["probe_table"], table=table.identifier))
            run(graph, compose(graph, SQL["probe_index"], condition=table.condition))
            return [name for (name,) in graph.execute(SQL["probed_columns"])]
    except (psycopg.ProgrammingError, psycopg.DataError, psycopg.NotSupportedError) as error:
        raise table.error(
            f"where= cannot be used: {error.diag.message_primary}",
            "As for a partial index, use only the row's own columns, without the table's name, and immutable "
            "functions: no now() and no subquery.",
        ) from error
