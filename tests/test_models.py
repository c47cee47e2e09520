import pytest
import shapely
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from geoalchemy2 import WKTElement
from geoalchemy2.shape import from_shape, to_shape
from shapely import Point
from sqlalchemy.orm import Session

from georeach_pg import GraphRepository, models


@pytest.fixture
def session(engine):
    """Rolled back afterwards, and with PostGIS off the search_path."""
    with Session(engine) as session:
        session.execute(sa.text("SET LOCAL search_path = ''"))
        yield session


@pytest.mark.parametrize("name", ["georeach", 'An "odd".name 100%'])
def test_writes_through_the_orm_keep_the_answers_exact(session, name):
    repo = GraphRepository(session, name)
    repo.init()
    Vertex, Edge, _ = models.for_schema(name)
    home, cafe = Vertex(key="home"), Vertex(key="cafe", geom=Point(1, 2), props={"stars": 3})
    session.add(Edge(source_vertex=home, target_vertex=cafe))
    assert repo.rangereach("home", (0, 0, 2, 2))

    cafe.geom = WKTElement("POINT(5 5)")
    cafe.props["stars"] = 4
    assert not repo.rangereach("home", (0, 0, 2, 2))
    assert repo.get_vertex("cafe") == (cafe.id, "cafe", Point(5, 5), {"stars": 4})

    session.expire_all()
    assert (to_shape(cafe.geom), cafe.geom.srid) == (Point(5, 5), 4326)
    home.geom = cafe.geom
    session.delete(cafe)
    assert repo.get_edges() == []
    assert repo.rangereach_vertices("home", (5, 5, 5, 5)) == [home.id]
    assert repo.check() == []


@pytest.mark.parametrize(
    "geom",
    [WKTElement("POINT(1 2)", 3857), from_shape(Point(1, 2), 3857), shapely.set_srid(Point(1, 2), 3857)],
)
def test_a_location_keeps_its_srid_on_the_way_in(session, geom):
    GraphRepository(session).init()
    session.add(models.Vertex(geom=geom))
    with pytest.raises(sa.exc.DBAPIError) as raised:
        session.flush()
    assert raised.value.orig.sqlstate == "GR003"


def test_the_models_and_the_migrated_tables_agree(engine, schema):
    def public(name, kind, parents):
        return name == schema if kind == "schema" else not (name or "").startswith("_")

    options = {"include_schemas": True, "include_name": public, "compare_server_default": True}
    with engine.connect() as connection:
        GraphRepository(connection, schema).init()
        context = MigrationContext.configure(connection, opts=options)
        metadata = models.for_schema(schema).metadata
        assert compare_metadata(context, metadata) == []
        for table in metadata.tables.values():  # autogenerate does not compare primary keys
            migrated = sa.inspect(connection).get_pk_constraint(table.name, schema)
            assert migrated["constrained_columns"] == table.primary_key.columns.keys()

        connection.exec_driver_sql(f"ALTER TABLE {schema}.edges ADD COLUMN weight real")
        assert [change[0] for change in compare_metadata(context, metadata)] == ["remove_column"]


def test_the_models_ask_for_no_spatial_index():
    tables = models.for_schema("georeach").metadata.tables.values()
    assert [index.name for table in tables for index in table.indexes] == ["edges_target_idx"]
