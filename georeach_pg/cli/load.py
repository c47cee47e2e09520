"""`georeach load`."""

from __future__ import annotations

from typing import get_args

import click

from georeach_pg import GraphRepository
from georeach_pg.cli.inputs import Group, InputsCommand, sources
from georeach_pg.cli.options import connection_options
from georeach_pg.loading import Missing

_EPILOG = """\b
Settings follow the file, or the files, that they are for:
  id= key= lon= lat= geometry= source= target= type=
                  a column's name or position; empty for none
  prefix= source-prefix= target-prefix=
                  text to put before the ids
  direction=      forward, reverse or both
  oneway=         the column with each row's direction; empty for none
  outlet=         the end that means "no edge"
  tolerance=      line ends this close are one junction; metres for lon/lat
  lines=keep      each line is a vertex, with its id, shape and properties
  srid=  layer=   the file's coordinate system; its layer
  format=         csv, geojson, gdal, graphml, parquet, adjacency, tntp;
                  or table or sql, for data already in the database
  delimiter= header= comments= decimal= encoding=
                  for text that is ambiguous

\b
Examples:
  georeach load --vertices places.csv --edges links.csv
  georeach load --vertices a.dat id=1 lat=7 lon=8 --edges b.dat direction=both
  georeach load streets.graphml
  georeach load rivers.gpkg id=COMID tolerance=0.5
  georeach load --edges public.ways format=table
"""


class _Load(InputsCommand):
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
    groups: list[Group], srid: int | None, replace: bool, missing: Missing, dsn: str | None, schema: str
) -> None:
    """Load files or tables and build the index: all or nothing.

    A GRAPH holds both vertices and edges: GraphML, a layer of lines, an export.
    """
    if not groups:
        raise click.UsageError("Give a whole graph, or --vertices, or --edges.")
    whole, vertices, edges = sources(groups)
    with GraphRepository.connect(dsn, schema) as repo:
        summary = repo.load(
            *whole, vertices=vertices, edges=edges, srid=srid, replace=replace, missing=missing, progress=True
        )
    click.echo(summary)
