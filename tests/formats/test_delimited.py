import csv
import gzip
import io
import random
import tracemalloc
from collections import Counter

import pytest

from georeach_pg import Source
from georeach_pg.formats import readers, text
from georeach_pg.formats.columns import Request
from georeach_pg.formats.readers import delimited
from georeach_pg.formats.table import Block, Row

CLEAN = "id,name,lon,lat\n101,Bogotá,-74.08,4.6\n2,Nowhere,,\n3,Malmö,13,55.605\n"
PLACES = {101: (-74.08, 4.6), 2: None, 3: (13, 55.605)}
NAMES = [{"name": "Nowhere"}, {"name": "Malmö"}, {"name": "Bogotá"}]
HEADER, ROWS = CLEAN.split("\n", 1)

AS_SAVED = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "other names and case": "Node ID,name,Longitude (deg),LAT\n" + ROWS,
    "spaces": CLEAN.replace(",", " , "),
    "spaces after quotes": CLEAN.replace("Malmö,", '"Malmö"  ,'),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Places we visited\n\n" + CLEAN,
    "padded title": "Places we visited,,,\n" + CLEAN,
    "comments": "# made today\n" + CLEAN + "# the end\n",
    "header in a comment": "# " + CLEAN,
    "repeated header": CLEAN.replace("\n3,", f"\n{HEADER}\n3,"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "ids as floats": CLEAN.replace("101,", "101.0,"),
    "words for no value": CLEAN.replace(",,", ",NA,\\N"),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_a_file_as_people_save_it_gives_the_same_graph(store, form):
    assert store.load(vertices=store.file(AS_SAVED[form])).vertices == PLACES
    assert store.props() == NAMES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "line 2: the byte 0xE1 is not utf-8"),
        (CLEAN.replace("Nowhere", "No\0where"), "line 3: a NUL byte"),
        (CLEAN.replace("4.6", "4,6"), "line 2: 5 fields where 4 are expected"),
        (CLEAN.replace("Nowhere", '"Nowhere'), "line 3: a quote is misplaced or never closed"),
        (CLEAN.replace("-74.08", "(74.08)"), "line 2: '(74.08)' is not a number"),
        (CLEAN.replace("55.605", "#VALUE!"), "line 4: '#VALUE!' is not a number"),
        (f"{HEADER}\n,,deg,deg\n{ROWS}", "line 2: 'deg' is not a number"),
        (CLEAN + "Total,,-61.08,60.205\n", "line 5: the last row, 'Total', seems to be a sum"),
        (CLEAN + "...\n", "line 5: '...' is a ruled line or a placeholder"),
        (CLEAN + "#4,Hash,1,2\n", "line 5: cannot tell whether '#4,Hash,1,2' is a comment"),
        (CLEAN.replace("101", '"1,001"'), "line 2: the id '1,001' may be 1001"),
        ("id,lon,lat,lat\n1,2,3,4\n", "2 columns are called 'lat'"),
        ("id,lon\n1,2\n", "the latitude that goes with 'lon'"),
        (f"```csv\n{CLEAN}```\n", "Markdown code fence"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged or cut short"),
        (b"PK\x03\x04 and so on", "a zip archive or an Excel workbook"),
        ("", "has no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubtful_file_is_refused_with_the_cause(store, content, message):
    refusal = store.refusal(vertices=store.file(content))
    assert "input.csv" in refusal and message in refusal


def test_a_code_page_loads_once_it_is_named(store):
    store.load(vertices=Source(store.file(CLEAN.encode("cp1252")), encoding="cp1252"))
    assert store.props() == NAMES


@pytest.mark.parametrize(
    "content",
    [
        "# Directed graph\n# FromNodeId\tToNodeId\n0\t1\n1\t2\n",
        "% a comment\n0 1\n1   2\n",
        "0,1,0.5\n1,2,0.25\n",
        "0.0 1.0\n1.0 2.0\n",
        "u,v\n0,1\n1,2\n",
        "End;Start\n1;0\n2;1\n",
        "source,from,to\nsurvey,0,1\nsurvey,1,2\n",
    ],
)
def test_edge_lists_are_recognised(store, content):
    assert store.load(edges=store.file(content)) == ({0: None, 1: None, 2: None}, {(0, 1), (1, 2)})


def test_columns_are_chosen_by_name_or_position(store):
    places = Source(store.file("7\t50.5\t4.25\n8\t51\t5\n"), id=1, lat=2, lon=3)
    links = Source(store.file("after,Comes Before\n8,7\n", "e.csv"), source="comes before", target="after")
    assert store.load(vertices=places, edges=links) == ({7: (4.25, 50.5), 8: (5, 51)}, {(7, 8)})
    assert "there is no column 'z' for lat" in store.refusal(vertices=Source(store.file(CLEAN), lat="z"))


def test_the_order_of_unnamed_coordinates_is_not_guessed(store):
    path = store.file("1,47.5,8.5\n2,46.25,7.5\n")
    assert "id=1 lon=2 lat=3 (or id=1 lat=2 lon=3)" in store.refusal(vertices=path)
    assert "id=1 lon=2 lat=3" in store.refusal(path)


def test_a_first_row_of_words_is_a_header_only_on_evidence(store):
    path = store.file("ann,bob\ncy,di\n")
    assert "header=yes or header=no" in store.refusal(edges=path)
    assert store.load(edges=Source(path, header=False)).edges == {("ann", "bob"), ("cy", "di")}


def test_a_first_row_that_starts_like_a_comment_is_not_dropped_unseen(store):
    path = store.file("#tag,1\n1,2\n")
    assert "line 1: cannot tell whether '#tag,1' is a comment" in store.refusal(edges=path)
    assert store.load(edges=Source(path, comments=True)).edges == {(1, 2)}
    both = {("#tag", "1"), ("1", "2")}
    assert store.load(edges=Source(path, comments=False), replace=True).edges == both
    assert store.load(edges=store.file('"#tag",1\n1,2\n'), replace=True).edges == both


def test_metres_with_three_decimals_need_the_decimal_sign(store):
    path = store.file("id;x;y\n1;484.343;4.286.015\n")
    assert "may mark decimals or thousands" in store.refusal(vertices=path, srid=32629)
    assert store.load(vertices=Source(path, decimal=","), srid=32629).vertices == {1: (484343, 4286015)}


def test_a_field_of_several_lines_is_kept_and_its_lines_are_counted(store):
    content = 'id,note\n1,"a ""b"" , c\n# ""d"" , e" \n'
    store.load(vertices=store.file(content))
    assert store.props() == [{"note": 'a "b" , c\n# "d" , e'}]
    assert "line 4: the id is empty" in store.refusal(vertices=store.file(content + ",x\n"))


def test_neo4j_headers_points_and_id_spaces(store):
    airports = store.file(
        "code:ID(Port),at:point,runways:int,tags:string[],x:IGNORE\n"
        'NAN,"{latitude:-17.75, longitude:177.5}",2,a;b,no\n'
    )
    lines = store.file(":ID(Line),:LABEL\nNAN,Carrier\n", "lines.csv")
    serves = store.file(":START_ID(Line),:END_ID(Port),:TYPE\nNAN,NAN,SERVES\n", "serves.csv")
    assert store.load(vertices=[airports, lines], edges=serves) == (
        {"Port:NAN": (177.5, -17.75), "Line:NAN": None},
        {("Line:NAN", "Port:NAN")},
    )
    assert store.props() == [{"runways": 2, "tags": ["a", "b"]}, {"labels": ["Carrier"]}]
    assert store.sql("SELECT type FROM loading.edges") == [("SERVES",)]


def read(path, part):
    return readers.read(Request(Source(path), part, False, False, 4326))


@pytest.mark.parametrize(
    ("part", "content"),
    [
        ("vertices", "id,lon,lat\n1,-8.5,47.25\n2,,\n"),
        ("vertices", 'id,name,lon,lat\r\nZRH,"Kloten, Zürich",8.5,4e-05\r\n'),
        ("edges", "source,target\n1,2\n8999999999999999999,-3\n"),
        ("edges", "# SNAP\n1\t2\n"),
    ],
)
def test_clean_text_goes_to_copy_without_being_parsed(store, part, content):
    _, *items = read(store.file(content), part)
    assert [type(item) for item in items] == [Block]


def test_copy_and_the_row_reader_agree(store, monkeypatch):
    generator = random.Random(5)
    ids = ["7", "007", "7.0", "-7", "NA", "a b", "é", "1e5", "1e+05", "9" * 19, "x'", " 8", "0x1F", "1_0"]
    notes = ["", "x", "NA", "\\N", "\\.", 'a"b', "a,b", " a", "a\xa0", "a\\b", "a\nb", "{1}", "NULL"]
    buffer = io.StringIO()
    rows = [[*generator.choices(ids, k=2), f"t{n}", generator.choice(notes)] for n in range(300)]
    csv.writer(buffer).writerows([["source", "target", "type", "note"], *rows])
    path = store.file(buffer.getvalue())
    monkeypatch.setattr(text, "_BLOCK", 10)
    assert min(Counter(type(item) for item in read(path, "edges"))[kind] for kind in (Block, Row)) > 10

    mixed = store.load(edges=path), store.props("edges")
    monkeypatch.setattr(delimited, "_clean_patterns", lambda *_: [])
    assert (store.load(edges=path, replace=True), store.props("edges")) == mixed
    assert len(mixed[1]) == 300


def test_an_error_names_its_line_after_many_blocks(store, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 64)
    rows = [f"{n},1,{95 if n == 180 else 2}\n" if n % 50 else "\n" for n in range(2, 200)]
    assert "line 180: the latitude 95" in store.refusal(vertices=store.file("id,lon,lat\n" + "".join(rows)))


def test_a_file_is_streamed(store, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 2**14)
    path = store.file("source,target\n" + "1000000,2000000\n" * 200_000)
    tracemalloc.start()
    try:
        rows = sum(item.text.count("\n") for item in read(path, "edges") if isinstance(item, Block))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert rows == 200_000
    assert peak < path.stat().st_size / 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("header", ["", "source,target\n", '"source","target"\r\n', "# links\n"])
@pytest.mark.parametrize("end", ["", "\x1a"])
def test_joined_files_give_the_graph_of_their_parts(store, encoding, header, end):
    joined = b"".join(f"{header}{row}\n{end}".encode(encoding) for row in ("1,2", "2,3"))
    assert store.load(edges=store.file(joined)).edges == {(1, 2), (2, 3)}


def test_a_mark_is_kept_in_a_quoted_field_and_refused_in_an_id(store):
    store.load(vertices=store.file('id,note\n1,"a\n\ufeffb"\n'))
    assert store.props() == [{"note": "a\n\ufeffb"}]
    assert "byte-order mark" in store.refusal(edges=store.file("1,2\ufeff2,3\n"))


@pytest.mark.parametrize("rows", [1, 3000])
@pytest.mark.parametrize(
    ("first", "second"),
    [("source,target", "target,source"), ("source,target", '"Target","Source"'), ("u,v,w", "v,u,cost")],
)
def test_a_header_in_another_order_is_refused(store, rows, first, second):
    row = ",".join("123"[: first.count(",") + 1]) + "\n"
    refusal = store.refusal(edges=store.file(f"{first}\n{row * rows}{second}\n{row}"))
    assert f"line {rows + 2}" in refusal and "another order" in refusal


def test_a_last_row_may_end_in_ctrl_z(store):
    assert store.load(edges=store.file("source,target\n1,2\x1a")).edges == {(1, 2)}


@pytest.mark.parametrize("row", ["3", "3,", ",3"])
def test_a_missing_end_is_named_as_the_cause(store, row):
    refusal = store.refusal(edges=store.file(f"source,target\n1,2\n{row}\n"))
    assert "line 3: an end is empty" in refusal and "no source or no target" in refusal


def test_gephis_undirected_edges_go_both_ways(store):
    path = store.file("Source,Target,Type,Kind,Weight\n1,2,Undirected,a,1\n2,3,Directed,b,1\n")
    assert store.load(edges=path).edges == {(1, 2), (2, 1), (2, 3)}
    assert "Undirected goes both ways; rows that go both ways: 1" in str(store.summary)
    assert store.load(edges=Source(path, type="Kind"), replace=True).edges == {(1, 2), (2, 1), (2, 3)}
    assert store.load(edges=Source(path, direction="forward"), replace=True).edges == {(1, 2), (2, 3)}
