"""What the repository returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry


class VertexRecord(NamedTuple):
    """A row of `vertices`."""

    id: int
    key: str | None
    geom: BaseGeometry | None
    props: dict[str, Any]


class EdgeRecord(NamedTuple):
    """A row of `edges`."""

    source: int
    target: int
    type: str
    props: dict[str, Any]


class ExplainStep(NamedTuple):
    """A component that a query visited: its label, the rule that applied, and what came of it."""

    step: int
    vertex: int
    component: int
    kind: str
    geob: bool
    rmbr: BaseGeometry | None
    reach_grid: list[int] | None
    rule: str
    verdict: str
