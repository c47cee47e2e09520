"""Sends NumPy's integer arrays in PostgreSQL's binary format, which neither side has to spell out."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
import psycopg
from numpy.typing import NDArray
from psycopg.adapt import Dumper, PyFormat
from psycopg.pq import Format

from georeach_pg.db.graph import Graph

_TYPES = {4: psycopg.postgres.types["int4"], 8: psycopg.postgres.types["int8"]}


class _ArrayDumper(Dumper):
    format = Format.BINARY

    def get_key(self, obj: NDArray[Any], format: PyFormat) -> tuple[type, type]:
        return self.cls, obj.dtype.type

    def upgrade(self, obj: NDArray[Any], format: PyFormat) -> Dumper:
        dumper = _ArrayDumper(self.cls)
        dumper.oid = _TYPES[obj.itemsize].array_oid
        return dumper

    def dump(self, obj: NDArray[Any]) -> bytes:
        elements = np.empty(len(obj), dtype=[("length", ">i4"), ("value", f">i{obj.itemsize}")])
        elements["length"], elements["value"] = obj.itemsize, obj
        # One dimension, no NULL, the elements' type, their number, and the first subscript.
        return struct.pack(">iiIii", 1, 0, _TYPES[obj.itemsize].oid, len(obj), 1) + elements.tobytes()


def send(graph: Graph, text: str, *params: Any) -> list[Any]:
    """The rows of a statement that takes int32 arrays as integer[], and int64 ones as bigint[]."""
    with graph.cursor() as cursor:
        cursor.adapters.register_dumper(np.ndarray, _ArrayDumper)
        cursor.execute(graph.sql(text), params, prepare=False, binary=True)
        return cursor.fetchall() if cursor.description else []
