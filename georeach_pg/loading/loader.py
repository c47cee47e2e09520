"""The steps of a load, in order."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, get_args

from georeach_pg.building import build
from georeach_pg.db.constraints import SetAside, set_aside
from georeach_pg.db.graph import Graph
from georeach_pg.db.schema import install
from georeach_pg.db.sources import statements
from georeach_pg.errors import InvalidParameterError, typed_errors
from georeach_pg.formats import readers, settings
from georeach_pg.formats.columns import Part, Request
from georeach_pg.formats.crs import LON_LAT
from georeach_pg.formats.source import Missing, Source, as_sources, require_choice
from georeach_pg.loading import database, directing, ends, ids, locations, merging
from georeach_pg.loading.lines import drawn, kept
from georeach_pg.loading.staging import Staging
from georeach_pg.loading.summary import LoadSummary, summarise

_STAGING = statements("statements/load_staging.sql")
_MERGE = statements("statements/load_merge.sql")
_MANY_ROWS = 20_000


def load(
    graph: Graph,
    *sources: Any,
    vertices: Any = None,
    edges: Any = None,
    srid: int | None = None,
    replace: bool = False,
    missing: Missing = "error",
    progress: bool = False,
) -> LoadSummary:
    """Install the schema, load and build, inside the open transaction.

    Each of `sources` holds a whole graph. `vertices` and `edges` take one input or a list. An input is a
    path, a NetworkX graph, a (Geo)DataFrame, or a `Source` around one of them.
    """
    require_choice("missing", missing, get_args(Missing))
    inputs: list[tuple[Part | None, Source]] = [
        *((None, source) for given in sources for source in as_sources(given)),
        *(("vertices", source) for source in as_sources(vertices)),
        *(("edges", source) for source in as_sources(edges)),
    ]
    if not inputs:
        raise InvalidParameterError("there is nothing to load", "Give a whole graph, or vertices, or edges.")
    with typed_errors():
        install(graph)
        with _room_to_sort(graph):
            summary, alone = _fill(graph, inputs, srid, replace, missing, progress)
            build(graph, alone=alone)
    return summary


def _fill(
    graph: Graph,
    inputs: list[tuple[Part | None, Source]],
    srid: int | None,
    replace: bool,
    missing: Missing,
    progress: bool,
) -> tuple[LoadSummary, bool]:
    """Also says whether readers were locked out."""
    graph.execute(_MERGE["lock"])
    before = locations.Before.of(graph)
    is_adding = before.has_vertices and not replace
    if srid is not None and not replace:
        install(graph, srid)  # fails before any file is read
    # The SRID is the inputs' to choose only if the graph keeps no location, and `init` was given none.
    is_open = replace if before.has_locations else before.srid == LON_LAT
    settled = srid if srid is not None else None if is_open else before.srid
    expected = LON_LAT if settled is None else settled

    staging = _stage(graph, inputs, expected, is_adding, progress)
    has_junctions = _make_edges(staging, missing, is_adding)
    graph.execute(_STAGING["analyze"])

    if replace:  # only now, since a query may have read the graph itself
        graph.execute(_MERGE["clear"])
    keyed = ids.resolve(staging)
    systems = locations.locate(staging, settled, before.srid, is_explicit=srid is not None)
    kept.identify(staging)
    drawn.join_lines(staging)
    kept.connect(staging, has_junctions)
    locations.convert(staging, systems)
    install(graph, systems.srid)
    is_large = sum(table.rows for table in staging.tables) >= _MANY_ROWS
    aside = set_aside(graph, "graph") if is_large and not before.has_vertices else SetAside(graph)
    new_vertices = merging.merge_vertices(staging, missing, is_adding)
    new_edges = merging.merge_edges(staging, missing, is_adding, aside)
    aside.restore_indexes()
    graph.execute(_STAGING["drop"])
    summary = LoadSummary(
        inputs=tuple(map(summarise, staging.tables)),
        vertices=new_vertices.added,
        located=new_vertices.located,
        edges=new_edges.added,
        created_vertices=new_vertices.created,
        repeated_vertices=new_vertices.repeated,
        repeated_edges=new_edges.repeated,
        skipped_edges=new_edges.skipped,
        keyed=keyed,
        srid=systems.srid,
        warnings=tuple(_warnings(staging, is_adding, has_junctions, new_edges.added + new_edges.repeated)),
    )
    return summary, aside.is_locked


def _stage(
    graph: Graph, inputs: list[tuple[Part | None, Source]], srid: int, is_adding: bool, progress: bool
) -> Staging:
    staging = Staging(graph)
    parts = {part for part, _ in inputs}
    edges_alone = not is_adding and parts == {"edges"}
    for part, source in inputs:
        settings.refuse_those_of_attach(source)
        projected = not locations.is_geographic(graph, srid if source.srid is None else source.srid)
        request = Request(source, part, part is None or edges_alone, projected, srid, "edges" in parts)
        first = len(staging.tables)
        if source.format in ("table", "sql"):
            database.stage(staging, request)
        else:
            with closing(readers.read(request, progress)) as items:
                staging.add(items)
        settings.refuse_for_tables(source, staging.tables[first:])
    return staging


def _make_edges(staging: Staging, missing: Missing, is_adding: bool) -> bool:
    """Turn the staged rows into directed edges. Returns whether the ends of kept lines are vertices."""
    origins = staging.origins(lambda table: table.kind != "vertices")
    creates_ends = staging.origins(lambda table: missing == "create" or table.kind == "network")
    for origin in origins:
        ends.mark_outlets(staging, origin)
        if origin in creates_ends or staging.table(origin).keeps_lines:
            ends.warn_of_sentinel(staging, origin)
    for origin in staging.origins(lambda table: True):
        ends.add_prefixes(staging, origin)
    ids.unify_spellings(staging, is_adding)
    has_junctions = kept.ends_are_vertices(staging, missing, is_adding)
    for origin in origins:
        if has_junctions and origin in creates_ends:
            ends.place(staging, origin)
        ends.drop_outlets(staging, origin)
        directing.direct(staging, origin)
    if not has_junctions:
        kept.set_ends_aside(staging)
    return has_junctions


def _warnings(staging: Staging, is_adding: bool, has_junctions: bool, edges: int) -> Iterator[str]:
    tables = staging.tables
    yield from (warning for table in tables for warning in table.warnings)
    if is_adding and any(table.kind != "vertices" for table in tables):
        yield (
            "This load added to a graph, and adding never removes an edge or changes its properties."
            " To close or turn one, load everything again with --replace, or delete it."
        )
    if is_adding and (not has_junctions or any(table.kind == "drawn" for table in tables)):
        yield (
            "These lines meet those of earlier loads only where the graph has a point vertex."
            " To join them all, load them together with --replace."
        )
    if not edges and any(table.request.whole for table in tables):
        yield (
            "NO EDGES were loaded, so no vertex of this load reaches another. If the rows are edges,"
            " name their ends with source= and target=. If they are lines that should meet, give tolerance=."
        )


@contextmanager
def _room_to_sort(graph: Graph) -> Iterator[None]:
    """The transaction may be the caller's, so its settings are put back: here, or by the rollback."""
    before = graph.execute(_STAGING["settings"]).fetchone()
    graph.execute(_STAGING["roomy_settings"])
    yield
    graph.execute(_STAGING["set_settings"], before)
