"""The independent answer: a breadth-first search over plain Python data, with Shapely for geometry."""

from collections import defaultdict, deque

import shapely


class Oracle:
    def __init__(self, locations, edges):
        """`locations` maps every vertex to a Shapely geometry or None; `edges` are (source, target) pairs."""
        self.locations = locations
        self.successors = defaultdict(set)
        for source, target in edges:
            self.successors[source].add(target)

    def hops(self, start):
        """Every vertex that `start` reaches, with the fewest edges that lead there."""
        found, queue = {start: 0}, deque([start])
        while queue:
            vertex = queue.popleft()
            for successor in self.successors[vertex] - found.keys():
                found[successor] = found[vertex] + 1
                queue.append(successor)
        return found

    def matches(self, start, test):
        located = ((vertex, self.locations[vertex]) for vertex in self.hops(start))
        return {vertex for vertex, geom in located if geom is not None and not geom.is_empty and test(geom)}

    def rangereach(self, start, region):
        return bool(self.matches(start, covered_by(region)))


def covered_by(region):
    """The test for a (west, south, east, north) box or a Shapely geometry."""
    if isinstance(region, shapely.Geometry):
        return region.covers
    west, south, east, north = region

    def test(geom):
        left, bottom, right, top = geom.bounds
        return west <= left and right <= east and south <= bottom and top <= north

    return test
