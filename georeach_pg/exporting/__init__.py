"""Exporting: the graph as files that load back to the same graph."""

from __future__ import annotations

import os

from georeach_pg.db.graph import Graph


def export(graph: Graph, path: str | os.PathLike[str], *, replace: bool = False) -> tuple[int, int]:
    """Write a .gpkg or .graphml file, or else a folder of two CSV files. Returns (vertices, edges)."""
    raise NotImplementedError
