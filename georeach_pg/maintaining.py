"""Keeps a graph fast without anybody watching. The view `index_status` says when a rebuild pays."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

from georeach_pg.attaching import Transactions, resync
from georeach_pg.building import build, build_beside_writers, tidy
from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import vacuum_graph
from georeach_pg.db.sources import statements

_SQL = statements("statements/maintain.sql")

# Gives the graph on a connection where each statement commits, or None inside the caller's transaction.
Outside = Callable[[], AbstractContextManager[Graph | None]]


def maintain(transactions: Transactions, outside: Outside) -> bool:
    """One round. True if it rebuilt the index; it leaves that to any build that is under way."""
    with transactions.step() as graph:
        needs_resync = graph.scalar(_SQL["needs_resync"])
    try:
        if needs_resync:
            resync(transactions)
    except Exception:
        # It needs rights on the application's tables, which a rebuild does not.
        with suppress(Exception):
            _rebuild_if_due(transactions, outside)
        raise
    return _rebuild_if_due(transactions, outside)


def _rebuild_if_due(transactions: Transactions, outside: Outside) -> bool:
    with outside() as free:
        if free is not None:
            tidy(free)
            if rebuilt := bool(free.scalar(_SQL["is_due"])) and build_beside_writers(free, wait=False):
                vacuum_graph(free)
            return rebuilt
    with transactions.step() as graph:
        if is_due := bool(graph.scalar(_SQL["is_due"])):
            build(graph)
        return is_due
