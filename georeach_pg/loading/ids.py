"""Decides whether the inputs' ids become `vertices.id` or `vertices.key`, and numbers the keys."""

from __future__ import annotations

from collections.abc import Sequence

from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import statements
from georeach_pg.formats import neo4j
from georeach_pg.formats.limits import MAX_NAME
from georeach_pg.formats.wording import shown
from georeach_pg.loading.staging import Staging

_SQL = statements("statements/load_ids.sql")
_FIRST_NAME = statements("statements/load_staging.sql")["first_name"]


def unify_spellings(staging: Staging, is_adding: bool) -> None:
    """Write each name in one way: a composite id of Neo4j as one word, and an accent in one encoding."""
    if any(neo4j.Rows(table.columns, table.roles).has_composites for table in staging.tables):
        _respell(staging.graph, "composite_spellings", {"joint": neo4j.JOINT})
    has_accents = staging.graph.scalar(_SQL["has_accents"])
    if has_accents and (count := _respell(staging.graph, "accent_spellings", {"is_adding": is_adding})):
        staging.tables[-1].notes["ids matched though their accents are encoded differently (NFC, NFD)"] += (
            count
        )


def _respell(graph: Graph, statement: str, parameters: dict[str, object]) -> int:
    graph.execute(_SQL["create_spellings"])
    if count := graph.execute(_SQL[statement], parameters).rowcount:
        graph.execute(_SQL["respell"])
    graph.execute(_SQL["drop_spellings"])
    return count


def resolve(staging: Staging) -> bool:
    """Give every staged row the id that it has in the graph. Returns whether the inputs' ids are keys."""
    graph = staging.graph
    numbered = staging.origins(lambda table: "id" not in table.roles)
    for origin, line, is_empty in graph.execute(_SQL["bad_name"], {"most": MAX_NAME, "numbered": numbered}):
        cause = "the id is empty" if is_empty else f"an id, key or type is longer than {MAX_NAME:,} bytes"
        table = staging.table(origin)
        hint = "Fill it in, or put id= lines=keep after the file to number the lines."
        raise table.error(line, cause, hint if is_empty and table.keeps_lines else None)

    graph_has_keys = graph.scalar(_SQL["graph_has_keys"])
    keys_given = has_key_column(staging)
    name = graph.execute(_FIRST_NAME).fetchone()
    reason = "is not a plain integer"
    if name is None and graph_has_keys and not keys_given:
        name, reason = graph.execute(_SQL["integer_that_is_a_key"]).fetchone(), "is a key in the graph"
    if name is None:
        if graph_has_keys:
            _refuse_ids_of_keyed_vertices(staging)
        return False

    origin, line, text = name
    table = staging.table(origin)
    if keys_given:
        raise table.error(
            line,
            f"the id {shown(text)} {reason}, so the ids are keys, but a column of keys is given too",
            "Put key= after the file, to keep that column as a property.",
        )
    if table.request.source.prefix is None:
        table.note(f"the ids are keys, since {shown(text)} ({table.unit} {line}) {reason}")
    graph.execute(_SQL["assign_ids"])
    return True


def has_key_column(staging: Staging) -> bool:
    has_role = any("key" in table.roles for table in staging.tables)
    return has_role and staging.graph.execute(_SQL["first_key"]).fetchone() is not None


def as_written(graph: Graph, ids: Sequence[int | None]) -> list[str | None]:
    return [name for (name,) in graph.execute(_SQL["names"], [list(ids)])]


def _refuse_ids_of_keyed_vertices(staging: Staging) -> None:
    for origin, line, vertex, key in staging.graph.execute(_SQL["integer_of_a_keyed_vertex"]):
        raise staging.table(origin).error(
            line,
            f"the graph has given the id {vertex} to the vertex {shown(key)}",
            "Refer to that vertex by its key. If another is meant, put prefix=TEXT after the file,"
            " or just prefix= to load these numbers as keys.",
        )
