"""GraphML, streamed through expat. A document that declares entities is refused."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple
from xml.parsers import expat

from georeach_pg.errors import LoadError
from georeach_pg.formats.columns import Request
from georeach_pg.formats.limits import MAX_LINE, MAX_NESTING, MAX_TAG
from georeach_pg.formats.table import ENDS, ID, SOURCE, TARGET, Items, Row, Table, graph_edge
from georeach_pg.formats.text import TextFile

_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)[\w:.-]{1,90};")
_NO_ENTITIES = ("XML entities are never expanded", "Write their text in their place.")


class _Key(NamedTuple):
    name: str
    domain: str
    type: str


@dataclass
class _Element:
    tag: str
    line: int
    attributes: dict[str, str]
    cells: dict[str, Any]


def read(file: TextFile, request: Request) -> Items:
    reader = _Reader(file.name, request)
    unfinished = 0
    for line, block in file.blocks():
        # Blank lines may not precede the XML declaration, but editors leave them.
        unfinished = 0 if reader.feed(block if line > 1 or unfinished else block.lstrip()) else unfinished
        unfinished += len(block)
        if unfinished > MAX_LINE:
            raise reader.error(f"an element is longer than {MAX_LINE:,} characters")
        yield from reader.take()
    reader.feed("", final=True)
    yield from reader.take()
    if not reader.tables:
        raise LoadError(f"{file.name} has no <graph> element")
    for table in reader.tables.values():
        table.declare(reader.crs)


class _Reader:
    def __init__(self, name: str, request: Request) -> None:
        self.tables: dict[str, Table] = {}
        self.crs: str | None = None
        self._name, self._request = name, request
        self._keys: dict[str, _Key] = {}
        self._defaults: dict[str, str] = {}
        self._open: list[_Element] = []
        self._text: list[str] = []
        self._items: list[Table | Row] = []
        self._closed_any = self._has_doctype = False
        self._tail = ""
        self._fed = self._parsed = self._edges = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.StartDoctypeDeclHandler = self._start_doctype
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def feed(self, block: str, final: bool = False) -> bool:
        """Whether a vertex or an edge ended in this block."""
        self._closed_any = False
        data = block.encode()
        self._fed += len(data)
        try:
            self._parser.Parse(data, final)
        except expat.ExpatError as error:
            raise self.error(f"invalid XML ({expat.ErrorString(error.code)})") from None
        self._parsed = max(self._parsed, self._parser.CurrentByteIndex)
        if self._fed - self._parsed > MAX_TAG:
            raise self.error(f"a tag or a comment is longer than {MAX_TAG:,} bytes")
        # After a DOCTYPE, expat drops an entity that it does not know from an attribute without a word.
        if self._has_doctype and (entity := _ENTITY.search(self._tail + block)):
            raise LoadError(f"{self._name} uses {entity[0]}, but {_NO_ENTITIES[0]}", _NO_ENTITIES[1])
        self._tail = block[-100:]
        return self._closed_any

    def take(self) -> list[Table | Row]:
        items, self._items = self._items, []
        return items

    def error(self, cause: str, hint: str | None = None) -> LoadError:
        return LoadError(f"{self._name}, line {self._parser.CurrentLineNumber}: {cause}", hint)

    def _refuse_entity(self, *_: Any) -> None:
        raise self.error(*_NO_ENTITIES)

    def _start_doctype(self, *_: Any) -> None:
        self._has_doctype = True

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if len(self._open) >= MAX_NESTING:
            raise self.error(f"the XML is nested more than {MAX_NESTING} levels deep")
        if not self._open and tag != "graphml":
            raise self.error(f"this is <{tag[:60]}>, not GraphML")
        if tag == "hyperedge":
            raise self.error("hyperedges are not supported", "Replace each by a vertex and edges.")
        if tag == "key":
            key = attributes.get("id", "")
            described = attributes.get("attr.name", key), attributes.get("for", "all")
            self._keys[key] = _Key(*described, attributes.get("attr.type", "string").lower())
        elif tag == "graph" and len(self._open) == 1:
            self._start_graph()
        self._open.append(_Element(tag, self._parser.CurrentLineNumber, attributes, {}))
        self._text.clear()

    def _start_graph(self) -> None:
        if self.tables:
            raise self.error("a second <graph> starts here", "Save each graph in its own file.")
        for part in self._request.parts:
            domain, builtin = ("node", {"id": ID}) if part == "vertices" else ("edge", ENDS)
            names = {key.name: 0 for key in self._keys.values() if key.domain in (domain, "all")}
            self.tables[part] = Table(
                self._request.only(part), [*builtin.values(), *names], name=self._name, builtin=builtin
            )
            self._items.append(self.tables[part])

    def _end(self, _: str) -> None:
        element = self._open.pop()
        if element.tag == "default":
            self._defaults[self._open[-1].attributes.get("id", "")] = "".join(self._text)
        elif element.tag == "data":
            self._add_data(element.attributes.get("key", ""), "".join(self._text))
        elif element.tag == "node":
            self._emit("vertices", element, {ID: element.attributes.get("id")})
        elif element.tag == "edge":
            source, target = element.attributes.get("source"), element.attributes.get("target")
            self._emit("edges", element, {SOURCE: source, TARGET: target})
        self._text.clear()

    def _is_undirected(self, edge: _Element) -> bool:
        if "directed" in edge.attributes:
            return edge.attributes["directed"].strip().lower() in ("false", "0")
        return self._open[-1].attributes.get("edgedefault", "").strip().lower() == "undirected"

    def _add_data(self, key: str, text: str) -> None:
        if key not in self._keys:
            raise self.error(f"no <key> declares {key[:60]!r}")
        if len(self._open) <= 2 and self._keys[key].name.lower() == "crs":
            self.crs = text.strip()
        self._open[-1].cells[self._keys[key].name] = _typed(text, self._keys[key].type)

    def _emit(self, part: str, element: _Element, builtin: dict[str, str | None]) -> None:
        self._closed_any = True
        if part in self.tables:
            keys = ((self._keys[key], text) for key, text in self._defaults.items() if key in self._keys)
            defaults = {k.name: _typed(text, k.type) for k, text in keys if k.domain in (element.tag, "all")}
            table, line, cells = self.tables[part], element.line, {**defaults, **element.cells, **builtin}
            if table.keeps_lines:  # each needs a number of its own, but many may share a line of the file
                self._edges += 1
                table.unit, line = "edge", self._edges
            is_directed = not self._is_undirected(element)
            self._items.append(
                graph_edge(table, line, cells, is_directed) if part == "edges" else Row(table, line, cells)
            )


def _typed(text: str, kind: str) -> Any:
    """The declared type, or the text as it is where it is not of that type."""
    try:
        if kind in ("int", "long"):
            return int(text)
        if kind in ("float", "double"):
            return float(text)
    except ValueError:
        return text if text.strip() else None
    return text.strip().lower() in ("true", "1") if kind == "boolean" else text
