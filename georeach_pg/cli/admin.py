"""Commands that look after a graph and the embedded server."""

from __future__ import annotations

import dataclasses
import json
from typing import Any

import click
from psycopg.conninfo import make_conninfo

from georeach_pg import GraphRepository, server
from georeach_pg.building import PRESETS, Status
from georeach_pg.cli.options import connection_options
from georeach_pg.db.connection import parse_dsn
from georeach_pg.db.schema import install_script
from georeach_pg.formats.wording import counted

_INDEX_STATES = {
    "tight": "tight",
    "loose": "loose: answers are exact, and `georeach build` makes them faster",
    "stale": "stale: answers are exact but slow until `georeach build`",
}


@click.command()
@connection_options
def dsn(dsn: str | None, schema: str) -> None:
    """Start the embedded server if need be, and print its URL.

    Given a DSN, it starts nothing and prints that one, without its password.
    """
    chosen = server.resolve_dsn(dsn)
    keywords = parse_dsn(chosen)
    public = {name: value for name, value in keywords.items() if not name.endswith("password")}
    click.echo(chosen if public == keywords else make_conninfo(**public))


@click.command()
@connection_options
def stop(dsn: str | None, schema: str) -> None:
    """Stop the embedded server. Its data stays."""
    typed = click.get_current_context().get_parameter_source("dsn") == click.core.ParameterSource.COMMANDLINE
    if dsn is not None and typed and not server.is_embedded(dsn):
        raise click.UsageError("--dsn names another server, and georeach stops only the embedded one")
    click.echo("Stopped the embedded server." if server.stop() else "The embedded server is not running.")


@click.command()
@connection_options
@click.option("--srid", type=int, help="The coordinate system. A new graph has 4326 (lon/lat) by default.")
@click.option("--sql", is_flag=True, help="Print a new graph's installation as a script, without connecting.")
@click.option("--postgis-schema", metavar="NAME", help="With --sql: where PostGIS is.  [default: public]")
def init(dsn: str | None, schema: str, srid: int | None, sql: bool, postgis_schema: str | None) -> None:
    """Create or upgrade the graph's schema."""
    if sql:
        click.echo(install_script(schema, postgis_schema or "public", 4326 if srid is None else srid))
        return
    if postgis_schema is not None:
        raise click.UsageError("--postgis-schema goes with --sql; otherwise the database says where it is")
    with GraphRepository.connect(dsn, schema) as repo:
        repo.init(srid=srid)
    click.echo(f"The schema {schema} is up to date.")


def _extent(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise click.BadParameter(f"{text!r} is not four numbers with commas between them") from None
    return west, south, east, north


@click.command()
@connection_options
@click.option("--grid", type=int, metavar="N", help="Cells along a side of the finest grid.")
@click.option("--extent", callback=_extent, metavar="W,S,E,N", help="The area that the grid covers.")
@click.option("--max-reach-grids", type=int, metavar="N", help="A ReachGrid with more cells becomes an RMBR.")
@click.option(
    "--max-rmbr",
    type=float,
    metavar="FRACTION",
    help="An RMBR larger than this share of the extent is dropped.",
)
@click.option("--merge-count", type=int, metavar="N", help="This many sibling cells merge; 0 for never.")
@click.option("--preset", type=click.Choice(list(PRESETS), case_sensitive=False), help="One of the paper's.")
def build(dsn: str | None, schema: str, **parameters: Any) -> None:
    """Rebuild the index. Queries and writes go on meanwhile.

    Without options it keeps the parameters of the last build.
    """
    with GraphRepository.connect(dsn, schema) as repo:
        repo.build(**{name: value for name, value in parameters.items() if value is not None})
        _show(repo.status())


@click.command()
@connection_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def status(dsn: str | None, schema: str, as_json: bool) -> None:
    """Show counts, parameters, label kinds and sizes."""
    with GraphRepository.connect(dsn, schema) as repo:
        found = repo.status()
    if as_json:
        click.echo(json.dumps(dataclasses.asdict(found), indent=2))
    else:
        _show(found)


@click.command()
@connection_options
def check(dsn: str | None, schema: str) -> None:
    """Compare the index with the graph, and look for rights that could damage it.

    It prints what it finds, and then exits with 1.
    """
    with GraphRepository.connect(dsn, schema) as repo:
        problems = repo.check()
    if problems:
        click.echo("\n".join(problems))
        raise click.ClickException(
            f"the check found {counted(len(problems), 'problem')}\n"
            "Hint: Where a line names no other remedy, run `georeach build`."
        )
    click.echo("The index agrees with the graph.")


def _show(found: Status) -> None:
    rows = {
        "vertices": f"{found.vertices:,} ({found.located:,} located, SRID {found.srid})",
        "edges": f"{found.edges:,}",
        "components": f"{found.components:,} (the largest cycle has {found.largest_cycle:,} vertices)",
        "index": _INDEX_STATES[found.index_state],
        "labels": ", ".join(f"{found.label_kinds.get(kind, 0):,} {kind}" for kind in "BRG"),
        "ranked sets": f"{found.chains:,} of paths, {found.exact_sets:,} of wide components",
        "preset": found.preset,
        "grid": found.grid,
        "extent": found.extent and ",".join(f"{edge:.10g}" for edge in found.extent),
        "max-reach-grids": found.max_reach_grids,
        "max-rmbr": found.max_rmbr,
        "merge-count": found.merge_count,
        "graph size": _size(found.graph_bytes),
        "index size": _size(found.index_bytes),
    }
    for name, value in rows.items():
        click.echo(f"{name:<17}{'none' if value is None else value}")


def _size(count: int) -> str:
    return f"{count / 1e6:,.1f} MB" if count >= 1e6 else f"{count / 1e3:.0f} kB"
