"""`trace`, `rangereach_where`, `nearest` and `vid`: each argument reaches SQL, and results convert."""

import asyncio
import uuid

import pytest
from shapely import Point

from georeach_pg import AsyncGraphRepository, GraphRepository, InvalidParameterError, UnknownVertexError
from tests.repository.network import HOUSES, IDS, METER, SRID, supply_network


@pytest.fixture(scope="module")
def network(engine):
    with supply_network(engine) as repo:
        yield repo


@pytest.fixture(scope="module", params=[None, 30], ids=["server-side", "client-side"])
def bound(request, dsn, network):
    """With a timeout, parameters are quoted by the client."""
    with GraphRepository.connect(dsn, network.schema, timeout=request.param) as repo:
        yield repo


@pytest.mark.parametrize(
    ("start", "rules", "reached"),
    [
        ("tank", {}, "tank v1 v2 mid fork house well"),
        ("mid", {"direction": "in", "types": ["pipe"]}, "mid v2 tank"),
        ("well", {"direction": "both", "max_hops": 2}, "well fork house v1 mid"),
        ("tank", {"types": []}, "tank"),
        ("tank", {"max_hops": 2**40, "types": {"pipe"}}, "tank v1 v2 mid fork house"),
        ("tank", {"weight": "length", "max_cost": 95}, "tank v2 mid fork"),
        ("tank", {"region": HOUSES}, "house"),
        ("tank", {"region": Point(100, 100).buffer(5)}, ""),
        ("tank", {"region": Point(100, 100).buffer(5), "relation": "intersects"}, "mid"),
        ("tank", {"matching": {"kind": "valve"}}, "v1 v2"),
        ("tank", {"avoid": {"status": "closed"}}, "tank v2 mid fork house well"),
        ("tank", {"avoid_vertices": ["v1", IDS["mid"], METER]}, "tank v2"),
        ("tank", {"avoid_vertices": [], "avoid_edges": [], "region": HOUSES}, "house"),
        ("tank", {"avoid_edges": [("tank", IDS["v2"]), (IDS["fork"], "house")]}, "tank v1 fork well"),
        (METER, {"avoid_edges": [(METER, "tank")], "region": HOUSES}, ""),
    ],
)
def test_each_rule_applies(bound, start, rules, reached):
    assert sorted(step.key for step in bound.trace(start, **rules)) == sorted(reached.split())
    others = {name: value for name, value in rules.items() if name != "region"}
    assert bound.rangereach_where(start, rules.get("region"), **others) == bool(reached)


def test_steps_come_nearest_first_with_their_vertices(network):
    found = network.trace("tank", weight="length", max_count=4)
    assert [(s.key, s.hops, s.cost) for s in found] == [
        ("tank", 0, 0),
        ("v2", 1, 30),
        ("mid", 2, 60),
        ("fork", 3, 90),
    ]
    assert [step.parent for step in found] == [None, *(step.id for step in found[:-1])]
    assert (found[1].geom, found[1].props["kind"], found[-1].geom) == (Point(0, 100), "valve", None)


def test_a_geodataframe_has_the_crs_and_a_column_for_each_property(network, tmp_path):
    geopandas = pytest.importorskip("geopandas")
    frame = network.trace("tank", weight="length").to_geodataframe()
    assert frame.crs.to_epsg() == SRID
    rows = frame.set_index("key")
    assert rows.loc["tank", ["id", "cost", "props_cost", "props_ID"]].tolist() == [1, 0, "high", 9]
    assert (int(rows.id["house"]), int(rows.parcel["house"])) == (2**60 + 1, 2**60 + 3)
    assert (rows.tags["mid"], rows.geometry["house"]) == ('["old", "iron"]', Point(300, 0))
    frame.to_file(tmp_path / "trace.gpkg")
    assert len(geopandas.read_file(tmp_path / "trace.gpkg")) == 7

    empty = network.trace("well", region=HOUSES).to_geodataframe()
    assert (len(empty), empty.crs.to_epsg()) == (0, SRID)
    assert list(empty) == ["id", "key", "parent", "hops", "cost", "geometry"]


def test_a_networkx_graph_has_only_edges_that_the_graph_has(network):
    pytest.importorskip("networkx")

    def edges(start, **rules):
        graph = network.trace(start, **rules).to_networkx()
        return graph, {(graph.nodes[a]["key"], graph.nodes[b]["key"]) for a, b in graph.edges}

    graph, found = edges("v2", max_hops=2)
    assert found == {("v2", "mid"), ("mid", "fork")}
    assert graph.nodes[IDS["fork"]] == {"key": "fork", "parent": IDS["mid"], "hops": 2}
    assert edges("mid", direction="in", max_hops=2)[1] == {("tank", "v2"), ("v2", "mid")}
    assert not edges("mid", direction="both")[0].is_directed()
    assert list(edges("tank", region=HOUSES)[0]) == [IDS["house"]]


def test_nearest_and_vid_may_find_nothing(bound):
    assert bound.nearest((103, 4)) == bound.nearest("POINT(103 4)", max_distance=5) == IDS["v1"]
    assert bound.nearest(Point(103, 4), 4.9) is None
    assert (bound.vid("v1", missing_ok=True), bound.vid("nobody", missing_ok=True)) == (IDS["v1"], None)


def test_a_uuid_is_a_key_wherever_a_vertex_goes(engine, network):
    first, second = uuid.uuid4(), uuid.uuid4()
    with engine.connect() as connection:
        repo = GraphRepository(connection, network.schema)
        new = repo.add_vertex(first)
        repo.update_vertex(first, key=second)
        assert (repo.vid(second), repo.get_vertex(second).key) == (new, str(second))
        assert repo.add_edge(second, METER) and repo.reaches(second, METER)
        assert repo.get_edges(target=METER) == [repo.get_edge(second, METER)]
        assert repo.rangereach_batch([(second, HOUSES)]) == [True]
        repo.remove_vertex(second)
        with pytest.raises(UnknownVertexError, match=f"key '{second}'"):
            repo.get_vertex(second)


def test_asyncio_gives_the_same(dsn, network):
    async def ask():
        async with AsyncGraphRepository.connect(dsn, network.schema) as repo:
            return (
                await repo.trace(METER, weight="length"),
                await repo.rangereach_where(METER, HOUSES, avoid_vertices=["fork"]),
                await repo.nearest((103, 4)),
                await repo.vid("nobody", missing_ok=True),
            )

    assert asyncio.run(ask()) == (network.trace(METER, weight="length"), False, IDS["v1"], None)


@pytest.mark.parametrize(
    "rules",
    [
        {"max_hop": 2},
        {"direction": "up"},
        {"types": "pipe"},
        {"types": [None]},
        {"max_hops": 1.5},
        {"max_hops": -1},
        {"max_cost": 5},
        {"weight": "length", "max_cost": "far"},
        {"weight": "lenght"},
        {"matching": '{"kind": "valve"}'},
        {"avoid_vertices": "v1"},
        {"avoid_vertices": 2},
        {"avoid_edges": ("v1", "v2")},
        {"avoid_edges": [("tank", "v1", "pipe")]},
        {"max_count": "3"},
    ],
)
def test_a_bad_rule_is_refused(network, rules):
    with pytest.raises(InvalidParameterError):
        network.trace("tank", **rules)


def test_a_mistyped_key_to_avoid_is_refused(network):
    with pytest.raises(UnknownVertexError, match="v3"):
        network.rangereach_where("tank", HOUSES, avoid_vertices=["v1", "v3"])
