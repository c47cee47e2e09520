"""`georeach load`: files, each followed by its settings as NAME=VALUE."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from typing import Any, get_args

import click

from georeach_pg import GraphRepository, InvalidParameterError
from georeach_pg.cli.options import connection_options
from georeach_pg.formats.source import parse_setting
from georeach_pg.loading import Missing, Source

_PARTS = ("--vertices", "--edges")

_EPILOG = """\b
Settings follow the file, or the files, that they are for:
  id= key= lon= lat= geometry= source= target= type=
                  a column's name or position; empty for none
  prefix= source-prefix= target-prefix=
                  text to put before the ids
  direction=      forward, reverse or both
  outlet=         the target that means "no edge"
  srid=  layer=   the file's coordinate system; its layer
  format=         csv, geojson, gpkg, shp, graphml, parquet, adjacency;
                  or table or sql, for data already in the database
  delimiter= header= comments= decimal= encoding=
                  for text that is ambiguous

\b
Examples:
  georeach load --vertices places.csv --edges links.csv
  georeach load --vertices a.dat id=1 lat=7 lon=8 --edges b.dat direction=both
  georeach load streets.graphml
  georeach load --edges public.ways format=table
"""


@dataclass
class _Group:
    """Inputs that share their settings."""

    part: str | None
    inputs: list[str]
    settings: dict[str, Any] = field(default_factory=dict)


class _Load(click.Command):
    """Takes the inputs out of the arguments first, since click does not keep the order of options."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        takes_value = {
            name for p in self.params if isinstance(p, click.Option) and not p.is_flag for name in p.opts
        }
        groups: list[_Group] = []
        others: list[str] = []
        follows_input = False
        words = iter(args)
        for word in words:
            option, has_value, value = word.partition("=")
            if option in _PARTS:
                value = value if has_value else next(words, "")
                if not value or value.startswith("--"):
                    raise click.UsageError(f"{option} needs a file.", ctx)
                groups.append(_Group(option, [value]))
            elif word.startswith("-"):
                others += [word, *([next(words, "")] if word in takes_value else [])]
                follows_input = False
                continue
            elif has_value and re.fullmatch(r"[a-z_-]+", option) and not os.path.exists(word):
                if not groups:
                    raise click.UsageError(f"Put the setting {option}= after the file that it is for.", ctx)
                try:
                    groups[-1].settings.update([parse_setting(option, value)])
                except InvalidParameterError as error:
                    raise click.UsageError(str(error), ctx) from None
            elif follows_input and not groups[-1].settings:
                groups[-1].inputs.append(word)
            else:
                groups.append(_Group(groups[-1].part if follows_input else None, [word]))
            follows_input = True
        rest = super().parse_args(ctx, others)
        ctx.params["groups"] = groups
        return rest

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return ["[OPTIONS]", "[GRAPH [NAME=VALUE]...]..."]


@click.command(cls=_Load, epilog=_EPILOG)
@click.option("--vertices", metavar="FILE...", expose_value=False, help="Vertices, with their locations.")
@click.option("--edges", metavar="FILE...", expose_value=False, help="Edges. Alone, they are a whole graph.")
@click.option("--srid", type=int, help="The graph's SRID, also taken for files that state none.")
@click.option("--replace", is_flag=True, help="Replace the graph instead of adding to it.")
@click.option(
    "--missing",
    type=click.Choice(get_args(Missing)),
    default="error",
    show_default=True,
    help="For an edge whose end is not among the vertices: stop, skip the edge, or create the vertex.",
)
@connection_options
def load(
    groups: list[_Group], srid: int | None, replace: bool, missing: Missing, dsn: str | None, schema: str
) -> None:
    """Load files or tables and build the index: all or nothing.

    A GRAPH holds both vertices and edges: GraphML, a layer of lines, an export.
    """
    if not groups:
        raise click.UsageError("Give a whole graph, or --vertices, or --edges.")
    try:
        whole, vertices, edges = (
            [Source(data, **g.settings) for g in groups if g.part == part for data in g.inputs]
            for part in (None, *_PARTS)
        )
    except InvalidParameterError as error:
        raise click.UsageError(str(error)) from None
    with GraphRepository.connect(dsn, schema) as repo:
        summary = repo.load(
            *whole, vertices=vertices, edges=edges, srid=srid, replace=replace, missing=missing, progress=True
        )
    click.echo(summary)
