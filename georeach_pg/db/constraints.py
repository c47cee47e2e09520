"""Sets the indexes and foreign keys aside, when making them once is cheaper than keeping them up."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from psycopg import errors

from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements

_SQL = statements("statements/constraints.sql")


@dataclass
class SetAside:
    """The statements that bring back what was dropped. Rolling back brings it back too."""

    graph: Graph
    is_locked: bool = False
    foreign_keys: list[str] = field(default_factory=list)
    indexes: list[str] = field(default_factory=list)

    def restore_foreign_keys(self) -> None:
        self._run(self.foreign_keys)

    def restore_indexes(self) -> None:
        self._run(self.indexes)

    def _run(self, commands: list[str]) -> None:
        for command in commands:
            self.graph.raw.execute(command, prepare=False)


def set_aside(graph: Graph, of: Literal["graph", "entries"]) -> SetAside:
    """Only for an empty graph, since its readers then wait for the commit. Drops nothing if it is in use."""
    aside = SetAside(graph, is_locked=True)
    try:
        with graph.raw.transaction():
            graph.execute(_SQL[f"lock_{of}"])
            for is_foreign_key, drop, restore in graph.execute(_SQL[f"definitions_{of}"]).fetchall():
                graph.raw.execute(drop, prepare=False)
                (aside.foreign_keys if is_foreign_key else aside.indexes).append(restore)
    except (errors.LockNotAvailable, errors.DependentObjectsStillExist, errors.ObjectInUse):
        return SetAside(graph)
    return aside
