"""The map of a trace: what it reached, coloured by hops or cost, and what it avoided."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from georeach_pg.drawing.layout import Layout
from georeach_pg.drawing.page import write_page
from georeach_pg.drawing.scene import LIMITS, Limits, Scene, counted, read_scene, those_that_apply

if TYPE_CHECKING:
    from georeach_pg import GraphRepository
    from georeach_pg.querying.arguments import Region

_WAYS = {"out": "downstream of", "in": "upstream of", "both": "in both directions from"}


@dataclass(frozen=True)
class _Rules:
    """The arguments of the SQL function `trace`, with vertices as ids."""

    direction: str | None = None
    relation: str | None = None
    matching: Mapping[str, Any] | None = None
    types: Sequence[str] | None = None
    max_hops: int | None = None
    weight: str | None = None
    max_cost: float | None = None
    avoid_vertices: Sequence[int] | None = None
    avoid_edges: Sequence[Sequence[int]] | None = None
    avoid: Mapping[str, Any] | None = None
    max_count: int | None = None

    def params(self) -> dict[str, Any]:
        adapted = {
            "matching": None if self.matching is None else json.dumps(self.matching),
            "avoid": None if self.avoid is None else json.dumps(self.avoid),
            "types": None if self.types is None else list(self.types),
            "avoid_vertices": list(self.avoid_vertices or ()),
            "avoid_edges": [list(edge) for edge in self.avoid_edges or ()],
        }
        return asdict(self) | adapted


class _Step(NamedTuple):
    id: int
    parent: int | None
    hops: int
    cost: float | None


def write_trace_map(
    repo: GraphRepository,
    vertex: int | str,
    path: Path,
    *,
    region: Region | None = None,
    limits: Limits = LIMITS,
    **rules: Any,
) -> str:
    """Write the map of `trace(vertex, region, **rules)` to `path`, and return its headline."""
    asked = _Rules(**rules)
    scene = read_scene(repo, "trace", vertex, region, limits, asked.params())
    answer = scene.answer
    steps = {step.id: step for step in map(_Step._make, answer.steps)}
    is_filtered = region is not None or asked.matching is not None
    avoided, avoided_edges = answer.avoided_vertices[: limits.marks], answer.avoided_edges[: limits.marks]

    way = _way_to(answer.nearest[0], steps) if is_filtered and answer.nearest else []
    layout = Layout(scene, way, focus=steps)
    headline = _headline(scene, asked)
    data = {
        "verdict": headline,
        "found": answer.reported > 0 if is_filtered else None,
        "summary": " ".join([*_extent(scene, asked, is_filtered), *_conditions(scene, asked)]),
        "weight": asked.weight,
        "traced": _traced(layout, steps),
        "hits": layout.positions(sorted(answer.hits)) if is_filtered else None,
        "avoided": layout.positions(avoided),
        "avoidedEdges": [
            leg for edge in avoided_edges if (leg := layout.leg(edge[0], edge[1], even_if_empty=True))
        ],
        **layout.data(_omissions(layout, steps, limits)),
    }
    write_page(path, "trace", data)
    return headline


def _way_to(vid: int | None, steps: Mapping[int, _Step]) -> list[int]:
    """The vertices from the start to this one, or none if it lies beyond what is drawn."""
    way = []
    while vid is not None and vid in steps:
        way.append(vid)
        vid = steps[vid].parent
    return way[::-1]


def _traced(layout: Layout, steps: Mapping[int, _Step]) -> list[tuple[Any, ...]]:
    """Each located step as (position, hops, cost, leg). The leg comes from its nearest located ancestor."""
    traced = []
    last_located: dict[int | None, int | None] = {}
    for step in steps.values():  # a parent comes before its children
        before = last_located.get(step.parent)
        last_located[step.id] = step.id if step.id in layout.position else before
        if step.id in layout.position:
            leg = None if before is None else layout.leg(before, step.id)
            traced.append((layout.position[step.id], step.hops, step.cost, leg))
    return traced


def _headline(scene: Scene, rules: _Rules) -> str:
    count = scene.answer.reported
    trace = f"trace {_WAYS[rules.direction or 'out']} {scene.subject(scene.start)}"
    found = scene.counted(count) if count else f"no {scene.noun[0]}"
    if scene.region is not None:
        found += " touching the region" if rules.relation == "intersects" else " in the region"
    if rules.matching:
        found += f" with {_properties(rules.matching)}"
    if scene.region is None and rules.matching is None:
        return f"The {trace} reaches {found}."
    return f"{'Yes' if count else 'No'}: the {trace} reaches {found}."


def _extent(scene: Scene, rules: _Rules, is_filtered: bool) -> list[str]:
    answer = scene.answer
    sentences = []
    if is_filtered and answer.nearest:
        nearest = _Step(*answer.nearest)
        away = _distance(nearest.hops, nearest.cost, rules)
        sentences.append(f"The nearest is {scene.subject(nearest.id)}, {away}.")
    if is_filtered:
        sentences.append(f"The trace passes {scene.counted(answer.walked)} in all.")
    if answer.walked > 1:
        hops, cost = answer.farthest
        sentences.append(f"The farthest is {_distance(hops, cost, rules)}.")
    if answer.reported == rules.max_count:
        sentences.append("It stopped at that many, and there may be more.")
    return sentences


def _conditions(scene: Scene, rules: _Rules) -> list[str]:
    """The rules, in words."""
    sentences = []
    if rules.max_hops is not None:
        sentences.append(f"The limit is {counted(rules.max_hops, 'hop')}.")
    if rules.max_cost is not None:
        sentences.append(f"The limit is a total {rules.weight} of {_number(rules.max_cost)}.")
    if rules.types is not None:
        kinds = _listed([kind or "(none)" for kind in rules.types], "or")
        sentences.append(f"It follows only edges of type {kinds}." if kinds else "It follows no edge.")
    avoided = {
        scene.counted(len(rules.avoid_vertices or ())): rules.avoid_vertices,
        counted(len(rules.avoid_edges or ()), "edge"): rules.avoid_edges,
        f"anything with {_properties(rules.avoid or {})}": rules.avoid,
    }
    if things := those_that_apply(avoided):
        sentences.append(f"It avoids {_listed(things, 'and')}.")
    return sentences


def _omissions(layout: Layout, steps: Mapping[int, _Step], limits: Limits) -> list[str]:
    answer = layout.scene.answer
    unseen = sum(vid not in layout.position for vid in steps if vid != layout.scene.start)
    unmarked = sum(vid not in layout.position for vid in answer.avoided_vertices) + sum(
        len(layout.positions(edge)) < 2 for edge in answer.avoided_edges
    )
    return those_that_apply(
        {
            f"The trace has {counted(unseen, 'vertex', 'vertices')} with no location.": unseen,
            f"Of what was avoided, {unmarked:,} cannot be drawn for lack of a location.": unmarked,
            f"Only the nearest {len(steps):,} vertices of the trace are drawn.": answer.walked > len(steps),
            "Only some of what was avoided is marked.": (
                max(len(answer.avoided_vertices), len(answer.avoided_edges)) > limits.marks
            ),
        }
    )


def _distance(hops: int, cost: float | None, rules: _Rules) -> str:
    return f"{counted(hops, 'hop')} away" if cost is None else f"at a total {rules.weight} of {_number(cost)}"


def _number(value: float) -> str:
    """Four significant digits, or every digit before the point."""
    return f"{value:,.0f}" if value >= 999.95 else f"{value:.4g}"


def _properties(props: Mapping[str, Any]) -> str:
    shown = (v if isinstance(v, str) else json.dumps(v, ensure_ascii=False) for v in props.values())
    return _listed([f"{name} = {value}" for name, value in zip(props, shown, strict=True)], "and")


def _listed(items: Sequence[str], conjunction: str) -> str:
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)
