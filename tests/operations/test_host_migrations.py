"""Our migrations beside those of an application that uses alembic in the same database."""

from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from georeach_pg import GraphRepository
from georeach_pg.db.connection import create_engine
from tests.operations.proofs import assert_works, sql

ENV = """
from alembic import context

context.configure(connection=context.config.attributes["connection"])
with context.begin_transaction():
    context.run_migrations()
"""
REVISION = """
from alembic import op

revision, down_revision = {name!r}, {previous!r}

def upgrade():
    op.execute("CREATE TABLE {name} ()")

def downgrade():
    op.execute("DROP TABLE {name}")
"""


def host_config(folder: Path, connection: sa.Connection) -> Config:
    (folder / "versions").mkdir()
    (folder / "env.py").write_text(ENV)
    for previous, name in ((None, "shops"), ("shops", "orders")):
        (folder / "versions" / f"{name}.py").write_text(REVISION.format(name=name, previous=previous))
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder))
    return config


@pytest.mark.parametrize("name", ["georeach", "public"])
def test_the_two_histories_do_not_see_each_other(cluster, database, files, tmp_path, name):
    dsn = cluster.dsn(database("postgis"))
    engine = create_engine(dsn)
    with engine.begin() as connection:
        host = host_config(tmp_path, connection)
        command.upgrade(host, "shops")
        GraphRepository(connection, name).load(**files)
        command.upgrade(host, "head")
        GraphRepository(connection, name).init()
    assert sql(dsn, "TABLE public.alembic_version") == [("orders",)]
    assert sql(dsn, "TABLE public.orders") == []

    with engine.begin() as connection:
        host.attributes["connection"] = connection
        command.downgrade(host, "base")
    engine.dispose()
    assert_works(dsn, name)


def test_a_revision_of_the_host_can_install_the_graph(cluster, database, tmp_path):
    dsn = cluster.dsn(database("postgis"))
    engine = create_engine(dsn)
    with engine.begin() as connection:
        host = host_config(tmp_path, connection)
        revision = tmp_path / "versions/shops.py"
        install = "from georeach_pg import GraphRepository; GraphRepository(op.get_bind()).init()"
        revision.write_text(revision.read_text().replace("def upgrade():", f"def upgrade():\n    {install}"))
        command.upgrade(host, "head")
        assert GraphRepository(connection).status().vertices == 0
    engine.dispose()
    assert sql(dsn, "TABLE public.alembic_version") == [("orders",)]
    assert sql(dsn, "TABLE public.shops") == []
