"""`georeach trace`: all that a vertex reaches under some rules, with how far away it is."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

from georeach_pg import Trace
from georeach_pg.cli.options import connection_options, map_option, timeout_option
from georeach_pg.cli.query_files import encode, output_options, require_one_format, write_file
from georeach_pg.cli.query_input import NEGATIVE_NUMBERS, optional_region
from georeach_pg.cli.query_output import as_json, one_line, print_table
from georeach_pg.cli.query_rules import Start, resolve_rules, rule_options, start_options
from georeach_pg.querying.arguments import Region
from georeach_pg.querying.features import flatten
from georeach_pg.repository.access import connect_once, srid_of
from georeach_pg.repository.traces import STEP_COLUMNS


@click.command(context_settings=NEGATIVE_NUMBERS)
@start_options
@optional_region
@rule_options
@click.option("--max-count", type=click.IntRange(min=0), metavar="N", help="Stop at the nearest N vertices.")
@click.option(
    "--format", "form", type=click.Choice(["table", "csv", "json", "geojson"]), help="[default: table]"
)
@output_options
@map_option("Write a map as one HTML page that works offline.")
@timeout_option
@connection_options
def trace(
    start: Start,
    by: str | None,
    region: Region | None,
    rules: dict[str, Any],
    max_count: int | None,
    form: str | None,
    output: Path | None,
    page: Path | None,
    timeout: float | None,
    dsn: str | None,
    schema: str,
) -> None:
    """List the vertices that VERTEX reaches, nearest first, with their hops or cost.

    VERTEX is a key, or else an id. With a region, only the vertices inside it are listed, but the walk may
    leave it. Distances are metres in a lon/lat graph, and otherwise the graph's units.

    \b
      georeach trace --at -79.05,35.93 --weight length_km --max-cost 20 -o spill.gpkg
      georeach trace intake --direction in --format csv
      georeach trace ann --types follows,visited --max-hops 3 --geojson district.geojson
      georeach trace tank --avoid-vertices V-12,V-13 --map supply.html
    """
    start.require()
    require_one_format(output, form)
    with connect_once(dsn, schema, timeout) as repo:
        vertex = start.resolve(repo)
        rules = resolve_rules(repo, rules, by) | {"region": region, "max_count": max_count}
        if page is not None:
            from georeach_pg.drawing import write_trace_map  # slow to import

            first = vertex if isinstance(vertex, int) else repo.vid(vertex)
            click.echo(one_line(write_trace_map(repo, first, page, **rules)), err=form is not None)
            click.echo(f"Wrote {page}", err=True)
            if form is None and output is None:
                return
        found, srid = repo.trace(vertex, **rules), srid_of(repo)

    members = {}
    if snapped := start.snapped:
        members["snapped"] = {"id": snapped.id, "key": snapped.key, "distance": snapped.distance}
    if output is not None:
        write_file(output, "trace", flatten(found, STEP_COLUMNS), srid, members)
    elif form in ("csv", "geojson"):
        click.echo(encode(flatten(found, STEP_COLUMNS), form, srid, members), nl=False)
    elif form == "json":
        click.echo(json.dumps(list(map(as_json, found))))
    else:
        _print_steps(found)


def _print_steps(found: Trace) -> None:
    """Keys and costs get a column only where there are some."""
    columns = [
        name
        for name in STEP_COLUMNS
        if name not in ("key", "cost") or any(getattr(step, name) is not None for step in found)
    ]
    print_table([columns, *([_cell(getattr(step, name)) for name in columns] for step in found)])


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"  # fewer digits than a float has, which hides the noise of a long sum
    return "" if value is None else one_line(str(value))
