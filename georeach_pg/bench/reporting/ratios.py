"""Ratios of measurements. One that a budget cut short is known only to lie between two bounds."""

from __future__ import annotations

import math
from typing import NamedTuple

from georeach_pg.bench.plan import DEFAULT
from georeach_pg.bench.results import MIN_SAMPLE, Row, Statistic, Timing


class Range(NamedTuple):
    """The two are equal for a figure that was measured in full."""

    low: float
    high: float

    def __truediv__(self, other: Range) -> Range:
        return Range(
            self.low / other.high if other.high else 0.0, self.high / other.low if other.low else math.inf
        )


UNKNOWN = Range(0.0, math.inf)


def exactly(value: float | None, at_least: bool = False) -> Range:
    return UNKNOWN if value is None else Range(value, math.inf if at_least else value)


def statistic(timing: Timing, name: Statistic) -> Range:
    if name == "mean" and timing["mean"] is None:
        # Even if the statements that are missing from a full sample took no time, its mean would be this.
        return exactly(timing["total"] / MIN_SAMPLE, at_least=True)
    return exactly(timing[name], at_least=timing["cancelled"])


def ratio(row: Row, top: str, bottom: str, name: Statistic = "mean") -> Range | None:
    """Of two methods' times. None unless both were tried."""
    methods = row.get("methods", {})
    if not all(method in methods and methods[method]["count"] for method in (top, bottom)):
        return None
    share = methods[bottom if top == DEFAULT else top].get("default_share")
    if share and name == "mean" and not methods[top]["cancelled"] and not methods[bottom]["cancelled"]:
        return exactly(share if top == DEFAULT else 1 / share)
    return statistic(methods[top], name) / statistic(methods[bottom], name)


def figure(row: Row, top: str, bottom: str | None = None) -> Range | None:
    """One of a row's figures, or the ratio of two. None if it has no such figure."""
    figures = row.get("figures", {})
    if top not in figures:
        return None
    return exactly(figures[top]) / exactly(1 if bottom is None else figures[bottom])
