"""Vertices as the features of a GIS: a row of plain values for each, beside its geometry."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

# What GeoPandas, CSV and GeoPackage call columns of their own.
_RESERVED = ("geometry", "wkt", "geom", "fid")


class Features(NamedTuple):
    """Every row has every column, with None where a vertex lacks the property."""

    columns: list[str]
    rows: list[dict[str, Any]]
    geometries: list[BaseGeometry | None]


def flatten(records: Sequence[Any], fields: Sequence[str]) -> Features:
    """Records that have `geom` and `props` become rows of their `fields`, and then of their properties.

    A property whose name is taken gets `props_` in front. A list or an object becomes JSON text.
    """
    properties = [_properties(record.props) for record in records]
    names = _column_names(list(dict.fromkeys(name for props in properties for name in props)), fields)
    rows = [
        {field: getattr(record, field) for field in fields}
        | {column: _plain(props.get(name)) for name, column in names.items()}
        for record, props in zip(records, properties, strict=True)
    ]
    return Features([*fields, *names.values()], rows, [record.geom for record in records])


def _properties(props: Any) -> Mapping[str, Any]:
    """SQL can store any JSON value as `props`."""
    return props if isinstance(props, Mapping) else {"props": props}


def _column_names(properties: list[str], fields: Sequence[str]) -> dict[str, str]:
    # Names are compared without regard to case, as a GeoPackage and a shapefile do.
    taken = {*fields, *_RESERVED}
    own = {name.lower() for name in properties}
    names = {}
    for name in properties:
        column = name
        while column.lower() in taken or (column != name and column.lower() in own):
            column = f"props_{column}"
        taken.add(column.lower())
        names[name] = column
    return names


def _plain(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value
