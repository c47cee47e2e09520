"""What a load read, which columns it took for what, and what it left out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from georeach_pg.formats.wording import counted, listed

if TYPE_CHECKING:
    from georeach_pg.formats.table import Table


@dataclass(frozen=True)
class InputSummary:
    """One file, layer or table. `columns` maps a role, such as "lon", to the column that played it."""

    name: str
    rows: int
    columns: Mapping[str, str]
    props: tuple[str, ...]
    notes: tuple[str, ...]

    def __str__(self) -> str:
        lines = [", ".join(f"{role}={column}" for role, column in self.columns.items())]
        if self.props:
            lines.append(f"props: {listed(self.props)}")
        return "\n  ".join([f"{self.name}: {counted(self.rows, 'row')}", *lines, *self.notes])


@dataclass(frozen=True)
class LoadSummary:
    """The counts are of what this load added to the graph. Print it for the whole story."""

    inputs: tuple[InputSummary, ...]
    vertices: int
    located: int
    edges: int
    created_vertices: int
    repeated_vertices: int
    repeated_edges: int
    skipped_edges: int
    keyed: bool
    srid: int
    warnings: tuple[str, ...] = ()  # what may make the graph other than was meant

    def __str__(self) -> str:
        vertices = counted(self.vertices, "vertex", "vertices")
        remarks = {
            "Vertices created from the ends of edges": self.created_vertices,
            "Repeated vertices, merged": self.repeated_vertices,
            "Repeated edges, counted once": self.repeated_edges,
            "Edges skipped for an empty or unknown end": self.skipped_edges,
        }
        return "\n".join(
            [
                *map(str, self.inputs),
                *(f"{remark}: {count:,}" for remark, count in remarks.items() if count),
                *(f"Warning: {warning}" for warning in self.warnings),
                f"Loaded {vertices} ({self.located:,} located, SRID {self.srid})"
                f" and {counted(self.edges, 'edge')}."
                f" The ids are in vertices.{'key' if self.keyed else 'id'}.",
            ]
        )


def summarise(table: Table) -> InputSummary:
    roles, remarks = dict(table.roles), []
    if table.kind == "vertices" and not table.is_located and table.props:
        remarks.append("no locations: if a column holds them, name it with lon= and lat=, or geometry=")
    if table.keeps_lines:
        remarks.append("the lines are kept: each is a vertex, joined to what it meets")
    elif table.kind == "drawn":
        remarks.append(
            "the junctions are the vertices; to make the lines vertices, put id=COLUMN or lines=keep"
        )
    elif table.kind == "network" and "geometry" in roles:
        remarks.append("the ends of the lines place the vertices; the lines are not kept")
    elif table.kind == "edges" and "geometry" in roles:
        del roles["geometry"]
        remarks.append("the geometries of edges are not kept")
    notes = [f"{remark}: {count:,}" if count else remark for remark, count in table.notes.items()]
    return InputSummary(table.name, table.rows, roles, tuple(table.props), (*notes, *remarks))
