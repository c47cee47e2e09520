import pytest

from georeach_pg import Source


@pytest.mark.parametrize(
    ("rows", "edges"),
    [
        ("101,2\n2,101.0\n", {(101, 2), (2, 101)}),
        ("007,7\n7.0,007\n", {("007", "7"), ("7", "007")}),
        ("9223372036854775807,9223372036854775806.0\n", {(2**63 - 1, 2**63 - 2)}),
        ("1234567890123456789,1234567890123456788\n", {(1234567890123456789, 1234567890123456788)}),
        ("9223372036854775808,1\n", {("9223372036854775808", "1")}),
        ("-1,0\n", {(-1, 0)}),
        ("1e+05,1.000000000000000000e+00\n", {(100000, 1)}),
        ("NA,NAN\nnull,None\nnan,inf\n", {("NA", "NAN"), ("null", "None"), ("nan", "inf")}),
        (
            "a,A\n'; DROP TABLE x; --,%s {x} @graph@\n",
            {("a", "A"), ("'; DROP TABLE x; --", "%s {x} @graph@")},
        ),
    ],
)
def test_which_ids_are_the_same(store, rows, edges):
    graph = store.load(edges=store.file("source,target\n" + rows))
    assert graph == (dict.fromkeys(end for edge in edges for end in edge), edges)


def test_an_id_that_a_spreadsheet_rounded_is_refused(store):
    assert "digits may have been lost" in store.refusal(vertices=store.file("id\n1.23457E+18\n"))


def test_one_name_makes_every_id_a_key_and_the_summary_says_which(store):
    graph = store.load(vertices=store.file("id\n1\n2\nx\n"), edges=store.file("1,2\n", "e.csv"))
    assert graph.edges == {("1", "2")}
    assert "the ids are keys, since 'x' (line 4) is not a plain integer" in str(store.summary)


def test_prefixes_keep_overlapping_id_spaces_apart(store):
    venues = Source(store.file("id,lon,lat\n0,1,2\n", "venues.csv"), prefix="venue:")
    friends = Source(store.file("0,1\n", "friends.csv"), prefix="user:", direction="both")
    visits = Source(store.file("1.0,0\n", "visits.csv"), source_prefix="user:", target_prefix="venue:")
    assert store.load(vertices=venues, edges=[friends, visits], missing="create") == (
        {"venue:0": (1, 2), "user:0": None, "user:1": None},
        {("user:0", "user:1"), ("user:1", "user:0"), ("user:1", "venue:0")},
    )
    assert store.repo.rangereach("user:0", (1, 2, 1, 2))


def test_added_integers_find_the_keys_of_an_earlier_load(store):
    store.load(vertices=store.file("id\nx\n2\n1\n"))
    assert store.load(edges=store.file("1,2\n")).edges == {("1", "2")}


def test_an_added_integer_is_not_taken_for_the_generated_id_of_a_named_vertex(store):
    store.load(vertices=store.file("id\na\nb\n"))
    assert "has given the id 1 to the vertex 'a'" in store.refusal(edges=store.file("1,2\n"))


def test_added_names_join_the_numbered_vertices(store):
    store.load(edges=store.file("1,2\n"))
    graph = store.load(edges=store.file("source,target\n2,x\n"), missing="create")
    assert graph.edges == {(1, 2), (2, "x")}


def test_a_generated_id_avoids_the_loaded_ones(store):
    store.load(edges=store.file("1,2\n2,3\n"))
    [(generated,)] = store.sql("INSERT INTO loading.vertices DEFAULT VALUES RETURNING id")
    assert generated not in (1, 2, 3)
