import pytest
from shapely import Point

from georeach_pg import InvalidParameterError
from georeach_pg.querying.query_file import read_queries

CLEAN = "vertex,west,south,east,north\n007,-1.125,2,3.5,4\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "q.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return [(query.vertex, query.region) for query in read_queries(str(tmp_path / "q.csv"))[1]]

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n\r\n").upper(),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "\nnorth,east,note,south,west,vertex\n,,,,,\n4,3.5,x,2,-1.125,007",
    ],
)
def test_a_file_as_people_save_it_gives_the_same_queries(read, content):
    assert read(content) == [("007", (-1.125, 2, 3.5, 4))]


def test_a_region_may_be_wkt(read):
    assert read('vertex,wkt\na,"POINT (1 2)"') == [("a", Point(1, 2))]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "line 1: the header"),
        ("a,1,2,3,4", "line 1: the header"),
        ("vertex,wkt,west,south,east,north", "line 1: the header"),
        (CLEAN + "a,1,5,2,3,4", "line 3: 6 values"),
        (CLEAN + "a,1,2,3", "line 3: 4 values"),
        (CLEAN + "a,1,2,,4", "line 3: east is missing"),
        (CLEAN + 'a,"1,250",2,3,4', "line 3: west"),
        (CLEAN + ",1,2,3,4", "line 3: the vertex"),
        ("vertex,wkt\na,CIRCLE", "line 2: 'CIRCLE' is not WKT"),
        (CLEAN.encode() + b"\xe9,1,2,3,4", "line 3: the byte"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, content, says):
    with pytest.raises(InvalidParameterError, match=says):
        read(content)
