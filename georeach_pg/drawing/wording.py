"""The sentences on the page: the verdict, how the search reached it, and the start's label."""

from __future__ import annotations

from georeach_pg.drawing.scene import Scene

# A rule of `rangereach_explain` as a reason: (when it found, when it pruned).
_REASONS = {
    "own location": ("a vertex itself lies in the region", ""),
    "I": ("", "its GeoB is false: nothing located lies beyond it (case I)"),
    "II.A": ("an RMBR lies inside the region (case II.A)", ""),
    "II.B": ("", "its RMBR misses the region (case II.B)"),
    "III.A": ("a ReachGrid cell lies inside the region (case III.A)", ""),
    "III.B": ("", "all its ReachGrid cells miss the region (case III.B)"),
    "exact set": (
        "the index lists a reachable place in the region (exact set)",
        "the index lists all that it reaches, and none of that is in the region (exact set)",
    ),
    "chain": (
        "an unbranched stretch, looked up as one, enters the region (chain)",
        "the unbranched stretch beyond it never enters the region (chain)",
    ),
}


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def verdict(scene: Scene) -> str:
    start = _subject(scene, scene.start)
    if not scene.path:
        return f"No: {start} reaches no vertex in the region."
    if len(scene.path) == 1:
        return f"Yes: {start} lies in the region itself."
    end = _subject(scene, scene.path[-1])
    return f"Yes: {start} reaches the region in {counted(len(scene.path) - 1, 'hop')}, at {end}."


def _subject(scene: Scene, vid: int) -> str:
    name = scene.vertices[vid].name
    return f"vertex {name}" if name.isdigit() else name


def search(scene: Scene) -> str:
    """What the search did, beside what there was to do."""
    steps, pruned = sum(scene.verdicts.values()), scene.verdicts.get("pruned", 0)
    reach = counted(len(scene.reach), "vertex is", "vertices are")
    size = f"{reach} reachable" if scene.reach_is_whole else f"More than {reach} reachable"
    found_because, pruned_because = _REASONS.get(scene.last_rule or "", ("", ""))
    if scene.path and found_because:
        ending = f" and stopped because {found_because}"
    elif steps == pruned == 1 and pruned_because:
        ending = f" and pruned the start, because {pruned_because}"
    else:
        ending = ""
    cuts = f" It pruned {counted(pruned, 'branch', 'branches')}." if pruned and steps > 1 else ""
    return f"{size}. The search took {counted(steps, 'step')}{ending}.{cuts}"


def label(scene: Scene) -> str:
    if scene.kind == "R":
        return "Start\N{RIGHT SINGLE QUOTATION MARK}s RMBR"
    if scene.kind == "G":
        return f"Start\N{RIGHT SINGLE QUOTATION MARK}s ReachGrid, {counted(len(scene.label_shapes), 'cell')}"
    return f"The start is a B-vertex (GeoB {str(scene.geob).lower()}), so its label has no shape to draw."
