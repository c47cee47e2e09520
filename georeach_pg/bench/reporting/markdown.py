"""Figures and tables as Markdown."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from georeach_pg.bench.reporting.targets import Check, Sample
from georeach_pg.bench.results import Timing, is_cut_off


def number(value: float | None) -> str:
    """Three significant digits, and no exponent."""
    if value is None:
        return "cut off"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.9f}".rstrip("0").rstrip(".")


def show_timing(timing: Timing, figure: str = "mean", counted: bool = True) -> str:
    if not timing["count"]:
        return "cut off"
    figures = {"mean": timing["mean"], "median": timing["median"], "p99": timing["p99"], "max": timing["max"]}
    text = "≥ " * timing["cancelled"] + number(figures[figure])
    return f"{text} ({timing['count']})" if counted and is_cut_off(timing) else text


def show_sample(sample: Sample) -> str:
    return number(None) if sample.value is None else f"{sample.bound} {number(sample.value)}".strip()


def show_limit(check: Check) -> str:
    return f"{'at least' if check.at_least else 'at most'} {number(check.limit)}"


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
