"""In which directions a row of an attached table is an edge. The rules are the loader's."""

from __future__ import annotations

from dataclasses import dataclass, field

from psycopg import sql

from georeach_pg.attaching.tables import Table, compose, run
from georeach_pg.attaching.transactions import SQL
from georeach_pg.db.graph import Graph
from georeach_pg.formats.directions import meanings, named, usual_column, ways
from georeach_pg.formats.values import BadValue

_ALWAYS = sql.SQL("true")
_NUMBERS = ("int2", "int4", "int8", "float4", "float8", "numeric")


@dataclass(frozen=True)
class Directions:
    """A condition on the row for each direction, or None if no row runs that way."""

    forward: sql.Composable | None
    reverse: sql.Composable | None
    note: str
    columns: tuple[str, ...] = ()
    swapped: dict[str, str] = field(default_factory=dict)  # on a reverse edge, the column behind a property


def directions_of(graph: Graph, table: Table) -> Directions:
    source = table.source
    if source.direction is not None:
        forward, reverse = source.direction != "reverse", source.direction != "forward"
        note = f"direction={source.direction}"
        return Directions(_ALWAYS if forward else None, _ALWAYS if reverse else None, note)
    if source.oneway:
        return _by_one_way(graph, table, table.column_called(source.oneway, "oneway"))

    others = [name for name in table.columns if name not in table.roles.values()]
    cost, reverse_cost = named(others, ["cost"]), named(others, ["reversecost"])
    if cost and reverse_cost:
        note = f"directions from {cost} and {reverse_cost}: negative or empty is closed"
        swapped = {cost: reverse_cost, reverse_cost: cost}
        return Directions(
            _is_open(table, cost), _is_open(table, reverse_cost), note, (cost, reverse_cost), swapped
        )
    if source.oneway is None and (column := usual_column(others, table.roles["source"])):
        return _by_one_way(graph, table, column)
    if cost and table.columns[cost].type in _NUMBERS:
        note = f"a negative or empty {cost} closes the edge, unless you give direction=forward"
        return Directions(_is_open(table, cost), None, note, (cost,))
    return Directions(_ALWAYS, None, "each row runs from its source to its target")


def _is_open(table: Table, cost: str) -> sql.Composable:
    return sql.SQL("{} >= 0").format(table.number(cost))


def _by_one_way(graph: Graph, table: Table, column: str) -> Directions:
    """The values that are there now decide which code single letters are in."""
    name, beside = sql.Identifier(column), list(table.columns)
    sample = compose(
        graph, SQL["distinct_values"], column=name, table=table.identifier, where=table.condition
    )
    values = [value for (value,) in run(graph, sample)]
    try:
        ways(column, values, beside)
    except BadValue as bad:
        raise table.error(bad.cause, bad.hint and bad.hint.replace("the file", "the table")) from None
    known = sorted(meanings(column, values, beside).items())
    forward, reverse = (
        compose(
            graph,
            SQL["runs_this_way"],
            column=name,
            open=sql.Literal([word for word, way in known if way[side]]),
            known=sql.Literal([word for word, _ in known]),
        )
        for side in (0, 1)
    )
    return Directions(forward, reverse, f"directions from {column}", (column,))
