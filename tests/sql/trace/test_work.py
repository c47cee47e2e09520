"""Guards on the speed of traces, by the index entries and rows that they read."""

import itertools
import random

import shapely

from georeach_pg.generators import generate
from tests.sql.trace.oracle import Network, call, trace, where


def reads(store, function, start, **rules):
    statement = call(function, start, **rules)
    store.run(*statement)  # planning reads a few rows too
    return int(store.rows_read(*statement))


def around(point, half=1e-4):
    return shapely.Point(point).buffer(half, cap_style="square")


def load(store, shape, size):
    graph = generate(shape, size)
    points = dict(enumerate(map(tuple, graph.points.tolist())))
    store.load(points, list(zip(graph.source.tolist(), graph.target.tolist(), strict=True)))
    return points


def test_the_index_spares_a_supply_network_most_of_its_walks(store):
    points = load(store, "feeder", 4000)
    parents = {vertex: parent for vertex, parent, *_ in trace(store, 0)}
    way = [list(parents)[-1]]
    while way[-1]:
        way.append(parents[way[-1]])
    far_end, aside = around(points[way[0]]), random.Random(0).sample(sorted(parents.keys() - set(way)), 3)

    for rules in [{"avoid_vertices": aside}, {"avoid_edges": [[parents[v], v] for v in aside]}]:
        assert where(store, 0, far_end, **rules)
        assert reads(store, "rangereach_where", 0, region=far_end, **rules) < 100
    # The plain answer is false.
    for rules in [{"avoid_vertices": aside}, {"types": [""]}, {"max_hops": 500}, {"matching": {}}]:
        assert reads(store, "rangereach_where", 0, region=around((0, 0)), **rules) < 20
        assert reads(store, "trace", 0, region=around((0, 0)), **rules) < 20
    # A valve on the way is closed, and labels keep the walk out of the side branches.
    assert not where(store, 0, far_end, avoid_vertices=[way[1]])
    unpruned = reads(store, "trace", 0, matching={"none": 0})
    assert reads(store, "rangereach_where", 0, region=far_end, avoid_vertices=[way[1]]) < unpruned * 0.7
    assert reads(store, "trace", 0, max_count=10) < 40


def test_a_few_hops_into_a_small_region_are_searched_from_both_ends(store):
    rng = random.Random(0)
    users = range(1500)
    friends = [(user, friend) for user in users for friend in rng.sample(users, 12)]
    venues = {2000 + user: (user / 100, 0) for user in users}
    store.load(dict.fromkeys(users) | venues, [*friends, *((user, 2000 + user) for user in users)])
    hops = Network(store).distances(0, {})
    one_ended = reads(store, "trace", 0, max_hops=4, matching={"none": 0})
    for distance in (4, 5):
        region = around(venues[max(venue for venue in venues if hops[venue] == distance)])
        assert where(store, 0, region, max_hops=4) == (distance == 4)
        assert reads(store, "rangereach_where", 0, region=region, max_hops=4) < one_ended / 20


def test_a_search_by_cost_reads_each_edge_of_a_mesh_about_once(store):
    load(store, "streets", 2500)
    store.run(
        "UPDATE edges SET props = jsonb_build_object('m', 1 + abs(hashint8(source * 9 + target)) % 1000)"
    )
    network = Network(store)
    start = max(range(1270, 1280), key=lambda vertex: len(network.distances(vertex, {})))
    network.assert_agrees(store, start, weight="m")
    # A step reads the edge and the vertex that it enters.
    assert 2000 < reads(store, "trace", start, weight="m") < 2 * 2 * len(network.edges)
    assert reads(store, "trace", start, weight="m", max_count=10) < 400


def test_a_search_by_cost_does_not_follow_every_path_of_a_braided_river(store):
    """Each of 60 islands doubles the number of paths."""
    islands = [[(v, v + 1), (v, v + 2), (v + 1, v + 3), (v + 2, v + 3)] for v in range(0, 180, 3)]
    store.load(dict.fromkeys(range(181)), list(itertools.chain(*islands)))
    store.run("UPDATE edges SET props = jsonb_build_object('m', 1 + target % 7)")
    Network(store).assert_agrees(store, 0, weight="m")
    assert reads(store, "trace", 0, weight="m") < 10 * 240


def test_nearest_reads_few_locations_near_the_graph_and_far_from_it(store):
    points = load(store, "feeder", 6000)
    rng = random.Random(0)

    def mean_reads(centres):
        columns = [list(map(float, column)) for column in zip(*centres, strict=True)]
        sql = "SELECT nearest(ST_Point(x, y)) FROM unnest(%s::float8[], %s::float8[]) p (x, y)"
        return store.rows_read(sql, *columns) / len(centres)

    assert mean_reads([(x + 0.1, y + 0.1) for x, y in rng.sample(list(points.values()), 30)]) < 40
    assert mean_reads([(0, 0), (100, -40), (-95, 89), (179.9, 30)]) < len(points) * 2 / 3


def test_nearest_reads_the_vertices_that_share_a_point_once(store):
    store.load({vertex: (vertex % 10, 0) for vertex in range(2000)}, list(itertools.pairwise(range(2000))))
    assert store.one("SELECT nearest('POINT(3.01 0)')") == 3
    assert store.rows_read("SELECT nearest('POINT(3.01 0)')") < 250
