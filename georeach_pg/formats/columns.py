"""Which column plays which role: as the user says, as the format fixes it, or by its usual name."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from georeach_pg.formats import geometries, neo4j
from georeach_pg.formats.source import Source
from georeach_pg.formats.values import BadValue
from georeach_pg.formats.wording import listed, shown

Part = Literal["vertices", "edges"]
# "network": edges whose lines also place their ends. "downstream": vertices that each name the next one.
# "drawn": lines that name no ends, and are joined where they meet.
Kind = Literal["vertices", "edges", "network", "downstream", "drawn"]
Sample = Sequence[Mapping[str, Any]]  # a table's first rows

ROLES = ("id", "key", "lon", "lat", "geometry", "source", "target", "type")
ID_ROLES = ("id", "source", "target")

# Best first, and without case, spaces or punctuation.
_IDS = ["id", "node", "nodeid", "vertex", "vertexid", "vid", "osmid", "comid", "key"]
_LINE_IDS = ["id", "comid", "linkid", "edgeid", "lineid", "reachid", "pipeid", "hyrivid", "gid", "fid"]
_GEOMETRIES = ["geometry", "geom", "thegeom", "wkt", "wktgeom", "wkbgeometry"]
_DOWNSTREAM = [
    "toid",
    "tocomid",
    "downstream",
    "downstreamid",
    "downid",
    "nextdown",
    "nextdownid",
    "nextid",
    "target",
    "to",
]
_ENDS = [
    (stem.format(start), stem.format(end))
    for stem in ("{}", "{}id", "{}node", "{}nodeid", "{}vertex")
    for start, end in [
        *[("source", "target"), ("from", "to"), ("u", "v"), ("src", "dst"), ("start", "end")],
        *[("init", "term"), ("origin", "destination"), ("source", "destination")],
    ]
] + [("anode", "bnode"), ("startnodename", "endnodename")]
_DBASE_NAME = 10  # the letters that a shapefile keeps of a column's name
_DEGREES = (["lon", "lng", "long", "longitude"], ["lat", "latitude"])
_PLANAR = (["x", "easting", "xcoord"], ["y", "northing", "ycoord"])


@dataclass(frozen=True)
class Request:
    """What is wanted from a source."""

    source: Source
    part: Part | None  # None: whatever it holds
    whole: bool  # whether it is a graph by itself, and so brings the vertices of its edges
    projected: bool  # whether its coordinates are expected in other units than degrees
    srid: int  # the graph's, as far as is known before reading
    beside_edges: bool = False  # whether other inputs are given as edges

    @property
    def parts(self) -> tuple[Part, ...]:
        """What to read of a source that has both."""
        return ("vertices", "edges") if self.whole or self.part is None else (self.part,)

    def only(self, part: Part) -> Request:
        """The same for one part of a source that has both, without the settings meant for the other."""
        others = (
            ("source", "target", "type") if part == "vertices" else ("id", "key", "lon", "lat", "geometry")
        ) * (len(self.parts) > 1)
        cleared: dict[str, Any] = dict.fromkeys(others)
        return replace(self, source=replace(self.source, **cleared), part=part, whole=False)


@dataclass(frozen=True)
class Layout:
    kind: Kind
    roles: dict[str, str]  # role -> column; "props" is a column of JSON objects
    spare: tuple[str, str] | None  # coordinate columns that place the rows whose geometry is empty
    keeps_lines: bool  # whether each row of edges becomes a vertex


def plain(name: str) -> str:
    """`"Longitude (deg)"` is `longitude`."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\w)\s*[(\[].*", "", name[:200])).lower()


def is_named(column: str, name: str) -> bool:
    """Whether the column has this plain name, whole or as a shapefile cuts it: `reverse_co`."""
    known = plain(typed.name if (typed := neo4j.field(column)) else column)
    return known == name or (len(column) == _DBASE_NAME and len(known) > 6 and name.startswith(known))


def is_degrees(column: str) -> bool:
    return plain(column) in _DEGREES[0]


def is_known(column: str) -> bool:
    """Whether a header cell is one of the usual names."""
    groups = [_IDS, _GEOMETRIES, _DOWNSTREAM, *_ENDS, *_DEGREES, *_PLANAR]
    return neo4j.field(column) is not None or any(plain(column) in names for names in groups)


def is_id(column: str) -> bool:
    return plain(column) in _IDS


def position(choice: str | int | None) -> int | None:
    return int(str(choice)) if str(choice).isdecimal() else None


def lay_out(columns: Sequence[str], request: Request, builtin: Mapping[str, str], sample: Sample) -> Layout:
    """`builtin` has the roles that the format itself gives, such as a layer's geometry."""
    found = _Finder(columns, request.source, builtin)
    kind = _kind(found, request, sample)
    keeps_lines = kind not in ("vertices", "downstream") and _keeps_lines(found, kind, request.source, sample)
    roles = found.roles
    wanted = {
        "vertices": ("id", "key", "lon", "lat", "geometry"),
        "downstream": ("id", "key", "target", "lon", "lat", "geometry"),
        "edges": ("source", "target", "type", "geometry"),
        "network": ("source", "target", "type", "geometry"),
        "drawn": ("type", "geometry"),
    }[kind]
    if keeps_lines:
        wanted = ("id", *wanted)
    if "lon" in wanted:
        _find_location(found, request)
        # `key` and `props` side by side are our own table or export; alone, `key` could mean anything.
        if found.best(["props"]):
            found.fill("key", ["key"])
    else:
        found.fill("type", ["type"])
        found.fill("geometry", _GEOMETRIES)
    found.fill("props", ["props"])
    if keeps_lines and not {"id", "geometry"} & roles.keys():
        raise BadValue(
            "lines=keep has nothing to keep: the rows have neither a geometry nor an id",
            "Name their column with geometry=NAME or id=NAME, or leave the setting out.",
        )
    has_geometry_alone = "lon" in wanted and "geometry" in roles and "lon" not in roles
    spare = _spare_coordinates(found, request) if has_geometry_alone else None
    return Layout(
        kind, {role: roles[role] for role in (*wanted, "props") if role in roles}, spare, keeps_lines
    )


def choose(columns: Sequence[str], setting: str, choice: str | int) -> str:
    """The column that a setting names."""
    return _Finder(columns, Source(None), {}).chosen(setting, choice)


def _spare_coordinates(found: _Finder, request: Request) -> tuple[str, str] | None:
    if "" in (request.source.lon, request.source.lat):
        return None
    for lons, lats in _pairs(request):
        with suppress(BadValue):  # columns that share a name stay properties
            if (lon := found.best(lons)) and (lat := found.best(lats)):
                return lon, lat
    return None


def _pairs(request: Request) -> list[tuple[list[str], list[str]]]:
    return [_PLANAR, _DEGREES] if request.projected else [_DEGREES, _PLANAR]


def _kind(found: _Finder, request: Request, sample: Sample) -> Kind:
    roles, source = found.roles, request.source
    if request.part != "vertices":
        names_downstream = source.id and source.target and not source.source
        if names_downstream:
            roles.pop("source", None)
        else:
            _find_ends(found)
        if "source" in roles and "target" in roles:
            return "network" if request.whole else "edges"
    found.fill("id", _IDS)
    if request.part != "vertices":
        if "id" in roles and "source" not in roles:
            found.fill("target", _DOWNSTREAM)
            if "target" in roles:
                return "downstream"
        _refuse_downstream_without_id(found)
        if _is_drawn(found, request, sample):
            return "drawn"
    if request.part == "edges" or (request.part is None and ("source" in roles or "id" not in roles)):
        raise found.lacks("the two ends of an edge", "source=NAME target=NAME")
    if "id" not in roles:
        raise found.lacks("the vertex's id", "id=NAME")
    return "vertices"


def _refuse_downstream_without_id(found: _Finder) -> None:
    """Taken for the two ends of an edge, such rows would place each reach at the start of its line."""
    if {"id", "source", "target"} & found.roles.keys() or "target" in found.absent:
        return
    if downstream := found.best(_DOWNSTREAM[:-2]):
        others = [column for column in found.columns if column != downstream]
        likely = found.best(_LINE_IDS[:-2]) or next((c for c in others if plain(c).endswith("id")), "NAME")
        raise BadValue(
            f"{shown(downstream)} names the row downstream, but no column is recognised as a row's own id;"
            f" there are: {listed(found.columns)}",
            f"Put id={likely} outlet=0 after the file, if 0 marks a row with nothing downstream."
            " To join lines where they meet instead, put target= there.",
        )


def _is_drawn(found: _Finder, request: Request, sample: Sample) -> bool:
    source = request.source
    # Beside a file of edges, lines with ids are the vertices that it joins.
    is_vertex_layer = request.part is None and request.beside_edges and "id" in found.roles
    if source.source or source.target or source.lon or (is_vertex_layer and source.tolerance is None):
        return False
    column = None if "geometry" in found.absent else found.roles.get("geometry") or found.best(_GEOMETRIES)
    return column is not None and geometries.are_lines(row.get(column) for row in sample)


def _keeps_lines(found: _Finder, kind: Kind, source: Source, sample: Sample) -> bool:
    """Also settles the column of the lines' own ids. Without one they are numbered."""
    if source.id is not None:
        return bool(source.id) or source.lines == "keep"
    found.roles.pop("id", None)
    # Editors add an id that is empty or 0 throughout, which names nothing.
    names = _LINE_IDS + ["name"] * plain(found.roles.get("source", "")).endswith(
        "name"
    )  # as WNTR writes them
    columns = [c for name in names for c in found.columns if plain(c) == name and _names_rows(c, sample)]
    columns.sort(key=lambda column: column.startswith("<"))  # a format's own id may be a mere row number
    column = next((column for column in columns if column not in found.roles.values()), None)
    is_asked = source.lines == "keep" or (kind == "drawn" and (column or "").lower() == "id")
    if is_asked and column:
        found.roles["id"] = column
    return is_asked


def _names_rows(column: str, sample: Sample) -> bool:
    cells = [cell for row in sample if row.get(column) is not None and (cell := str(row[column]).strip())]
    return len(set(cells)) == len(cells) >= len(sample) / 2


def _find_ends(found: _Finder) -> None:
    # A matching pair comes first: beside `from` and `to`, a lone `source` is where the data came from.
    if "source" in found.roles and "target" in found.roles:
        return
    pair = next((pair for pair in _ENDS if all(found.best([name]) for name in pair)), None)
    if pair is None and found.best(_IDS) and found.best(_DOWNSTREAM[:-2]) and "target" not in found.roles:
        return
    for side, role in enumerate(("source", "target")):
        found.fill(role, [pair[side]] if pair else [names[side] for names in _ENDS])


def _find_location(found: _Finder, request: Request) -> None:
    roles = found.roles
    if "lon" in roles or "lat" in roles:
        if not request.source.geometry:
            roles.pop("geometry", None)
    else:
        found.fill("geometry", _GEOMETRIES)
        if "geometry" in roles and not found.best(["props"]):
            return
    pairs = _pairs(request)
    complete = [pair for pair in pairs if found.best(pair[0]) and found.best(pair[1])]
    for pair in complete[:1] or pairs:
        found.fill("lon", pair[0])
        found.fill("lat", pair[1])
    if "lon" in roles and "lat" not in roles:
        raise found.lacks(f"the latitude that goes with {shown(roles['lon'])}", "lat=NAME")
    if "lat" in roles and "lon" not in roles:
        raise found.lacks(f"the longitude that goes with {shown(roles['lat'])}", "lon=NAME")


class _Finder:
    def __init__(self, columns: Sequence[str], source: Source, builtin: Mapping[str, str]) -> None:
        self.columns = columns
        self._free = [c for c in columns if c not in builtin.values() and not neo4j.is_directive(c)]
        self._plain = {c: plain(typed.name if (typed := neo4j.field(c)) else c) for c in self._free}
        choices = {role: getattr(source, role) for role in ROLES}
        self.absent = {role for role, choice in choices.items() if choice == ""}
        self.roles: dict[str, str] = {}
        for role, choice in choices.items():
            if choice not in (None, ""):
                column = self.chosen(role, choice)
                if column in self.roles.values():
                    raise BadValue(f"the column {shown(column)} is given two roles", "Give each its own.")
                self.roles[role] = column
        declared = [
            (typed.role, column) for column in columns if (typed := neo4j.field(column)) and typed.role
        ]
        for role, column in [*builtin.items(), *declared]:
            if role not in self.absent and column not in self.roles.values():
                self.roles.setdefault(role, column)

    def chosen(self, role: str, choice: str | int) -> str:
        if choice in self.columns:
            return str(choice)
        if (index := position(choice)) is not None and 1 <= index <= len(self.columns):
            return self.columns[index - 1]
        if index is None and (column := self.best([plain(str(choice))])):
            return column
        raise BadValue(
            f"there is no column {shown(choice)} for {role}",
            f"Give a position from 1 to {len(self.columns)}, or one of: {listed(self.columns)}.",
        )

    def best(self, names: Sequence[str]) -> str | None:
        """The column, still without a role, that has the earliest of these names."""
        for name in names:
            free = [column for column in self._free if column not in self.roles.values()]
            matches = [column for column in free if self._plain[column] == name] or [
                column for column in free if len(column) == _DBASE_NAME and is_named(column, name)
            ][:1]
            if len(matches) > 1:
                raise BadValue(
                    f"{len(matches)} columns are called {shown(name)}",
                    "Choose one by its position, as in id=1 or lat=3.",
                )
            if matches:
                return matches[0]
        return None

    def fill(self, role: str, names: Sequence[str]) -> None:
        if role not in self.roles and role not in self.absent and (column := self.best(names)):
            self.roles[role] = column

    def lacks(self, what: str, setting: str) -> BadValue:
        return BadValue(
            f"no column is recognised as {what}; there are: {listed(self.columns) or 'none'}",
            f"Put {setting} after the file. A position from 1 also does for NAME.",
        )
