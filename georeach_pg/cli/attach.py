"""`georeach attach` and `georeach detach`."""

from __future__ import annotations

import click

from georeach_pg import GraphRepository
from georeach_pg.cli.inputs import Group, InputsCommand, sources
from georeach_pg.cli.options import connection_options

_EPILOG = """\b
Settings follow the table that they are for:
  id= key= lon= lat= geometry= source= target= type= oneway=
                  a column's name; empty for none
  prefix= source-prefix= target-prefix=
                  text to put before the ids
  edge-type=      one type for all the table's edges
  props=a,b       the columns to copy; none by default
  where=          which rows count, as for a partial index
  direction=      forward, reverse or both
  outlet=         the target that means "no edge"
  srid=           the table's coordinate system

\b
Examples:
  georeach attach --vertices ways_vertices_pgr --edges ways props=cost
  georeach attach --vertices users prefix=user: \\
                  --vertices venues prefix=venue: where='NOT closed' \\
                  --edges visits source=user_id target=venue_id
"""


@click.command(cls=InputsCommand, epilog=_EPILOG)
@click.option("--vertices", metavar="TABLE...", expose_value=False, help="A table whose rows are vertices.")
@click.option("--edges", metavar="TABLE...", expose_value=False, help="A table whose rows are edges.")
@click.option("--srid", type=int, help="The graph's SRID. By default the first that a table states.")
@click.option("--replace", is_flag=True, help="Replace a graph that has other vertices or other tables.")
@connection_options
def attach(groups: list[Group], srid: int | None, replace: bool, dsn: str | None, schema: str) -> None:
    """Make the graph follow existing tables, for good. Their writers can go on meanwhile."""
    whole, vertices, edges = sources(groups)
    if whole or not vertices:
        raise click.UsageError("Give each table after --vertices or --edges, and at least one of vertices.")
    with GraphRepository.connect(dsn, schema) as repo:
        click.echo(repo.attach(vertices=vertices, edges=edges, srid=srid, replace=replace))


@click.command()
@connection_options
def detach(dsn: str | None, schema: str) -> None:
    """Stop following the attached tables, and leave them as they were. The graph keeps its rows."""
    with GraphRepository.connect(dsn, schema) as repo:
        was_attached = repo.detach()
    click.echo("Detached. The graph keeps its rows." if was_attached else "The graph has no attached tables.")
