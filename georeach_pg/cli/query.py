"""`georeach query`: every question that a graph answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import click

from georeach_pg import GraphRepository, InvalidRegionError, SridMismatchError, UnknownVertexError
from georeach_pg.cli.options import connection_options, timeout_option
from georeach_pg.cli.query_files import output_options, require_one_format, write_file
from georeach_pg.cli.query_input import NEGATIVE_NUMBERS, Numbers, optional_region, required, resolve_vertices
from georeach_pg.cli.query_output import print_answers, print_boolean, print_names, print_vertices
from georeach_pg.cli.query_rules import Start, flag, resolve_rules, rule_options, start_options
from georeach_pg.querying.arguments import Region, VertexRef
from georeach_pg.querying.features import flatten
from georeach_pg.repository.access import (
    connect_once,
    keys_of,
    path_where,
    reaches_where,
    srid_of,
    vertices_where,
)

_Queries: TypeAlias = "Sequence[tuple[VertexRef, Region]]"

_LISTS = ("vertices", "path", "sources")
_BAD_QUERY = (UnknownVertexError, InvalidRegionError, SridMismatchError)


@click.command(context_settings=NEGATIVE_NUMBERS)
@start_options
@optional_region
@click.option("--intersects", is_flag=True, help="Count lines and polygons that only touch the region too.")
@click.option("--vertices", is_flag=True, help="List the reachable vertices inside the region.")
@click.option("--limit", type=click.IntRange(min=0), metavar="N", help="Stop --vertices after this many.")
@click.option("--path", is_flag=True, help="List a shortest path into the region.")
@click.option("--sources", is_flag=True, help="List every vertex that reaches the region. Takes no VERTEX.")
@click.option("--near", type=Numbers("X,Y"), help="Ask for a reachable vertex near this point.")
@click.option("--distance", type=float, help="How near: metres in a lon/lat graph, else the graph's units.")
@click.option("--reaches", metavar="TARGET", help="Ask whether VERTEX reaches this vertex.")
@click.option(
    "--file",
    metavar="CSV",
    help="Answer a file of queries, with the columns vertex,west,south,east,north or vertex,wkt.",
)
@rule_options
@click.option(
    "--format", "form", type=click.Choice(["text", "json", "csv", "geojson"]), help="[default: text]"
)
@click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
@output_options
@timeout_option
@connection_options
def query(
    start: Start,
    region: Region | None,
    limit: int | None,
    distance: float | None,
    by: str | None,
    rules: dict[str, Any],
    output: Path | None,
    form: str | None,
    as_json: bool,
    timeout: float | None,
    dsn: str | None,
    schema: str,
    **questions: Any,
) -> None:
    """Does VERTEX reach a vertex inside the region? Prints true or false.

    VERTEX is a key, or else an id. The other questions print true or false too, or a vertex a line.
    Rules, such as --direction and --avoid, restrict the way as they do for `georeach trace`.

    \b
      georeach query 507 --bbox -74.3,40.5,-73.7,40.9
      georeach query 507 --region county.shp --vertices --format csv
      georeach query 507 --near 2.35,48.86 --distance 50000
      georeach query tank --region district.geojson --avoid-vertices V-12,V-13
      georeach query --file queries.csv
    """
    question = _question(questions)
    if as_json and form not in (None, "json"):
        raise click.UsageError(f"Give --json or --format {form}, not both.")
    form = "json" if as_json else form
    require_one_format(output, form)
    _check_question(question, start, region, rules)
    _check_options(question, limit, distance, form, output)
    if question == "intersects" and rules:
        rules["relation"] = "intersects"

    with connect_once(dsn, schema, timeout) as repo:
        rules = resolve_rules(repo, rules, by)
        if question == "file":
            _answer_file(repo, questions["file"], by, rules, form or "text")
        elif question == "sources":
            _print_list(repo, repo.rangereach_sources(required(region)), form, output)
        elif question in _LISTS:
            _print_list(repo, _list(repo, question, start.resolve(repo), region, rules, limit), form, output)
        elif question == "near" and distance is not None:
            print_boolean(repo.rangereach_near(start.resolve(repo), questions["near"], distance))
        elif question == "reaches":
            source, [target] = start.resolve(repo), resolve_vertices(repo, [questions["reaches"]], by)
            print_boolean(
                reaches_where(repo, source, target, rules) if rules else repo.reaches(source, target)
            )
        elif rules:
            print_boolean(repo.rangereach_where(start.resolve(repo), region, **rules))
        else:
            ask = repo.rangereach_intersects if question == "intersects" else repo.rangereach
            print_boolean(ask(start.resolve(repo), required(region)))


def _question(options: dict[str, Any]) -> str | None:
    """The option that picks the question, or None for RangeReach itself."""
    asked = [name for name, value in options.items() if value is not None and value is not False]
    if len(asked) > 1:
        raise click.UsageError(f"Ask one question at a time: --{asked[0]} or --{asked[1]}.")
    return asked[0] if asked else None


def _check_question(question: str | None, start: Start, region: Region | None, rules: dict[str, Any]) -> None:
    if question not in ("sources", "file"):
        start.require()
    elif start.vertex is not None:
        raise click.UsageError(f"--{question} takes no VERTEX, but {start.vertex!r} was given.")
    elif start.at is not None:
        raise click.UsageError(f"--{question} takes no --at.")
    if question in ("near", "reaches", "file"):
        if region is not None:
            raise click.UsageError(f"--{question} takes no region.")
    elif question in ("sources", "intersects") or "matching" not in rules:
        required(region)  # properties to match can stand in for it
    if rules and question in ("near", "sources"):
        raise click.UsageError(f"--{question} takes no rules, such as {flag(next(iter(rules)))}.")
    if "relation" in rules and question in ("intersects", "reaches"):
        raise click.UsageError(f"--{question} takes no --relation.")


def _check_options(
    question: str | None, limit: int | None, distance: float | None, form: str | None, output: Path | None
) -> None:
    if (question == "near") != (distance is not None):
        raise click.UsageError("--near and --distance go together.")
    if limit is not None and question != "vertices":
        raise click.UsageError("--limit goes with --vertices.")
    if question not in _LISTS:
        if output is not None:
            raise click.UsageError("--output is for lists: --vertices, --path and --sources.")
        if form in ("csv", "geojson") and (form, question) != ("csv", "file"):
            raise click.UsageError(f"--format {form} is for lists: --vertices, --path and --sources.")


def _list(
    repo: GraphRepository,
    question: str | None,
    vertex: VertexRef,
    region: Region | None,
    rules: dict[str, Any],
    limit: int | None,
) -> list[int]:
    if rules and question == "path":
        return path_where(repo, vertex, region, rules)
    if rules:
        return vertices_where(repo, vertex, region, rules, limit)
    if question == "path":
        return repo.rangereach_path(vertex, required(region)) or []
    return repo.rangereach_vertices(vertex, required(region), limit=limit)


def _print_list(repo: GraphRepository, ids: Sequence[int], form: str | None, output: Path | None) -> None:
    if output is not None:
        write_file(output, "vertices", flatten(repo.get_vertices(ids), ("id", "key")), srid_of(repo), {})
    elif form in (None, "text"):
        print_names(ids, keys_of(repo, ids))
    else:
        print_vertices(repo.get_vertices(ids), str(form), srid_of(repo))


def _answer_file(repo: GraphRepository, path: str, by: str | None, rules: dict[str, Any], form: str) -> None:
    from georeach_pg.querying.query_file import read_queries  # the readers are slow to import

    def answer(queries: _Queries) -> list[bool]:
        if rules:
            return [repo.rangereach_where(vertex, region, **rules) for vertex, region in queries]
        return repo.rangereach_batch(queries)

    columns, lines = read_queries("/dev/stdin" if path == "-" else path)
    vertices = resolve_vertices(repo, [line.vertex for line in lines], by)
    queries = [(vertex, line.region) for vertex, line in zip(vertices, lines, strict=True)]
    try:
        answers = answer(queries)
    except _BAD_QUERY as error:
        line = lines[_first_refused(answer, queries)]
        raise type(error)(f"{path}, line {line.number}: {error.message}", error.hint) from error
    print_answers(columns, [line.fields for line in lines], answers, form)


def _first_refused(answer: Callable[[_Queries], list[bool]], queries: _Queries) -> int:
    """The position of the query that a batch fails on, found by halving it."""
    low, high = 0, len(queries)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            answer(queries[low:middle])
            low = middle
        except _BAD_QUERY:
            high = middle
    return low
