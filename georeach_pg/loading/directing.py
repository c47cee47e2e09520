"""Decides which way each staged row runs, and makes it one edge, two or none."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from psycopg import sql

from georeach_pg.db.sources import statements
from georeach_pg.errors import LoadError
from georeach_pg.formats import columns, directions, neo4j
from georeach_pg.formats.table import SOURCE, Table
from georeach_pg.formats.values import BadValue
from georeach_pg.loading.staging import Staging

_SQL = statements("statements/load_directions.sql")
_TRUE, _FALSE = sql.SQL("true"), sql.SQL("false")
_MOST_VALUES = 200  # more than all spellings of a direction together


class _Rule(NamedTuple):
    """The conditions on a staged row `e` under which it runs forward and in reverse."""

    reason: str
    forward: sql.Composable = _TRUE
    reverse: sql.Composable = _FALSE
    reverse_props: sql.Composable = sql.SQL("e.props")


def direct(staging: Staging, origin: int) -> None:
    table = staging.table(origin)
    if table.kind == "vertices":
        return
    rule = _rule(staging, origin)
    both = against = closed = 0
    if rule.reverse is not _FALSE or rule.forward is not _TRUE:
        parts = {"origin": sql.Literal(origin), "forward": rule.forward, "reverse": rule.reverse}
        both, against, closed = staging.run(_SQL["count"], **parts).fetchall()[0]
        # OSMnx can list a two-way street once for each direction. Copies would pass for parallel streets.
        may_be_listed_twice = (
            both
            and table.request.source.direction is None
            and "source" in table.roles
            and not table.keeps_lines
        )
        is_listed_twice = (
            may_be_listed_twice and staging.run(_SQL["is_listed_twice"], **parts).fetchall()[0][0]
        )
        staging.run(
            _SQL["direct"],
            **parts,
            copies=sql.Literal(not is_listed_twice),
            reverse_props=rule.reverse_props,
            keeps_ends=sql.Literal(table.request.whole and not table.keeps_lines),
        )
    table.note(f"direction: {rule.reason}; rows that go both ways: {both:,}")
    for remark, count in {
        "rows that go in reverse only": against,
        "rows closed in both directions": closed,
    }.items():
        if count:
            table.notes[remark] += count


def _rule(staging: Staging, origin: int) -> _Rule:
    table = staging.table(origin)
    source = table.request.source
    as_given = "as drawn" if table.kind == "drawn" else "from source to target"
    plain = _Rule(as_given)
    if table.has_two_way_rows:
        plain = _Rule("as the graph states, with undirected edges both ways", reverse=sql.SQL("e.two_way"))

    if source.direction == "forward":
        return plain._replace(reason=f"{plain.reason}, by direction=forward")
    if source.direction == "reverse":
        return _Rule("in reverse, by direction=reverse", plain.reverse, _TRUE)
    if source.direction == "both":
        return _Rule("both ways, by direction=both", _TRUE, _TRUE)
    if source.oneway not in (None, ""):
        try:
            known = [*table.columns, *(name for name in table.props if name not in table.columns)]
            return _by_column(staging, origin, columns.choose(known, "oneway", source.oneway))[0]
        except BadValue as bad:
            raise LoadError(f"{table.name}: {bad.cause}", bad.hint) from None
    if table.kind == "downstream":
        return _Rule("from each row to the one that it names")

    cost, reverse_cost = (directions.named(table.props, [name]) for name in ("cost", "reversecost"))
    if cost and reverse_cost:
        names = {"cost": _name(table, cost), "reverse_cost": _name(table, reverse_cost)}
        forward, reverse = (staging.compose(_SQL["is_open"], name=name) for name in names.values())
        swapped = staging.compose(_SQL["swap_costs"], **names)
        return _Rule(f"by {cost} and {reverse_cost}, where negative is closed", forward, reverse, swapped)
    rule = _by_usual_column(staging, origin) or plain
    # In a file, a lone `cost` may be a weight that can be negative.
    if cost and source.format in ("table", "sql"):
        is_open = staging.compose(_SQL["is_open"], name=_name(table, cost))
        forward = sql.SQL("({} AND {})").format(rule.forward, is_open)
        return rule._replace(reason=f"{rule.reason}, unless {cost} is negative", forward=forward)
    return rule


def _by_usual_column(staging: Staging, origin: int) -> _Rule | None:
    table = staging.table(origin)
    # The graph formats state every direction themselves.
    if table.request.source.oneway == "" or table.roles.get("source") == SOURCE:
        return None
    if column := directions.usual_column(table.props, table.roles.get("source", "")):
        return _by_column(staging, origin, column)[0]
    if column := directions.doubtful_column(table.props):
        with suppress(LoadError):  # it holds something else
            rule, found = _by_column(staging, origin, column)
            if directions.is_convincing(found):
                return rule
            if any(way != directions.FORWARD for value, way in found.items() if value):
                table.warn(
                    f"The column {column} of {table.name} was not used. If it says which way a row runs,"
                    f" load again with --replace and oneway={column} after the file."
                )
    # Gephi's edge lists. In our own export, known by its props, Undirected is a type like any other.
    column = next(
        (name for name in [table.roles.get("type", ""), *table.props] if name.lower() == "type"), None
    )
    if column and "props" not in table.roles:
        undirected = staging.compose(_SQL["is_undirected"], value=_value(table, column))
        if staging.run(_SQL["any"], origin=sql.Literal(origin), condition=undirected).fetchone():
            return _Rule(f"by the column {column}, where Undirected goes both ways", _TRUE, undirected)
    return None


def _by_column(staging: Staging, origin: int, column: str) -> tuple[_Rule, dict[str, directions.Way]]:
    """Also returns what each of the column's values means."""
    table = staging.table(origin)
    if column not in (*table.props, table.roles.get("type")):
        raise BadValue(f"the column {column} is given two roles", "Give each its own.")
    value = _value(table, column)
    if columns.is_named(column, "oneway"):
        value = staging.compose(_SQL["or_implied"], value=value)
    found = staging.run(
        _SQL["values"], origin=sql.Literal(origin), value=value, most=sql.Literal(_MOST_VALUES)
    )
    lines: dict[str, int] = dict(found.fetchall())
    try:
        ways = directions.ways(column, lines, table.props)
    except directions.BadDirection as bad:
        raise table.error(lines[bad.value], bad.cause, bad.hint) from None
    forward, reverse = (
        sql.SQL("({} = ANY ({}::text[]))").format(
            value, sql.Literal([v for v, way in ways.items() if way[side]])
        )
        for side in (0, 1)
    )
    return _Rule(f"by the column {column}", forward, reverse), ways


def _name(table: Table, column: str) -> sql.Composable:
    """The property that a column has become."""
    typed = neo4j.field(column) if table.delimiter else None
    return sql.Literal(typed.name if typed else column)


def _value(table: Table, column: str) -> sql.Composable:
    if column == table.roles.get("type"):
        return sql.SQL("coalesce(e.type, '')")
    return sql.SQL("coalesce(e.props ->> {}, '')").format(_name(table, column))
