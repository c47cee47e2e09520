"""`lines=keep`: each line is a vertex, joined to what it meets.

Where a junction is a vertex too, the edges run between it and the lines, so that closing it stops the flow.
Elsewhere an edge runs from each line that can be left there to each line that can be entered. A line's
properties are on its vertex alone, so a path counts its length once.
"""

from __future__ import annotations

from georeach_pg.db.sources import statements
from georeach_pg.errors import LoadError
from georeach_pg.formats.source import Missing
from georeach_pg.formats.table import Table
from georeach_pg.formats.wording import shown
from georeach_pg.loading import ids
from georeach_pg.loading.staging import Staging

_SQL = statements("statements/load_lines.sql")
# Between the lines of one junction. It takes a thousand two-way lines, which no real junction has.
_MOST_EDGES = 10**6


def names_ends(table: Table) -> bool:
    return table.keeps_lines and table.kind != "drawn"


def ends_are_vertices(staging: Staging, missing: Missing, is_adding: bool) -> bool:
    """Whether the ends that kept lines name are vertices, and not just names for where the lines meet."""
    if missing == "create" or not all(map(names_ends, staging.tables)):
        return True
    return is_adding and bool(staging.graph.scalar(_SQL["an_end_is_in_the_graph"]))


def set_ends_aside(staging: Staging) -> None:
    """The ends are no vertices, so their names must stay apart from the ids."""
    staging.graph.execute(_SQL["set_ends_aside"])


def identify(staging: Staging) -> None:
    """Number the lines that have no id, and refuse an id that means two things."""
    graph, origins = staging.graph, staging.origins(lambda table: table.keeps_lines)
    if origins or any(table.kind == "drawn" for table in staging.tables):
        graph.execute(_SQL["analyze"])
    named = [origin for origin in origins if "id" in staging.table(origin).roles]
    if named:
        for origin, line, vertex, other, other_line in graph.execute(
            _SQL["shared_id"], {"origins": named, "kept": origins}
        ):
            (name,) = ids.as_written(graph, [vertex])
            if other == origin and other_line is not None:
                cause = f"the line {shown(name)} has the same id as {staging.table(other).where(other_line)}"
                hint = "Name a column without repeats in id=NAME, or put id= lines=keep to number the lines."
            else:
                cause = f"{shown(name)} is the id of this line, and of a junction or another vertex too"
                hint = "Put prefix=line: after the file, to keep the ids of its lines apart."
            raise staging.table(origin).error(line, cause, hint)
    if numbered := [origin for origin in origins if origin not in named]:
        last_id = graph.scalar(_SQL["last_id"])
        graph.execute(_SQL["number"], {"origins": numbered, "last_id": last_id})
        for origin in numbered:
            staging.table(origin).note("the lines are numbered; to give them ids, name a column with id=")


def connect(staging: Staging, has_junctions: bool) -> None:
    """Stage the edges of all kept lines."""
    graph = staging.graph
    if origins := staging.origins(names_ends):
        graph.execute(
            _SQL["through_junctions" if has_junctions else "identify_passages"], {"origins": origins}
        )
    if not any(table.keeps_lines for table in staging.tables):
        return
    graph.execute(_SQL["analyze_passages"])
    for junction, lines in graph.execute(_SQL["crowded_junction"], {"most": _MOST_EDGES}):
        raise LoadError(
            f"{lines:,} lines meet in the junction {shown(junction)}, too many to join each to each",
            "If it means that there is none, put outlet= with it after the file."
            " If it is real, --missing create makes the named junctions vertices.",
        )
    graph.execute(_SQL["line_to_line"])
