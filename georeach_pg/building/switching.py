"""The two ways to replace the index: under the graph's lock, or beside the writers."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psycopg

from georeach_pg.building.limits import Limits
from georeach_pg.building.parameters import Parameters
from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import require_current
from georeach_pg.db.sources import statements
from georeach_pg.errors import typed_errors

_SQL = statements("statements/build.sql")

_ATTEMPTS = 3  # a write too large to replay undoes an attempt; after so many, the writers wait instead
_FEW_CHANGES = 16  # replaying these under the lock takes about as long as a few writes do
_MOST_ROUNDS = 32  # if the log has not shrunk by then, the writers are as fast as the replay
_POLL_SECONDS = 0.2


class _OvertakenError(Exception):
    """The new index cannot be brought up to date from the log."""


def build(
    graph: Graph, parameters: Parameters | None = None, alone: bool = False, limits: Limits | None = None
) -> None:
    """Replace the index inside the open transaction; None repeats the last build's parameters.

    Readers keep the old index until the commit, and writers wait for it. `alone` says that the
    transaction has locked readers out already.
    """
    from georeach_pg.building.steps import fill_generation  # late: SciPy is slow to import

    require_current(graph)
    with typed_errors():
        graph.execute(_SQL["hold_writers"])
        generation = fill_generation(graph, parameters, limits or Limits(), alone)
        graph.execute(_SQL["drop_generation"], [graph.scalar(_SQL["use_generation"], [generation])])


def build_beside_writers(
    graph: Graph, parameters: Parameters | None = None, wait: bool = True, limits: Limits | None = None
) -> bool:
    """Replace the index while writes go on. The connection must be in autocommit mode.

    Without `wait` it returns False, instead of waiting for another such build or ever holding the writers up
    for a whole build.
    """
    require_current(graph)
    with typed_errors():
        for _ in range(_ATTEMPTS if wait else 1):
            while (lease := _take_lease(graph)) is None:
                if not wait:
                    return False
                time.sleep(_POLL_SECONDS)
            with suppress(_OvertakenError):
                _Attempt(graph, lease).run(parameters, limits or Limits())
                return True
        if wait:
            with _transaction(graph):
                build(graph, parameters, limits=limits)
        return wait


def tidy(graph: Graph) -> None:
    """Drop what a killed build has left behind, if anything. The connection must be in autocommit mode."""
    if graph.scalar(_SQL["has_leftovers"]):
        with _transaction(graph):
            graph.execute(_SQL["tidy"])


@contextmanager
def _transaction(graph: Graph, start: str = "see_each_commit") -> Iterator[None]:
    with graph.raw.transaction():
        graph.execute(_SQL[start])
        yield


def _take_lease(graph: Graph) -> int | None:
    with _transaction(graph):
        lease: int | None = graph.scalar(_SQL["take_lease"])
        return lease


class _Attempt:
    """One try at a build, during which the writers log their changes."""

    def __init__(self, graph: Graph, lease: int) -> None:
        self._graph, self._lease = graph, lease

    def run(self, parameters: Parameters | None, limits: Limits) -> None:
        try:
            replaced = self._build(parameters, limits)
        except BaseException:
            with suppress(psycopg.Error):  # if the connection is lost, the lease runs out by itself
                self._graph.execute(_SQL["give_up_lease"], [self._lease])
                tidy(self._graph)
            raise
        with _transaction(self._graph):
            self._graph.execute(_SQL["drop_generation"], [replaced])

    def _build(self, parameters: Parameters | None, limits: Limits) -> int:
        graph = self._graph
        with self._step("see_each_commit"):
            from georeach_pg.building.steps import (
                fill_generation,  # late, and under the lock: it takes a while
            )

            graph.execute(_SQL["drop_unused_generations"])
        with self._step("keep_one_snapshot"):
            graph.execute(_SQL["forget_logged_changes"])  # this snapshot has them
            generation = fill_generation(graph, parameters, limits)
        for _ in range(_MOST_ROUNDS):
            with self._step("keep_one_snapshot"):
                changes = self._catch_up(generation)
            if changes <= _FEW_CHANGES:
                break
        with self._step("see_each_commit", last=True):
            graph.execute(_SQL["lock_graph"])
            self._catch_up(generation)
            return int(graph.scalar(_SQL["use_generation"], [generation]))

    def _catch_up(self, generation: int) -> int:
        changes: int | None = self._graph.scalar(_SQL["catch_up"], [generation])
        if changes is None:
            raise _OvertakenError
        return changes

    @contextmanager
    def _step(self, start: str, last: bool = False) -> Iterator[None]:
        """A transaction, provided that the writers have logged without a break since the one before."""
        with _transaction(self._graph, start):
            self._graph.execute(_SQL["lock_for_build"])
            if self._graph.scalar(_SQL["lease"]) != self._lease:
                raise _OvertakenError
            yield
            self._lease = self._graph.scalar(_SQL["end_lease" if last else "renew_lease"])
