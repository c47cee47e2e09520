"""Attaches and detaches, in steps that hold up the application's writers only for moments."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from psycopg import sql

from georeach_pg.attaching.rows import LON_LAT, Rows
from georeach_pg.attaching.summary import AttachSummary
from georeach_pg.attaching.tables import Table, compose, describe, run
from georeach_pg.attaching.transactions import SQL, Transactions
from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import install, own_search_path
from georeach_pg.errors import InvalidParameterError
from georeach_pg.formats.columns import is_degrees
from georeach_pg.formats.source import as_sources


def attach(
    transactions: Transactions, *, vertices: Any, edges: Any, srid: int | None, replace: bool
) -> AttachSummary:
    """Everything but the build. With the settings that are in force it compares all rows again."""
    if not as_sources(vertices):
        raise InvalidParameterError(
            "an attached graph needs a table of vertices",
            "One table may be given as both vertices and edges.",
        )
    with transactions.step(check=False) as graph:
        install(graph)
        graph.execute(SQL["lock"])
        phase, in_force, old_srid = _state(graph)
        expected = old_srid if srid is None else srid
        tables = [describe(graph, source, "vertices", expected) for source in as_sources(vertices)]
        tables += [describe(graph, source, "edges", expected) for source in as_sources(edges)]
        rows = Rows(graph, tables)
        functions = list(rows.functions())
        settings = hashlib.sha256(b"".join(function.as_bytes(graph.raw.connection) for function in functions))
        digest, new_srid = settings.hexdigest(), _srid(graph, tables, old_srid) if srid is None else srid
        is_same = digest == in_force and phase != "detached" and (phase == "filling" or expected == old_srid)
        if replace or not is_same:
            if not replace:
                _require_vacant(graph, phase)
            if phase in ("filling", "following"):
                transactions.when_free(graph, SQL["detach"])
            _define(graph, tables, functions, digest, rows.enums())
            phase = "filling"

    if phase == "following":
        resync(transactions, everything=True)
    else:
        _fill(transactions, digest, new_srid)

    with transactions.step() as graph, own_search_path(graph):
        ((count, located, edge_count, stated, final_srid),) = graph.execute(SQL["counts"])
    return AttachSummary(
        tuple(rows.descriptions()), count, located, edge_count, stated - edge_count, rows.keyed, final_srid
    )


def resync(transactions: Transactions, everything: bool = False) -> int:
    """As `resync()` in SQL, but without holding a table's writers while its rows are compared."""
    _arm(transactions)
    with transactions.step() as graph:
        return int(graph.scalar(SQL["resync"], [everything]))


def detach(transactions: Transactions) -> bool:
    """False if nothing was attached."""
    with transactions.step() as graph:
        graph.execute(SQL["lock"])
        phase = _state(graph)[0]
        if phase not in ("filling", "following"):
            return False
        transactions.when_free(graph, SQL["detach"])
    if phase == "following":  # apart from the step above, since it reads the whole graph
        with transactions.step() as graph:
            graph.execute(SQL["note_digest"])
    return True


def _state(graph: Graph) -> tuple[str | None, str | None, int]:
    ((phase, settings, srid),) = graph.execute(SQL["state"])
    return phase, settings, srid


def _require_vacant(graph: Graph, phase: str | None) -> None:
    if phase in ("filling", "following"):
        raise InvalidParameterError(
            f"the graph in schema {graph.schema!r} is attached with other tables or settings",
            "Give all its tables with --replace, or name another schema.",
        )
    if graph.scalar(SQL["holds_other_data"]):
        raise InvalidParameterError(
            f"the graph in schema {graph.schema!r} has vertices, which attaching would delete",
            "Add --replace, or name another schema.",
        )


def _srid(graph: Graph, tables: Sequence[Table], old: int) -> int:
    """That which an empty graph was given on purpose, or else the first that a table states."""
    if old != LON_LAT and not graph.scalar(SQL["has_locations"]):
        return old
    for table in tables:
        if table.source.srid is not None:
            return table.source.srid
        if column := table.roles.get("geometry"):
            parts = {
                "oid": sql.Literal(table.oid),
                "name": sql.Literal(column),
                "column": sql.Identifier(column),
            }
            ((stated,),) = run(graph, compose(graph, SQL["stated_srid"], table=table.identifier, **parts))
            if stated:
                return int(stated)
        elif is_degrees(table.roles.get("lon", "")):
            return LON_LAT
    return old


def _define(
    graph: Graph, tables: Sequence[Table], functions: Sequence[sql.Composed], digest: str, enums: list[int]
) -> None:
    graph.execute(SQL["begin"], [digest, enums])
    for oid in dict.fromkeys(table.oid for table in tables):
        graph.execute(SQL["add_table"], {"table": oid})
    for function in functions:
        run(graph, function)
    graph.execute(SQL["prepare"])


def _arm(transactions: Transactions) -> None:
    """A transaction for each table, so that we never hold one table's lock while waiting for another's."""
    with transactions.step() as graph:
        unarmed = graph.execute(SQL["unarmed"]).fetchall()
    for relation, root in unarmed:
        with transactions.step(check=False) as graph:
            graph.execute(SQL["lock"])
            transactions.when_free(graph, SQL["arm"], relation, root)


def _fill(transactions: Transactions, digest: str, srid: int) -> None:
    try:
        _arm(transactions)
        with transactions.step() as graph:
            graph.execute(SQL["lock"])
            phase, in_force, _ = _state(graph)
            if in_force != digest or phase == "detached":
                raise InvalidParameterError(
                    "another attach or detach has overtaken this one", "Run it again."
                )
            if phase == "filling":
                graph.execute(SQL["fill"], [srid])
                transactions.when_free(graph, SQL["finish_filling"])
    except BaseException:
        # If the connection is lost, the graph's queries say that attaching has to be run again.
        with suppress(Exception), transactions.step() as graph:
            graph.execute(SQL["lock"])
            if _state(graph)[:2] == ("filling", digest):
                transactions.when_free(graph, SQL["detach"])
        raise
