"""Creates and upgrades a graph's schema: alembic's revisions first, then the routines in `sql/routines/`."""

from __future__ import annotations

import io
import re
import shlex
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

import psycopg

from georeach_pg.db import routines
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import ALEMBIC_DIR, quote_schema, render, statements
from georeach_pg.errors import SchemaError, typed_errors

if TYPE_CHECKING:
    from alembic.config import Config

VERSION_TABLE = "_alembic_version"
MIN_POSTGRES = 14
MIN_POSTGIS = (3, 1)

_SQL = statements("statements/schema.sql")
_ALEMBIC_LOCK = threading.RLock()


@dataclass(frozen=True)
class Target:
    """Where a revision puts its tables, and where it finds PostGIS."""

    schema: str
    postgis: str


def install(graph: Graph, srid: int | None = None) -> None:
    """Create or upgrade the schema inside the open transaction. A sound one is left untouched."""
    with typed_errors():
        if (
            _revision(graph) != _revisions()[-1]
            or graph.scalar(_SQL["routines"]) != routines.digest(graph.schema)
            or not graph.scalar(_SQL["is_intact"])
        ):
            from georeach_pg.db.lending import as_sqlalchemy  # imported late, like alembic

            config = _config(schema=graph.schema, srid=srid)
            # Before alembic's lock, whose holder must not be left waiting for a thread that wants it.
            graph.execute(_SQL["lock_installers"])
            with local_ddl(graph), as_sqlalchemy(graph) as connection:
                config.attributes["connection"] = connection
                _upgrade(config)
        elif srid is not None:
            graph.execute(_SQL["set_srid"], [srid])


def init_hint(schema: str) -> str:
    """The command names the schema, since without that it would make another graph."""
    return f"Run `georeach init --schema {shlex.quote(schema)}`."


def require_current(graph: Graph) -> None:
    """Raise SchemaError unless the graph exists in the format that this code reads."""
    revision = _revision(graph)
    if revision is None:
        raise SchemaError(
            f"there is no graph in schema {graph.schema!r}",
            "Create one with `georeach init` or `georeach load`, or name another with --schema.",
        )
    if revision != _revisions()[-1]:
        raise SchemaError(
            f"the graph in schema {graph.schema!r} has an older format", init_hint(graph.schema)
        )
    if graph.scalar(_SQL["routines"]) != routines.digest(graph.schema):
        raise SchemaError(
            f"the functions in schema {graph.schema!r} were made by another release, or before a renaming",
            init_hint(graph.schema),
        )


def install_script(schema: str, postgis_schema: str = "public", srid: int | None = None) -> str:
    """A new graph's installation as one SQL transaction."""
    config = _config(schema=schema, postgis=postgis_schema, srid=srid)
    config.output_buffer = output = io.StringIO()
    _upgrade(config, as_script=True)
    return output.getvalue()


def vacuum_graph(graph: Graph) -> None:
    """Set the visibility maps after a load or a build, so that the first queries are as fast as the rest."""
    graph.execute(_SQL["vacuum"])


def prepare(graph: Graph) -> Target:
    """Check the server and make the empty schema, one installer at a time."""
    if graph.raw.info.server_version < MIN_POSTGRES * 10000:
        raise SchemaError(
            f"PostgreSQL {graph.raw.info.server_version // 10000} is too old",
            f"Ask for a server with PostgreSQL {MIN_POSTGRES} or later.",
        )
    graph.execute(_SQL["lock_installers"])
    graph.execute(_SQL["keep_ddl_local"])  # also for a bare `alembic upgrade`
    _require_postgis(graph)
    if not graph.scalar(_SQL["schema_exists"], [graph.schema]):
        try:
            graph.execute(_SQL["create_schema"])
        except psycopg.errors.InsufficientPrivilege as error:
            raise SchemaError(
                f"this role may not create the schema {graph.schema!r}",
                "Ask an administrator to run CREATE SCHEMA with AUTHORIZATION for this role.",
            ) from error
    if _revision(graph) is None and (taken := graph.scalar(_SQL["taken_name"], [graph.schema])):
        raise SchemaError(
            f"schema {graph.schema!r} already has a table {taken!r} that is not part of a graph",
            "Name another schema with --schema.",
        )
    return Target(graph.schema, graph.postgis)


@contextmanager
def local_ddl(graph: Graph) -> Iterator[None]:
    """Keep Citus from sending DDL to its other nodes for a while, and then give the caller's setting back."""
    before = graph.scalar(_SQL["ddl_propagation"])
    graph.execute(_SQL["keep_ddl_local"])
    yield
    if before:
        graph.execute(_SQL["restore_ddl_propagation"], [before])


@contextmanager
def own_search_path(graph: Graph) -> Iterator[None]:
    """Resolve names in the graph's schema for a while, and then give the caller's path back."""
    before = graph.scalar("SHOW search_path")
    graph.execute(_SQL["own_search_path"])
    yield
    graph.execute("SELECT pg_catalog.set_config('search_path', %s, true)", [before])


def install_routines(graph: Graph, srid: int | None) -> None:
    graph.execute(routines_script(Target(graph.schema, graph.postgis), srid))


def script_prologue(target: Target) -> str:
    steps = ("keep_ddl_local", "ensure_schema", "own_search_path")
    return render("\n\n".join(_SQL[step] for step in steps), target.schema)


def routines_script(target: Target, srid: int | None) -> str:
    finish = _SQL["finish_install"].format(
        digest=routines.digest(target.schema), srid="NULL" if srid is None else int(srid)
    )
    return render(f"{routines.script()}\n{finish}", target.schema, target.postgis)


def _require_postgis(graph: Graph) -> None:
    wanted = f"PostGIS {'.'.join(map(str, MIN_POSTGIS))} or later"
    if graph.scalar(_SQL["postgis_version"]) is None:
        try:
            graph.execute(_SQL["create_postgis"])
        except psycopg.DatabaseError as error:
            raise SchemaError(
                f"PostGIS is not installed in this database ({error.diag.message_primary})",
                f"Ask an administrator to install {wanted} and to run: CREATE EXTENSION postgis;",
            ) from error
    version = graph.scalar(_SQL["postgis_version"])
    if tuple(int(part) for part in re.findall(r"\d+", version)[:2]) < MIN_POSTGIS:
        raise SchemaError(
            f"PostGIS {version} is too old",
            f"Ask an administrator to install {wanted} and to run: ALTER EXTENSION postgis UPDATE;",
        )


def _revision(graph: Graph) -> str | None:
    """The installed revision, or None. One that this code does not know is an error."""
    if not graph.scalar(_SQL["has_table"], [graph.schema, VERSION_TABLE]):
        return None
    revision: str | None = graph.scalar(_SQL["revision"])
    if revision is not None and revision not in _revisions():
        raise SchemaError(
            f"the graph in schema {graph.schema!r} has format {revision}, which is newer than this code",
            "Upgrade the georeach-pg package.",
        )
    return revision


@cache
def _revisions() -> list[str]:
    # A revision's file name starts with its number.
    return sorted(path.name.partition("_")[0] for path in (ALEMBIC_DIR / "versions").glob("[0-9]*.py"))


def _upgrade(config: Config, as_script: bool = False) -> None:
    """alembic keeps the running migration in module globals, which a host's own revision may be using."""
    from alembic import command, context, op  # imported late: it would slow down every query command

    with _ALEMBIC_LOCK:
        saved = [(vars(module), dict(vars(module))) for module in (context, op)]
        try:
            command.upgrade(config, "head", sql=as_script)
        finally:
            for names, before in saved:
                names.update(before)


def _config(*, schema: str, **arguments: Any) -> Config:
    from alembic.config import Config

    quote_schema(schema)  # refuses a name that PostgreSQL would cut short
    config = Config()
    config.set_main_option("script_location", str(ALEMBIC_DIR).replace("%", "%%"))
    config.attributes["arguments"] = {"schema": schema, **arguments}
    return config
