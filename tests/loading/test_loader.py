import random

import pytest
import shapely

from georeach_pg import GraphRepository, InvalidParameterError, LoadError, Source
from georeach_pg.loading import loader
from tests.oracle import Oracle

PLACES = "id,lon,lat\n1,,\n2,5,6\n3,7,8\n"


@pytest.fixture(params=["small", "large"])
def any_size(request, monkeypatch):
    """A large load into an empty graph takes another path, with the indexes set aside."""
    if request.param == "large":
        monkeypatch.setattr(loader, "_MANY_ROWS", 0)


def definitions(store):
    return store.sql(
        "SELECT indexdef FROM pg_indexes WHERE schemaname = 'loading' UNION ALL"
        " SELECT conname || pg_get_constraintdef(oid) FROM pg_constraint"
        " WHERE connamespace = 'loading'::regnamespace ORDER BY 1"
    )


def test_a_loaded_graph_answers_as_a_search_does(store, any_size):
    generator = random.Random(2)
    points = {n: (generator.uniform(0, 9), generator.uniform(0, 9)) for n in range(0, 60, 2)}
    edges = [(generator.randrange(60), generator.randrange(60)) for _ in range(70)]
    rows = "".join("{},{},{}\n".format(n, *points.get(n, ("", ""))) for n in range(60))
    before = definitions(store)
    store.load(
        vertices=store.file("id,lon,lat\n" + rows),
        edges=store.file("".join(f"{u},{v}\n" for u, v in edges), "e.csv"),
    )
    oracle = Oracle({n: shapely.Point(points[n]) if n in points else None for n in range(60)}, edges)
    queries = [(n, (2, 2, 6, 6)) for n in range(60)]
    answers = store.repo.rangereach_batch(queries)
    assert answers == [oracle.rangereach(*query) for query in queries]
    assert set(answers) == {True, False}
    assert store.repo.check() == []
    assert definitions(store) == before


def test_an_unknown_end_is_an_error_unless_skipped_or_created(store, any_size):
    files = {"vertices": store.file(PLACES), "edges": store.file("u,v\n1,2\n2,8\n9,3\n3,\n", "e.csv")}
    refusal = store.refusal(**files)
    for part in [
        "3 edges",
        "e.csv, line 3: no vertex '8'",
        "line 4: no vertex '9'",
        "line 5: an end is empty",
    ]:
        assert part in refusal
    assert "--missing skip" in refusal and "--missing create" in refusal

    assert store.load(**files, missing="skip").edges == {(1, 2)}
    assert store.summary.skipped_edges == 3
    graph = store.load(**files, missing="create", replace=True)
    assert graph.edges == {(1, 2), (2, 8), (9, 3)}
    assert (store.summary.created_vertices, store.summary.skipped_edges) == (2, 1)


def test_a_repeated_edge_counts_once_for_each_type(store, any_size):
    store.load(edges=store.file("u,v,type,n\n1,2,,first\n1,2.0,,second\n1,2,rail,third\n"))
    assert store.props("edges") == [{"n": "first"}, {"n": "third"}]
    assert (store.summary.edges, store.summary.repeated_edges) == (2, 1)


def test_one_id_with_two_locations_is_an_error(store):
    refusal = store.refusal(vertices=store.file(PLACES + "2.0,5,6.000000001\n"))
    assert "line 5: the vertex '2' has two locations" in refusal and "line 3" in refusal
    assert store.load(vertices=store.file(PLACES + "2,5,6\n1,0,0\n")).vertices[1] == (0, 0)
    assert store.summary.repeated_vertices == 2
    assert "in the graph" in store.refusal(vertices=store.file("id,lon,lat\n3,8,7\n"))


@pytest.mark.parametrize(
    ("direction", "edges"), [("reverse", {(2, 1), (3, 3)}), ("both", {(1, 2), (2, 1), (3, 3)})]
)
def test_directions(store, direction, edges):
    assert store.load(edges=Source(store.file("1,2\n3,3\n"), direction=direction)).edges == edges
    assert store.summary.repeated_edges == 0


def test_an_outlet_is_no_edge_but_its_source_is_a_vertex(store):
    graph = store.load(edges=Source(store.file("1,2\n2,0\n3,0.0\n"), outlet=0))
    assert graph == (dict.fromkeys([1, 2, 3]), {(1, 2)})


def test_a_load_adds_to_the_graph_or_replaces_it(store):
    store.load(edges=store.file("1,2\n"))
    assert not store.repo.rangereach(1, (0, 0, 9, 9))
    graph = store.load(vertices=store.file(PLACES), edges=store.file("1,2\n2,3\n", "e.csv"))
    assert graph == ({1: None, 2: (5, 6), 3: (7, 8)}, {(1, 2), (2, 3)})
    assert (store.summary.vertices, store.summary.located, store.summary.edges) == (1, 2, 1)
    assert store.repo.rangereach(1, (7, 8, 7, 8))
    assert "no vertex '9'" in store.refusal(edges=store.file("1,9\n"))
    assert store.load(edges=store.file("1,9\n"), replace=True) == ({1: None, 9: None}, {(1, 9)})
    assert not store.repo.rangereach(1, (0, 0, 9, 9))


def test_a_failed_replacement_leaves_the_graph_and_its_index(store):
    store.load(vertices=store.file(PLACES), edges=store.file("1,2\n", "e.csv"))
    store.refusal(vertices=store.file("id\n7\n"), edges=store.folder / "e.csv", replace=True)
    assert store.repo.rangereach(1, (5, 6, 5, 6))
    assert store.repo.status().index_state == "tight"


def test_a_query_sees_the_old_graph_until_a_load_commits(store, dsn, schema):
    with GraphRepository.connect(dsn, schema, timeout=20) as repo:
        repo.load(vertices=store.file(PLACES), edges=store.file("1,2\n", "e.csv"))
        with repo.transaction() as writer:
            writer.load(edges=store.folder / "e.csv", replace=True)
            assert repo.rangereach(1, (5, 6, 5, 6))
        assert not repo.rangereach(1, (5, 6, 5, 6))


def test_a_failed_first_load_leaves_no_schema(store, engine, schema):
    with pytest.raises(LoadError, match=r"absent\.csv: No such file"):
        GraphRepository(engine, schema).load(vertices=store.file(PLACES), edges=store.folder / "absent.csv")
    assert store.sql("SELECT to_regnamespace(%s)", [schema]) == [(None,)]


def test_a_load_leaves_the_callers_settings_and_no_staging_table(store):
    settings = "SELECT current_setting('work_mem'), current_setting('jit'), current_setting('search_path')"
    before = store.sql(settings)
    store.load(edges=store.file("u,v,n\n1,2,x\n"))
    assert store.sql(settings) == before
    assert store.sql(r"SELECT relname FROM pg_class WHERE relname LIKE '\_load%'") == []


def test_the_summary_tells_what_was_read_taken_and_skipped(store, monkeypatch):
    monkeypatch.chdir(store.folder)
    store.file("Our stops\nNode,Name,Lng,Lat\n1,A,5,6\n# closed\n2,B,,\n", "v.csv")
    store.file("from,to\n1,2\n1,2\n1,3\n", "e.csv")
    store.load(vertices="v.csv", edges="e.csv", missing="skip")
    assert str(store.summary).splitlines() == [
        "v.csv: 2 rows",
        "  id=Node, lon=Lng, lat=Lat",
        "  props: Name",
        "  skipped the title 'Our stops'",
        "  comments skipped: 1",
        "e.csv: 3 rows",
        "  source=from, target=to",
        "  direction: from source to target; rows that go both ways: 0",
        "Repeated edges, counted once: 1",
        "Edges skipped for an empty or unknown end: 1",
        "Loaded 2 vertices (1 located, SRID 4326) and 1 edge. The ids are in vertices.id.",
    ]


@pytest.mark.parametrize(
    "settings", [{"format": "xls"}, {"direction": "up"}, {"delimiter": "::"}, {"encoding": "klingon"}]
)
def test_a_bad_setting_is_refused(settings):
    with pytest.raises(InvalidParameterError, match=next(iter(settings.values()))):
        Source("a.csv", **settings)
