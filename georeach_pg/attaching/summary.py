"""What was attached, and which columns were taken for what."""

from __future__ import annotations

from dataclasses import dataclass

from georeach_pg.formats.wording import counted


@dataclass(frozen=True)
class AttachSummary:
    """The graph as it was when attaching ended. Print it for the columns that each table contributes.

    `waiting_edges` are those that rows state but that lack an end; each appears when its ends do.
    """

    tables: tuple[str, ...]
    vertices: int
    located: int
    edges: int
    waiting_edges: int
    keyed: bool
    srid: int

    def __str__(self) -> str:
        waiting = [f"Edges that wait for an end: {self.waiting_edges:,}"] if self.waiting_edges else []
        return "\n".join(
            [
                *self.tables,
                *waiting,
                f"Attached {counted(self.vertices, 'vertex', 'vertices')}"
                f" ({self.located:,} located, SRID {self.srid}) and {counted(self.edges, 'edge')}."
                f" The ids are in vertices.{'key' if self.keyed else 'id'}.",
            ]
        )
