"""What the settings do to the ends of the staged edges, alike for every kind of source."""

from __future__ import annotations

from georeach_pg.db.sources import statements
from georeach_pg.formats import neo4j, values
from georeach_pg.formats.table import Table
from georeach_pg.formats.wording import counted
from georeach_pg.loading.staging import Staging

_SQL = statements("statements/load_ends.sql")
# What files write for "none".
_NUMBERS, _WORDS = [0, -1, -9, -99, -999, -9999, -99999], ["NA", "NULL", "null", "None", "nan"]
SENTINELS = [*map(str, _NUMBERS), *_WORDS]


def mark_outlets(staging: Staging, origin: int) -> None:
    """Empty each end that means "none"."""
    table = staging.table(origin)
    given = table.request.source.outlet
    if "target" not in table.roles or (given is None and table.kind != "downstream"):
        return
    outlet = values.vertex_id(given, ".")
    parameters = {
        "origin": origin,
        "outlet": None if outlet is None else str(outlet),
        "is_given": given is not None,
    }
    if count := staging.graph.execute(_SQL["mark_outlets"], parameters).rowcount:
        table.notes["outlets, which make no edge"] += count
    elif outlet is not None:
        table.note(f"no end is the outlet {outlet}")


def warn_of_sentinel(staging: Staging, origin: int) -> None:
    """For an input whose ends need not be among the vertices, so that nothing else would show it."""
    table, graph = staging.table(origin), staging.graph
    if "target" not in table.roles or table.request.source.outlet is not None:
        return
    parameters: dict[str, object] = {"origin": origin, "numbers": _NUMBERS, "names": SENTINELS}
    parameters["vertex_origins"] = staging.origins(
        lambda other: "id" in other.roles and not other.keeps_lines
    )
    for name, rows, is_source in graph.execute(_SQL["sentinels"], parameters).fetchall():
        # Many graphs count from 0. There it has edges of its own, 1 follows, and others are as busy.
        if is_source and not name.startswith("-"):
            has_one, busiest_other = graph.execute(
                _SQL["other_ends"], {"origin": origin, "name": name}
            ).fetchall()[0]
            if rows <= busiest_other and (has_one or name != "0"):
                continue
        table.warn(
            f"{table.name} has the end {name} in {counted(rows, 'row')}, and it was taken for a real one."
            f" If it means that there is none, load again with --replace and outlet={name} after the file."
        )


def add_prefixes(staging: Staging, origin: int) -> None:
    table, graph = staging.table(origin), staging.graph
    own = _prefix(table, "id") if "id" in table.roles else None
    if own is not None:
        graph.execute(_SQL["prefix_vertices"], {"origin": origin, "prefix": own})
    if "target" not in table.roles:
        return
    start, end = (
        (own, own) if table.kind == "downstream" else (_prefix(table, "source"), _prefix(table, "target"))
    )
    if start is not None or end is not None:
        graph.execute(_SQL["prefix_edges"], {"origin": origin, "source": start or "", "target": end or ""})


def _prefix(table: Table, role: str) -> str | None:
    source = table.request.source
    given = {"source": source.source_prefix, "target": source.target_prefix}.get(role)
    # On kept lines, prefix= is what tells their ids from those of their ends.
    shared = None if table.keeps_lines and role != "id" else source.prefix
    typed = neo4j.field(table.roles[role])
    id_space = f"{typed.id_space}:" if typed and typed.id_space else None
    prefix = next((prefix for prefix in (given, shared, id_space) if prefix is not None), None)
    if prefix:
        table.note(f"the {role} has the prefix {prefix!r}")
    return prefix


def place(staging: Staging, origin: int) -> None:
    """Stage a vertex at each end of each line. It yields to a vertex that is stated."""
    table = staging.table(origin)
    if "source" in table.roles and table.is_located:
        staging.graph.execute(_SQL["place_ends"], {"origin": origin})


def drop_outlets(staging: Staging, origin: int) -> None:
    """Such a row is no edge, but in a whole graph its other end is still a vertex. A kept line stays."""
    table = staging.table(origin)
    if "outlets, which make no edge" in table.notes and not table.keeps_lines:
        staging.graph.execute(_SQL["drop_outlets"], {"origin": origin, "whole": table.request.whole})
