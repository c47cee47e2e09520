"""Joins the staged lines that name no ends, and stages the junctions and the edges that follow."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np
import psycopg
import shapely
from numpy.typing import NDArray

from georeach_pg.db.sources import statements
from georeach_pg.errors import LoadError
from georeach_pg.formats.columns import plain
from georeach_pg.formats.wording import counted
from georeach_pg.loading import locations
from georeach_pg.loading.lines.distances import Flags, Ints, Ruler
from georeach_pg.loading.lines.junctions import Network, join
from georeach_pg.loading.lines.passages import passages
from georeach_pg.loading.staging import Staging

_SQL = statements("statements/load_lines.sql")
# Properties that add up along a line, besides those whose names start with `length`.
_LENGTHS = ("len", "shapeleng", "shapelength", "distance", "traveltime", "cost", "reversecost", "reverseco")
_EXAMPLES = 3


def join_lines(staging: Staging) -> None:
    """This comes before the conversion to the graph's SRID, which would bend a line off the ends on it."""
    origins = staging.origins(lambda table: table.kind == "drawn")
    if not origins:
        return
    for origin, count in staging.graph.execute(_SQL["without_lines"], [origins]):
        staging.table(origin).notes["rows without a line, which join nothing"] += count
    srid = staging.graph.scalar(_SQL["srid"], [origins])
    if srid is not None:
        _Lines(staging, origins, srid).stage()
    staging.graph.execute(_SQL["drop_drawn"], {"origins": origins})


class _Lines:
    """The lines of all such inputs, which meet each other. Each array has one value for each line."""

    def __init__(self, staging: Staging, origins: list[int], srid: int) -> None:
        self._staging, self._graph, self._srid = staging, staging.graph, srid
        self._tables = [staging.table(origin) for origin in origins]
        self._parameters: dict[str, Any] = {"origins": origins, "srid": srid}
        *numbers, shapes = self._fetch("lines", 6)
        self._origin, self._row, self._id, forward, reverse = (np.array(n, dtype=np.int64) for n in numbers)
        self._is_kept = np.isin(self._origin, staging.origins(lambda table: table.keeps_lines))
        self._is_open, self._is_two_way = (forward | reverse) > 0, (forward & reverse) > 0
        self._shapes = shapely.from_wkb(shapes)
        self._refuse_other_shapes()
        # An edge is turned round later, with its properties. A kept line has no edge of its own to turn.
        turned = self._is_kept & (reverse > forward)
        self._shapes[turned] = shapely.reverse(self._shapes[turned])
        self._ruler = Ruler(locations.is_geographic(self._graph, srid))
        self._tolerance = max(float(table.request.source.tolerance or 0) for table in self._tables)

    def _fetch(self, statement: str, width: int) -> list[list[Any]]:
        cursor = self._graph.cursor()
        try:
            cursor.execute(self._graph.sql(_SQL[statement]), self._parameters, prepare=False, binary=True)
        except psycopg.InternalError as error:
            raise LoadError(
                f"the lines are joined in SRID {self._srid}, but a location cannot be converted to it:"
                f" {error.diag.message_primary}",
                "Convert the inputs to one coordinate system first.",
            ) from None
        rows = cursor.fetchall()
        return [[row[column] for row in rows] for column in range(width)]

    def _refuse_other_shapes(self) -> None:
        kinds = shapely.GeometryType
        is_line = np.isin(
            shapely.get_type_id(self._shapes), [kinds.POINT, kinds.LINESTRING, kinds.MULTILINESTRING]
        )
        for n in np.flatnonzero(~is_line):
            cause = f"a {self._shapes[n].geom_type} is among the lines"
            raise self._staging.table(self._origin[n]).error(
                self._row[n], cause, "Move it to a file of its own."
            )

    def stage(self) -> None:
        ids, xs, ys, is_new = self._fetch("points", 4)
        network = join(self._shapes, np.column_stack([xs, ys]).astype(float), self._tolerance, self._ruler)
        vertices = np.append(np.array(ids, dtype=np.int64), 0)[network.given]
        is_vertex = network.given >= 0

        # A junction becomes a vertex if an edge needs it. Kept lines can do without.
        lines = network.parts.line[network.stops.part]
        cut = np.flatnonzero(~self._is_kept[lines])
        needed, first = np.unique(network.stops.junction[cut], return_index=True)
        new, stated_by = needed[~is_vertex[needed]], lines[cut[first]][~is_vertex[needed]]
        last_id = self._graph.scalar(_SQL["last_id"])
        vertices[new], is_vertex[new] = last_id + 1 + np.arange(len(new)), True
        x, y = network.xy[new].T
        junctions = {"origin": self._origin[stated_by], "line": self._row[stated_by], "id": vertices[new]}
        self._run_on("junctions", junctions | {"x": x, "y": y})

        if len(cut):
            self._stage_edges(network, vertices)
        if self._is_kept.any():
            self._stage_passages(network, vertices, is_vertex, last_id + len(new))
        self._report(network, np.array(is_new, dtype=bool))

    def _run_on(self, statement: str, columns: dict[str, NDArray[Any]]) -> None:
        """Run a statement that reads these arrays as the table `_load_arrays`."""
        lengths = {
            str(origin): [c for c in table.props if plain(c).startswith("length") or plain(c) in _LENGTHS]
            for origin, table in zip(self._parameters["origins"], self._tables, strict=True)
        }
        with self._staging.arrays(columns):
            text = _SQL[statement].replace("@shared_props@", _SQL["shared_props"])
            self._graph.execute(text, self._parameters | {"lengths": json.dumps(lengths)})

    def _stage_edges(self, network: Network, vertices: Ints) -> None:
        """An edge for each stretch between two stops."""
        parts, stops = network.parts, network.stops
        starts = np.flatnonzero(~stops.is_end & ~self._is_kept[parts.line[stops.part]])
        lines = parts.line[stops.part[starts]]
        whole = np.bincount(parts.line, weights=parts.length)[lines]
        is_cut = (np.bincount(lines)[lines] > 1) & (whole > 0)
        share = np.divide(
            stops.along[starts + 1] - stops.along[starts], whole, out=np.ones(len(lines)), where=is_cut
        )
        ends = {"source": vertices[stops.junction[starts]], "target": vertices[stops.junction[starts + 1]]}
        self._run_on(
            "edges", {"origin": self._origin[lines], "line": self._row[lines], "share": share} | ends
        )
        self._count(
            "lines cut into several edges, each with its share of a length or cost", np.unique(lines[is_cut])
        )

    def _stage_passages(self, network: Network, vertices: Ints, is_vertex: Flags, last_id: int) -> None:
        found, remainders = passages(network, self._is_kept & self._is_open, self._is_two_way, is_vertex)
        of_lines = np.array([remainder.line for remainder in remainders], dtype=np.int64)
        self._run_on(
            "remainders",
            {
                "origin": self._origin[of_lines],
                "line": self._row[of_lines],
                "id": last_id + 1 + np.arange(len(remainders)),
                "share": np.array([remainder.share for remainder in remainders]),
                "shape": np.array([remainder.shape.wkb_hex for remainder in remainders], dtype=object),
            },
        )
        self._count("vertices for the rest of a line that is entered below a branch (see part_of)", of_lines)
        self._run_on(
            "passages",
            {
                "origin": self._origin[found.line],
                "line": self._row[found.line],
                "vertex": np.where(found.remainder > 0, last_id + found.remainder, self._id[found.line]),
                "junction": np.where(is_vertex[found.junction], vertices[found.junction], found.junction),
                "is_vertex": is_vertex[found.junction],
                "is_entry": found.is_entry,
            },
        )

    def _count(self, remark: str, lines: Ints) -> None:
        for origin, count in zip(*np.unique(self._origin[lines], return_counts=True), strict=True):
            self._staging.table(origin).notes[remark] += int(count)

    def _report(self, network: Network, is_new_point: Flags) -> None:
        parts, stops, table = network.parts, network.stops, self._tables[-1]
        unit = " m" if self._ruler.is_geographic else ""
        within = f"within {self._tolerance:g}{unit}" if self._tolerance else "exactly"
        for each in self._tables:
            each.note(f"lines are joined where they meet {within}")
        is_midway = ~stops.is_start & ~stops.is_end
        self._count("junctions midway along a line", parts.line[stops.part[is_midway]])
        self._count(
            "lines whose parts do not follow one another", np.flatnonzero(np.bincount(parts.line) > 1)
        )
        on_kept = is_midway & self._is_kept[parts.line[stops.part]] & (network.given[stops.junction] >= 0)
        if count := len(np.unique(stops.junction[on_kept])):
            table.warn(
                f"Vertices midway along a kept line: {count:,}. Closing one does not cut its line."
                " If they are valves, split the lines there first, or do not keep the lines."
            )
        is_short = (stops.junction[stops.is_start] == stops.junction[stops.is_end]) & (parts.length > 0)
        self._count("lines with both ends in one junction", parts.line[is_short])

        sizes = network.piece_sizes
        largest = f" (the largest has {sizes.max():,} of the {sizes.sum():,} lines)" if len(sizes) > 1 else ""
        table.note(f"separate pieces: {len(sizes):,}{largest}")
        table.note(f"near misses: {len(network.near_misses):,}")
        if misses := network.near_misses:
            places = ("({:.10g} {:.10g})".format(*network.xy[junction]) for _, junction in misses[:_EXAMPLES])
            examples = ", ".join(
                f"{gap:.3g}{unit} at {at}" for (gap, _), at in zip(misses, places, strict=False)
            )
            table.warn(
                f"Lines nearly meet in {counted(len(misses), 'place')}, but stay apart: {examples}."
                f" To join {'these' if misses[1:] else 'them'}, load again with --replace and"
                f" tolerance={_rounded_up(misses[:_EXAMPLES][-1][0]):g} after the file."
            )
        own = network.junction_of_given
        is_joined = np.isin(own, stops.junction) & (network.given[own] == np.arange(len(own)))
        if apart := int((is_new_point & ~is_joined).sum()):
            table.warn(
                f"Vertices that no line meets, or that lie on another vertex, have no edges: {apart:,}."
            )


def _rounded_up(gap: float) -> float:
    """To two digits, and clear of the gap itself."""
    unit = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return math.ceil(gap * 1.001 / unit) * unit
