"""What every reader produces: rows, or blocks of clean text, that belong to tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from georeach_pg.errors import LoadError
from georeach_pg.formats import columns as column_rules
from georeach_pg.formats import crs, neo4j
from georeach_pg.formats.columns import Request
from georeach_pg.formats.limits import MAX_COLUMNS
from georeach_pg.formats.values import BadValue

# Columns that a format has by its nature. The brackets keep them apart from attributes of the same name.
ID, SOURCE, TARGET, GEOMETRY = "<id>", "<source>", "<target>", "<geometry>"
TWO_WAY = "<two-way>"
SAMPLE_ROWS = 200  # the rows that show whether a table holds lines, and whether a column names them
ENDS = {"source": SOURCE, "target": TARGET}


class Table:
    """Rows with the same columns. A reader may set `srid` and add to `notes` until it is exhausted."""

    def __init__(
        self,
        request: Request,
        columns: Sequence[str],
        *,
        name: str | None = None,
        unit: str = "line",
        builtin: Mapping[str, str] | None = None,
        srid: int | None = None,
        sample: column_rules.Sample = (),
    ) -> None:
        self.request, self.columns, self.unit, self.srid = request, columns, unit, srid
        self.name = name or request.source.name
        if len(columns) > MAX_COLUMNS:
            raise LoadError(f"{self.name} has more than {MAX_COLUMNS:,} columns")
        try:
            layout = column_rules.lay_out(columns, request, builtin or {}, sample)
        except BadValue as bad:
            raise LoadError(f"{self.name}: {bad.cause}", bad.hint) from None
        self.kind, self.roles, self.keeps_lines = layout.kind, layout.roles, layout.keeps_lines
        self.taken = {
            TWO_WAY,
            *self.roles.values(),
            *(builtin or {}).values(),
            *filter(neo4j.is_directive, columns),
        }
        if self.keeps_lines:  # a vertex has no type, so it stays a property too
            self.taken.discard(self.roles.get("type", ""))
        self.props = [column for column in columns if column not in self.taken]
        # Unlike x and y, a geometry that states no system is as a rule in degrees if it could be.
        self.suggests_degrees = "geometry" in self.roles or column_rules.is_degrees(self.roles.get("lon", ""))
        self.degrees_by_default = False  # as in GeoJSON: true of any file that stays within their range
        self.delimiter: str | None = None  # set when the cells are delimited text
        self.quoted_formulas = False  # set for our own CSV export
        self.rows = 0
        self._known = set(columns)
        self.notes: Counter[str] = Counter()  # remark -> how many times, or 0 for a plain remark
        self.warnings: list[str] = []
        self.has_two_way_rows = False  # whether the format itself has marked a row with TWO_WAY
        self.spare = layout.spare
        # lon and lat are degrees, whatever the system of the geometries beside them.
        self.spare_in_degrees = bool(self.spare and column_rules.is_degrees(self.spare[0]))
        if self.spare and self.spare_in_degrees and request.source.srid is not None and request.projected:
            self.note(f"with srid= given, {' and '.join(self.spare)} do not place rows without a geometry")
            self.spare = None

    def where(self, line: int) -> str:
        return f"{self.name}, {self.unit} {line}"

    def error(self, line: int, cause: str, hint: str | None = None) -> LoadError:
        return LoadError(f"{self.where(line)}: {cause}", hint)

    def note(self, remark: str) -> None:
        self.notes[remark] += 0

    def admit(self, names: Collection[str]) -> None:
        """Take note of properties that the first rows did not have."""
        if not self._known.issuperset(names) and len(self._known) < MAX_COLUMNS:
            self.props += [name for name in names if name not in self._known]
            self._known.update(names)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def declare(self, system: Any) -> None:
        """Take the SRID of a coordinate system that must have one."""
        if self.is_in(system):
            self.srid = crs.srid_of(system, self.name)
            if self.srid is None:
                raise crs.unknown(system, self.name)

    def is_in(self, system: Any) -> bool:
        """Whether the coordinate system that the file states is that of this table's locations."""
        # Columns called lon and lat are in degrees, whatever the system of the geometry beside them.
        has_other_location = "lon" in self.roles and "geometry" not in self.roles and self.suggests_degrees
        is_overridden = has_other_location or self.request.source.srid is not None
        return crs.is_stated(system) and self.is_located and not is_overridden

    @property
    def is_located(self) -> bool:
        return (self.kind != "edges" or self.keeps_lines) and bool({"lon", "geometry"} & self.roles.keys())


class Row(NamedTuple):
    table: Table
    line: int
    cells: Mapping[str, Any]


def graph_edge(table: Table, line: int, cells: dict[str, Any], is_directed: bool) -> Row:
    """An edge of a format that states each direction itself."""
    # OSMnx's undirected graphs keep a one-way street's direction in `from` and `to`.
    if not is_directed and str(cells.get("oneway")).lower() == "true":
        start, end = cells.get("from"), cells.get("to")
        if {str(start), str(end)} == {str(cells[SOURCE]), str(cells[TARGET])}:
            return Row(table, line, cells | {SOURCE: start, TARGET: end})
    table.has_two_way_rows |= not is_directed
    return Row(table, line, cells if is_directed else cells | {TWO_WAY: True})


class Block(NamedTuple):
    """Whole lines that COPY reads exactly as we would. Without `line`, each starts with its own number."""

    table: Table
    line: int | None
    text: str
    integer_ids: bool


# A reader yields each table before its rows, so that an empty one is reported too.
Items = Iterator[Table | Row | Block]
