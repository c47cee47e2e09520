"""The steps of a load, in order."""

from __future__ import annotations

from typing import Any

from georeach_pg.db.graph import Graph
from georeach_pg.loading.source import Missing
from georeach_pg.loading.summary import LoadSummary


def load(
    graph: Graph,
    *sources: Any,
    vertices: Any = None,
    edges: Any = None,
    srid: int | None = None,
    replace: bool = False,
    missing: Missing = "error",
    progress: bool = False,
) -> LoadSummary:
    """Install the schema, load and build, inside the open transaction.

    Each of `sources` holds a whole graph. `vertices` and `edges` take one input or a list. An input is a
    path, a NetworkX graph, a (Geo)DataFrame, or a `Source` around one of them.
    """
    raise NotImplementedError
