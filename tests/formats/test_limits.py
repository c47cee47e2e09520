"""The limits are lowered here, except where the point is that work grows no faster than the input."""

import csv

import pytest

from georeach_pg import Source
from georeach_pg.formats import geometries, limits, text
from georeach_pg.formats.readers import delimited, geojson, graphml
from tests.loading.test_real_data import MANUAL

FEATURE = '{"type": "Feature", "geometry": null, "properties": {"id": 1, "a": %s}}'
GRAPHML = '<graphml><key id="a"/><graph><node id="1"><data key="a">%s</data></node></graph></graphml>'


@pytest.mark.parametrize("form", ["id,a\n1,%s\n", FEATURE % '"%s"', GRAPHML], ids=["csv", "json", "xml"])
def test_a_line_a_feature_or_an_element_beyond_the_limit(store, monkeypatch, form):
    monkeypatch.setattr(text, "_BLOCK", 100)
    for module in (text, geojson, graphml):
        monkeypatch.setattr(module, "MAX_LINE", 1000)
    assert "longer than 1,000 characters" in store.refusal(vertices=store.file(form % ("x" * 2000)))
    assert store.load(vertices=store.file(form % ("x" * 500))).vertices == {1: None}


def test_an_xml_tag_beyond_the_limit(store):
    long = "x" * (limits.MAX_TAG * 3 // 2)
    assert "a tag or a comment is longer" in store.refusal(store.file(GRAPHML % f'<b c="{long}"/>'))
    assert store.load(store.file(GRAPHML % f"<b>{long}</b>")).vertices == {1: None}


def test_a_field_beyond_the_limit(store, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_FIELD", 1000)
    before = csv.field_size_limit(1000)
    try:
        path = store.file('id,a\n1,"' + "x\n" * 600)
        assert "line 2: a field is longer than 1,000" in store.refusal(vertices=path)
    finally:
        csv.field_size_limit(before)


def test_a_field_beyond_the_default_of_python_loads(store):
    store.load(vertices=store.file(f"id,a\n1, {'x' * 200_000}\n"))
    assert store.props() == [{"a": "x" * 200_000}]


def test_a_geometry_beyond_the_limit(store, monkeypatch):
    monkeypatch.setattr(geometries, "MAX_POINTS", 2)
    assert "more than 2 points" in store.refusal(vertices=store.file('id,wkt\n1,"LINESTRING(0 0,1 1,2 2)"\n'))


@pytest.mark.parametrize(
    "content",
    [FEATURE % ("[" * 100_000), GRAPHML % ("<a>" * 100_000), 'id,props\n1,"' + "[" * 100_000 + '"\n'],
    ids=["json", "xml", "json in a cell"],
)
def test_deep_nesting(store, content):
    assert "nested more than 64 levels" in store.refusal(vertices=store.file(content))


def test_too_many_columns_and_too_long_an_id(store):
    wide = store.file("id," + ",".join(f"c{n}" for n in range(1000)) + "\n")
    assert "more than 1,000 columns" in store.refusal(vertices=wide)
    assert "line 2: an id, key or type is longer" in store.refusal(vertices=store.file("id\n" + "é" * 501))


def test_a_long_run_of_digits_does_not_stall_the_reader(store):
    path = store.file(f"id,lon,lat\n1,{'1' * 300_000}x,2\n")
    assert "is not a number" in store.refusal(vertices=Source(path))


def test_the_manual_states_each_limit():
    section = MANUAL.read_text("utf-8").partition("## Limits")[2]
    for name in filter(str.isupper, vars(limits)):
        assert f"| {getattr(limits, name):,} " in section, name
