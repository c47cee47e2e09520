"""Vertices and regions as they are typed on the command line."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import click

from georeach_pg import GraphRepository
from georeach_pg.querying.arguments import BIGINT, Region, Shape, VertexRef, key_text, parse_wkt
from georeach_pg.repository.access import connect_once, ids_of, in_graphs_system, srid_of

# Lets a VERTEX such as -5 through. Click already takes whatever follows an option as its value.
NEGATIVE_NUMBERS = {"ignore_unknown_options": True}


class Numbers(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    """As many numbers as `form` has parts, with commas between them."""

    def __init__(self, form: str) -> None:
        self.name = form

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        parts = value.split(",")
        try:
            if len(parts) == len(self.name.split(",")):
                return tuple(map(float, parts))
        except ValueError:
            pass
        self.fail(f"{value!r} is not of the form {self.name}: numbers with decimal points", param, ctx)


def optional_region(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command, which also has the connection's options, `region: Region | None`."""

    @click.option("--bbox", type=Numbers("W,S,E,N"), help="The region, as a box.")
    @click.option("--wkt", metavar="TEXT", help="The region, as WKT or EWKT.")
    @click.option(
        "--region",
        "--geojson",
        "region_file",
        type=click.Path(exists=True, allow_dash=True),
        metavar="FILE",
        help="The region, as a GeoJSON file, a shapefile, a GeoPackage or the like.",
    )
    @click.option("--layer", metavar="NAME", help="The layer of that file, if it has several.")
    @wraps(command)
    def run(
        bbox: Region | None, wkt: str | None, region_file: str | None, layer: str | None, **others: Any
    ) -> Any:
        if sum(given is not None for given in (bbox, wkt, region_file)) > 1:
            raise click.UsageError("Give only one of --bbox, --wkt and --region.")
        if region_file is not None:
            return command(region=_read_region(region_file, layer, others["dsn"], others["schema"]), **others)
        if layer is not None:
            raise click.UsageError("--layer goes with --region.")
        return command(region=bbox if wkt is None else parse_wkt(wkt), **others)

    return run


def _read_region(path: str, layer: str | None, dsn: str | None, schema: str) -> Region:
    """The file's region in the graph's coordinate system."""
    import shapely  # slow to import, like the readers

    from georeach_pg.formats.regions import read_region

    with connect_once(dsn, schema) as repo:
        srid = srid_of(repo)
        region: Shape = read_region(path, srid, layer)
        return region if shapely.get_srid(region) == srid else in_graphs_system(repo, region)


def region_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command `region: Region`."""

    @optional_region
    @wraps(command)
    def run(region: Region | None, **others: Any) -> Any:
        return command(region=required(region), **others)

    return run


def required(region: Region | None) -> Region:
    if region is None:
        raise click.UsageError("Give a region: --bbox, --wkt or --region.")
    return region


def resolve_vertices(repo: GraphRepository, names: Sequence[str], by: str | None = None) -> list[VertexRef]:
    """A name is a key if a vertex has that key, and otherwise an id if it is a plain integer.

    Keys come first because the ids beside them were generated. `007` is never the id 7, as in a load.
    """
    integers = {name for name in names if re.fullmatch(r"0|-?[1-9][0-9]{0,18}", name) and int(name) in BIGINT}
    if by == "id" and (others := set(names) - integers):
        raise click.UsageError(f"{min(others)!r} is not an id.")
    if by == "key":
        integers.clear()
    elif by is None and integers:
        integers -= ids_of(repo, integers).keys()
    return [int(name) if name in integers else name for name in names]


def resolve_ids(repo: GraphRepository, names: Sequence[str], by: str | None = None) -> list[int]:
    """The ids of the vertices that the names stand for."""
    vertices = resolve_vertices(repo, names, by)
    keys = {key_text(vertex) for vertex in vertices if not isinstance(vertex, int)}
    ids = ids_of(repo, keys) if keys else {}
    # For a key that no vertex has, `vid` raises the usual error.
    return [v if isinstance(v, int) else ids.get(str(v)) or repo.vid(v) for v in vertices]


def resolve_vertex(repo: GraphRepository, name: str, by: str | None = None) -> int:
    return resolve_ids(repo, [name], by)[0]
