"""Runs the steps of attaching, so that the application's statements never queue long behind one."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

import psycopg

from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import local_ddl, require_current
from georeach_pg.db.sources import statements

SQL = statements("statements/attach.sql")

# While we wait for a table's lock, the application's statements wait behind us. So most attempts are
# short. The last outlasts the default deadlock_timeout, which is what makes an autovacuum give way.
_PATIENCE_MS = (50, 100, 100, 200, 200, 400, 400, 1500)
_PAUSE_PER_WAIT = 4  # so the application is free for four fifths of the time, however long we have to try


@dataclass(frozen=True)
class Transactions:
    """`open_graph(check)` gives the graph in a new transaction or, if `joined`, in the caller's."""

    open_graph: Callable[[bool], AbstractContextManager[Graph]]
    joined: bool

    @contextmanager
    def step(self, check: bool = True) -> Iterator[Graph]:
        """One transaction that sees every commit, whatever isolation the connection has by default."""
        with self.open_graph(False) as graph:
            if not self.joined:
                graph.execute(SQL["read_committed"])
            if check:
                require_current(graph)
            with local_ddl(graph):
                yield graph

    def when_free(self, graph: Graph, statement: str, *params: object) -> None:
        """Run a statement that needs strong locks, stepping aside for as long as others hold them."""
        if self.joined:  # the caller's own lock_timeout applies
            graph.execute(statement, params)
            return
        before = graph.scalar("SHOW lock_timeout")
        for patience in itertools.cycle(_PATIENCE_MS):
            try:
                with graph.raw.transaction():
                    graph.execute(SQL["set_lock_timeout"], [f"{patience}ms"])
                    graph.execute(statement, params)
                    graph.execute(SQL["set_lock_timeout"], [before])
                return
            except (psycopg.errors.LockNotAvailable, psycopg.errors.DeadlockDetected):
                time.sleep(_PAUSE_PER_WAIT * patience / 1000)
