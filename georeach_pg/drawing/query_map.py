"""The map of a yes-or-no query: its answer and path, and for the curious, how the index decided."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from georeach_pg.drawing.layout import Layout
from georeach_pg.drawing.page import write_page
from georeach_pg.drawing.scene import LIMITS, Limits, Scene, counted, read_scene, those_that_apply

if TYPE_CHECKING:
    from georeach_pg import GraphRepository
    from georeach_pg.querying.arguments import Region

# A rule of `rangereach_explain` as a reason: (when it found, when it pruned).
_REASONS = {
    "own location": ("a vertex itself lies in the region", ""),
    "I": ("", "its GeoB is false: nothing located lies beyond it (case I)"),
    "II.A": ("an RMBR, the box around all that a vertex reaches, lies inside the region (case II.A)", ""),
    "II.B": ("", "its RMBR, the box around all that it reaches, misses the region (case II.B)"),
    "III.A": ("a ReachGrid cell, which holds a reachable place, lies inside the region (case III.A)", ""),
    "III.B": ("", "all its ReachGrid cells miss the region (case III.B)"),
    "exact set": (
        "the index lists a reachable place in the region (exact set)",
        "the index lists all that it reaches, and none of that is in the region (exact set)",
    ),
    "chain": (
        "a long path, looked up as one, leads into the region (chain)",
        "the long path that it lies on never leads into the region (chain)",
    ),
}


def write_map(
    repo: GraphRepository, vertex: int | str, region: Region, path: Path, limits: Limits = LIMITS
) -> str:
    """Write the map of `rangereach(vertex, region)` to `path`, and return its verdict as a sentence."""
    scene = read_scene(repo, "rangereach", vertex, region, limits)
    answer, verdict = scene.answer, _verdict(scene)
    layout = Layout(scene, answer.path)
    data = {
        "verdict": verdict,
        "found": bool(answer.path),
        "summary": _summary(scene, limits),
        "reach": layout.positions(sorted(answer.reach[: limits.reach])),
        "hits": layout.positions(answer.hits[: limits.marks]),
        **_details(layout),
        **layout.data(_omissions(scene, limits)),
    }
    write_page(path, "query", data)
    return verdict


def _verdict(scene: Scene) -> str:
    start, path = scene.subject(scene.start), scene.answer.path
    if not path:
        return f"No: {start} reaches no {scene.noun[0]} in the region."
    if len(path) == 1:
        return f"Yes: {start} lies in the region itself."
    return (
        f"Yes: {start} reaches the region in {counted(len(path) - 1, 'hop')}, at {scene.subject(path[-1])}."
    )


def _summary(scene: Scene, limits: Limits) -> str:
    reach, hits = len(scene.answer.reach), len(scene.answer.hits)
    size = scene.counted(min(reach, limits.reach)) + (" is" if reach == 1 else " are")
    inside = f"more than {limits.marks:,}" if hits > limits.marks else f"{hits:,}" if hits else "none"
    return f"{'More than ' if reach > limits.reach else ''}{size} reachable, {inside} in the region."


def _omissions(scene: Scene, limits: Limits) -> list[str]:
    answer, marks = scene.answer, limits.marks
    visited = sum(count for verdict, count in answer.verdicts.items() if verdict != "found")
    return those_that_apply(
        {
            f"Only the nearest {limits.reach:,} reachable vertices are coloured.": (
                len(answer.reach) > limits.reach
            ),
            f"Only {marks:,} of the vertices found in the region are marked.": len(answer.hits) > marks,
            f"Only the first {marks:,} steps of the search are marked.": visited > marks,
            "Only some of the labels that pruned are drawn.": answer.pruned_shapes_read > marks,
        }
    )


def _details(layout: Layout) -> dict[str, Any]:
    """The section on the index: what the search did, the start's label, and where labels pruned."""
    answer, position = layout.scene.answer, layout.position
    kind, geob = answer.label
    cells = counted(len(answer.label_shapes), "cell")
    title = "Start\N{RIGHT SINGLE QUOTATION MARK}s " + ("RMBR" if kind == "R" else f"ReachGrid, {cells}")
    unseen = sum(verdict == "pruned" and vid not in position for vid, verdict, _ in answer.marked[1:])

    def visits(wanted: str) -> list[tuple[int, str]]:
        return [
            (position[v], rule) for v, verdict, rule in answer.marked if verdict == wanted and v in position
        ]

    remarks = {
        _search(answer): True,
        f"The start is a B-vertex (GeoB {str(geob).lower()}), so its label has no shape to draw.": kind
        == "B",
        f"{counted(unseen, 'pruned vertex has', 'pruned vertices have')} no location.": unseen,
    }
    return {
        "search": " ".join(those_that_apply(remarks)),
        "label": {"title": title, "kind": kind, "boxes": layout.boxes(answer.label_shapes)},
        "prunedBoxes": layout.boxes(answer.pruned_shapes),
        "pruned": visits("pruned"),
        "expanded": visits("expanded"),
    }


def _search(answer: Any) -> str:
    steps, pruned = sum(answer.verdicts.values()), answer.verdicts.get("pruned", 0)
    found_because, pruned_because = _REASONS.get(answer.last_rule or "", ("", ""))
    if answer.path and found_because:
        ending = f" and stopped because {found_because}"
    elif steps == pruned == 1 and pruned_because:
        ending = f" and pruned the start, because {pruned_because}"
    else:
        ending = ""
    cuts = f" It pruned {counted(pruned, 'branch', 'branches')}." if pruned and steps > 1 else ""
    return f"The search took {counted(steps, 'step')}{ending}.{cuts}"
