"""A seeded stateful test: after every kind of write, answers match a search and the check passes."""

import pytest
import shapely

from georeach_pg.building import PRESETS, Limits, Parameters, build
from georeach_pg.building.steps import fill_generation
from tests.sql.store import as_hex
from tests.sql.test_random_graphs import SEEDS
from tests.sql.worlds import LOW_LIMITS, World, assert_every_query_agrees, assert_rangereach_agrees

PAIRS = "unnest(%s::bigint[], %s::bigint[]) p (source, target)"

OTHER_GENERATIONS = """
    SELECT ARRAY(SELECT n::text FROM _nodes n JOIN _indexes USING (generation) WHERE NOT live ORDER BY 1),
           ARRAY(SELECT e::text FROM _entries e JOIN _indexes USING (generation) WHERE NOT live ORDER BY 1)"""


class Editor:
    def __init__(self, store, world):
        self.store, self.world, self.run = store, world, store.run
        self.fresh = iter(range(1000, 10**6))
        self.deleted = []

    def step(self):
        self.ids = self.store.column("SELECT id FROM vertices ORDER BY id")
        self.edges = self.run("SELECT source, target FROM edges ORDER BY 1, 2").fetchall()
        if len(self.ids) < 3:
            return self.add_vertices()
        writes = {
            self.add_edges: 8, self.delete_edges: 8, self.restore_edges: 3, self.move: 3,
            self.add_vertices: 2, self.delete_vertices: 2, self.retarget: 2, self.copy: 1, self.upsert: 1,
            self.merge: 1, self.renumber: 1, self.both_tables: 2, self.parallel_edge: 1,
            self.rolled_back: 1, self.upsert_edges: 2, self.deferred: 2, self.remake: 1, self.truncate: 0.1,
        }  # fmt: skip
        return self.world.choices(list(writes), list(writes.values()))[0]()

    def count(self):
        return self.world.choice([1, 1, 1, 2, 5])

    def some_ids(self):
        return self.world.sample(self.ids, min(self.count(), len(self.ids) - 1))

    def new_pairs(self):
        return self.columns({tuple(self.world.choices(self.ids, k=2)) for _ in range(self.count())})

    def old_pairs(self):
        return self.columns(set(self.world.sample(self.edges, min(self.count(), len(self.edges)))))

    def columns(self, pairs):
        return [source for source, _ in pairs], [target for _, target in pairs]

    def place(self):
        return as_hex(self.world.location(beyond=self.world.choice([0, 0, 0, 0.5])))

    def add_edges(self):
        self.run(f"INSERT INTO edges SELECT * FROM {PAIRS} ON CONFLICT DO NOTHING", *self.new_pairs())

    def delete_edges(self):
        self.deleted = self.old_pairs()
        self.run(f"DELETE FROM edges WHERE (source, target) IN (SELECT * FROM {PAIRS})", *self.deleted)

    def restore_edges(self):
        pairs = [pair for pair in zip(*self.deleted, strict=True) if set(pair) <= set(self.ids)]
        self.store.add(edges=pairs)

    def parallel_edge(self):
        self.run(
            f"INSERT INTO edges SELECT *, 'other' FROM {PAIRS} ON CONFLICT DO NOTHING", *self.old_pairs()
        )
        self.run("DELETE FROM edges WHERE type = '' AND source = %s", self.world.choice(self.ids))

    def retarget(self):
        self.run(
            f"""UPDATE edges SET target = %s, type = concat(%s::int, type, target)
                WHERE (source, target) IN (SELECT * FROM {PAIRS})""",
            *(self.world.choice(self.ids), next(self.fresh), *self.old_pairs()),
        )

    def move(self):
        self.run("UPDATE vertices SET geom = %s WHERE id = ANY (%s)", self.place(), self.some_ids())

    def add_vertices(self):
        self.store.add({next(self.fresh): self.world.location() for _ in range(1 + self.count())})

    def delete_vertices(self):
        self.run("DELETE FROM vertices WHERE id = ANY (%s)", self.some_ids())

    def renumber(self):
        self.run("UPDATE vertices SET id = %s WHERE id = %s", next(self.fresh), self.world.choice(self.ids))

    def copy(self):
        with self.store.connection.cursor().copy("COPY edges (source, target, type) FROM STDIN") as copy:
            for pair in zip(*self.new_pairs(), strict=True):
                copy.write_row((*pair, next(self.fresh)))

    def upsert(self):
        self.run(
            """INSERT INTO vertices (id, geom) SELECT unnest(%s::bigint[]), %s
               ON CONFLICT (id) DO UPDATE SET geom = excluded.geom""",
            *([*self.some_ids(), next(self.fresh)], self.place()),
        )

    def upsert_edges(self):
        """Some pairs twice, under two types, so that a list of changes has repeats."""
        pairs = {*zip(*self.old_pairs(), strict=True), *zip(*self.new_pairs(), strict=True)}
        self.run(
            f"""INSERT INTO edges SELECT p.*, t FROM {PAIRS}, unnest(%s::text[]) t
                ON CONFLICT (source, target, type) DO UPDATE SET props = '{{"again": true}}'""",
            *(*self.columns(pairs), self.world.choice([[""], ["", "twin"]])),
        )

    def deferred(self):
        with self.store.connection.transaction():
            self.run("SELECT _defer_repair()")
            for _ in range(3):
                self.step()
            assert_rangereach_agrees(self.store, self.world, 5)

    def remake(self):
        """A vertex is deleted, and then comes back with another location and the same edges."""
        vertex = self.world.choice(self.ids)
        with self.store.connection.transaction():
            self.run("SELECT _defer_repair()")
            self.run("DELETE FROM vertices WHERE id = %s", vertex)
            self.store.add({vertex: self.world.location()}, [edge for edge in self.edges if vertex in edge])

    def merge(self):
        if self.store.connection.info.server_version < 150000:
            return
        pairs = {*zip(*self.old_pairs(), strict=True), *zip(*self.new_pairs(), strict=True)}
        self.run(
            f"""MERGE INTO edges e USING {PAIRS} ON (e.source, e.target) = (p.source, p.target)
                WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT VALUES (p.source, p.target)""",
            *self.columns(pairs),
        )

    def both_tables(self):
        doomed, moved, neighbour = self.world.sample(self.ids, 3)
        self.run(
            f"""WITH made AS (INSERT INTO vertices (id, geom) VALUES (%s, %s) RETURNING id),
                     moved AS (UPDATE vertices SET geom = %s WHERE id = %s RETURNING id),
                     cut AS (DELETE FROM edges WHERE (source, target) IN (SELECT * FROM {PAIRS})),
                     doomed AS (DELETE FROM vertices WHERE id = %s)
                INSERT INTO edges SELECT moved.id, made.id FROM made, moved
                UNION ALL SELECT id, %s FROM made""",
            *(next(self.fresh), self.place(), self.place(), moved, *self.old_pairs(), doomed, neighbour),
        )

    def rolled_back(self):
        with self.store.connection.transaction():
            self.add_edges()
            with self.store.connection.transaction(force_rollback=True):
                self.delete_edges()
                self.move()
                assert_rangereach_agrees(self.store, self.world, 10)
            self.delete_edges()

    def truncate(self):
        self.run(self.world.choice(["TRUNCATE edges", "TRUNCATE vertices CASCADE"]))


@pytest.mark.parametrize("seed", range(SEEDS))
def test_every_write_keeps_every_answer_exact(store, seed):
    world = World(1000 + seed)
    store.install(world.srid)
    if seed % 5:
        world.lower_limits(store)
    if seed % 4 == 0:
        store.add(*world.graph())
    else:
        store.load(*world.graph(), **world.parameters())
    world.allow_quick_walks(store)
    if seed % 2:  # another generation, as during a build, which no write or query may touch
        store.call(fill_generation, Parameters(), store.limits)
    others = store.run(OTHER_GENERATIONS).fetchone()

    editor = Editor(store, world)
    for step in range(40):
        editor.step()
        assert store.column("SELECT concat(fault, ' ', example) FROM _check()") == [], step
        assert_rangereach_agrees(store, world, 15)
        if step % 20 == 2:
            assert_every_query_agrees(store, world, 1)
        if store.one("SELECT stale FROM _indexes WHERE live"):
            assert store.one("SELECT least(_limit_changes(), _limit_regrouped())") < 10
            store.call(build, None, False, store.limits)
    assert_every_query_agrees(store, world, 3)
    assert store.run(OTHER_GENERATIONS).fetchone() in (others, ([], []))  # TRUNCATE empties them all
    for scratch in ("_queue", "_changes", "_statements", "_deferred"):
        assert store.one(f"SELECT count(*) FROM {scratch}") == 0


@pytest.mark.parametrize("seed", range(1 + SEEDS // 6))
def test_packed_sets_answer_exactly_before_and_after_writes(store, seed):
    world = World(4000 + seed)
    store.install(world.srid)
    store.limits = Limits(shortest_path=1000, shortest_tributary=1000, long_walk=0, packed_depth=1)
    places = [world.location() for _ in range(12)] + [shapely.Point(world.point())]
    edges = [
        (v, world.randrange(max(v - 9, 0), v)) for v in range(1, 60) for _ in range(world.choice([1, 2]))
    ]
    store.load({vertex: places[vertex % len(places)] for vertex in range(60)}, edges)
    editor = Editor(store, world)
    for step in range(12):
        assert store.check() == []
        assert_rangereach_agrees(store, world, 60)
        assert_every_query_agrees(store, world, 1)
        if step % 3 == 2:  # a few writes spoil nearly all of them
            store.build()
        assert step > 0 or store.one("SELECT count(*) FROM _packed_sets")
        editor.step()


def test_the_random_tests_lower_every_limit(store):
    limits = store.column(
        """SELECT substr(proname, 8) FROM pg_proc
           WHERE pronamespace = current_schema()::regnamespace AND proname ~ '^_limit_'"""
    )
    assert sorted(limits) == sorted(LOW_LIMITS)


@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_maintained_labels_equal_rebuilt_ones_under_the_presets(store, seed):
    world = World(2000 + seed)
    store.install(world.srid)
    extent = (world.x - world.span, world.y - world.span, world.x + 2 * world.span, world.y + 2 * world.span)
    parameters = {"preset": list(PRESETS)[seed % len(PRESETS)], "grid": 16, "extent": extent}
    locations, edges = world.graph()
    store.load(locations, edges[:40], **parameters)  # too few edges for any component to be wide

    editor = Editor(store, world)
    for _ in range(4):
        for _ in range(8):
            editor.step()
        maintained = store.labels()
        assert store.status().index_state == "tight"
        store.build(**parameters)
        assert maintained == store.labels()
