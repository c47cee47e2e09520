"""How the loader reads four public data sets. These are the recipes of docs/loading.md."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from georeach_pg import Source

_CHECK_IN = {"source_prefix": "user:", "target_prefix": "venue:"}

# By the name of the data set's folder: what `load` gets for `missing`, and each file with its part.
RECIPES: dict[str, tuple[str, list[tuple[str, str, dict[str, Any]]]]] = {
    "openflights": (
        "skip",
        [
            ("vertices", "airports.dat", {"id": 1, "lat": 7, "lon": 8}),
            ("edges", "routes.dat", {"source": 4, "target": 6}),
        ],
    ),
    "gowalla": (
        "create",
        [
            ("vertices", "Gowalla_poi_coos.txt", {"id": 1, "lat": 2, "lon": 3, "prefix": "venue:"}),
            ("edges", "Gowalla_social_relations.txt", {"prefix": "user:", "direction": "both"}),
            ("edges", "Gowalla_tune.txt", _CHECK_IN),
            ("edges", "Gowalla_test.txt", _CHECK_IN),
        ],
    ),
    "rivers-texas-gulf": (
        "error",
        [
            ("vertices", "comid_lat_lon_z.csv", {}),
            ("edges", "rapid_connect.csv", {"source": 1, "target": 2, "outlet": 0}),
        ],
    ),
    "uniprot22m": ("error", [("sources", "uniprotenc_22m.scc.gra.gz", {})]),
}


def load_arguments(folder: Path) -> dict[str, Any]:
    """The keywords of `GraphRepository.load`. Its positional arguments are under "sources"."""
    missing, files = RECIPES[folder.name]
    arguments: dict[str, Any] = {"missing": missing}
    for part, name, settings in files:
        arguments.setdefault(part, []).append(Source(folder / name, **settings))
    return arguments
