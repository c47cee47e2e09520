"""The research formats, which all start with the number of vertices.

GRAIL's `.gra` has a title before that, then `id: neighbour ... #`. GeoReach's and 3DReach's authors use a
pair of files: `id,degree,neighbour,...` and `id,0` or `id,1,lon,lat`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from georeach_pg.errors import LoadError
from georeach_pg.formats.columns import Request, is_known
from georeach_pg.formats.readers.sniffing import COMMENT_SIGNS
from georeach_pg.formats.table import ENDS, ID, SOURCE, TARGET, Block, Items, Row, Table
from georeach_pg.formats.text import TextFile, split_lines
from georeach_pg.formats.wording import shown

_BATCH = 50_000
_GRA = re.compile(r"\s*(?:[^\r\n]*[\r\n]\s*)??[0-9]+[ \t]*[\r\n]\s*[0-9]+ ?:")
_PAIR = re.compile(r"\s*[0-9]+[ \t,;]*[\r\n]\s*[0-9]+[ \t]*[,;\t ][ \t]*[0-9]+[,;\s]")
_POINT_ZERO = re.compile(r"(?<=[0-9])\.0++(?![^\s,;])")
_COUNT = re.compile(r"\s*([0-9]{1,18})[\s,;]*")
_GRA_LINE = re.compile(r"\s*([0-9]{1,18}) ?:((?:\s*+[0-9]{1,18}+(?![0-9]))*+)\s*#\s*")
_PAIR_LINE = re.compile(r"\s*(?:[0-9]{1,18}+(?:[\s,;]++|$)){2,}+")


def recognises(head: str) -> bool:
    start = _start(head)
    return bool(_GRA.match(start) or _PAIR.match(start))


def _start(head: str) -> str:
    return "".join(line for _, line in _content(enumerate(split_lines(head[:4096])))) + "\n"


def _content(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Without what an editor or a spreadsheet adds: titles, comments, empty rows, quotes, 1.0 for 1."""
    has_begun = False
    for number, line in lines:
        line = _POINT_ZERO.sub("", line.replace('"', "")) if "." in line or '"' in line else line
        text = line.strip(" \t\r\n,;")
        if text and not text.startswith(COMMENT_SIGNS) and (has_begun or not _is_title(text)):
            has_begun = True
            yield number, line


def _is_title(text: str) -> bool:
    """As opposed to the count, or to the header of a table."""
    words = text.split()[:20]
    return not (text[0].isdigit() or re.search(r"[,;|\t]", text) or sum(map(is_known, words)) > 1)


def read(file: TextFile, request: Request) -> Items:
    is_gra = bool(_GRA.match(_start(file.head)))
    lines = _counted_lines(file, is_gra)
    if request.part == "vertices" and not is_gra:
        yield from _read_locations(lines, request)
    else:
        yield from _read_neighbours(lines, request, is_gra)


def _counted_lines(file: TextFile, has_title: bool) -> Iterator[tuple[int, str]]:
    """The lines after the count, which shows whether the file is complete."""
    lines = _content(file.lines())
    count = _COUNT.fullmatch(next(lines, (0, ""))[1])
    if count is None and has_title:
        count = _COUNT.fullmatch(next(lines, (0, ""))[1])
    if count is None:
        raise LoadError(f"{file.name} does not start with the number of vertices")
    found = 0
    for item in lines:
        found += 1
        yield item
    if found != int(count[1]):
        raise LoadError(
            f"{file.name} announces {int(count[1]):,} vertices but lists {found:,}",
            "Check that the file is complete. If it is a table and not an adjacency list, add format=csv.",
        )


def _read_locations(lines: Iterator[tuple[int, str]], request: Request) -> Items:
    table = Table(request.only("vertices"), [ID, "lon", "lat"], builtin={"id": ID})
    yield table
    for number, line in lines:
        separator = next((sign for sign in ";\t," if sign in line), None)
        match [cell.strip() for cell in line.strip().rstrip(",;").split(separator)]:
            case [vertex, "0"]:
                yield Row(table, number, {ID: vertex})
            case [vertex, "1", lon, lat] if lon and lat:
                yield Row(table, number, {ID: vertex, "lon": lon, "lat": lat})
            case _:
                raise table.error(number, f"{shown(line.strip())} is neither `id,0` nor `id,1,lon,lat`")


def _read_neighbours(lines: Iterator[tuple[int, str]], request: Request, is_gra: bool) -> Items:
    vertices = Table(request.only("vertices"), [ID], builtin={"id": ID})
    edges = Table(request.only("edges"), [SOURCE, TARGET], builtin=ENDS)
    vertex_rows: list[str] = []
    edge_rows: list[str] = []
    wanted = [(vertices, vertex_rows)] * ("vertices" in request.parts)
    wanted += [(edges, edge_rows)] * ("edges" in request.parts)

    def flush() -> Items:
        yield from (Block(table, None, "".join(rows), True) for table, rows in wanted if rows)
        vertex_rows.clear()
        edge_rows.clear()

    yield from (table for table, _ in wanted)
    for number, line in lines:
        vertex, neighbours = _parse(edges, number, line, is_gra)
        vertex_rows.append(f"{number},{vertex}\n")
        edge_rows.extend(f"{number},{vertex},{neighbour}\n" for neighbour in neighbours)
        if len(vertex_rows) + len(edge_rows) >= _BATCH:
            yield from flush()
    yield from flush()


def _parse(table: Table, number: int, line: str, is_gra: bool) -> tuple[str, list[str]]:
    if is_gra and (match := _GRA_LINE.fullmatch(line)):
        return match[1], match[2].split()
    if is_gra or not _PAIR_LINE.fullmatch(line):
        form = "id: neighbour ... #" if is_gra else "id,degree,neighbour,..."
        raise table.error(number, f"{shown(line.strip())} is not `{form}`")
    vertex, degree, *neighbours = line.replace(",", " ").replace(";", " ").split()
    if int(degree) != len(neighbours):
        raise table.error(
            number,
            f"the degree is {degree} but {len(neighbours)} neighbours follow",
            "Give the file of locations as --vertices and the file of neighbours as --edges.",
        )
    return vertex, neighbours
