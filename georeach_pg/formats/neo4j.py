"""The headers of neo4j-admin's import files: `code:ID(Airport)`, `:START_ID`, `tags:string[]`."""

from __future__ import annotations

import re
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from georeach_pg.formats.values import BadValue
from georeach_pg.formats.wording import shown

_ROLES = {"id": "id", "start_id": "source", "end_id": "target", "type": "type", "point": "geometry"}
_NUMBERS = ("int", "long", "short", "byte", "float", "double")
_OTHERS = [
    "label",
    "ignore",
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
    rf"(.*?):({'|'.join([*_ROLES, *_NUMBERS, *_OTHERS])})(?:\(([^()]*)\))?(\[\])?(?:\{{.*\}})?", re.IGNORECASE
)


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
    match = _HEADER.fullmatch(column) if len(column) < 200 else None
    if match is None:
        return None
    kind = match[2].lower()
    name = match[1] or ("labels" if kind == "label" else kind)
    return Field(name, kind, match[3], bool(match[4]) or kind == "label")
