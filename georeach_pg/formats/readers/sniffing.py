"""Finds the delimiter and the header of delimited text from its first lines, or says why it cannot."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from georeach_pg.errors import LoadError
from georeach_pg.formats import columns, neo4j
from georeach_pg.formats.columns import ROLES, Request
from georeach_pg.formats.limits import MAX_COLUMNS
from georeach_pg.formats.text import split_lines
from georeach_pg.formats.wording import shown

DELIMITERS = ("\t", ";", "|", ",", " ")
COMMENT_SIGNS = ("#", "%")
_SAMPLE = 200
_MAX_TITLE_ROWS = 20
_NUMERIC = re.compile(r"[-+]?[0-9.,]*[0-9]([eE][-+]?[0-9]+)?")


@dataclass
class Dialect:
    delimiter: str  # " " stands for any run of spaces and tabs
    first_line: int  # where the data starts
    header: list[str] | None
    width: int
    titles: list[str] = field(default_factory=list)
    first_row: list[str] = field(default_factory=list)  # where there is no header


def parse(lines: Iterable[str], delimiter: str, strict: bool = True) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def sniff(head: str, request: Request) -> Dialect | None:
    """None for a file without rows."""
    source = request.source
    lines = [(n, line) for n, line in enumerate(split_lines(head), 1) if line.strip()]
    delimiters = (source.delimiter,) if source.delimiter else DELIMITERS
    if lines and (told := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.IGNORECASE)):
        delimiters, lines = (source.delimiter or told[1],), lines[1:]
    signs = () if source.comments is False else COMMENT_SIGNS
    data = list(islice(((n, line) for n, line in lines if not line.lstrip(' "').startswith(signs)), _SAMPLE))
    comments = [(n, line.lstrip("#% \t")) for n, line in lines[:_SAMPLE] if line.startswith(signs)]
    samples = {delimiter: _sample(data, delimiter) for delimiter in delimiters}

    if source.header is not False:
        # NumPy and SNAP put the header into the last comment.
        last_comment = [(n, line) for n, line in comments if not data or n < data[0][0]][-1:]
        found = [_known_header(rows, d, request) for d, rows in samples.items()]
        if not any(found):
            found = [_commented_header(last_comment, rows, d, request) for d, rows in samples.items()]
        if headers := [header for header in found if header]:
            return max(
                headers, key=lambda dialect: (_score(dialect.header or [], request), dialect.delimiter == ",")
            )
    if not any(samples.values()):
        return None
    delimiter = max(
        samples, key=lambda d: (_regularity(samples[d]), d == "," and not _regularity(samples[d]))
    )
    dialect = _without_known_header(samples[delimiter], delimiter, request)
    if dialect.header is None:
        # A first row such as `#tag,5` was left out of the sample, but must not pass for a comment unseen.
        marked = [(n, line) for n, line in lines[:_SAMPLE] if re.match(r' *"?[#%][^\s#%]', line)]
        rows_above = [n for n, cells in _sample(marked, delimiter) if len(cells) == dialect.width]
        dialect.first_line = min([dialect.first_line, *rows_above])
    return dialect


Sample = list[tuple[int, list[str]]]


def _sample(lines: list[tuple[int, str]], delimiter: str) -> Sample:
    """The rows that are not blank, each after its line number."""
    rows: Sample = []
    reader = parse((line for _, line in lines), delimiter, strict=False)
    try:
        start = 0
        for cells in reader:
            if any(cell.strip() for cell in cells):
                cells = (
                    cells[: MAX_COLUMNS + 1] if rows else neo4j.rejoined(cells[: MAX_COLUMNS + 1], delimiter)
                )
                rows.append((lines[start][0], [cell.strip() for cell in cells]))
            start = reader.line_num
    except csv.Error:
        rows.append((lines[reader.line_num - 1][0], [""]))  # reading proper reports it, with its line
    return rows


def column_names(header: list[str]) -> list[str]:
    """A name of its own for each column."""
    names: list[str] = []
    for number, name in enumerate(header, 1):
        names.append(f"{name} ({number})" if name in names else name or f"column_{number}")
    return names


def first_rows(head: str, dialect: Dialect) -> list[list[str]]:
    """The first rows of data, read leniently."""
    lines = islice(enumerate(split_lines(head), 1), dialect.first_line - 1, None)
    data = islice(((n, line) for n, line in lines if not line.startswith(COMMENT_SIGNS)), _SAMPLE)
    rows = _sample(list(data), dialect.delimiter)
    return [cells for _, cells in rows if (cells != dialect.header and len(cells) > 1) or dialect.width == 1]


def _score(cells: list[str], request: Request) -> int:
    """How many different cells are a usual name, or one that the user gave."""
    choices = (getattr(request.source, role) for role in (*ROLES, "oneway"))
    given = {columns.plain(str(choice)) for choice in choices if choice and not columns.position(choice)}
    return len(
        {cell.lower() for cell in cells if cell and (columns.is_known(cell) or columns.plain(cell) in given)}
    )


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _known_header(rows: Sample, delimiter: str, request: Request) -> Dialect | None:
    best: Dialect | None = None
    for index, (line, cells) in enumerate(rows[:_MAX_TITLE_ROWS]):
        # One usual name may be chance (an airport called "To"), unless it heads a column of the first row.
        needed = 1 if request.part != "edges" and all(_filled(c) == 1 for _, c in rows[:index]) else 2
        score = _score(cells, request)
        if score < needed or any(_NUMERIC.fullmatch(cell) for cell in cells[:1]):
            continue
        if score == 1 and (delimiter == " " or any(_NUMERIC.fullmatch(cell) for cell in cells)):
            continue
        # A title is narrower than the header. Anything else above it is data, and so is this row.
        if any(_filled(above) >= max(_filled(cells), 2) and delimiter != " " for _, above in rows[:index]):
            break
        if index and (_filled(cells) == 1 or any(_NUMERIC.fullmatch(above[0]) for _, above in rows[:index])):
            break
        if best is None or score > _score(best.header or [], request):
            titles = [" ".join(above).strip() for _, above in rows[:index]]
            following = rows[index + 1][0] if index + 1 < len(rows) else line + 1
            best = Dialect(delimiter, _after(line, cells, following), cells, len(cells), titles)
            if score > 1 and delimiter != " ":
                break
    if best and request.source.header is None:
        _refuse_header_that_recurs(best, rows, request)
    return best


def _after(line: int, cells: list[str], following: int) -> int:
    """The line after a header, whose cells may hold line breaks."""
    return min(line + 1 + sum(cell.count("\n") for cell in cells), following)


def _refuse_header_that_recurs(dialect: Dialect, rows: Sample, request: Request) -> None:
    """In `u v / v w`, the first row is an edge as likely as a header."""
    header = dialect.header or []
    names = {cell for cell in header[:2] if columns.is_known(cell)}
    for line, cells in rows:
        is_header = sorted(map(str.lower, cells)) == sorted(map(str.lower, header))  # the reader's to judge
        if line >= dialect.first_line and not is_header and len(header) == 2 and names & set(cells[:2]):
            raise _unsure(request, dialect.first_line - 1, header)


def _commented_header(
    comment: list[tuple[int, str]], rows: Sample, delimiter: str, request: Request
) -> Dialect | None:
    for line, cells in _sample(comment, delimiter):
        if _score(cells, request) >= 2 and (not rows or len(cells) == len(rows[0][1])):
            return Dialect(delimiter, line + 1, cells, len(cells))
    return None


def _regularity(rows: Sample) -> float:
    """The share of rows that this delimiter splits, to the nearest quarter."""
    return round(4 * sum(len(cells) > 1 for _, cells in rows) / len(rows)) / 4 if rows else 0


def _without_known_header(rows: Sample, delimiter: str, request: Request) -> Dialect:
    source = request.source
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    titles = []
    while len(rows) > 1 and width > 1 and _is_title(rows[0][1], width, delimiter):
        titles.append(" ".join(rows[0][1]).strip())
        rows = rows[1:]
    line, first = rows[0]
    has_header = source.header if source.header is not None else _looks_like_header(rows, request)
    if has_header:
        return Dialect(
            delimiter, line + 1 + sum(cell.count("\n") for cell in first), first, len(first), titles
        )
    return Dialect(delimiter, line, None, max(width, len(first)), titles, first)


def _is_title(cells: list[str], width: int, delimiter: str) -> bool:
    if _NUMERIC.fullmatch(cells[0]):
        return False
    return len(cells) > width if delimiter == " " else _filled(cells) == 1 and " " in cells[0]


def _looks_like_header(rows: Sample, request: Request) -> bool:
    line, first = rows[0]
    choices = [choice for role in ROLES if (choice := getattr(request.source, role))]
    if any(columns.position(choice) is None for choice in choices):
        return True
    used = [int(choice) - 1 for choice in choices] or [0, 1]
    used = [index for index in used if index < len(first)]
    if not used or any(_NUMERIC.fullmatch(first[index]) for index in used):
        return False
    later = [cells for _, cells in rows[1:] if cells != first]
    if {first[index] for index in used} & {cells[i] for cells in later for i in used if i < len(cells)} - {
        ""
    }:
        return False
    for index, cell in enumerate(first):
        below = [cells[index] for cells in later if index < len(cells) and cells[index]]
        if cell and below and all(map(_NUMERIC.fullmatch, below)):
            if _NUMERIC.fullmatch(cell):
                return False
            # Above numeric ids a word may still be an id, unless every used column starts with a word.
            if len(used) > 1 and all(first[i] for i in used) and cell not in ("\\N", "NA"):
                return True
    raise _unsure(request, line, first)


def _unsure(request: Request, line: int, cells: list[str]) -> LoadError:
    hint = "Put header=yes or header=no after the file."
    if not _score(cells, request) and not any(getattr(request.source, role) for role in ROLES):
        # Saying that it is a header would only lead to the question which columns are meant.
        by_name = "id=NAME" if request.part == "vertices" else "source=NAME target=NAME"
        hint = (
            f"Put {by_name} after the file, with the names in that row."
            " To give positions instead, add header=yes or header=no."
        )
    return LoadError(
        f"{request.source.name}, line {line}:"
        f" cannot tell whether {shown(', '.join(cells))} is a header or data",
        hint,
    )
