"""What `export` writes and the loader reads back exactly. The CSV is known by its header."""

from __future__ import annotations

VERTICES_FILE, EDGES_FILE = "vertices.csv", "edges.csv"
VERTEX_HEADER = ("id", "key", "lon", "lat", "wkt", "props")
EDGE_HEADER = ("source", "target", "type", "props")
CRS_METADATA = "georeach_crs"  # of a GeoPackage's layer, for an SRID that is no authority's code


def protect(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running the text, and keeps "" and \\N apart from no value."""
    return (
        f"'{text}" if not text or text[0] in "=+-@'\\\uff1d\uff0b\uff0d\uff20" or text[0].isspace() else text
    )


def restore(cell: str) -> str | None:
    return cell.removeprefix("'") if cell else None
