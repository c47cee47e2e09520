"""SQLAlchemy models of the two public tables. The tables themselves come from `georeach init`."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import shapely
from geoalchemy2 import Geometry, WKBElement, WKTElement
from sqlalchemy import (
    BigInteger,
    FetchedValue,
    ForeignKeyConstraint,
    Index,
    MetaData,
    PrimaryKeyConstraint,
    Text,
    UniqueConstraint,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.ext.mutable import MutableDict
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

from georeach_pg.db.sources import quote_schema
from georeach_pg.querying.arguments import location_param

__all__ = ["Edge", "Models", "Vertex", "for_schema"]

# As in the database, since alembic's autogenerate compares them.
_VERTICES_COMMENT = "The graph's vertices. geom is an optional point, line or polygon; key an optional name."
_EDGES_COMMENT = "The graph's directed edges, one row per source, target and type."


class _Location(Geometry):
    """Travels as hex EWKB, the type's own text form. GeoAlchemy2 would call PostGIS functions to convert
    it, and those are found only when PostGIS is on the search_path."""

    cache_ok = True

    def column_expression(self, col: Any) -> Any:
        return col

    def bind_expression(self, bindvalue: Any) -> Any:
        return bindvalue

    def bind_processor(self, dialect: Any) -> Any:
        return _to_database

    def result_processor(self, dialect: Any, coltype: Any) -> Any:
        return lambda value: None if value is None else WKBElement(bytes.fromhex(value), extended=True)


def _to_database(value: Any) -> str | None:
    if isinstance(value, WKBElement):
        value = shapely.set_srid(shapely.from_wkb(value.desc), max(value.srid, 0))
    elif isinstance(value, WKTElement):
        value = value.as_ewkt().data
    return location_param(value)


def _props() -> Any:
    return mapped_column(MutableDict.as_mutable(JSONB()), server_default=text("'{}'::jsonb"), sort_order=1)


class _VertexColumns:
    __tablename__ = "vertices"

    id: Mapped[int] = mapped_column(BigInteger, autoincrement=False, server_default=FetchedValue())
    key: Mapped[str | None] = mapped_column(Text)
    geom: Mapped[Any | None] = mapped_column(_Location(geometry_type=None, spatial_index=False))
    props: Mapped[dict[str, Any]] = _props()


class _EdgeColumns:
    __tablename__ = "edges"

    source: Mapped[int] = mapped_column(BigInteger)
    target: Mapped[int] = mapped_column(BigInteger)
    type: Mapped[str] = mapped_column(Text, server_default=text("''::text"))
    props: Mapped[dict[str, Any]] = _props()


class Models(NamedTuple):
    """The classes of one graph, and the metadata that holds their tables."""

    Vertex: Any
    Edge: Any
    metadata: MetaData


def for_schema(schema: str) -> Models:
    """The models of the graph in `schema`: the same classes on every call."""
    quote_schema(schema)
    return _declare(schema)


@cache
def _declare(schema: str) -> Models:
    class Base(DeclarativeBase):
        metadata = MetaData(schema=schema)

    class Vertex(_VertexColumns, Base):
        """A row of `vertices`. `geom` takes Shapely, WKT or a GeoAlchemy2 element, and loads as the last."""

        __table_args__ = (
            PrimaryKeyConstraint("id", name="vertices_pkey"),
            UniqueConstraint("key", name="vertices_key_key"),
            {"comment": _VERTICES_COMMENT},
        )

    def refers(end: str) -> ForeignKeyConstraint:
        return ForeignKeyConstraint(
            [end], [Vertex.__table__.c.id], f"edges_{end}_fkey", onupdate="CASCADE", ondelete="CASCADE"
        )

    class Edge(_EdgeColumns, Base):
        """A row of `edges`."""

        __table_args__ = (
            PrimaryKeyConstraint("source", "target", "type", name="edges_pkey"),
            refers("source"),
            refers("target"),
            Index("edges_target_idx", "target"),
            {"comment": _EDGES_COMMENT},
        )

        # These also tell a flush to insert vertices before their edges.
        source_vertex = relationship(Vertex, foreign_keys="Edge.source")
        target_vertex = relationship(Vertex, foreign_keys="Edge.target")

    return Models(Vertex, Edge, Base.metadata)


Vertex, Edge, _ = for_schema("georeach")
