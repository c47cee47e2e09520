"""Which way a row of a network runs, in the words of the tools that write such files."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from georeach_pg.formats.columns import is_named
from georeach_pg.formats.values import NO_VALUE, BadValue
from georeach_pg.formats.wording import listed, shown


class Way(NamedTuple):
    forward: bool
    reverse: bool


FORWARD, REVERSE, BOTH, CLOSED = Way(True, False), Way(False, True), Way(True, True), Way(False, False)

# Best first. An empty `oneway` is two-way, as in OpenStreetMap. In the others, empty means as drawn.
_ONE_WAY = ["oneway", "isoneway", "checkvalve"]
_DIRECTED = ["directed", "isdirected"]
_TWO_WAY = ["twoway", "bidirectional", "undirected"]
_TRAVEL = ["dirtravel"]
# These may also hold a compass point, or which way a row was drawn or driven.
_DOUBTFUL = ["direction", "dir", "dirflag", "flowdir", "trafdir", "traveldir"]

_YES, _NO = ["yes", "y", "true", "t", "1"], ["no", "n", "false", "f", "0"]
_WORDS = {
    **dict.fromkeys(["yes", "true", "1", "forward", "directed"], FORWARD),
    **dict.fromkeys(["-1", "reverse", "reversed", "backward"], REVERSE),
    # A reversible road runs each way at some time.
    **dict.fromkeys(["no", "false", "0", "both", "undirected", "reversible", "alternating"], BOTH),
}
# Tools disagree about single letters, so a column is read in the one code that has all of its values.
_LETTERS = {"b": BOTH, "f": FORWARD, "t": REVERSE, "n": CLOSED}  # Geofabrik and HERE
_TRUTH = {"t": FORWARD, "f": BOTH}  # PostgreSQL, R and dBASE
_OSM2PGROUTING = {"unknown": BOTH, "2": BOTH, "3": BOTH}
_CODES = [
    {"y": FORWARD, "n": BOTH},
    {"ft": FORWARD, "tf": REVERSE, "b": BOTH, "n": CLOSED},  # ArcGIS
    _TRUTH,
    _LETTERS,
]
_HINT = (
    "Write yes (as drawn), no (both ways) or -1 (against the line)."
    " If the column is no direction, put oneway= after the file."
)


class BadDirection(BadValue):
    def __init__(self, value: str, cause: str) -> None:
        super().__init__(cause, _HINT)
        self.value = value


def named(columns: Sequence[str], names: Sequence[str]) -> str | None:
    return next((column for name in names for column in columns if is_named(column, name)), None)


def usual_column(columns: Sequence[str], source_column: str = "") -> str | None:
    """The column that by its name gives each row's direction."""
    # AequilibraE and TransCAD are known by what they call the ends of a link.
    theirs = ["direction", "dir"] if is_named(source_column, "anode") else []
    return named(columns, [*_ONE_WAY, *_DIRECTED, *_TWO_WAY, *_TRAVEL, *theirs])


def doubtful_column(columns: Sequence[str]) -> str | None:
    return named(columns, _DOUBTFUL)


def is_convincing(found: dict[str, Way]) -> bool:
    """Whether the values of a doubtful column can be nothing but the directions in which rows are open."""
    two_way = {_word(value) for value, way in found.items() if way == BOTH}
    return bool(two_way & {"both", "b"}) or ("0" in two_way and REVERSE in found.values())


def ways(column: str, values: Collection[str], beside: Sequence[str] = ()) -> dict[str, Way]:
    """What each of a column's distinct values means. "" is no value. `beside` has the other columns."""
    known = meanings(column, values, beside)
    for value in values:
        if _word(value) not in known:
            raise BadDirection(value, f"{shown(value)} in the column {shown(column)} is no known direction")
    return {value: known[_word(value)] for value in values}


def meanings(column: str, values: Collection[str], beside: Sequence[str] = ()) -> dict[str, Way]:
    """Every word, in lower case, that a column with these values may hold."""
    empty = dict.fromkeys([*NO_VALUE, "nan"], FORWARD if named([column], [*_DIRECTED, *_TWO_WAY]) else BOTH)
    if named([column], _TWO_WAY):
        return empty | dict.fromkeys(_YES, BOTH) | dict.fromkeys(_NO, FORWARD)
    letters = {value: word for value in values if (word := _word(value)) not in empty | _WORDS}
    return empty | _WORDS | _code(column, letters, beside)


def _word(value: str) -> str:
    return re.sub(r"(?<=[0-9])[.,]0+$", "", value.strip().lower()).replace("\N{MINUS SIGN}", "-")


def _code(column: str, letters: dict[str, str], beside: Sequence[str]) -> dict[str, Way]:
    used = set(letters.values())
    if named([column], _TRAVEL) or (named(beside, ["fclass"]) and used <= _LETTERS.keys()):
        return _LETTERS  # `fclass` marks Geofabrik's layers
    if named(beside, ["sourceosm", "tagid"]) or "UNKNOWN" in letters:
        return _OSM2PGROUTING
    # Only capitals are in doubt: PostgreSQL writes t and f, and no map does.
    capitals = [value for value in letters if value.isupper()]
    if capitals and used <= _TRUTH.keys() and not named([column], [*_DIRECTED, "checkvalve", "isoneway"]):
        raise BadDirection(
            capitals[0], f"in the column {shown(column)}, T and F may be true and false, or to and from"
        )
    code = max(_CODES, key=lambda code: len(used & code.keys()))
    if not used <= code.keys() and used <= {word for other in _CODES for word in other}:
        stray = next(value for value, word in letters.items() if word not in code)
        raise BadDirection(stray, f"the column {shown(column)} mixes codes: {listed(sorted(letters))}")
    return code
