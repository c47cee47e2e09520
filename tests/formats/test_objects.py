import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
from shapely import Point, box

from georeach_pg import InvalidParameterError, Source

BIG = 2**62 + 1


def test_a_networkx_graph(store):
    graph = nx.DiGraph([("a", "b", {"km": 1.5})])
    graph.add_node("b", x=1, y=2, tags=["x"])
    graph.add_node("alone")
    assert store.load(graph) == ({"a": None, "b": (1, 2), "alone": None}, {("a", "b")})
    assert (store.props(), store.props("edges")) == ([{}, {"tags": ["x"]}, {}], [{"km": 1.5}])


def test_an_undirected_graph_with_positions(store):
    graph = nx.Graph([(1, 2)])
    graph.add_node(1, pos=(3, 4))
    assert store.load(Source(graph, geometry="pos")) == ({1: (3, 4), 2: None}, {(1, 2), (2, 1)})


@pytest.mark.parametrize("twin", ["1", "1.0"])
def test_two_nodes_that_would_be_one_vertex_are_refused(store, twin):
    assert "have one id" in store.refusal(nx.DiGraph([(1, twin)]))


def test_integers_beside_floats_in_a_frame_stay_exact(store):
    vertices = pd.DataFrame({"id": [BIG, 2], "lon": [1.5, None], "lat": [2.5, None]})
    edges = pd.DataFrame({"u": [BIG], "v": [2], "km": [0.5]}).set_index(["u", "v"])
    assert store.load(vertices=vertices, edges=edges) == ({BIG: (1.5, 2.5), 2: None}, {(BIG, 2)})


def test_a_geodataframe_brings_its_crs(store):
    frame = gpd.GeoDataFrame({"id": ["p", "q"]}, geometry=[Point(1, 2), box(0, 0, 1, 1)], crs=3857)
    assert store.load(vertices=frame).vertices == {"p": (1, 2), "q": box(0, 0, 1, 1).wkt}
    assert store.summary.srid == 3857


@pytest.mark.parametrize(("dtype", "message"), [("float64", "no exact integer"), ("float32", "lose digits")])
def test_ids_that_went_through_a_float_are_refused(store, dtype, message):
    assert message in store.refusal(vertices=pd.DataFrame({"id": [BIG]}, dtype=dtype))


def test_another_object_is_refused(store):
    with pytest.raises(InvalidParameterError, match="a dict cannot be loaded"):
        store.load({"a": "b"})
