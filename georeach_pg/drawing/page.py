"""Puts Leaflet, our script and one map's data into a single HTML file."""

from __future__ import annotations

import base64
import hashlib
import html
import json
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, Literal

from georeach_pg.errors import InvalidParameterError


def write_page(path: Path, question: Literal["query", "trace"], data: Mapping[str, Any]) -> None:
    """`question` names the script that knows which layers to draw from `data`."""
    _replace(path, _render(("canvas", "paint", "map", question, "hover", "panel"), data))


def _render(names: Sequence[str], data: Mapping[str, Any]) -> str:
    ours, leaflet = files(__package__) / "assets", files("xstatic.pkg.leaflet") / "data"
    scripts = [leaflet / "leaflet.js", *(ours / f"{name}.js" for name in names)]
    script = "\n".join(source.read_text(encoding="utf-8") for source in scripts)
    script = re.sub(r"^//# sourceMappingURL=.*$", "", script, flags=re.MULTILINE)
    encoded = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return Template((ours / "map.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(data["verdict"]),
        style="\n".join(
            css.read_text(encoding="utf-8") for css in (leaflet / "leaflet.css", ours / "map.css")
        ),
        # With no "<" left, no name can end the script element that holds the data.
        data=encoded.replace("<", "\\u003c"),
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
