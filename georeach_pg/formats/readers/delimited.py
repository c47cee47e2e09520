"""Delimited text. Blocks that are provably clean go to COPY as they are; the others are read row by row."""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from georeach_pg.errors import LoadError
from georeach_pg.formats import dialect as exported
from georeach_pg.formats import geometries, neo4j
from georeach_pg.formats.columns import ID_ROLES, Request
from georeach_pg.formats.limits import MAX_FIELD
from georeach_pg.formats.readers import apoc, sniffing
from georeach_pg.formats.readers.sniffing import COMMENT_SIGNS, DELIMITERS, Dialect
from georeach_pg.formats.source import Source
from georeach_pg.formats.table import Block, Items, Row, Table
from georeach_pg.formats.text import SEAMS, TextFile, has_seams, split_lines, without_seams
from georeach_pg.formats.values import BadValue
from georeach_pg.formats.wording import shown

_INTEGER = r"(?:[1-9][0-9]{0,17}+|0|-[1-9][0-9]{0,17}+|[1-8][0-9]{18})"
_COORDINATE = r"-?[0-9]{1,15}+(?:\.[0-9]{1,40}+)?+(?:e-[0-9]{1,2})?+"
_FRACTION = re.compile(r"[-+]?[0-9]*[.,]0*+[0-9]+")
_RULE = re.compile(r"\s*[-=*`~._\u2026\u2013\u2014]+\s*")
_TOTAL = re.compile(r"(?:grand )?totals?:?|sum:?", re.IGNORECASE)


def read(file: TextFile, request: Request) -> Items:
    # The limit is global to the process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FIELD))
    dialect = sniffing.sniff(without_seams(file.head), request)
    if dialect is None:
        raise LoadError(
            f"{file.name} has no rows", "A file without vertices or edges still needs its header."
        )
    if apoc.recognises(dialect.header or []):
        # Its rows are checked as those of one table, whose columns are known by position.
        start, end = apoc.end_positions(dialect.header or [])
        plain = Source(
            request.source.data, source=start + 1, target=end + 1, comments=request.source.comments
        )
        whole = Table(replace(request, source=plain, part="edges"), [f"<{n}>" for n in range(dialect.width)])
        rows = _Reader(file, dialect, whole, copies=False).items()
        yield from apoc.split(dialect.header or [], dialect.delimiter, rows, request)
        return
    table = _table(dialect, request, file.head)
    yield table
    yield from _Reader(file, dialect, table).items()


def _table(dialect: Dialect, request: Request, head: str) -> Table:
    names = sniffing.column_names(dialect.header or [""] * dialect.width)
    rows = sniffing.first_rows(head, dialect)
    sample = [dict(zip(names, cells, strict=False)) for cells in rows]
    table = Table(request if dialect.header else _by_position(request, dialect), names, sample=sample)
    table.delimiter = dialect.delimiter
    table.quoted_formulas = tuple(names) in (exported.VERTEX_HEADER, exported.EDGE_HEADER)
    for title in dialect.titles:
        table.note(f"skipped the title {shown(title)}")
    return table


def _by_position(request: Request, dialect: Dialect) -> Request:
    """Without a header, only the plainest layouts are assumed: `id`, and `source target [weight]`."""
    source, width = request.source, dialect.width
    if source.id or source.source or source.target:
        return request
    if source.geometry and request.part != "vertices" and geometries.are_lines(dialect.first_row):
        return request
    has_coordinates = source.lon or source.lat or any(map(_FRACTION.fullmatch, dialect.first_row[:2]))
    if request.part != "vertices" and 2 <= width <= 3 and not has_coordinates:
        return replace(request, source=replace(source, source=1, target=2))
    if request.part != "edges" and (width == 1 or source.lon or source.geometry):
        return replace(request, source=replace(source, id=1))
    is_vertices = request.part == "vertices" or (request.part is None and has_coordinates)
    example = "id=1 lon=2 lat=3 (or id=1 lat=2 lon=3)" if is_vertices else "source=1 target=2"
    raise LoadError(
        f"{source.name} has {width} column{'s' * (width != 1)} and no header that says what they are",
        f"Give the positions after the file, as in {example}.",
    )


class _Reader:
    def __init__(self, file: TextFile, dialect: Dialect, table: Table, copies: bool = True) -> None:
        self._blocks = file.blocks()
        self._dialect, self._table = dialect, table
        self._pending: deque[str] = deque()
        self._line = 1  # of the first pending line
        self._row_start = 1
        self._clean = _clean_patterns(table, dialect.delimiter) if copies else []
        self._neo4j = neo4j.Rows(table.columns, table.roles)
        self._header = [cell.lower() for cell in dialect.header or []]
        cell_of = dict(zip(table.columns, self._header, strict=False))
        named = {cell_of[column] for column in table.roles.values() if column in cell_of} - {""}
        # A row that has all of these, and a column's name for an id, is the header of another part.
        self._header_names = named if len(named) > 1 else set(self._header) - {""}
        self._id_places = [table.columns.index(table.roles[r]) for r in ID_ROLES if r in table.roles]

    def items(self) -> Items:
        rows = sniffing.parse(self._lines(), self._dialect.delimiter)
        for first, block in self._blocks:
            self._line = first
            if self._line < self._dialect.first_line:
                block = "".join(split_lines(block)[self._dialect.first_line - self._line :])
                self._line = self._dialect.first_line
            if clean := self._as_clean(block):
                yield clean
                continue
            self._pending.extend(split_lines(block))
            while self._pending:
                line = self._line
                # Only where a row starts: inside a quoted field they are data.
                self._pending[0] = self._pending[0].lstrip(SEAMS)
                if self._is_comment(self._pending[0]):
                    self._pending.popleft()
                    self._line += 1
                    self._table.notes["comments skipped"] += 1
                elif cells := self._checked(line, self._next(line, rows)):
                    named = dict(zip(self._table.columns, cells, strict=False))
                    if not self._neo4j.applies or self._is_added(line, named):
                        yield Row(self._table, line, named)

    def _is_added(self, line: int, cells: dict[str, str]) -> bool:
        table = self._table
        try:
            if self._neo4j.apply(cells):
                return True
        except BadValue as bad:
            raise table.error(line, bad.cause, bad.hint) from None
        table.notes["rows left out, since their :ACTION is DELETE"] += 1
        table.warn(f"{table.name} asks for deletions, but a load deletes nothing. Use SQL, or --replace.")
        return False

    def _lines(self) -> Iterator[str]:
        """The pending lines and, when a quoted field runs past them, those of the next block."""
        while True:
            if not self._pending:
                self._pending.extend(split_lines(next(self._blocks, (0, ""))[1]))
            if not self._pending:
                return
            self._line += 1
            line = self._pending.popleft()
            # Spaces typed after a closing quote, which the csv module would refuse.
            yield self._tidy(line) if '" ' in line and not self._table.quoted_formulas else line

    def _tidy(self, line: str) -> str:
        opened = '"' * (self._line - 1 > self._row_start)  # a row's later lines start inside a quoted field
        delimiter = re.escape(self._dialect.delimiter)
        quoted = rf'("(?:[^"]|"")*+"?)(?: +(?={delimiter}|\r|\n|$))?'
        return re.sub(quoted, r"\1", opened + line)[len(opened) :]

    def _next(self, line: int, rows: Iterator[list[str]]) -> list[str]:
        self._row_start = line
        try:
            return next(rows)
        except csv.Error as error:
            if "limit" in str(error):
                cause = f"a field is longer than {MAX_FIELD:,} characters"
                raise self._table.error(line, cause, "Look for a quote that is never closed.") from None
            hint = 'Enclose the whole field in quotes, and double each " inside it.'
            raise self._table.error(line, "a quote is misplaced or never closed", hint) from None

    def _is_comment(self, text: str) -> bool:
        comments = self._table.request.source.comments
        if not text.lstrip(" ").startswith(COMMENT_SIGNS) or comments is False:
            return False
        text = text.strip()
        could_be_row = text[1:2] not in " #%" and self._dialect.delimiter in text
        if comments is None and (could_be_row or (len(self._table.columns) == 1 and " " not in text)):
            raise self._table.error(
                self._line,
                f"cannot tell whether {shown(text)} is a comment or data",
                "Put comments=yes or comments=no after the file.",
            )
        return True

    def _checked(self, line: int, cells: list[str]) -> list[str] | None:
        table, width = self._table, len(self._table.columns)
        if not "".join(cells).strip():
            return None
        first = cells[0].strip().lower()
        if [first] == self._header[:1] and [cell.strip().lower() for cell in cells[1:]] == self._header[1:]:
            table.notes["repeated headers skipped"] += 1
            return None
        if self._is_other_header(cells):
            raise table.error(
                line,
                f"{shown(', '.join(cells))} is a header with other columns, or another order, than the first",
                "Load the parts as separate files. If this row is data, give the columns other names.",
            )
        if _RULE.fullmatch(first) and all(_RULE.fullmatch(cell) or not cell for cell in cells):
            raise table.error(line, f"{shown(first)} is a ruled line or a placeholder", "Remove the row.")
        if _TOTAL.fullmatch(first) and not any(text.strip() for text in self._pending):
            raise table.error(
                line,
                f"the last row, {shown(cells[0])}, seems to be a sum",
                "Remove it, or move it up if it is data.",
            )
        if len(cells) > width and "".join(cells[width:]).strip():
            raise table.error(
                line,
                f"{len(cells)} fields where {width} are expected",
                f"Quote a field that holds {self._dialect.delimiter!r}, decimal commas included.",
            )
        if len(cells) < width:
            if len(cells) == 1 and any(delimiter in cells[0].strip() for delimiter in DELIMITERS):
                raise table.error(line, f"{shown(cells[0])} is one field where {width} are expected")
            table.notes["short rows, read as if their last fields were empty"] += 1
        return cells

    def _is_other_header(self, cells: list[str]) -> bool:
        for place in self._id_places:
            if place < len(cells) and (name := cells[place].strip().lower()) and name in self._header:
                return self._header_names <= {cell.strip().lower() for cell in cells}
        return False

    def _may_hold_header(self, text: str) -> bool:
        if not self._header_names:
            return False
        delimiter = self._dialect.delimiter
        cells = f"\n{text}".lower().replace('"', "").replace("\n", delimiter)
        return all(f"{delimiter}{name}{delimiter}" in cells for name in self._header_names)

    def _as_clean(self, block: str) -> Block | None:
        if not self._clean or not block or len(block) > MAX_FIELD or has_seams(block):
            return None
        text = block.replace("\r\n", "\n")
        text += "" if text.endswith("\n") else "\n"
        for integer_ids, pattern in self._clean:
            if pattern.fullmatch(text):
                repeats_header = not integer_ids and self._may_hold_header(text)
                last_line = text[text.rfind("\n", 0, -1) + 1 :].lstrip('"')
                return (
                    None
                    if repeats_header or _TOTAL.match(last_line)
                    else Block(self._table, self._line, text, integer_ids)
                )
        return None


def _clean_patterns(table: Table, delimiter: str) -> list[tuple[bool, re.Pattern[str]]]:
    """Match only lines that need no trimming, no conversion and no decision: with integer ids, or any."""
    source = table.request.source
    if (
        delimiter not in DELIMITERS
        or table.kind == "downstream"
        or table.keeps_lines
        or any(map(neo4j.is_directive, table.columns))
        or {"geometry", "props", "key"} & table.roles.keys()
        or any(map(neo4j.field, table.props))
        or (
            "lon" in table.roles and (source.decimal == "," or (table.request.projected and delimiter == ";"))
        )
    ):
        return []
    separator, stop = re.escape(delimiter), r"\s" if delimiter == " " else re.escape(delimiter)
    optional = "" if delimiter == " " else "?"
    rest = rf'[^"{stop}\r\n]*+(?<!\s)'
    text = rf'(?:[^\s"\\{stop}]{rest}|"[^\s"\\](?:[^"\t\r\n]|"")*+(?<!\s)"|""){optional}'
    name = rf'(?!(?:(?![{stop}\n])[\d\s.,\'])*+(?:[eE]\+[0-9]++)?["{stop}\n])\w{rest}'
    role_of = {column: role for role, column in table.roles.items()}

    def pattern(ids: str) -> re.Pattern[str]:
        fields = {role: f'(?:{ids}|"(?:{ids})")' for role in ID_ROLES}
        fields["lon"] = fields["lat"] = f"(?:{_COORDINATE}){optional}"
        line = separator.join(fields.get(role_of.get(column, ""), text) for column in table.columns)
        return re.compile(rf"(?:(?![#%]){line}\n)*+")

    # An outlet such as NA is dropped later, and must not leave the integers beside it as text.
    names = [(False, pattern(f"{_INTEGER}|{name}"))] if source.outlet is None else []
    return [(True, pattern(_INTEGER)), *names]
