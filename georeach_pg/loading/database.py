"""Stages a table or a query of the same database. Its rows never leave the server."""

from __future__ import annotations

import psycopg
from psycopg import sql

from georeach_pg.db.sources import statements
from georeach_pg.errors import LoadError
from georeach_pg.formats import settings
from georeach_pg.formats.columns import ID_ROLES, Request
from georeach_pg.formats.crs import LON_LAT
from georeach_pg.formats.table import SAMPLE_ROWS, Table
from georeach_pg.loading.staging import Staging

_SQL = statements("statements/load_database.sql")
# Below these, a float is written out with every digit of the integer that it holds.
_EXACT_BELOW = {"float8": 10**15, "float4": 10**6}
_NULL = sql.SQL("NULL")


def stage(staging: Staging, request: Request) -> None:
    settings.refuse_for_format(request.source, [])
    try:
        staging.run(_SQL["snapshot"], query=_query(staging, request))
        _Input(staging, request).stage()
    except (
        psycopg.ProgrammingError,
        psycopg.DataError,
        psycopg.InternalError,
        psycopg.NotSupportedError,
    ) as error:
        message = error.diag.message_primary or str(error)
        raise LoadError(f"{request.source.name}: {message}", error.diag.message_hint) from error
    staging.graph.execute(_SQL["drop"])


def _query(staging: Staging, request: Request) -> sql.Composable:
    source = request.source
    if source.format == "sql":
        return sql.SQL(str(source.data).strip().rstrip(";"))
    name = staging.graph.scalar(_SQL["find_table"], [source.name])
    if name is None:
        raise LoadError(f"there is no table {source.name}", "Write it as in SQL, with its schema if need be.")
    return sql.SQL(f"TABLE {name}")


class _Input:
    def __init__(self, staging: Staging, request: Request) -> None:
        self._staging = staging
        self._types = {name: kind for name, kind in staging.graph.execute(_SQL["columns"])}
        spatial = [name for name, kind in self._types.items() if kind in ("geometry", "geography")]
        builtin = {"geometry": spatial[0]} if len(spatial) == 1 else {}
        self._table = Table(request, list(self._types), unit="row", builtin=builtin, sample=self._sample())

    def _sample(self) -> list[dict[str, str | None]]:
        as_text = sql.SQL(", ").join(sql.SQL("{}::text").format(sql.Identifier(name)) for name in self._types)
        rows = self._staging.run(_SQL["sample"], columns=as_text, rows=sql.Literal(SAMPLE_ROWS))
        return [dict(zip(self._types, row, strict=True)) for row in rows]

    def stage(self) -> None:
        staging, table = self._staging, self._table
        self._refuse_inexact_ids()
        parts = {role: self._column(role) for role in ("key", "lon", "lat", "type")}
        parts |= {role: self._id(role) for role in ID_ROLES}
        parts |= {"origin": sql.Literal(staging.register(table)), "geometry": self._geometry()}
        if table.spare:
            parts |= self._with_spare(*table.spare)
        is_vertex = table.kind in ("vertices", "drawn") or table.keeps_lines
        if is_vertex or (table.kind == "downstream" and table.request.whole):
            staging.run(_SQL["vertices"], **parts, props=self._props())
        if table.kind == "downstream":
            staging.run(
                _SQL["edges"], **parts | {"source": parts["id"]}, props=_NULL, line=_NULL, shape=_NULL
            )
        elif table.kind != "vertices":
            line = parts["geometry"] if table.is_located and table.kind != "drawn" else _NULL
            staging.run(
                _SQL["edges"], **parts, props=self._props(), line=line, shape=self._column("geometry")
            )
        table.rows = staging.graph.scalar(_SQL["count"])

    def _refuse_inexact_ids(self) -> None:
        for role in ID_ROLES:
            if limit := _EXACT_BELOW.get(self._types.get(self._table.roles.get(role, ""), "")):
                found = self._staging.run(
                    _SQL["inexact_id"], column=self._column(role), limit=sql.Literal(limit)
                )
                for row, value in found:
                    cause = f"the id {value} is a floating-point number that may have lost digits"
                    raise self._table.error(row, cause, "Store the ids as integers or as text.")

    def _column(self, role: str) -> sql.Composable:
        return sql.Identifier(self._table.roles[role]) if role in self._table.roles else _NULL

    def _id(self, role: str) -> sql.Composable:
        """Two values: the id as an integer, and as a name."""
        column = self._column(role)
        if role not in self._table.roles or self._types[self._table.roles[role]] in ("int2", "int4", "int8"):
            return sql.SQL("{}::bigint, NULL::text").format(column)
        integer = self._staging.compose(_SQL["integer_id"], column=column)
        return sql.SQL(", ").join(
            [integer, self._staging.compose(_SQL["text_id"], column=column, integer=integer)]
        )

    def _geometry(self) -> sql.Composable:
        return self._staging.compose("{column}::@postgis@.geometry", column=self._column("geometry"))

    def _with_spare(self, lon: str, lat: str) -> dict[str, sql.Composable]:
        compose, geometry = self._staging.compose, self._geometry()
        x, y = (compose(_SQL["spare"], geometry=geometry, column=sql.Identifier(c)) for c in (lon, lat))
        srid = sql.Literal(LON_LAT if self._table.spare_in_degrees else 0)
        placed = compose(_SQL["spare_point"], geometry=geometry, x=x, y=y, srid=srid)
        return {"lon": x, "lat": y, "geometry": placed}

    def _props(self) -> sql.Composable:
        table = self._table
        result: sql.Composable = _NULL
        if table.props:
            result = self._staging.compose(
                _SQL["props"], columns=sql.SQL(", ").join(map(sql.Identifier, table.props))
            )
        if "props" not in table.roles:
            return result
        name = sql.Literal(table.roles["props"])
        return self._staging.compose(
            _SQL["packed_props"], props=result, column=self._column("props"), name=name
        )
