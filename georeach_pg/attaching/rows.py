"""Writes the SQL functions that say which vertices and edges a table's row stands for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from psycopg import sql

from georeach_pg.attaching.directions import directions_of
from georeach_pg.attaching.tables import Table, compose
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements
from georeach_pg.formats.columns import is_degrees
from georeach_pg.formats.wording import listed, shown

_SQL = statements("statements/attach_rows.sql")
_INTEGERS = ("int2", "int4", "int8")
_ENDS = ("source", "target")
LON_LAT = 4326


class Rows:
    """The meaning of all the tables' rows. Ids are keys, unless every one is an integer without a prefix."""

    def __init__(self, graph: Graph, tables: Sequence[Table]) -> None:
        self._graph, self._tables = graph, tables
        self._vertex_tables = [table for table in tables if table.part == "vertices"]
        self._directions = {table: directions_of(graph, table) for table in tables if table.part == "edges"}
        self.keyed = any(
            self._prefix(table, role) or table.columns[table.roles[role]].type not in _INTEGERS
            for table in tables
            for role in _id_roles(table)
        )
        for table in tables:
            self._check(table)

    def functions(self) -> Iterator[sql.Composed]:
        for oid, identifier in {table.oid: table.identifier for table in self._tables}.items():
            own = [table for table in self._tables if table.oid == oid]
            vertices = [self._vertex(table) for table in own if table.part == "vertices"]
            edges = [edge for table in own if table.part == "edges" for edge in self._edges(table)]
            for kind, selects, nothing in (("vertex", vertices, "no_vertices"), ("edge", edges, "no_edges")):
                body = sql.SQL(" UNION ALL ").join(selects or [self._piece(nothing)])
                yield self._piece(f"{kind}_function", table=identifier, selects=body)

    def enums(self) -> list[int]:
        found = (table.columns[name].enum for table in self._tables for name in self._used_columns(table))
        return sorted({enum for enum in found if enum})

    def descriptions(self) -> Iterator[str]:
        for table in self._tables:
            source = table.source
            settings = {
                **table.roles,
                **{
                    "prefix" if role == "id" else f"{role}-prefix": self._prefix(table, role)
                    for role in _id_roles(table)
                },
                "edge-type": source.edge_type,
                "outlet": source.outlet,
            }
            is_placed = table.part == "edges" or {"lon", "geometry"} & table.roles.keys()
            lines = [
                f"{table.name}: {table.part}" + (f" where {source.where}" if source.where else ""),
                ", ".join(f"{name}={value}" for name, value in settings.items() if value not in (None, "")),
                table.props and f"props: {listed(table.props)}",
                table.spare and f"{' and '.join(table.spare)} place the rows without a geometry",
                not is_placed and "no locations",
                table.part == "edges" and self._directions[table].note,
            ]
            yield "\n  ".join(line for line in lines if isinstance(line, str) and line)

    def _check(self, table: Table) -> None:
        if self.keyed and "key" in table.roles:
            raise table.error(
                "key= needs integer ids without a prefix, since other ids become the keys themselves",
                "Give that column as id=, or in props=.",
            )
        if above := next((other for other in self._tables if other.oid in table.ancestors), None):
            raise table.error(f"it is a partition of {above.name}", "Attach one of them, and use where=.")
        if twin := next((other for other in self._vertex_tables if self._will_clash(table, other)), None):
            raise table.error(
                f"it numbers its rows as {twin.name} does, so their ids will clash",
                "Give each table a prefix= of its own, such as prefix=user: and prefix=venue:",
            )
        prefixes = sorted({self._prefix(other, "id") for other in self._vertex_tables})
        for role in _id_roles(table):
            column, prefix = table.roles[role], self._prefix(table, role)
            if table.columns[column].type in ("float4", "float8"):
                raise table.error(
                    f"{shown(column)} holds floating-point numbers, which cannot serve as ids",
                    "Store the ids as integers, text or UUIDs.",
                )
            # Text may bring its own prefix.
            is_text = table.columns[column].type in ("text", "varchar")
            if prefix not in prefixes and not is_text and "" not in prefixes:
                raise table.error(
                    f"no vertex has the prefix {prefix!r} that its {role} has",
                    f"Give {role}-prefix= as one of: {listed(prefixes)}",
                )

    def _will_clash(self, table: Table, other: Table) -> bool:
        """Empty tables show no clash yet, but two sequences will produce one, and fail the application."""
        return (
            table.part == "vertices"
            and table.oid != other.oid
            and self._prefix(table, "id") == self._prefix(other, "id")
            and all(each.columns[each.roles["id"]].is_serial for each in (table, other))
        )

    def _prefix(self, table: Table, role: str) -> str:
        """As given, or else that of the vertices that the column holds or has a foreign key to."""
        source = table.source
        own = {"source": source.source_prefix, "target": source.target_prefix}.get(role)
        given = next((prefix for prefix in (own, source.prefix) if prefix is not None), None)
        if given is not None or role == "id":
            return given or ""
        column = table.roles[role]
        meant = {(oid, other) for name, oid, other in table.references if name == column}
        implied = {
            other.source.prefix or ""
            for other in self._vertex_tables
            if (other.oid, other.roles["id"]) == (table.oid, column)
        } or {
            other.source.prefix or ""
            for other in self._vertex_tables
            if (other.oid, other.roles["id"]) in meant
        }
        if len(implied) > 1:
            raise table.error(
                f"its {role} could have any of the prefixes {listed(sorted(implied))}",
                f"Give {role}-prefix=.",
            )
        if implied:
            return implied.pop()
        # An id that is not the vertices' id would join the wrong ones.
        for other in self._vertex_tables:
            for oid, referred in meant:
                if oid == other.oid and len(meant) == 1 and referred != other.roles["id"]:
                    raise table.error(
                        f"{shown(column)} refers to {other.name}.{referred}, which is not the vertices' id",
                        f"Give id={referred} for {other.name}.",
                    )
        return ""

    def _vertex(self, table: Table) -> sql.Composable:
        key: sql.Composable = sql.SQL("NULL::text")
        if self.keyed:
            key = self._key(table, "id")
        elif "key" in table.roles:
            key = _as_text(table, table.roles["key"])
        values = [self._id(table, "id"), key, self._location(table), self._props(table, {})]
        return self._select(table, values, [])

    def _edges(self, table: Table) -> Iterator[sql.Composable]:
        source, ways = table.source, self._directions[table]
        ends = [self._id(table, role) for role in _ENDS]
        edge_type: sql.Composable = sql.SQL("{}::text").format(source.edge_type or "")
        if "type" in table.roles:
            edge_type = sql.SQL("coalesce({}::text, '')").format(sql.Identifier(table.roles["type"]))
        conditions: list[sql.Composable] = []
        if source.outlet is not None:
            target = _as_text(table, table.roles["target"])
            conditions.append(sql.SQL("{} <> {}").format(target, str(source.outlet)))
        if ways.forward is not None:
            yield self._select(table, [*ends, edge_type, self._props(table, {})], [*conditions, ways.forward])
        if ways.reverse is not None:
            values = [*reversed(ends), edge_type, self._props(table, ways.swapped)]
            yield self._select(table, values, [*conditions, ways.reverse])

    def _select(
        self, table: Table, values: list[sql.Composable], conditions: list[sql.Composable]
    ) -> sql.Composable:
        known = [sql.SQL("{} IS NOT NULL").format(sql.Identifier(table.roles[r])) for r in _id_roles(table)]
        columns = (
            sql.SQL("($1).{0} AS {0}").format(sql.Identifier(name)) for name in self._used_columns(table)
        )
        return self._piece(
            "select",
            values=sql.SQL(", ").join(values),
            columns=sql.SQL(", ").join(columns),
            conditions=sql.SQL(" AND ").join([table.condition, *known, *conditions]),
        )

    def _key(self, table: Table, role: str) -> sql.Composable:
        return sql.SQL("({}::text || {})").format(
            self._prefix(table, role), _as_text(table, table.roles[role])
        )

    def _id(self, table: Table, role: str) -> sql.Composable:
        if self.keyed:
            return self._piece("hashed_id", key=self._key(table, role))
        return sql.SQL("{}::bigint").format(sql.Identifier(table.roles[role]))

    def _location(self, table: Table) -> sql.Composable:
        roles, srid = table.roles, table.source.srid
        if "geometry" in roles:
            geometry = self._piece("geometry", column=sql.Identifier(roles["geometry"]))
            if srid is not None:
                geometry = self._piece("with_srid", geometry=geometry, srid=sql.Literal(srid))
            if table.spare:
                geometry = self._piece(
                    "or_spare", geometry=geometry, spare=self._point(table, *table.spare, None)
                )
        elif "lon" in roles:
            geometry = self._point(table, roles["lon"], roles["lat"], srid)
        else:
            return sql.SQL("NULL::bytea")
        return self._piece("ewkb", geometry=geometry)

    def _point(self, table: Table, lon: str, lat: str, srid: int | None) -> sql.Composed:
        assumed = LON_LAT if is_degrees(lon) else 0  # 0 stands for the graph's own
        x, y = (table.number(column) for column in (lon, lat))
        return self._piece("point", x=x, y=y, srid=sql.Literal(assumed if srid is None else srid))

    def _props(self, table: Table, swapped: dict[str, str]) -> sql.Composable:
        is_packed = "props" in table.props and table.columns["props"].type in ("json", "jsonb")
        pairs = [
            sql.SQL("({}, to_jsonb({}))").format(name, sql.Identifier(swapped.get(name, name)))
            for name in table.props
            if name != "props" or not is_packed
        ]
        props = self._piece("props", pairs=sql.SQL(", ").join(pairs)) if pairs else sql.SQL("'{}'::jsonb")
        return (
            self._piece("packed_props", props=props, column=sql.Identifier("props")) if is_packed else props
        )

    def _used_columns(self, table: Table) -> list[str]:
        deciding = self._directions[table].columns if table.part == "edges" else ()
        used = {*table.roles.values(), *(table.spare or ()), *table.props, *table.filtered, *deciding}
        return [name for name in table.columns if name in used]

    def _piece(self, name: str, **parts: sql.Composable) -> sql.Composed:
        return compose(self._graph, _SQL[name], **parts)


def _id_roles(table: Table) -> tuple[str, ...]:
    return ("id",) if table.part == "vertices" else _ENDS


def _as_text(table: Table, column: str) -> sql.Composable:
    """Values that the column's type takes as equal become the same text."""
    forms = {"numeric": "trim_scale({})::text", "citext": "lower({}::text)"}
    return sql.SQL(forms.get(table.columns[column].type, "{}::text")).format(sql.Identifier(column))
