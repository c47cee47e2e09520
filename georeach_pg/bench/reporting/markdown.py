"""Figures and tables as Markdown."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence

from georeach_pg.bench.reporting.ratios import Range
from georeach_pg.bench.results import Statistic, Timing, is_cut_off


def number(value: float | None) -> str:
    """Three significant digits, and no exponent."""
    if value is None:
        return "cut off"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.9f}".rstrip("0").rstrip(".")


def show_timing(timing: Timing, name: Statistic = "mean") -> str:
    count, bound = timing["count"], "≥ " * timing["cancelled"]
    if not count:
        return number(None)
    if timing[name] is None:
        ends = dict.fromkeys((number(timing["min"]), bound + number(timing["max"]))[timing["count"] == 1 :])
        return f"only {count}: {' to '.join(ends)}"
    return bound + number(timing[name]) + (f" ({count})" if is_cut_off(timing) else "")


def show_range(value: Range) -> str:
    if value.low == value.high:
        return number(value.low)
    if value.high == math.inf:
        return f"≥ {number(value.low)}" if value.low else number(None)
    return f"≤ {number(value.high)}"


def escape(text: str) -> str:
    """A schema's name may hold anything."""
    return re.sub(r"[\\`*|<>\[\]&]", r"\\\g<0>", "".join(c if c.isprintable() else " " for c in text))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded, so that it also reads well in a terminal."""
    lines = [[escape(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    padded = (
        " | ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)) for line in lines
    )
    return "\n".join(f"| {line} |" for line in padded)


def grid(corner: str, rows: Mapping[str, Mapping[str, str]]) -> str:
    """A table with a column for every key that any of the rows has. Empty if none has any."""
    rows = {name: cells for name, cells in rows.items() if cells}
    keys = list(dict.fromkeys(key for cells in sorted(rows.values(), key=len, reverse=True) for key in cells))
    body = ([name, *(cells.get(key, "") for key in keys)] for name, cells in rows.items())
    return table([corner, *keys], body) if rows else ""
