"""Runs the revisions in one graph's schema, and then installs the current routines.

From a checkout: `alembic [-x dsn=URL] [-x schema=NAME] [-x srid=N] upgrade head`. With `--sql`,
`-x postgis=SCHEMA` says where PostGIS is.
"""

import os
import warnings

from alembic import context
from sqlalchemy import Connection

from georeach_pg.building import build
from georeach_pg.db import schema
from georeach_pg.db.connection import create_engine
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import render, statements
from georeach_pg.errors import GeoReachError, GeoReachWarning, ServerError

_SQL = statements("statements/schema.sql")

config = context.config
arguments = {**context.get_x_argument(as_dictionary=True), **config.attributes.get("arguments", {})}
name = arguments.get("schema", "georeach")
srid = None if arguments.get("srid") is None else int(arguments["srid"])


def migrate_online(connection: Connection) -> None:
    graph = Graph(connection, name)
    config.attributes["target"] = schema.prepare(graph)
    context.configure(connection=connection, version_table=schema.VERSION_TABLE, version_table_schema=name)
    with schema.own_search_path(graph):
        context.run_migrations()
        schema.install_routines(graph, srid)
        if graph.scalar(_SQL["awaits_first_build"]):
            rebuild(graph)


def rebuild(graph: Graph) -> None:
    """A revision has discarded the index. If no new one can be built, the upgrade still stands."""
    try:
        with graph.raw.transaction():
            build(graph)
    except GeoReachError as error:
        message = f"the graph is upgraded, but answers are slow until `georeach build` succeeds: {error}"
        warnings.warn(message, GeoReachWarning, stacklevel=1)


def migrate_offline() -> None:
    target = config.attributes["target"] = schema.Target(name, arguments.get("postgis", "public"))
    context.configure(
        dialect_name="postgresql",
        dialect_opts={"paramstyle": "named"},
        version_table=schema.VERSION_TABLE,
        version_table_schema=name,
    )
    output = context.get_context().impl.static_output
    with context.begin_transaction():
        output(schema.script_prologue(target))
        context.run_migrations()
        output(schema.routines_script(target, srid))
        output(render(_SQL["warn_stale"], name))


if context.is_offline_mode():
    migrate_offline()
elif "connection" in config.attributes:
    migrate_online(config.attributes["connection"])
elif dsn := arguments.get("dsn") or os.environ.get("GEOREACH_DSN"):
    with create_engine(dsn).begin() as own_connection:
        migrate_online(own_connection)
else:
    raise ServerError("no database was named", "Pass `-x dsn=URL` or set GEOREACH_DSN.")
