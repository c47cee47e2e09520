"""`georeach export`."""

from __future__ import annotations

import click

from georeach_pg import GraphRepository
from georeach_pg.cli.options import connection_options
from georeach_pg.formats.wording import counted


@click.command()
@click.argument("path", type=click.Path())
@click.option("--replace", is_flag=True, help="Overwrite files that exist.")
@connection_options
def export(path: str, replace: bool, dsn: str | None, schema: str) -> None:
    """Write the graph as CSV, GeoPackage or GraphML.

    PATH is a .gpkg or .graphml file, or else a folder for vertices.csv and edges.csv.
    `georeach load PATH` reads it back.
    """
    with GraphRepository.connect(dsn, schema) as repo:
        vertices, edges = repo.export(path, replace=replace)
    click.echo(f"Wrote {counted(vertices, 'vertex', 'vertices')} and {counted(edges, 'edge')} to {path}.")
