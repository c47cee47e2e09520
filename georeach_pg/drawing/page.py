"""Puts Leaflet, our script and one query's data into a single HTML file."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import re
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING

from georeach_pg.drawing import wording
from georeach_pg.drawing.layers import layers
from georeach_pg.drawing.scene import Limits, Scene, read_scene
from georeach_pg.errors import InvalidParameterError

if TYPE_CHECKING:
    from georeach_pg import GraphRepository
    from georeach_pg.querying.arguments import Region

_LIMITS = Limits()
_SCRIPTS = ("canvas", "paint", "map", "hover", "panel")


def write_map(
    repo: GraphRepository, vertex: int | str, region: Region, path: Path, limits: Limits = _LIMITS
) -> str:
    """Write the map of `rangereach(vertex, region)` to `path`, and return its verdict as a sentence."""
    start = repo.vid(vertex) if isinstance(vertex, str) else vertex
    with repo._graph() as graph:
        scene = read_scene(graph, start, region, limits)
    _replace(path, render(scene))
    return wording.verdict(scene)


def render(scene: Scene) -> str:
    ours, leaflet = files(__package__) / "assets", files("xstatic.pkg.leaflet") / "data"
    scripts = [leaflet / "leaflet.js", *(ours / f"{name}.js" for name in _SCRIPTS)]
    script = "\n".join(source.read_text(encoding="utf-8") for source in scripts)
    script = re.sub(r"^//# sourceMappingURL=.*$", "", script, flags=re.MULTILINE)
    data = json.dumps(layers(scene), separators=(",", ":"), allow_nan=False)
    return Template((ours / "map.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(wording.verdict(scene)),
        style="\n".join(
            css.read_text(encoding="utf-8") for css in (leaflet / "leaflet.css", ours / "map.css")
        ),
        # With no "<" left, no name can end the script element that holds the data.
        data=data.replace("<", "\\u003c"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _replace(path: Path, text: str) -> None:
    """Write beside `path` and rename, so that a failure leaves an earlier file as it was."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        try:
            partial.write_bytes(text.encode())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InvalidParameterError(
            f"cannot write the map to {path}: {error.strerror}",
            "Name a file in a folder that you can write to.",
        ) from error
