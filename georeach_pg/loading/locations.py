"""Decides the graph's SRID and each input's, then checks the locations and converts them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import psycopg

from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements
from georeach_pg.errors import LoadError
from georeach_pg.formats.crs import LON_LAT
from georeach_pg.formats.limits import MAX_POINTS
from georeach_pg.formats.table import Table
from georeach_pg.loading.staging import Staging

_SQL = statements("statements/load_locations.sql")
_NO_LOCATION = "For a vertex without a location, leave both coordinates empty."


@dataclass(frozen=True)
class Before:
    """The graph as the load found it."""

    srid: int
    has_vertices: bool
    has_locations: bool

    @classmethod
    def of(cls, graph: Graph) -> Before:
        return cls(*graph.execute(_SQL["graph"]).fetchall()[0])


class _Found(NamedTuple):
    origin: int
    srid: int
    rows: int
    in_degree_range: bool


def is_geographic(graph: Graph, srid: int) -> bool:
    geographic = srid != 0 and graph.scalar(_SQL["geographic"], [srid])
    if geographic is None:
        raise LoadError(
            f"SRID {srid} is not known to this database",
            "Give an EPSG code such as 4326, or 0 for plain coordinates on a plane.",
        )
    return bool(geographic)


class Systems(NamedTuple):
    srid: int  # the graph's
    foreign: dict[int, int]  # the SRID of each input that is in another
    geographic: list[int]  # those in use that are in degrees


def locate(staging: Staging, settled: int | None, fallback: int, is_explicit: bool) -> Systems:
    """Fill `_load_located`. The graph's SRID is `settled`, or what the inputs say, or `fallback`."""
    graph = staging.graph
    for origin, line in graph.execute(_SQL["half_coordinate"]):
        raise staging.table(origin).error(line, "only one of the two coordinates is given", _NO_LOCATION)
    survey = [_Found(*row) for row in graph.execute(_SQL["survey"])]
    stated = [(found, _stated_srid(staging.table(found.origin), found)) for found in survey]
    if settled is None:
        degrees = (
            LON_LAT for f, _ in stated if f.in_degree_range and staging.table(f.origin).suggests_degrees
        )
        settled = next((srid for _, srid in stated if srid is not None), next(degrees, fallback))

    srids = [settled] * len(staging.tables)
    for found, srid in stated:
        table = staging.table(found.origin)
        if srid is None:
            _doubt_degrees(graph, table, found, settled, is_explicit)
        elif settled != 0 and (found.srid == 0 or table.request.source.srid is not None):
            srids[found.origin - 1] = srid
    overrides = [settled == 0 or table.request.source.srid is not None for table in staging.tables]
    graph.execute(_SQL["locate"], {"srids": srids, "overrides": overrides})

    in_use = {settled, *(srid for _, srid in stated if srid is not None)}
    geographic = [srid for srid in in_use if is_geographic(graph, srid)]
    _check(staging, geographic)
    foreign = {found.origin: srid for found, srid in stated if srid not in (None, settled) and settled != 0}
    return Systems(settled, foreign, geographic)


def convert(staging: Staging, systems: Systems) -> None:
    """Bring all locations into the graph's SRID."""
    graph, (settled, foreign, geographic) = staging.graph, systems
    for origin, srid in foreign.items():
        table = staging.table(origin)
        table.note(f"converted from SRID {srid} to {settled}")
        try:
            graph.execute(_SQL["transform"], {"origin": origin, "srid": settled})
        except psycopg.InternalError as error:
            cause = error.diag.message_primary
            raise LoadError(
                f"{table.name} cannot be converted from SRID {srid} to {settled}: {cause}",
                "If it is in another system, put srid=N after the file.",
            ) from None
    if foreign:
        # A junction is in the system of the first lines, whichever input it is counted to.
        if any(table.kind == "drawn" for table in staging.tables):
            graph.execute(_SQL["transform"], {"origin": None, "srid": settled})
        _check(staging, geographic)


def _stated_srid(table: Table, found: _Found) -> int | None:
    if table.request.source.srid is not None:
        return table.request.source.srid
    by_default = LON_LAT if table.degrees_by_default and found.in_degree_range else None
    return found.srid or (by_default if table.srid is None else table.srid)


def _doubt_degrees(graph: Graph, table: Table, found: _Found, srid: int, is_explicit: bool) -> None:
    if not (table.suggests_degrees and found.in_degree_range and srid != 0) or is_geographic(graph, srid):
        return
    if not is_explicit:
        raise LoadError(
            f"{table.name} seems to be in degrees, but the graph has SRID {srid}",
            f"Put srid={LON_LAT} after the file to convert it, or srid={srid} to take it as it is.",
        )
    table.note(f"taken to be in SRID {srid}; if it is in degrees, put srid={LON_LAT} after the file")


def _check(staging: Staging, geographic: list[int]) -> None:
    parameters = {"geographic": geographic, "max_points": MAX_POINTS}
    for origin, line, fault, srid, west, south, east, north, detail in staging.graph.execute(
        _SQL["bad_location"], parameters
    ):
        if fault == "range":
            cause, hint = _out_of_range(srid, max(west, east, key=abs), max(south, north, key=abs))
        else:
            cause, hint = {
                "type": (f"a {detail} cannot be a location", "Use a point, a line or a polygon."),
                "infinite": ("a coordinate is NaN, infinite or beyond 1e15", _NO_LOCATION),
                "size": (f"the geometry has more than {MAX_POINTS:,} points", "Simplify it."),
                "invalid": (f"the geometry is invalid: {detail}", "Repair it, with ST_MakeValid for one."),
            }[fault]
        raise staging.table(origin).error(line, cause, hint)


def _out_of_range(srid: int, lon: float, lat: float) -> tuple[str, str]:
    projected = "If these are not degrees, give their system with --srid, or with srid= after the file."
    if abs(lat) > 90:
        swapped = "Longitude and latitude may be swapped: name the columns with lon= and lat=."
        return f"the latitude {lat} is beyond ±90 (SRID {srid})", f"{swapped} {projected}"
    return (
        f"the longitude {lon} is beyond ±180 (SRID {srid})",
        f"Subtract 360 from one above 180. {projected}",
    )
