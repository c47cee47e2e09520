"""Exporting: the graph as files that load back to the same graph."""

from __future__ import annotations

import os
import reprlib
import tempfile
from pathlib import Path

from georeach_pg.db.graph import Graph
from georeach_pg.errors import InvalidParameterError
from georeach_pg.exporting import writers
from georeach_pg.exporting.snapshot import take_snapshot
from georeach_pg.formats.dialect import EDGES_FILE, VERTICES_FILE

_WRITERS = {".gpkg": writers.write_geopackage, ".graphml": writers.write_graphml}
_OTHER_FORMATS = (".csv", ".tsv", ".txt", ".gz", ".zip", ".json", ".geojson", ".shp", ".parquet", ".xml")


def export(graph: Graph, path: str | os.PathLike[str], *, replace: bool = False) -> tuple[int, int]:
    """Write a .gpkg or .graphml file, or else a folder of two CSV files. Returns (vertices, edges)."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise InvalidParameterError(
            f"{reprlib.repr(path)} is not a path", "Name a .gpkg or .graphml file, or a folder."
        )
    path = Path(os.fsdecode(path))
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InvalidParameterError(
            f"a graph cannot be exported as one {suffix} file",
            f"Name a .gpkg or .graphml file, or a folder for {VERTICES_FILE} and {EDGES_FILE}.",
        )
    targets = [path] if suffix in _WRITERS else [path / VERTICES_FILE, path / EDGES_FILE]
    for target in targets:
        if target.exists() and not (replace and target.is_file()):
            raise InvalidParameterError(f"{target} exists", "Choose another name, or use --replace.")
    folder = targets[0].parent
    folder.mkdir(parents=True, exist_ok=True)
    # Written aside and then renamed, so that a failure leaves no half file and destroys no old one.
    with tempfile.TemporaryDirectory(dir=folder, prefix=".export-") as scratch:
        drafts = [Path(scratch, target.name) for target in targets]
        with take_snapshot(graph, edge_lines=suffix == ".gpkg") as snapshot:
            _WRITERS.get(suffix, writers.write_csv)(snapshot, drafts)
        for draft, target in zip(drafts, targets, strict=True):
            draft.replace(target)
    return snapshot.counts[True], snapshot.counts[False]
