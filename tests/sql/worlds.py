"""Seeded random graphs, parameters and questions, and the comparison of every query with the oracle."""

import itertools
import math
import random

import shapely

from georeach_pg.building import PRESETS, Limits
from tests.oracle import covered_by
from tests.sql.store import as_hex

PLACES = ["anywhere", "cell borders", "one place", "one line", "nowhere", "shapes", "utm"]


# Values for every threshold in SQL that the small graphs of these tests cross.
LOW_LIMITS = {
    "changes": [2, 4, 20000, 20000, 20000], "edges_per_change": [1000], "budgeted_labels": [0, 3, 1000],
    "labels": [0, 3, 5000], "edges_per_label": [1000], "hops": [0, 2, 32], "repaired_cells": [0, 2, 16],
    "width": [1, 2, 3, 8, 64], "labelled_cycle": [1, 4, 1000], "entries_per_offer": [0, 1, 64],
    "rounds": [1, 2, 64], "short_piece": [1, 3], "first_steps": [1, 2, 16], "detour_steps": [-1000, 0, 1000],
    "level_digits": [0, 1, 300], "unchecked_writes": [2, 64], "uncovered_rows": [0, 0, 2, 128],
    "regrouped": [6, 50000, 50000, 50000], "edges_per_regrouped": [1000],
    "uncovered_cells": [0, 4], "cover_columns": [2, 9, 256],
}  # fmt: skip


class World(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.places = PLACES[seed % len(PLACES)]
        # UTM-sized coordinates a few centimetres apart are equal as float4.
        self.x, self.y, self.span = (500000.0, 5000000.0, 0.8) if self.places == "utm" else (0.0, 0.0, 8.0)
        self.srid = 32629 if self.places == "utm" else self.choice([4326, 3857])

    def lower_limits(self, store):
        store.set_limits(**{name: self.choice(values) for name, values in LOW_LIMITS.items()})
        store.limits = Limits(
            shortest_path=self.choice([2, 2, 4, 1000]),
            shortest_tributary=self.choice([2, 1000]),
            longest_path=self.choice([5, 4096]),
            largest_unstriped=self.choice([0, 10, 2048]),
            entries_per_member=self.choice([1, 2, 64]),
            most_detours=self.choice([0, 16, 1000]),
            cells_per_edge=self.choice([0, 20]),
            spare_entries=self.choice([0, 4096]),
            packed_depth=self.choice([1, 64]),
            long_walk=self.choice([0, 0, 32]),
            fork_share=self.choice([0, 2, 2]),
            small_graph=self.choice([0, 1000]),
            most_packed_sets=self.choice([2, 4096]),
        )

    def allow_quick_walks(self, store):
        """A build allows them only where they pay, but they must be right on any graph."""
        store.run(
            "UPDATE _indexes SET few_forks = %s, mostly_wide = %s", self.random() < 0.5, self.random() < 0.3
        )

    def point(self, beyond=0.0):
        u, v = self.uniform(-beyond, 1 + beyond), self.uniform(-beyond, 1 + beyond)
        if self.places in ("cell borders", "shapes") and self.random() < 0.8:
            u, v = round(u * 8) / 8, round(v * 8) / 8
        elif self.places == "one place" and not beyond:
            u = v = 0.5
        elif self.places == "one line":
            v = 0.25
        return self.x + u * self.span, self.y + v * self.span

    def location(self, beyond=0.0):
        if self.random() < 0.4 or (self.places == "nowhere" and not beyond):
            return None
        x, y = self.point(beyond)
        size = self.choice([0.01, 0.5, 2])
        if self.places != "shapes":
            return shapely.Point(x, y)
        return self.choice(
            [
                shapely.Point(x, y),
                shapely.LineString([(x, y + size), (x + size, y)]),
                shapely.Polygon([(x, y), (x + size, y + size / 4), (x + size / 2, y + size)]),
                shapely.MultiPoint([(x, y + size), (x + size, y)]),
            ]
        )

    def graph(self):
        """Random edges, among which a deep tree, a hub and a long cycle may be planted."""
        ids = self.sample(range(-50, 400), self.choice([6, 25, 90]))
        edges = [tuple(self.choices(ids, k=2)) for _ in range(int(len(ids) * self.choice([0.05, 0.4, 1, 2])))]
        if self.random() < 0.3:
            edges = [(max(edge), min(edge)) for edge in edges]
        if self.random() < 0.6:
            edges = edges[: len(ids) // 15]
            edges += [(ids[i], ids[max(0, i - self.choice([1, 1, 1, 2, 3]))]) for i in range(1, len(ids))]
        if self.random() < 0.3:
            edges += [(ids[0], other) for other in self.sample(ids, len(ids) * 3 // 4)]
        if self.random() < 0.3:
            edges += list(itertools.pairwise([*ids[: len(ids) // 2], ids[0]]))
        return {vertex: self.location() for vertex in ids}, edges

    def parameters(self):
        extent = self.choice([None, (self.x, self.y, self.x + self.span, self.y + self.span)])
        style = self.random()
        if style < 0.45:
            return {}
        if style < 0.65:
            return {"preset": self.choice(list(PRESETS)), "grid": self.choice([4, 8, None]), "extent": extent}
        return {
            "grid": self.choice([1, 2, 5, 8, 1024]),
            "extent": self.choice(
                [extent, (self.x + self.span / 4, self.y, self.x + self.span, self.y + self.span)]
            ),
            "max_reach_grids": self.choice([0, 1, 3, 10, 100]),
            "max_rmbr": self.choice([0, 0.1, 0.5, 1]),
            "merge_count": self.randrange(5),
        }

    def box(self, oracle):
        """Often with a border on a location, or missing it by the smallest possible step."""
        located = [geom for geom in oracle.locations.values() if geom is not None]
        if not located or self.random() < 0.3:
            (west, east), (south, north) = map(sorted, zip(self.point(0.1), self.point(0.1), strict=True))
            return west, south, east, north
        box = list(self.choice(located).bounds)
        for side, outwards in enumerate((-1, -1, 1, 1)):
            box[side] += outwards * self.span * self.choice([0, 0, 1e-6, 0.05, 0.3])
        side = self.randrange(4)
        if self.random() < 0.4 and box[side % 2] < box[side % 2 + 2]:
            box[side] = math.nextafter(box[side], box[side ^ 2])
        return tuple(box)

    def polygon(self):
        centre = shapely.Point(self.x + self.random() * self.span, self.y + self.random() * self.span)
        radius = self.span * self.uniform(0.05, 0.7)
        disc = centre.buffer(radius, quad_segs=self.choice([1, 4]))
        other = shapely.Point(self.point()).buffer(self.span / 9.7)
        corridor = shapely.LineString([self.point(), centre, self.point(0.1)]).buffer(self.span / 93)
        return self.choice(
            [disc, disc - centre.buffer(radius * self.choice([0.5, 0.9])), disc | other, corridor]
        )


def assert_rangereach_agrees(store, world, questions):
    oracle = store.oracle()
    if not oracle.locations:
        return
    asked = [(world.choice(list(oracle.locations)), *world.box(oracle)) for _ in range(questions)]
    answers = store.column(
        """SELECT ARRAY[rangereach(v, w, s, e, n), rangereach(v, ST_MakeEnvelope(w, s, e, n))]
           FROM unnest(%s::bigint[], %s::float8[], %s::float8[], %s::float8[], %s::float8[])
                q (v, w, s, e, n)""",
        *map(list, zip(*asked, strict=True)),
    )
    for (vertex, *box), answer in zip(asked, answers, strict=True):
        assert answer == [oracle.rangereach(vertex, box)] * 2, (vertex, box)


def assert_every_query_agrees(store, world, questions):
    oracle = store.oracle()
    vertices = list(oracle.locations)
    for _ in range(questions if vertices else 0):
        start, other = world.choices(vertices, k=2)
        region = world.polygon() if world.random() < 0.5 else world.box(oracle)
        shape = (
            region
            if isinstance(region, shapely.Geometry)
            else shapely.MultiPoint([region[:2], region[2:]]).envelope
        )
        asked = (start, as_hex(shape))
        hops, inside = oracle.hops(start), oracle.matches(start, covered_by(region))

        assert store.one("SELECT rangereach(%s, %s::geometry)", *asked) == bool(inside)
        assert sorted(store.column("SELECT rangereach_vertices(%s, %s)", *asked)) == sorted(inside)
        limited = store.column("SELECT rangereach_vertices(%s, %s, 2)", *asked)
        assert len(set(limited) & inside) == len(limited) == min(2, len(inside))
        assert store.one("SELECT reaches(%s, %s)", start, other) == (other in hops)
        assert store.one("SELECT reaches(%s, %s)", start, world.choice(list(hops)))
        assert sorted(store.column("SELECT rangereach_sources(%s)", asked[1])) == sorted(
            vertex for vertex in vertices if oracle.rangereach(vertex, region)
        )

        path = store.one("SELECT rangereach_path(%s, %s)", *asked)
        assert (path is not None) == bool(inside)
        if path:
            assert path[0] == start and path[-1] in inside
            assert len(path) == 1 + min(hops[vertex] for vertex in inside)
            assert all(b in oracle.successors[a] for a, b in itertools.pairwise(path))

        trace = store.run("SELECT vertex, verdict FROM rangereach_explain(%s, %s)", *asked).fetchall()
        assert [verdict == "found" for _, verdict in trace] == [False] * (len(trace) - 1) + [bool(inside)]
        assert len({vertex for vertex, _ in trace} & hops.keys()) == len(trace)

        polygon = world.polygon()
        touching = oracle.matches(start, polygon.intersects)
        assert store.one("SELECT rangereach_intersects(%s, %s)", start, as_hex(polygon)) == bool(touching)

        centre = shapely.Point(world.point(0.2))
        cast, unit = ("geography", 111e3) if world.srid == 4326 else ("geometry", 1)
        distance = unit * world.span * world.choice([0, 0.03, 0.2, 1]) * world.random()
        near = store.one(
            f"""SELECT count(*) > 0 FROM vertices
                WHERE ST_DWithin(ST_SetSRID(%s::geometry, srid())::{cast},
                                 ST_Segmentize(geom, 0.01)::{cast}, %s)
                  AND id = ANY (%s)""",
            *(as_hex(centre), distance, list(hops)),
        )
        assert store.one("SELECT rangereach_near(%s, %s, %s)", start, as_hex(centre), distance) == near
