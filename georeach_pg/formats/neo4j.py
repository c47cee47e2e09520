"""The headers of neo4j-admin's import files: `code:ID(Airport)`, `:START_ID`, `tags:string[]`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from georeach_pg.formats.values import BadValue
from georeach_pg.formats.wording import shown

_ROLES = {"id": "id", "start_id": "source", "end_id": "target", "type": "type", "point": "geometry"}
_NUMBERS = ("int", "long", "short", "byte", "float", "double")
_OTHERS = [
    "label",
    "ignore",
    "vector",
    "boolean",
    "string",
    "char",
    "date",
    "time",
    "localtime",
    "datetime",
    "localdatetime",
    "duration",
]
_HEADER = re.compile(
    rf"(.*?):({'|'.join([*_ROLES, *_NUMBERS, *_OTHERS])})(?:\(([^()]*)\))?(\[\])?"
    r"(?:\{.*\})?(?: \([0-9]+\))?",  # options, and the number that tells columns of one name apart
    re.IGNORECASE,
)

_ACTION = ":ACTION"
_REMOVALS = re.compile(r".*:-(LABEL|PROPERTY)")
_OPEN_OPTIONS = re.compile(r"[^{}]*:[A-Za-z_]+(\([^()]*\))?(\[\])?\{[^{}]*")
# Stands between the parts of a composite id until the loader has seen them all.
JOINT = "\x01"


class Field(NamedTuple):
    name: str
    kind: str
    id_space: str | None
    is_array: bool

    @property
    def role(self) -> str | None:
        return None if self.is_array else _ROLES.get(self.kind)

    def value(self, cell: str) -> Any:
        """The cell as a property of the declared type."""
        return [self._one(item) for item in cell.split(";")] if self.is_array else self._one(cell)

    def _one(self, cell: str) -> Any:
        if self.kind == "boolean":
            return cell.lower() == "true"
        try:
            return Decimal(cell.replace(",", ".")) if self.kind in _NUMBERS else cell
        except InvalidOperation:
            raise BadValue(f"{shown(cell)} is not the {self.kind} that the header declares") from None


def field(column: str) -> Field | None:
    """What a column's header declares, if it is written in Neo4j's way."""
    match = _HEADER.fullmatch(column.replace(":+LABEL", ":LABEL")) if len(column) < 200 else None
    if match is None:
        return None
    kind = match[2].lower()
    name = match[1] or ("labels" if kind == "label" else kind)
    return Field(name, kind, match[3], bool(match[4]) or kind == "label")


def is_directive(column: str) -> bool:
    """Whether a column holds no data: it is marked as ignored, or says what to do with the row."""
    typed = field(column)
    return (
        column.upper() == _ACTION
        or bool(_REMOVALS.fullmatch(column))
        or (typed is not None and typed.kind == "ignore")
    )


def rejoined(cells: list[str], delimiter: str) -> list[str]:
    """A header's options need no quotes, though they may hold the delimiter: `id:ID{a:1, b:2}`."""
    joined: list[str] = []
    for cell in cells:
        if joined and "{" in joined[-1] and _OPEN_OPTIONS.fullmatch(joined[-1][:200]):
            joined[-1] += delimiter + cell
        else:
            joined.append(cell)
    return joined


class Rows:
    """Applies what a header says of whole rows: its composite ids, and the column of actions."""

    def __init__(self, columns: Sequence[str], roles: dict[str, str]) -> None:
        parts: dict[str, list[str]] = {"id": [], "source": [], "target": []}
        for column in columns:
            if (typed := field(column)) and typed.role in parts:
                parts[typed.role].append(column)
        self._composites = [
            found for role, found in parts.items() if found[1:] and roles.get(role) == found[0]
        ]
        self.has_composites = bool(self._composites)
        self._action = next((column for column in columns if column.upper() == _ACTION), "")
        self.applies = self.has_composites or bool(self._action)

    def apply(self, cells: dict[str, str]) -> bool:
        """Change the cells in place. False for a row that asks for a deletion."""
        action = cells.get(self._action, "").strip()
        if action.upper() in ("D", "DELETE"):
            return False
        if action.upper() not in ("", "C", "CREATE", "U", "UPDATE"):
            raise BadValue(
                f"{shown(action)} is no action", "Write CREATE, UPDATE or DELETE, or leave it empty."
            )
        for columns in self._composites:
            parts = [cells.pop(column, "").strip() for column in columns]
            for column, part in zip(columns, parts, strict=True):
                if (typed := field(column)) and typed.role == "id" and not column.startswith(":"):
                    cells[typed.name] = part
            cells[columns[0]] = JOINT.join(parts) if any(parts) else ""
        return True
