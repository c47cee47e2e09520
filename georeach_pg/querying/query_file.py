"""A file of queries: delimited text with a vertex and a box, or a vertex and WKT, in each row."""

from __future__ import annotations

import csv
from typing import Any, NamedTuple

from georeach_pg.errors import InvalidParameterError, InvalidRegionError, LoadError
from georeach_pg.formats.limits import MAX_FIELD
from georeach_pg.formats.source import Source
from georeach_pg.formats.text import open_text
from georeach_pg.formats.values import BadValue, number
from georeach_pg.querying.arguments import Region, parse_wkt

_BOX = ("west", "south", "east", "north")
_HINT = "Start the file with the header vertex,west,south,east,north or vertex,wkt."


class QueryLine(NamedTuple):
    number: int
    region: Region
    fields: dict[str, Any]  # the cells that make up the query, by column

    @property
    def vertex(self) -> str:
        return str(self.fields["vertex"])


def read_queries(path: str) -> tuple[list[str], list[QueryLine]]:
    """The columns that were used, and the queries. Other columns and empty rows are passed over."""
    try:
        with open_text(Source(path), progress=False) as file:
            text = [line for _, line in file.lines()]
    except LoadError as error:
        raise InvalidParameterError(error.message, "Give a CSV file in UTF-8 or UTF-16.") from None
    delimiter = max(",;\t", key=next(filter(str.strip, text), "").count)
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FIELD))
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    rows = ([cell.strip() for cell in row] for row in reader if "".join(row).strip())
    try:
        header = [name.lower() for name in next(rows, [])]
        used = _used_columns(header)
        queries = []
        for row in rows:
            if len(row) < len(header) or any(row[len(header) :]):
                raise BadValue(f"{len(row)} values under {len(header)} columns", "Put WKT in double quotes.")
            queries.append(
                _query(reader.line_num, {name: row[header.index(name)] for name in used}, delimiter)
            )
    except BadValue as bad:
        raise InvalidParameterError(
            f"{path}, line {max(reader.line_num, 1)}: {bad.cause}", bad.hint
        ) from None
    except csv.Error as error:
        raise InvalidParameterError(f"{path}, line {reader.line_num}: {error}", "Check its quotes.") from None
    return used, queries


def _used_columns(header: list[str]) -> list[str]:
    layouts = [used for used in (["vertex", *_BOX], ["vertex", "wkt"]) if set(used) <= set(header)]
    if len(layouts) != 1 or any(header.count(name) > 1 for name in layouts[0]):
        raise BadValue("the header must name one vertex and one region", _HINT)
    return layouts[0]


def _query(line: int, cells: dict[str, str], delimiter: str) -> QueryLine:
    if not cells["vertex"]:
        raise BadValue("the vertex is missing", "Give an id or a key.")
    if "wkt" in cells:
        try:
            return QueryLine(line, parse_wkt(cells["wkt"]), cells)
        except InvalidRegionError as error:
            raise BadValue(error.message, error.hint) from None
    box = {}
    for side in _BOX:
        if (value := number(cells[side], "," if delimiter == ";" and "," in cells[side] else ".")) is None:
            raise BadValue(f"{side} is missing", "Give all four sides of the box.")
        if "," in cells[side] and delimiter != ";":
            raise BadValue(f"{side} is {cells[side]!r}", "Write decimals with a point, and no other signs.")
        box[side] = value
    return QueryLine(line, tuple(box.values()), cells | box)
