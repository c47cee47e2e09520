"""`georeach query`: every question that a graph answers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click

from georeach_pg import GraphRepository, InvalidRegionError, SridMismatchError, UnknownVertexError
from georeach_pg.cli.options import connection_options
from georeach_pg.cli.query_input import (
    NEGATIVE_NUMBERS,
    Numbers,
    optional_region,
    required,
    resolve_vertices,
)
from georeach_pg.cli.query_output import print_answers, print_boolean, print_vertices
from georeach_pg.querying.arguments import Region, VertexRef
from georeach_pg.repository.access import connect_once, srid_of

_LISTS = ("vertices", "path", "sources")
_BAD_QUERY = (UnknownVertexError, InvalidRegionError, SridMismatchError)


@click.command(context_settings=NEGATIVE_NUMBERS)
@click.argument("vertex", required=False)
@optional_region
@click.option("--intersects", is_flag=True, help="Count lines and polygons that only touch the region too.")
@click.option("--vertices", is_flag=True, help="List the reachable vertices inside the region.")
@click.option("--limit", type=click.IntRange(min=0), metavar="N", help="Stop --vertices after this many.")
@click.option("--path", is_flag=True, help="List a path with the fewest hops into the region.")
@click.option("--sources", is_flag=True, help="List every vertex that reaches the region. Takes no VERTEX.")
@click.option("--near", type=Numbers("X,Y"), help="Ask for a reachable vertex near this point.")
@click.option("--distance", type=float, help="How near: metres in a lon/lat graph, else the graph's units.")
@click.option("--reaches", metavar="TARGET", help="Ask whether VERTEX reaches this vertex.")
@click.option(
    "--file",
    metavar="CSV",
    help="Answer a file of queries, with the columns vertex,west,south,east,north or vertex,wkt.",
)
@click.option("--by", type=click.Choice(["id", "key"]), help="Read vertices only as ids, or only as keys.")
@click.option(
    "--format", "form", type=click.Choice(["text", "json", "csv", "geojson"]), help="[default: text]"
)
@click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
@click.option("--timeout", type=float, metavar="SECONDS", help="Give up on a query after this long.")
@connection_options
def query(
    vertex: str | None,
    region: Region | None,
    limit: int | None,
    distance: float | None,
    by: str | None,
    form: str | None,
    as_json: bool,
    timeout: float | None,
    dsn: str | None,
    schema: str,
    **questions: Any,
) -> None:
    """Does VERTEX reach a vertex inside the region? Prints true or false.

    VERTEX is a key, or else an id. The other questions print true or false too, or a vertex a line.

    \b
      georeach query 507 --bbox -74.3,40.5,-73.7,40.9
      georeach query 507 --geojson county.geojson --vertices --format csv
      georeach query 507 --near 2.35,48.86 --distance 50000
      georeach query --file queries.csv
    """
    question = _question(questions)
    if as_json and form not in (None, "json"):
        raise click.UsageError(f"Give --json or --format {form}, not both.")
    form = "json" if as_json else form or "text"
    _check_usage(question, vertex, region, limit, distance, form)

    with connect_once(dsn, schema, timeout) as repo:
        if question == "file":
            _answer_file(repo, questions["file"], by, form)
        elif vertex is None:
            _print_list(repo, repo.rangereach_sources(required(region)), form)
        else:
            [start] = resolve_vertices(repo, [vertex], by)
            if question == "vertices":
                _print_list(repo, repo.rangereach_vertices(start, required(region), limit=limit), form)
            elif question == "path":
                _print_list(repo, repo.rangereach_path(start, required(region)) or [], form)
            elif question == "near" and distance is not None:
                print_boolean(repo.rangereach_near(start, questions["near"], distance))
            elif question == "reaches":
                print_boolean(repo.reaches(start, *resolve_vertices(repo, [questions["reaches"]], by)))
            elif question == "intersects":
                print_boolean(repo.rangereach_intersects(start, required(region)))
            else:
                print_boolean(repo.rangereach(start, required(region)))


def _question(options: dict[str, Any]) -> str | None:
    """The option that picks the question, or None for RangeReach itself."""
    asked = [name for name, value in options.items() if value is not None and value is not False]
    if len(asked) > 1:
        raise click.UsageError(f"Ask one question at a time: --{asked[0]} or --{asked[1]}.")
    return asked[0] if asked else None


def _check_usage(
    question: str | None,
    vertex: str | None,
    region: Region | None,
    limit: int | None,
    distance: float | None,
    form: str,
) -> None:
    if question in ("sources", "file"):
        if vertex is not None:
            raise click.UsageError(f"--{question} takes no VERTEX, but {vertex!r} was given.")
    elif vertex is None:
        raise click.UsageError("Give a VERTEX.")
    if question not in ("near", "reaches", "file"):
        required(region)
    elif region is not None:
        raise click.UsageError(f"--{question} takes no region.")
    if (question == "near") != (distance is not None):
        raise click.UsageError("--near and --distance go together.")
    if limit is not None and question != "vertices":
        raise click.UsageError("--limit goes with --vertices.")
    if form in ("csv", "geojson") and question not in _LISTS and (form, question) != ("csv", "file"):
        raise click.UsageError(f"--format {form} is for lists: --vertices, --path and --sources.")


def _print_list(repo: GraphRepository, ids: Sequence[int], form: str) -> None:
    print_vertices(repo.get_vertices(ids), form, srid_of(repo))


def _answer_file(repo: GraphRepository, path: str, by: str | None, form: str) -> None:
    from georeach_pg.querying.query_file import read_queries  # the readers are slow to import

    columns, lines = read_queries("/dev/stdin" if path == "-" else path)
    vertices = resolve_vertices(repo, [line.vertex for line in lines], by)
    queries = [(vertex, line.region) for vertex, line in zip(vertices, lines, strict=True)]
    try:
        answers = repo.rangereach_batch(queries)
    except _BAD_QUERY as error:
        line = lines[_first_refused(repo, queries)]
        raise type(error)(f"{path}, line {line.number}: {error.message}", error.hint) from error
    print_answers(columns, [line.fields for line in lines], answers, form)


def _first_refused(repo: GraphRepository, queries: Sequence[tuple[VertexRef, Region]]) -> int:
    """The position of the query that a batch fails on, found by halving it."""
    low, high = 0, len(queries)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            repo.rangereach_batch(queries[low:middle])
            low = middle
        except _BAD_QUERY:
            high = middle
    return low
