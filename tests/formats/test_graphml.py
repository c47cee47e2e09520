import networkx as nx
import pytest

DOCUMENT = """<?xml version="1.0" encoding="{encoding}"?>{doctype}
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="x" for="node" attr.name="x" attr.type="double"/>
<key id="y" for="node" attr.name="y" attr.type="double"/>
<key id="n" for="node" attr.name="note"><default>none given</default></key>
<graph edgedefault="directed">
<node id="Köln"><data key="x">7</data><data key="y">51</data><data key="n">{note}</data></node>
<node id="b"/>
<edge source="Köln" target="b"/>
</graph></graphml>"""


def document(encoding="utf-8", doctype="", note="A &amp; B"):
    return DOCUMENT.format(encoding=encoding, doctype=doctype, note=note).encode(encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "windows-1252"])
def test_graphml_in_its_declared_encoding(store, encoding):
    assert store.load(store.file(document(encoding))) == ({"Köln": (7, 51), "b": None}, {("Köln", "b")})
    assert store.props() == [{"note": "A & B"}, {"note": "none given"}]


def test_an_undirected_graph_as_networkx_writes_it(store):
    graph = nx.Graph([(1, 2, {"lanes": 2, "paved": True})])
    graph.add_node(1, lon=3.5, lat=4.5)
    nx.write_graphml(graph, store.folder / "g.graphml")
    assert store.load(store.folder / "g.graphml") == ({1: (3.5, 4.5), 2: None}, {(1, 2), (2, 1)})
    assert store.props("edges") == [{"lanes": 2, "paved": True}] * 2


@pytest.mark.parametrize(
    ("srid", "place"), [(None, (-9.16, 38.73)), (32629, (486000.5, 4287000.5))], ids=["degrees", "metres"]
)
def test_osmnx_keeps_metres_beside_degrees(store, srid, place):
    crs = "+proj=utm +zone=29 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"
    graph = nx.MultiDiGraph([(1, 1), (1, 1)], crs=crs)
    graph.add_node(1, x="486000.5", y="4287000.5", lon="-9.16", lat="38.73")
    nx.write_graphml(graph, store.folder / "g.graphml")
    assert store.load(store.folder / "g.graphml", srid=srid) == ({1: place}, {(1, 1)})
    assert (store.summary.srid, store.summary.repeated_edges) == (srid or 4326, 1)


def test_a_projected_graph_takes_its_srid_from_the_crs(store):
    graph = nx.DiGraph(crs="+proj=utm +zone=29 +datum=WGS84 +units=m")
    graph.add_node(1, x="486000.5", y="4287000.5")
    nx.write_graphml(graph, store.folder / "g.graphml")
    assert store.load(store.folder / "g.graphml").vertices == {1: (486000.5, 4287000.5)}
    assert store.summary.srid == 32629


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE graphml [<!ENTITY e "text">]>',
        '<!DOCTYPE graphml [<!ENTITY e SYSTEM "{folder}/entity.txt">]>',
        '<!DOCTYPE graphml SYSTEM "{folder}/entities.dtd">',
    ],
)
def test_entities_are_neither_expanded_nor_fetched(store, doctype):
    store.file("text", "entity.txt")
    store.file('<!ENTITY e "text">', "entities.dtd")
    content = document(doctype=doctype.format(folder=store.folder), note="&e;")
    assert "XML entities are never expanded" in store.refusal(store.file(content))


def test_an_entity_in_an_attribute_is_not_dropped_silently(store):
    content = document(doctype='<!DOCTYPE graphml SYSTEM "graphml.dtd">')
    assert store.load(store.file(content)).edges == {("Köln", "b")}
    assert "XML entities" in store.refusal(store.file(content.replace(b'"b"', b'"b&eacute;"')))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"</graph></graphml>", b"", "invalid XML"),
        (b'target="b"', b'target="c"', "line 9: no vertex 'c'"),
        (b'<data key="y">51</data>', b"", "line 7: only one of the two coordinates"),
        (b'<data key="n">', b'<data key="m">', "no <key> declares 'm'"),
        (b'<node id="b"/>', b"<hyperedge/>", "hyperedges are not supported"),
    ],
)
def test_bad_graphml_is_refused(store, old, new, message):
    assert message in store.refusal(store.file(document().replace(old, new)))
