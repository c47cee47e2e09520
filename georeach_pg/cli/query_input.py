"""Vertices and regions as they are typed on the command line."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, BinaryIO

import click

from georeach_pg import GraphRepository
from georeach_pg.querying.arguments import BIGINT, Region, VertexRef, parse_wkt
from georeach_pg.repository.access import existing_keys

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
    """Give a command `region: Region | None`."""

    @click.option("--bbox", type=Numbers("W,S,E,N"), help="The region, as a box.")
    @click.option("--wkt", metavar="TEXT", help="The region, as WKT or EWKT.")
    @click.option("--geojson", type=click.File("rb"), metavar="FILE", help="The region, as a GeoJSON file.")
    @wraps(command)
    def run(bbox: Region | None, wkt: str | None, geojson: BinaryIO | None, **others: Any) -> Any:
        if sum(given is not None for given in (bbox, wkt, geojson)) > 1:
            raise click.UsageError("Give only one of --bbox, --wkt and --geojson.")
        if geojson is not None:
            from georeach_pg.querying.geojson import read_region  # Shapely is slow to import

            return command(region=read_region(geojson.read(), getattr(geojson, "name", "-")), **others)
        return command(region=bbox if wkt is None else parse_wkt(wkt), **others)

    return run


def region_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command `region: Region`."""

    @optional_region
    @wraps(command)
    def run(region: Region | None, **others: Any) -> Any:
        return command(region=required(region), **others)

    return run


def required(region: Region | None) -> Region:
    if region is None:
        raise click.UsageError("Give a region: --bbox, --wkt or --geojson.")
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
        integers -= existing_keys(repo, integers)
    return [int(name) if name in integers else name for name in names]


def resolve_vertex(repo: GraphRepository, name: str, by: str | None = None) -> int:
    """The id of the vertex that `name` stands for."""
    [vertex] = resolve_vertices(repo, [name], by)
    return vertex if isinstance(vertex, int) else repo.vid(vertex)
