"""trace and rangereach_where against Dijkstra, under random rules on random graphs that are written to."""

import os

import pytest
import shapely
from psycopg.types.json import Jsonb

from tests.sql.store import as_hex, refused
from tests.sql.trace.oracle import Network, lower_limits, trace, where
from tests.sql.worlds import World

SEEDS = int(os.environ.get("TEST_SEEDS", 8))
KINDS = ["", "pipe", "valve"]
# Tenths make sums that differ only by rounding.
WEIGHTS = [0, 0, 1, 2, 0.1, 0.2, 0.3, 0.7, "1.5", " 2e-1", 40, None]


def random_props(world):
    props = {"shut": world.random() < 0.1, "kind": world.choice("ab")}
    return Jsonb(props | ({"km": world.choice(WEIGHTS)} if world.random() < 0.7 else {}))


def add_edges(store, world, pairs):
    """Some pairs get parallel edges of several types."""
    rows = [
        (*pair, kind, random_props(world))
        for pair in pairs
        for kind in world.sample(KINDS, world.choice([1, 1, 2]))
    ]
    store.run(
        """INSERT INTO edges (source, target, type, props)
           SELECT * FROM unnest(%s::bigint[], %s::bigint[], %s::text[], %s::jsonb[])
           ON CONFLICT DO NOTHING""",
        *([row[column] for row in rows] for column in range(4)),
    )


def fill(store, world):
    locations, edges = world.graph()
    # Ids of either sign and all 64 bits, as a parent's id travels in parts.
    spread = world.choice([1, 2**54 + 2**33 + 7])
    store.install(world.srid)
    store.run("SELECT begin_bulk()")
    store.run(
        """INSERT INTO vertices (id, geom, props)
           SELECT * FROM unnest(%s::bigint[], %s::text[]::geometry[], %s::jsonb[])""",
        [vertex * spread for vertex in locations],
        [as_hex(geom) for geom in locations.values()],
        [random_props(world) for _ in locations],
    )
    add_edges(store, world, [(source * spread, target * spread) for source, target in edges])


def write(store, world, network):
    vertices = list(network.locations)
    add_edges(store, world, [world.choices(vertices, k=2) for _ in range(3)])
    store.run("DELETE FROM edges e WHERE e.source = %s", world.choice(vertices))
    moved = as_hex(world.location(0.2))
    store.run("UPDATE vertices v SET geom = %s WHERE v.id = %s", moved, world.choice(vertices))
    store.run("DELETE FROM vertices v WHERE v.id = %s", world.choice(vertices))


def random_rules(world, network):
    vertices, pairs = list(network.locations), [list(edge[:2]) for edge in network.edges]
    box = world.box(network)
    options = {
        "direction": world.choice(["out", "in", "both"]),
        "relation": world.choice(["covers", "intersects"]),
        "matching": {"kind": "a"},
        "types": world.sample(KINDS, world.choice([0, 1, 2, 2, 2])),
        "avoid_vertices": world.choices(vertices, k=world.choice([0, 1, 1, 3])),
        "avoid_edges": world.sample(pairs, min(len(pairs), world.choice([1, 4]))),
        "avoid": {"shut": True},
    }
    share = world.choice([0.15, 0.4])
    rules = {name: value for name, value in options.items() if world.random() < share}
    if world.random() < 0.7:
        rules["region"] = world.choice([world.polygon(), shapely.MultiPoint([box[:2], box[2:]]).envelope])
    return rules | world.choice(
        [
            {},
            {},
            {"max_hops": world.randrange(7)},
            {"weight": "km"},
            {"weight": "km", "max_cost": world.choice([0, 0.3, 2, 5.5, 50])},
        ]
    )


def close_call(world, network, start):
    """Rules that the shortcuts answer, with a region that the start only just reaches or misses."""
    direction = world.choice(["out", "out", "out", "in", "both"])
    hops = network.distances(start, {"direction": direction})
    goal = world.choice([vertex for vertex in hops if network.locations[vertex]] or [None])
    if goal is None:
        return {}
    pairs = [list(edge[:2]) for edge in network.edges if edge[0] in hops] or [[start, start]]
    avoided = world.choice(
        [{"avoid_vertices": world.choices(list(hops), k=2)}, {"avoid_edges": world.choices(pairs, k=2)}]
    )
    limit = {"max_hops": max(0, hops[goal] - world.randrange(2))}
    rules = world.choice([avoided, avoided, limit, limit | avoided, limit | {"avoid": {"shut": True}}])
    return rules | {"direction": direction, "region": network.locations[goal].envelope}


def ask(store, world, questions):
    network = Network(store)
    for _ in range(questions):
        start = world.choice(list(network.locations))
        rules = random_rules(world, network) if world.random() < 0.6 else close_call(world, network, start)
        if "weight" in rules and network.lacks_weight(start, rules):
            for function in (trace, where):
                with refused("GR005", "has the weight"):
                    function(store, start, **rules)
        else:
            network.assert_agrees(store, start, world.choice([None, None, 1, 4]), **rules)
    return network


@pytest.mark.parametrize("seed", range(SEEDS))
def test_random_rules_agree_with_dijkstra(store, seed):
    world = World(seed)
    fill(store, world)
    if seed % 4:
        lower_limits(store, world)
        world.lower_limits(store)
    ask(store, world, 10)  # without the index
    store.build(**world.parameters())
    for _ in range(3):
        write(store, world, ask(store, world, 40))
