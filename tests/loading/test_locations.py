import pytest

from georeach_pg import Source


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,8.5,", "only one of the two coordinates"),
        ("2,NaN,NaN", "NaN, infinite"),
        ("2,1,-Infinity", "NaN, infinite"),
        ("2,1e999,1", "NaN, infinite"),
        ("2,37.7,-122.4", "may be swapped"),
        ("2,486000,4287000", "--srid"),
        ("2,237.6,37.7", "the longitude 237.6 is beyond ±180"),
    ],
)
def test_bad_coordinates_are_refused_with_their_line(store, row, message):
    refusal = store.refusal(vertices=store.file(f"id,lon,lat\n1,180,-90\n{row}\n"))
    assert "input.csv, line 3" in refusal and message in refusal


@pytest.mark.parametrize(
    ("wkt", "message"),
    [
        ("POLYGON((0 0,1 1,1 0,0 1,0 0))", "Self-intersection"),
        ("POLYGON((0 0,1 1,1 0))", "not a valid geometry"),
        ("POINT(NaN NaN)", "not a finite location"),
        ("POINT(1 NaN)", "NaN"),
        ("LINESTRING(0 0,NaN 1,2 2)", "not a finite location"),
        ("POINT(1)", "not a valid geometry"),
        ("GEOMETRYCOLLECTION(" * 9999, "expected a point, a line or a polygon"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_geometry_is_refused_with_its_line(store, wkt, message):
    refusal = store.refusal(vertices=store.file(f'id,wkt\n1,"{wkt}"\n'))
    assert "line 2" in refusal and message in refusal


def test_the_spellings_of_a_geometry(store):
    rows = [
        "point z (1\xa02 3)",
        "SRID=4326;POINT(1 2)",
        "0101000000000000000000F03F0000000000000040",
        '{"type": "Point", "coordinates": [1, 2]}',
        "POINT EMPTY",
    ]
    path = store.file("id\tgeometry\n" + "".join(f"{n}\t{row}\n" for n, row in enumerate(rows)))
    assert store.load(vertices=path).vertices == {**dict.fromkeys(range(4), (1, 2)), 4: None}


def test_coordinates_keep_every_bit(store):
    path = store.file(f"id,lon,lat\n1,{0.1 + 0.2!r},{-1e-7!r}\n")
    assert store.load(vertices=path).vertices == {1: (0.1 + 0.2, -1e-7)}


def test_the_srid_chooses_between_metres_and_degrees(store):
    path = store.file("id,x,y,lon,lat\n1,486000,4287000,-9.16,38.73\n")
    assert store.load(vertices=path, srid=32629).vertices == {1: (486000, 4287000)}
    assert store.load(vertices=path, srid=4326, replace=True).vertices == {1: (-9.16, 38.73)}


def test_degrees_are_not_added_to_a_projected_graph_as_metres(store):
    store.load(vertices=store.file("id,x,y\n1,500000,1000\n"), srid=32633)
    path = store.file("id,lon,lat\n2,15,0\n")
    assert "seems to be in degrees" in store.refusal(vertices=path)
    assert store.load(vertices=Source(path, srid=4326)).vertices[2] == pytest.approx((500000, 0))


def test_an_unknown_srid_is_refused(store):
    path = store.file("id,x,y\n1,2,3\n")
    assert "SRID 987654 is not known" in store.refusal(vertices=Source(path, srid=987654))


@pytest.mark.parametrize("content", ["id,lon,lat\n2,-97.1,31.5\n", "id,wkt\n2,POINT(-97.1 31.5)\n"])
def test_wkt_in_degrees_is_treated_as_lon_and_lat_are(store, content):
    store.load(vertices=store.file("id,x,y\n1,500000,3400000\n"), srid=32614)
    store.load(vertices=store.file("id,wkt\n1,POINT(600000 3400000)\n"), replace=True)
    assert store.summary.srid == 32614
    path = store.file(content)
    assert "seems to be in degrees" in store.refusal(vertices=path)
    assert store.load(vertices=path, replace=True).vertices == {2: (-97.1, 31.5)}
    assert store.summary.srid == 4326


def test_coordinates_place_the_rows_without_a_geometry(store):
    for names in ("lon,lat", "x,y"):
        path = store.file(f"id,wkt,{names}\n1,POINT(1 2),8,9\n2,,3,4\n3,,,\n")
        assert store.load(vertices=path, replace=True).vertices == {1: (1, 2), 2: (3, 4), 3: None}
    assert store.load(vertices=Source(path, lon="", lat=""), replace=True).vertices[2] is None
    assert "only one of the two" in store.refusal(vertices=store.file("id,wkt,lon,lat\n4,,3,\n"))


def test_degrees_beside_projected_geometries_are_converted(store):
    path = store.file("id,wkt,lon,lat\n1,POINT(400000 1000),,\n2,,15,0\n")
    query = (
        "SELECT * FROM (VALUES (1, 'POINT(400000 1000)', NULL, NULL), (2, NULL, 15, 0)) v (id, wkt, lon, lat)"
    )
    for source in (path, Source(query, format="sql")):
        vertices = store.load(vertices=source, srid=32633, replace=True).vertices
        assert vertices == {1: (400000, 1000), 2: pytest.approx((500000, 0))}
