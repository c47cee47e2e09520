"""`georeach explain`: why a query has its answer, as a table of steps or as a map."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import click

from georeach_pg import ExplainStep, GraphRepository
from georeach_pg.cli.options import connection_options, map_option
from georeach_pg.cli.query_input import NEGATIVE_NUMBERS, region_options, resolve_vertex
from georeach_pg.cli.query_output import one_line
from georeach_pg.drawing import write_map
from georeach_pg.querying.arguments import Region

_CELLS_LISTED = 6


@click.command(context_settings=NEGATIVE_NUMBERS)
@click.argument("vertex")
@region_options
@map_option("Write a map as one HTML page that works offline, and print the verdict instead of the steps.")
@click.option("--by", type=click.Choice(["id", "key"]), help="Read VERTEX only as an id, or only as a key.")
@click.option("--json", "as_json", is_flag=True, help="Print the answer and the steps as JSON.")
@connection_options
def explain(
    vertex: str,
    region: Region,
    page: Path | None,
    by: str | None,
    as_json: bool,
    dsn: str | None,
    schema: str,
) -> None:
    """Show how the query from VERTEX was decided: each component visited, its label, and the rule.

    \b
      georeach explain 507 --bbox -74.3,40.5,-73.7,40.9
      georeach explain 507 --geojson county.geojson --map why.html
    """
    with GraphRepository.connect(dsn, schema) as repo:
        start = resolve_vertex(repo, vertex, by)
        if page is not None:
            verdict = write_map(repo, start, region, page)
            if not as_json:
                click.echo(one_line(verdict))
                click.echo(f"Wrote {page}", err=True)
                return
        steps = repo.rangereach_explain(start, region)
        keys = {record.id: record.key for record in repo.get_vertices([step.vertex for step in steps])}

    reachable = any(step.verdict == "found" for step in steps)
    if as_json:
        rows = [step._asdict() | {"key": keys[step.vertex], "rmbr": _bounds(step)} for step in steps]
        click.echo(json.dumps({"reachable": reachable, "steps": rows}))
        return
    table = [
        (str(s.step), one_line(keys[s.vertex] or str(s.vertex)), s.kind, s.rule, s.verdict, _label(s))
        for s in steps
    ]
    _print_table([("step", "vertex", "kind", "rule", "verdict", "label"), *table])
    click.echo(f"\nreachable: {json.dumps(reachable)}")


def _bounds(step: ExplainStep) -> tuple[float, ...] | None:
    return None if step.rmbr is None else tuple(step.rmbr.bounds)


def _label(step: ExplainStep) -> str:
    # A G-vertex has an RMBR here only if that, and not its cells, decided.
    if bounds := _bounds(step):
        return "RMBR " + ",".join(f"{side:.9g}" for side in bounds)
    if cells := step.reach_grid:
        more = f",... ({len(cells)} cells)" if len(cells) > _CELLS_LISTED else ""
        return "ReachGrid " + ",".join(map(str, cells[:_CELLS_LISTED])) + more
    return f"GeoB {json.dumps(step.geob)}"


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    click.echo("\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows))
