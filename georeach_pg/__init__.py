"""A spatial graph store in PostGIS that answers RangeReach queries."""

from importlib import import_module
from typing import TYPE_CHECKING

from georeach_pg.errors import (
    DuplicateVertexError,
    GeoReachError,
    GeoReachWarning,
    IndexUnusableError,
    InvalidLocationError,
    InvalidParameterError,
    InvalidRegionError,
    LoadError,
    QueryTimeoutError,
    SchemaError,
    ServerError,
    SridMismatchError,
    UnknownVertexError,
)

__all__ = [
    "AsyncGraphRepository",
    "AttachSummary",
    "DuplicateVertexError",
    "EdgeRecord",
    "ExplainStep",
    "GeoReachError",
    "GeoReachWarning",
    "GraphRepository",
    "IndexUnusableError",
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
    "Trace",
    "TraceStep",
    "UnknownVertexError",
    "VertexRecord",
]

if TYPE_CHECKING:
    from georeach_pg.attaching import AttachSummary
    from georeach_pg.building import Status
    from georeach_pg.loading import LoadSummary, Source
    from georeach_pg.repository.asynchronous import AsyncGraphRepository
    from georeach_pg.repository.records import EdgeRecord, ExplainStep, VertexRecord
    from georeach_pg.repository.synchronous import GraphRepository
    from georeach_pg.repository.traces import Trace, TraceStep
else:
    # Each is imported on first use, so that a program waits only for the libraries that it needs.
    _LAZY = {
        "AsyncGraphRepository": "repository.asynchronous",
        "AttachSummary": "attaching",
        "EdgeRecord": "repository.records",
        "ExplainStep": "repository.records",
        "GraphRepository": "repository.synchronous",
        "LoadSummary": "loading",
        "Source": "loading",
        "Status": "building",
        "Trace": "repository.traces",
        "TraceStep": "repository.traces",
        "VertexRecord": "repository.records",
    }

    def __dir__():
        return sorted({*globals(), *_LAZY})

    def __getattr__(name):
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
