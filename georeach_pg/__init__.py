"""A spatial graph store in PostGIS that answers RangeReach queries."""

from importlib import import_module
from typing import TYPE_CHECKING

from georeach_pg.errors import (
    GeoReachError,
    InvalidLocationError,
    InvalidParameterError,
    InvalidRegionError,
    LoadError,
    SchemaError,
    ServerError,
    SridMismatchError,
    UnknownVertexError,
)
from georeach_pg.repository.asynchronous import AsyncGraphRepository
from georeach_pg.repository.errors import DuplicateVertexError, QueryTimeoutError
from georeach_pg.repository.records import EdgeRecord, ExplainStep, VertexRecord
from georeach_pg.repository.synchronous import GraphRepository

__all__ = [
    "AsyncGraphRepository",
    "DuplicateVertexError",
    "EdgeRecord",
    "ExplainStep",
    "GeoReachError",
    "GraphRepository",
    "InvalidLocationError",
    "InvalidParameterError",
    "InvalidRegionError",
    "LoadError",
    "LoadSummary",
    "QueryTimeoutError",
    "SchemaError",
    "ServerError",
    "Source",
    "SridMismatchError",
    "Status",
    "UnknownVertexError",
    "VertexRecord",
]

if TYPE_CHECKING:
    from georeach_pg.building import Status
    from georeach_pg.loading import LoadSummary, Source
else:
    # Imported on first use, so that a program that only queries does not wait for SciPy and the readers.
    _LAZY = {"LoadSummary": "loading", "Source": "loading", "Status": "building"}

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
