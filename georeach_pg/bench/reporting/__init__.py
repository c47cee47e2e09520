"""Turns results into a Markdown report and its plots. Nothing here touches a database."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

from georeach_pg.bench.reporting import paper, summary, tables
from georeach_pg.bench.results import Results


def can_plot() -> bool:
    return find_spec("matplotlib") is not None


def digest(results: Results) -> str:
    """What is shown in the terminal: the paper's tables where its protocol was run, and else the targets."""
    return paper.tables(results) or summary.overview(results)


def write_report(results: Results, folder: Path) -> Path:
    """Write report.md, summary.md and, where matplotlib is installed, the plots."""
    images = []
    if can_plot():
        from georeach_pg.bench.reporting import plots

        images = plots.draw(results, folder)
    (folder / "summary.md").write_text(summary.summary(results) + "\n", encoding="utf-8")
    path = folder / "report.md"
    path.write_text(tables.report(results, images), encoding="utf-8")
    return path
