"""Moves the staged vertices and edges into the graph, once they agree with it and with each other."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from psycopg.errors import ForeignKeyViolation, NotNullViolation

from georeach_pg.db.constraints import SetAside
from georeach_pg.db.sources import statements
from georeach_pg.errors import LoadError
from georeach_pg.formats.source import Missing
from georeach_pg.formats.wording import counted, shown
from georeach_pg.loading import ids
from georeach_pg.loading.ends import SENTINELS
from georeach_pg.loading.staging import Staging

_SQL = statements("statements/load_merge.sql")


class VertexCounts(NamedTuple):
    added: int
    located: int
    created: int
    repeated: int


class EdgeCounts(NamedTuple):
    added: int
    repeated: int
    skipped: int


def merge_vertices(staging: Staging, missing: Missing, is_adding: bool) -> VertexCounts:
    graph = staging.graph
    graph.execute(_SQL["analyze_located"])
    repeated = graph.scalar(_SQL["count_repeats"])
    if repeated or is_adding:
        graph.execute(_SQL["drop_implied_locations"])
        _refuse_two_locations(staging)
    if ids.has_key_column(staging):
        _refuse_key_conflicts(staging)
    if repeated:
        repeated = graph.scalar(_SQL["merge_repeats"])
    known, newly_located = graph.execute(_SQL["update_vertices"]).fetchall()[0] if is_adding else (0, 0)
    added = graph.execute(_SQL["insert_vertices"]).rowcount
    located, implied = graph.execute(_SQL["count_vertices"]).fetchall()[0]

    created = 0
    if origins := staging.origins(lambda table: missing == "create" or table.kind == "network"):
        graph.execute(_SQL["analyze_vertices"])
        created = graph.execute(_SQL["create_ends"], [origins]).rowcount
    graph.execute(_SQL["analyze_vertices"])
    return VertexCounts(added + created, located + newly_located, created + implied, repeated + known)


def merge_edges(staging: Staging, missing: Missing, is_adding: bool, aside: SetAside) -> EdgeCounts:
    graph = staging.graph
    if len(aside.foreign_keys) == 2 and missing != "skip":
        # Restoring the foreign keys looks for missing ends anyway, so a sound load need not look twice.
        with suppress(ForeignKeyViolation, NotNullViolation), graph.raw.transaction():
            return _insert_edges(staging, is_adding, aside, skipped=0)
    skipped = 0
    if examples := graph.execute(_SQL["missing_ends"]).fetchall():
        if missing == "error":
            raise _missing_ends(staging, examples)
        skipped = examples[0][3]
        graph.execute(_SQL["skip_missing_ends"])
    return _insert_edges(staging, is_adding, aside, skipped)


def _insert_edges(staging: Staging, is_adding: bool, aside: SetAside, skipped: int) -> EdgeCounts:
    graph = staging.graph
    staged = graph.scalar(_SQL["count_edges"])
    added = graph.execute(_SQL["insert_edges"] + " ON CONFLICT DO NOTHING" * is_adding).rowcount
    aside.restore_foreign_keys()
    if staged > added:
        _warn_of_merged_lines(staging)
    return EdgeCounts(added, staged - added, skipped)


def _warn_of_merged_lines(staging: Staging) -> None:
    origins = staging.origins(
        lambda table: not table.keeps_lines and bool(table.props or "geometry" in table.roles)
    )
    for origin, count, line in staging.graph.execute(_SQL["merged_lines"], [origins]) if origins else ():
        table = staging.table(origin)
        what, setting = (
            ("line", "lines=keep") if "geometry" in table.roles else ("row", "lines=keep id=COLUMN")
        )
        table.warn(
            f"{table.name} has {counted(count, f'distinct {what}')} merged with another between the same ends"
            f" (first at {table.unit} {line}), so deleting that edge closes both."
            f" To keep each as a vertex of its own, put {setting} after the file."
        )


def _refuse_two_locations(staging: Staging) -> None:
    for origin, line, vertex, implied, other, other_line, here, there in staging.graph.execute(
        _SQL["two_locations"]
    ):
        (name,) = ids.as_written(staging.graph, [vertex])
        where = staging.table(other).where(other_line) if other else "the graph"
        if implied and name in SENTINELS:
            hint = f"If {name} means that there is no vertex, put outlet={name} after the file."
        elif implied:
            hint = "The lines do not meet there. Give the locations with --vertices, or none with geometry=."
        elif other:
            hint = "Remove one. If two files number different things, put prefix=TEXT after each."
        else:
            hint = "Start again with --replace, or put prefix=TEXT after the file if it means another vertex."
        cause = f"the vertex {shown(name)} has two locations: {here} here, and {there} in {where}"
        raise staging.table(origin).error(line, cause, hint)


def _refuse_key_conflicts(staging: Staging) -> None:
    for origin, line, vertex, key, other_vertex, other_key in staging.graph.execute(_SQL["key_conflict"]):
        cause = (
            f"the key {shown(key)} is given to both {other_vertex} and {vertex}"
            if vertex != other_vertex
            else f"the vertex {vertex} has two keys, {shown(other_key)} and {shown(key)}"
        )
        raise staging.table(origin).error(
            line, cause, "Put key= after the file to keep the column as a property."
        )


def _missing_ends(staging: Staging, examples: list[tuple[int, int, int | None, int, int]]) -> LoadError:
    total, empty = examples[0][3:]
    names = ids.as_written(staging.graph, [example[2] for example in examples])
    lines = [
        f"{staging.table(origin).where(line)}: "
        + ("an end is empty" if name is None else f"no vertex {shown(name)}")
        for (origin, line, *_), name in zip(examples, names, strict=True)
    ]
    kinds = f" ({empty:,} empty, {total - empty:,} unknown)" if empty else ""
    hint = "Leave them out with --missing skip, or add their vertices with --missing create."
    if len(set(names)) == 1 and names[0] in SENTINELS:
        hint = (
            f"If {names[0]} means that there is no edge, put outlet={names[0]} after the file. If not: {hint}"
        )
    verb = "has" if total == 1 else "have"
    heading = f"{counted(total, 'edge')} {verb} an end that is not among the vertices{kinds}, such as"
    if empty == total:
        heading = f"{counted(total, 'edge')} {verb} no source or no target, such as"
        hint = "Fill in the missing end, or leave such rows out with --missing skip."
    return LoadError("\n  ".join([heading, *lines]), hint)
