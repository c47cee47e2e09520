"""Plans the ranked sets of a build: their members, their entries, and which of them would not pay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from georeach_pg.building.condensation import Condensation, Ints, adjacency
from georeach_pg.building.filling import Entries, Flags, fill
from georeach_pg.building.limits import Limits
from georeach_pg.building.paths import choose_paths, choose_wide

SITES = 1  # the set that lists the sites of the packed sets, as `_sites` in SQL

_UNLIMITED = 1 << 62
# So many walks of up to this length show it if one vertex in thirty starts a long one.
_SAMPLED_WALKS = 128
_LONGEST_SAMPLE = 2048


@dataclass(frozen=True)
class RankedSets:
    set_id: Ints  # for each node; 0 if it is no member
    rank: Ints
    entries: Entries
    wide_above: int


def plan(graph: Condensation, wide_above: int, elements: int, limits: Limits) -> RankedSets:
    """`elements` is the number of vertices and edges, which sets the budget."""
    wide_budget = int(elements * limits.wide_entries_per_element)
    number, rank = choose_paths(graph, wide_above, limits)
    wide, wide_above = choose_wide(graph, wide_above, wide_budget)
    paths = int(number.max(initial=0))
    number[wide] = paths + 1 + np.arange(len(wide))
    planner = _Planner(graph, number, rank, paths + 1 + len(wide))

    # A wide component may always hold the ends of its own edges. What the budget has left for what lies
    # beyond is shared in proportion to their widths.
    widths = graph.width[wide].astype(np.int64)
    spare = max(wide_budget - int(widths[1:].sum()), 0) + limits.spare_entries
    room = np.bincount(planner.seeds.set, minlength=planner.count)
    room[: paths + 1] *= limits.entries_per_member
    room[paths + 1 :] += spare * widths // max(int(widths.sum()), 1)
    is_path = np.arange(planner.count) <= paths
    budget = int(elements * limits.path_entries_per_element) + limits.spare_entries
    entries = planner.fill(is_path, room, budget)

    # Paths that lead into each other over and over, like the channels of a delta, absorb each other instead.
    detours, group = planner.detours(entries)
    if (is_tangled := detours > 0).any():
        sizes = np.bincount(entries.set, minlength=planner.count)
        entries = entries.where(~is_tangled[entries.set])
        is_hopeless = (sizes > room) & (detours > limits.most_detours)  # absorbing more would not help
        # Four times its size lets a main channel take in its side channels, but not the reverse.
        room_again, left = np.minimum(room, 4 * sizes), budget - len(entries.set)
        entries = entries.followed_by(planner.fill(is_tangled & ~is_hopeless, room_again, left, group))
        detours = np.where(is_hopeless, detours, planner.detours(entries)[0])
    is_kept = detours <= limits.most_detours
    entries = entries.where(is_kept[entries.set]).followed_by(planner.fill(~is_path, room, _UNLIMITED))

    # As `_is_striped` in SQL has it, an odd number says that the set is cut into strips.
    is_striped = ~is_path | (np.bincount(entries.set, minlength=planner.count) > limits.largest_unstriped)
    set_id = np.where(is_kept, 2 * np.arange(planner.count) + is_striped, 0).astype(np.int32)
    set_id[0] = 0
    numbered = Entries(set_id[entries.set], entries.vertex, entries.rank, entries.is_exit)
    return RankedSets(set_id[number], np.where(is_kept[number], rank, 0), numbered, wide_above)


def mean_walk(graph: Condensation, set_id: Ints) -> float:
    """About how many vertices a walk visits if it goes no further than the members of these sets."""
    if not len(graph.ids):
        return 0
    walks = np.arange(_SAMPLED_WALKS, dtype=np.int32)
    starts = np.random.default_rng(0).integers(len(graph.ids), size=len(walks), dtype=np.int32)
    is_member = np.concatenate((set_id[graph.leader] > 0, np.zeros(len(graph.sink_ids), dtype=bool)))
    seeds = Entries(walks, starts, np.zeros_like(walks), np.zeros(len(walks), dtype=bool))
    room = np.full(len(walks), _LONGEST_SAMPLE)
    visits = fill(graph.successors, seeds, room, _UNLIMITED, lambda _, vertices: is_member[vertices])
    return len(visits.set) / len(walks)


class _Planner:
    """Sets are numbered from 1 here, the paths first."""

    def __init__(self, graph: Condensation, number: Ints, rank: Ints, count: int) -> None:
        self.count = count
        self._successors = graph.successors
        # For each vertex, the set that its component is a member of.
        self._home = np.concatenate((number[graph.leader], np.zeros(len(graph.sink_ids), dtype=np.int32)))
        own = np.flatnonzero(self._home).astype(np.int32)
        self.seeds = Entries(self._home[own], own, rank[graph.leader[own]], np.zeros(len(own), dtype=bool))

    def fill(self, chosen: Flags, room: NDArray[np.int64], budget: int, group: Ints | None = None) -> Entries:
        """The entries of the chosen sets. Each stops at the members of the sets outside its group."""
        groups = np.arange(self.count) if group is None else group

        def stops(sets: Ints, vertices: Ints) -> Flags:
            homes = self._home[vertices]
            return np.asarray((homes > 0) & (groups[homes] != groups[sets]))

        return fill(self._successors, self.seeds.where(chosen[self.seeds.set]), room, max(budget, 0), stops)

    def detours(self, entries: Entries) -> tuple[NDArray[np.intp], Ints]:
        """For each set, how many of its exits are detours, and the group of sets that they tie it to.

        A detour is an exit to a set that leads back, a further exit to one set, or an exit to no set.
        """
        sets, homes = entries.set[entries.is_exit], self._home[entries.vertex[entries.is_exit]]
        cycle = connected_components(adjacency(sets, homes, self.count), connection="strong")[1]
        is_repeat = np.ones(len(sets), dtype=bool)
        is_repeat[np.unique(sets.astype(np.int64) * self.count + homes, return_index=True)[1]] = False
        ties = (homes > 0) & (is_repeat | (cycle[sets] == cycle[homes]))
        group = connected_components(adjacency(sets[ties], homes[ties], self.count), directed=False)[1]
        return np.bincount(sets[ties | (homes == 0)], minlength=self.count), group
