"""The TNTP files of transport research: `<METADATA>`, a header after `~`, and rows that end in `;`."""

from __future__ import annotations

import re
from itertools import chain

from georeach_pg.errors import LoadError
from georeach_pg.formats.columns import Request
from georeach_pg.formats.table import Items, Row, Table
from georeach_pg.formats.text import TextFile
from georeach_pg.formats.wording import shown

_METADATA = re.compile(r"<([A-Z][A-Z ]+)>(.*)")


def recognises(file: TextFile) -> bool:
    return file.name.lower().endswith((".tntp", ".tntp.gz")) or "<END OF METADATA>" in file.head[:4096]


def read(file: TextFile, request: Request) -> Items:
    metadata: dict[str, str] = {}
    header, first = "", []
    lines = ((number, text) for number, line in file.lines() if (text := line.strip(" \t\r\n;")))
    for number, text in lines:
        if entry := _METADATA.match(text):
            metadata[entry[1]] = entry[2].strip()
        elif text[0].isdigit():
            first = [(number, text)]
            break
        else:
            header = text.lstrip("~ \t")
    if "TOTAL OD FLOW" in metadata:
        raise LoadError(f"{file.name} holds TNTP's trips, not a network", "Load the file that ends in _net.")

    names = _names(header, len(first[0][1].split()) if first else None)
    # Only the file of links has metadata, and its first two columns are the ends whatever they are called.
    has_links = bool(metadata) and request.part != "vertices"
    table = Table(
        request, names, builtin=dict(zip(("source", "target"), names, strict=False)) if has_links else {}
    )
    if (zones := metadata.get("FIRST THRU NODE", "")).isdecimal() and int(zones) > 1:
        table.note(f"paths may pass through the nodes below {zones}, which TNTP keeps for zones")
    yield table
    rows = 0
    for number, text in chain(first, lines):
        if text.startswith("~"):
            continue
        cells = text.split()
        if len(cells) > len(names) or not text[0].isdigit():
            raise table.error(number, f"{shown(text)} is not a row of {len(names)} numbers")
        rows += 1
        yield Row(table, number, dict(zip(names, cells, strict=False)))
    if (links := metadata.get("NUMBER OF LINKS", "")).isdecimal() and int(links) != rows:
        table.warn(
            f"{file.name} announces {int(links):,} links but lists {rows:,}. Check that it is complete."
        )


def _names(header: str, width: int | None) -> list[str]:
    """Between tabs a name may hold spaces, as in `Init node`."""
    by_tabs = [name.strip() for name in header.split("\t") if name.strip()]
    names = by_tabs if len(by_tabs) > 1 and len(header.split()) != width else header.split()
    if len(set(names)) < len(names) or (width and "\t" not in header and len(names) != width):
        names = []
    return names + [f"column_{number}" for number in range(len(names) + 1, (width or 2) + 1)]
