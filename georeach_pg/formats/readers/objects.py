"""NetworkX graphs and (Geo)DataFrames, known by their methods so that neither package is needed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
import shapely

from georeach_pg.errors import InvalidParameterError
from georeach_pg.formats import columns, values
from georeach_pg.formats.columns import Request
from georeach_pg.formats.readers import layers
from georeach_pg.formats.table import ENDS, ID, SAMPLE_ROWS, SOURCE, TARGET, Items, Row, Table, graph_edge

_BATCH = 10_000


def read(request: Request) -> Items:
    data = request.source.data
    if hasattr(data, "is_directed") and hasattr(data, "nodes"):
        return _read_networkx(data, request)
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _read_frame(data, request)
    raise InvalidParameterError(
        f"a {type(data).__name__} cannot be loaded", "Give a path, a NetworkX graph or a (Geo)DataFrame."
    )


def _read_networkx(network: Any, request: Request) -> Items:
    if "vertices" in request.parts:
        names = {str(name): 0 for _, attributes in network.nodes(data=True) for name in attributes}
        table = Table(request.only("vertices"), [ID, *names], unit="node", builtin={"id": ID})
        table.declare(network.graph.get("crs"))
        yield table
        seen: dict[int | str | None, Any] = {}
        for number, (node, attributes) in enumerate(network.nodes(data=True), 1):
            try:
                twin = seen.setdefault(values.vertex_id(_plain(node), request.source.decimal), node)
            except values.BadValue as bad:
                raise table.error(number, bad.cause, bad.hint) from None
            if twin is not node:
                raise table.error(number, f"the nodes {node!r} and {twin!r} have one id")
            cells = {**_cells(attributes), ID: _plain(node)}
            # NetworkX's own way to place a node is a pair, as in geometry="pos".
            if isinstance(pair := cells.get(table.roles.get("geometry", "")), tuple | list | np.ndarray):
                cells[table.roles["geometry"]] = shapely.Point(pair)
            yield Row(table, number, cells)
    if "edges" in request.parts:
        names = {str(name): 0 for _, _, attributes in network.edges(data=True) for name in attributes}
        sample = [_cells(attributes) for *_, attributes in islice(network.edges(data=True), SAMPLE_ROWS)]
        table = Table(
            request.only("edges"), [SOURCE, TARGET, *names], unit="edge", builtin=ENDS, sample=sample
        )
        table.declare(network.graph.get("crs"))
        yield table
        for number, (u, v, attributes) in enumerate(network.edges(data=True), 1):
            cells = {**_cells(attributes), SOURCE: _plain(u), TARGET: _plain(v)}
            yield graph_edge(table, number, cells, network.is_directed())


def _cells(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(name): _plain(value) for name, value in attributes.items()}


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _read_frame(frame: Any, request: Request) -> Items:
    # A named index is data: OSMnx keeps `osmid`, and `u` and `v`, there.
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if levels:
        frame = frame.reset_index(level=levels)
    names = [str(column) for column in frame.columns]
    geometry = getattr(frame, "active_geometry_name", None)
    builtin = {"geometry": str(geometry)} if geometry else {}
    sample = list(_records(frame.iloc[:SAMPLE_ROWS], names))
    table = Table(request, names, unit="row", builtin=builtin, sample=sample)
    for role in columns.ID_ROLES:
        if role in table.roles:
            layers.refuse_small_floats(table, role, str(frame.dtypes.iloc[names.index(table.roles[role])]))
    return layers.rows(table, _records(frame, names), frame.crs if geometry else None)


def _records(frame: Any, names: list[str]) -> Iterator[Mapping[str, Any]]:
    for start in range(0, len(frame), _BATCH):
        batch = frame.iloc[start : start + _BATCH]
        # Column by column, since a row of mixed types would turn its integers into floats.
        cells = [batch.iloc[:, index].tolist() for index in range(len(names))]
        # pandas has no other way than NaN to say "no value".
        for row, absent in zip(zip(*cells, strict=True), batch.isna().to_numpy().tolist(), strict=True):
            yield {
                name: _plain(cell) for name, cell, gone in zip(names, row, absent, strict=True) if not gone
            }
