"""What `trace` returns, and its conversions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from georeach_pg.errors import GeoReachError
from georeach_pg.querying.features import flatten

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

STEP_COLUMNS = ("id", "key", "parent", "hops", "cost")
_COLUMN_TYPES = {"id": "int64", "key": "string", "parent": "Int64", "hops": "int64", "cost": "float64"}


class TraceStep(NamedTuple):
    """A vertex that a trace reached. `parent` is the one before it, and `cost` is None without a weight."""

    id: int
    parent: int | None
    hops: int
    cost: float | None
    key: str | None
    geom: BaseGeometry | None
    props: dict[str, Any]


@dataclass(frozen=True)
class Trace(Sequence[TraceStep]):
    """The steps of a trace, nearest first. `crs` is the graph's coordinate system, such as "EPSG:4326"."""

    steps: tuple[TraceStep, ...]
    direction: str
    crs: str | None

    def __len__(self) -> int:
        return len(self.steps)

    def __iter__(self) -> Iterator[TraceStep]:
        return iter(self.steps)

    @overload
    def __getitem__(self, position: int) -> TraceStep: ...
    @overload
    def __getitem__(self, position: slice) -> Trace: ...
    def __getitem__(self, position: int | slice) -> TraceStep | Trace:
        if isinstance(position, slice):
            return Trace(self.steps[position], self.direction, self.crs)
        return self.steps[position]

    def __repr__(self) -> str:
        return f"<Trace of {len(self):,} {'vertex' if len(self) == 1 else 'vertices'}, {self.direction}>"

    def to_geodataframe(self) -> Any:
        """A row for each step, with id, key, parent, hops, cost, each property, and the geometry."""
        geopandas, pandas = _library("geopandas"), _library("pandas")
        features = flatten(self.steps, STEP_COLUMNS)
        columns = {}
        for name in features.columns:
            cells = [row[name] for row in features.rows]
            columns[name] = pandas.Series(cells, dtype=_COLUMN_TYPES.get(name) or _nullable_type(cells))
        return geopandas.GeoDataFrame(
            columns, geometry=geopandas.GeoSeries(features.geometries, crs=self.crs)
        )

    def to_networkx(self) -> Any:
        """A node for each step, named by its id, and an edge between each step and its parent.

        An edge points as it does in the graph. For the direction `both`, the result is undirected.
        """
        networkx = _library("networkx")
        graph = networkx.Graph() if self.direction == "both" else networkx.DiGraph()
        if self.crs is not None:
            graph.graph["crs"] = self.crs
        features = flatten(self.steps, STEP_COLUMNS)
        for row, geometry in zip(features.rows, features.geometries, strict=True):
            attributes = row | {"id": None, "geometry": geometry}
            graph.add_nodes_from([(row["id"], {name: v for name, v in attributes.items() if v is not None})])
        graph.add_edges_from(
            (step.id, step.parent) if self.direction == "in" else (step.parent, step.id)
            for step in self.steps
            if step.parent in graph
        )
        return graph


def _nullable_type(cells: list[Any]) -> str | None:
    """Beside a missing value, pandas would turn integers into floats, which round long ids."""
    found = [cell for cell in cells if cell is not None]
    if 0 < len(found) < len(cells):
        if all(isinstance(cell, bool) for cell in found):
            return "boolean"
        if all(type(cell) is int and abs(cell) < 2**63 for cell in found):
            return "Int64"
    return None


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise GeoReachError(f"this conversion needs {name}", f"Run `pip install {name}`.") from error
