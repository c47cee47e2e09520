"""nearest against a scan of every location, and against rangereach_near."""

import random

import pytest
import shapely

from tests.sql.store import as_hex, refused
from tests.sql.trace.oracle import lower_limits

# The distance to a shape whose edges are straight in longitude and latitude.
SCAN = {
    4326: """SELECT v.id, CASE WHEN ST_Intersects(v.geom, p) THEN 0 ELSE
                     ST_Distance(ST_Segmentize(v.geom, 0.01)::geography, p::geography) END AS away""",
    32633: "SELECT v.id, ST_Distance(v.geom, p) AS away",
}
SCAN_REST = (
    " FROM vertices v, ST_SetSRID(%s::geometry, srid()) p WHERE NOT ST_IsEmpty(v.geom) ORDER BY 2, 1 LIMIT 1"
)

# Each gives a random point.
PLACES = {
    "globe": lambda rng: (rng.uniform(-180, 180), rng.uniform(-90, 90)),
    "antimeridian": lambda rng: (
        rng.choice([-1, 1]) * (180 - rng.choice([0, 1, 1]) * rng.random()),
        rng.random(),
    ),
    "pole": lambda rng: (rng.uniform(-180, 180), rng.choice([-1, 1, 1]) * (90 - rng.random() ** 4)),
    "towns": lambda rng: (rng.choice([10, 13]) + rng.gauss(0, 0.001), 50 + rng.gauss(0, 0.001)),
    "one place": lambda rng: (rng.choice([7, 7, 7, 8]), 45),
    "past 180": lambda rng: (rng.uniform(170, 200), rng.uniform(-5, 5)),
    "metres": lambda rng: (5e5 + rng.randrange(40) * 1e3, 5e6 + rng.randrange(40) * 1e3),
}


def nearest(store, point, max_distance=None):
    return store.one("SELECT nearest(%s::geometry, %s::float8)", as_hex(point), max_distance)


def location(rng, place, with_shapes):
    x, y = PLACES[place](rng)
    if not with_shapes or rng.random() < 0.8:
        return rng.choice([shapely.Point(x, y)] * 8 + [None, shapely.Point()])
    # Towards the middle of the map, so that the shape stays on it.
    size = rng.choice([0.002, 0.3]) * (3e4 if place == "metres" else 1)
    far_x, far_y = x - size * (1 if x > 0 else -1), y - size * (1 if y > 0 else -1)
    corners = [(x, y), (far_x, y), (far_x, far_y)]
    return rng.choice([shapely.LineString, shapely.Polygon, shapely.MultiPoint])(corners)


@pytest.mark.parametrize("with_shapes", [False, True])
@pytest.mark.parametrize("place", PLACES)
def test_nearest_agrees_with_a_scan(store, place, with_shapes):
    rng = random.Random(f"{place} {with_shapes}")
    srid = 32633 if place == "metres" else 4326
    store.install(srid)
    locations = {vertex: location(rng, place, with_shapes) for vertex in rng.sample(range(999), 90)}
    if with_shapes:
        lower_limits(store, rng)
        store.add(locations)  # and no build, so the first guess of a radius is far off
    else:
        store.load(locations, [])

    for question in range(12):
        x, y = PLACES[place if question % 3 else "globe"](rng)
        point = ((x + 180) % 360 - 180 if x > 180 and srid == 4326 else x, y)
        expected, away = store.run(SCAN[srid] + SCAN_REST, as_hex(point)).fetchone()
        assert nearest(store, point) == expected, point
        beyond, within = away * 1.000001 + 1e-6, away * 0.999999
        assert nearest(store, point, beyond) == expected, point
        assert store.one("SELECT rangereach_near(%s, %s, %s)", expected, as_hex(point), beyond)
        assert nearest(store, point, within) == (None if away else expected), point


def test_many_shapes_that_overlap_end_the_quartering(store):
    rings = {vertex: shapely.Point(0, 0).buffer(900 - vertex, 2).exterior for vertex in range(40)}
    store.install(32633)
    store.load(rings, [])
    assert nearest(store, (1, 1)) == 39


def test_no_location_no_point_and_bad_arguments(store):
    store.add({1: None})
    assert nearest(store, (0, 0)) is None
    store.add({2: (1, 1)})
    assert nearest(store, None) is nearest(store, shapely.Point()) is None
    assert nearest(store, (-179, -1), float("inf")) == nearest(store, (1, 1), 0) == 2
    for point in [(30, -97), (float("nan"), 1), shapely.box(0, 0, 1, 1)]:
        with refused("GR002"):
            nearest(store, point)
    for distance in [-1, float("nan")]:
        with refused("GR005"):
            nearest(store, (0, 0), distance)
    with refused("GR003"):
        store.run("SELECT nearest('SRID=3857;POINT(0 0)')")
