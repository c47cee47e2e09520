"""What to load, and the settings that say how to read it."""

from __future__ import annotations

import codecs
import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Real
from typing import Any, Literal, get_args

from georeach_pg.errors import InvalidParameterError

Format = Literal[
    "csv", "geojson", "gdal", "gpkg", "shp", "graphml", "parquet", "adjacency", "tntp", "table", "sql"
]
Direction = Literal["forward", "reverse", "both"]
Missing = Literal["error", "skip", "create"]
Column = str | int | None


@dataclass(frozen=True)
class Source:
    """One input of a load. The settings have the same names on the command line, as `name=value`.

    `data` is a path, a NetworkX graph, a (Geo)DataFrame or, with `format="table"` or `"sql"`, a table's name
    or a query. A column is given by name or by position from 1; `""` means that there is no such column.
    """

    data: Any
    _: KW_ONLY
    format: Format | None = None
    layer: str | None = None
    srid: int | None = None

    id: Column = None
    key: Column = None
    lon: Column = None
    lat: Column = None
    geometry: Column = None
    source: Column = None
    target: Column = None
    type: Column = None

    prefix: str | None = None
    source_prefix: str | None = None
    target_prefix: str | None = None
    direction: Direction | None = None
    outlet: str | int | None = None

    delimiter: str | None = None
    header: bool | None = None
    comments: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    oneway: Column = None
    tolerance: float | None = None
    lines: Literal["keep"] | None = None

    # Only for attached tables.
    edge_type: str | None = None
    props: str | Sequence[str] | None = None
    where: str | None = None

    def __post_init__(self) -> None:
        require_choice("format", self.format, get_args(Format))
        require_choice("direction", self.direction, get_args(Direction))
        require_choice("decimal", self.decimal, (".", ","))
        require_choice("header", self.header, (True, False))
        require_choice("comments", self.comments, (True, False))
        require_choice("lines", self.lines, ("keep",))
        if self.direction is not None and self.oneway not in (None, ""):
            raise InvalidParameterError(
                "direction= and oneway= contradict each other",
                "Give direction= for all rows alike, or oneway= for a column that decides each row.",
            )
        if self.tolerance is not None and not (
            isinstance(self.tolerance, Real) and 0 <= self.tolerance < math.inf
        ):
            raise InvalidParameterError(
                f"tolerance cannot be {self.tolerance!r}", "Give a distance of 0 or more: metres for lon/lat."
            )
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InvalidParameterError(
                f"{self.delimiter!r} cannot be a delimiter", "Give one character, such as ; or a tab."
            )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise InvalidParameterError(
                    f"unknown encoding {self.encoding!r}", "Use a name such as cp1252, latin-1 or utf-16."
                ) from None

    @property
    def name(self) -> str:
        """What messages call it."""
        if self.format == "sql":
            return "the query"
        if isinstance(self.data, str | os.PathLike):
            return os.fsdecode(self.data)
        return f"the {self.data.__class__.__name__}"


SETTINGS = tuple(setting.name for setting in fields(Source))[1:]
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
_YES, _NO = ("yes", "y", "true", "t", "on", "1"), ("no", "n", "false", "f", "off", "0", "")


def parse_setting(name: str, text: str) -> tuple[str, Any]:
    """The keyword of `Source` and its value, for `name=text` on the command line."""
    key = name.replace("-", "_")
    if key not in SETTINGS:
        known = ", ".join(SETTINGS).replace("_", "-")
        raise InvalidParameterError(f"There is no setting {name}. The settings are: {known}.")
    if key in ("header", "comments"):
        if text.strip().lower() not in _YES + _NO:
            raise InvalidParameterError(f"{name}: {text!r} is neither yes nor no.")
        return key, text.strip().lower() in _YES
    try:
        if key in ("srid", "tolerance"):
            return key, int(text) if key == "srid" else float(text)
    except ValueError:
        raise InvalidParameterError(f"{name}: {text!r} is not a plain number.") from None
    return key, _DELIMITERS.get(text, text) if key == "delimiter" else text


def require_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value is not None and value not in choices:
        raise InvalidParameterError(
            f"{name} cannot be {value!r}", f"Use one of: {' '.join(map(str, choices))}"
        )


def as_sources(given: Any) -> list[Source]:
    """None, one input or a list of them, each a `Source` or just its data."""
    inputs = [] if given is None else given if isinstance(given, list | tuple) else [given]
    return [item if isinstance(item, Source) else Source(item) for item in inputs]
