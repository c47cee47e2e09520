"""Refuses the settings that would have no effect on a source, since their user expects one."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from georeach_pg.errors import LoadError
from georeach_pg.formats.source import Source
from georeach_pg.formats.table import Table

_OF_FORMATS = {
    "layer": "it has no layers",
    "delimiter": "it is not delimited text",
    "comments": "it is not delimited text",
    "header": "it is neither delimited text nor a spreadsheet",
    "encoding": "its format fixes the encoding",
    "decimal": "the database reads its numbers",
}
_HINT = "Leave it out, or put it after the file that it is meant for."
_HOLDS = {
    "vertices": "its rows are vertices",
    "edges": "its rows are edges, which have no location",
    "network": "its rows are edges that name their two ends",
    "downstream": "its rows are vertices that name the next one",
    "drawn": "its rows are lines that are joined where they meet",
}


def refuse_those_of_attach(source: Source) -> None:
    for name in ("edge_type", "props", "where"):
        if getattr(source, name) is not None:
            raise LoadError(
                f"{name.replace('_', '-')}= is a setting of attach, and has no effect on a load",
                "Leave it out. To choose rows and columns of a table, load a query with format=sql.",
            )


def refuse_for_format(source: Source, usable: Collection[str]) -> None:
    """`usable` has those of the settings about a file's form that apply to this one."""
    for name, reason in _OF_FORMATS.items():
        if name not in usable and getattr(source, name) is not None:
            raise LoadError(f"{name}= has no effect on {source.name}: {reason}", _HINT)


def refuse_for_tables(source: Source, tables: Sequence[Table]) -> None:
    """A source may hold several tables. A setting has to matter to one of them."""
    usable = [_usable(table) for table in tables]
    for name in usable[0]:
        # An empty value says that there is no such column, which is true.
        if getattr(source, name) in (None, "") or any(of_table[name] for of_table in usable):
            continue
        reason, hint = _HOLDS[tables[-1].kind], _HINT
        if name == "srid":
            reason = "it places no vertex"
        elif name == "tolerance" and tables[-1].kind != "vertices" and "geometry" in tables[-1].roles:
            hint = (
                "Leave it out. To join the lines where they meet instead, put source= target= after the file."
            )
        elif name.endswith("_prefix") and tables[-1].kind != "edges":
            reason, hint = "it has vertices, so its ids share one prefix", "Use prefix= instead."
        raise LoadError(f"{name.replace('_', '-')}= has no effect on {source.name}: {reason}", hint)


def _usable(table: Table) -> dict[str, bool]:
    kind, roles = table.kind, table.roles
    has_edges, names_ends = kind != "vertices", "target" in roles
    places_ends = kind == "network" and "geometry" in roles
    ends_differ = "source" in roles and (table.keeps_lines or not places_ends)
    return {
        **{role: role in roles for role in ("id", "key", "lon", "lat", "source", "target", "type")},
        "geometry": table.is_located,
        "srid": table.is_located,
        "prefix": "id" in roles or (names_ends and not table.keeps_lines),
        "source_prefix": ends_differ,
        "target_prefix": ends_differ,
        "direction": has_edges,
        "oneway": has_edges and kind != "downstream",
        "outlet": names_ends,
        "tolerance": kind == "drawn",
        "lines": table.keeps_lines or (kind == "downstream" and table.request.whole),
    }
