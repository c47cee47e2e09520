"""`georeach psql`: the real psql on the graph, by itself or with one of the analysis scripts."""

from __future__ import annotations

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path
from typing import Any

import click
from psycopg import pq
from psycopg.conninfo import make_conninfo
from sqlalchemy.exc import OperationalError

from georeach_pg import server
from georeach_pg.cli.options import connection_options
from georeach_pg.db.connection import create_engine, parse_dsn
from georeach_pg.db.graph import Graph
from georeach_pg.db.sources import SQL_DIR
from georeach_pg.errors import ServerError
from georeach_pg.server.binaries import find_installation

_SCRIPTS = {path.stem: path for path in sorted((SQL_DIR / "analysis").glob("[!_]*.sql"))}


@click.command(
    context_settings={"ignore_unknown_options": True},
    epilog=f"Scripts: {', '.join(_SCRIPTS)}.",
)
@connection_options
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[SCRIPT] [PSQL_ARGUMENTS]...")
def psql(dsn: str | None, schema: str, arguments: tuple[str, ...]) -> None:
    """Open psql on the graph, or run an analysis script by name.

    Other arguments go to psql, as in `georeach psql label -v vertex=7` or `georeach psql -c 'TABLE labels'`.
    """
    script = _script(arguments[0]) if arguments and not arguments[0].startswith("-") else None
    program = _program()
    dsn = server.resolve_dsn(dsn)
    settings = parse_dsn(dsn)
    if script:
        arguments = ("--no-psqlrc", f"--file={script}", *arguments[1:])
    else:
        settings |= _search_path_option(dsn, schema)

    # Every user of the machine can read a command line. psql asks for any other secret that it needs.
    environment = dict(os.environ)
    if "password" in settings:
        environment["PGPASSWORD"] = settings["password"]
    secret = {option.keyword.decode() for option in pq.Conninfo.get_defaults() if option.dispchar == b"*"}
    conninfo = make_conninfo(**{key: value for key, value in settings.items() if key not in secret})
    raise SystemExit(
        _run([program, f"--dbname={conninfo}", f"--set=schema={schema}", *arguments], environment)
    )


def _script(name: str) -> Path:
    if script := _SCRIPTS.get(name.removesuffix(".sql").replace("-", "_")):
        return script
    raise click.UsageError(
        f"There is no script named {name!r}. Choose from {', '.join(_SCRIPTS)}, or run your own with -f FILE."
    )


def _program() -> str:
    if found := shutil.which("psql"):
        return found
    try:
        return str(find_installation().bin / "psql")
    except ServerError:
        raise click.ClickException(
            "psql is not installed. On Debian or Ubuntu run `apt-get install postgresql-client`."
        ) from None


def _search_path_option(dsn: str, schema: str) -> dict[str, Any]:
    """Put the graph and PostGIS on the search path at start-up. A SET would outlive us behind a pooler."""
    engine = create_engine(dsn)
    try:
        with engine.connect() as connection:
            graph = Graph(connection, schema)
            path = graph.scalar(
                "SELECT concat_ws(',', quote_ident(%s), nullif(current_setting('search_path'), ''),"
                " (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'postgis'))",
                (schema,),
            )
            given = graph.raw.info.options
    except OperationalError:
        return {}  # psql will say why, or ask for the password
    finally:
        engine.dispose()

    escaped = re.sub(r"[\s\\]", r"\\\g<0>", path)
    option = {"options": f"{given} -c search_path={escaped}".strip()}
    engine = create_engine(dsn, connect_args=option)
    try:
        engine.connect().close()
    except OperationalError:
        click.echo(
            'This server takes no search path at start-up. Write names as :"schema".vertices.', err=True
        )
        return {}
    finally:
        engine.dispose()
    return option


def _run(command: list[str], environment: dict[str, str]) -> int:
    # Ctrl-C is psql's, to cancel a query. A handler, unlike SIG_IGN, is not inherited.
    before = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        code = subprocess.run(command, env=environment, check=False).returncode
    finally:
        signal.signal(signal.SIGINT, before)
    return code if code >= 0 else 128 - code
