"""The scratch schemas of one graph's measurement, and connections to them on stock settings."""

from __future__ import annotations

import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psycopg
import shapely
from psycopg.conninfo import make_conninfo

from georeach_pg import GraphRepository
from georeach_pg.db.connection import create_engine, parse_dsn
from georeach_pg.db.graph import Params
from georeach_pg.db.sources import quote_schema, render, statements
from georeach_pg.repository.access import srid_of

# PostgreSQL's defaults for what a session may set, whatever the server was tuned to.
STOCK_SETTINGS = {
    "jit": "on",
    "work_mem": "4MB",
    "maintenance_work_mem": "64MB",
    "effective_cache_size": "4GB",
    "random_page_cost": "4",
    "synchronous_commit": "on",
}


class Workspace:
    """`schema` is the graph under test, `bench` holds its rivals, and `spare` a second graph for a while."""

    def __init__(self, dsn: str, folder: Path) -> None:
        self.schema = f"georeach_bench_{secrets.token_hex(4)}"
        self.bench = f"{self.schema}_rivals"
        self.spare = f"{self.schema}_spare"
        self.folder = folder
        keywords = parse_dsn(dsn)
        options = [keywords.get("options", ""), *(f"-c {k}={v}" for k, v in STOCK_SETTINGS.items())]
        keywords.update(application_name=self.schema, options=" ".join(options).strip())
        self.dsn = make_conninfo(**keywords)
        self.connection = self.connect()
        self.engine = create_engine(self.dsn)
        self.repo = GraphRepository(self.engine, self.schema)

    def connect(self) -> psycopg.Connection[Any]:
        return psycopg.connect(self.dsn, autocommit=True, client_encoding="utf8")

    @cached_property
    def postgis(self) -> str:
        return str(self.scalar("workspace.postgis"))

    @cached_property
    def srid(self) -> int:
        return srid_of(self.repo)

    @cached_property
    def geographic(self) -> bool:
        return bool(self.scalar("workspace.geographic"))

    def sql(self, name: str, **names: str) -> bytes:
        """The statement `file.name` of sql/bench/, with each `@word@` filled in. `names` are SQL already."""
        file, statement = name.split(".")
        text = statements(f"bench/{file}.sql")[statement]
        names = {"graph": self.schema, "bench": self.bench, **names}
        text = re.sub(r"@(\w+)@", lambda word: names.get(word[1], word[0]), text)
        if "@srid@" in text:
            text = text.replace("@srid@", str(self.srid))
        return render(text, self.schema, self.postgis if "@postgis@" in text else None).encode()

    def execute(self, name: str, params: Params = None, **names: str) -> psycopg.Cursor[Any]:
        return self.connection.execute(self.sql(name, **names), params, prepare=False)

    def scalar(self, name: str, params: Params = None, **names: str) -> Any:
        return self.execute(name, params, **names).fetchall()[0][0]

    def ewkb(self, shape: shapely.Geometry) -> bytes:
        """A shape in the graph's coordinates, as a statement's binary parameter."""
        return bytes(shapely.to_wkb(shapely.set_srid(shape, self.srid), include_srid=True))

    def fill(self, name: str, rows: Iterable[Sequence[Any]]) -> None:
        with self.connection.cursor().copy(self.sql(name)) as copy:
            for row in rows:
                copy.write_row(row)

    def dump(self, name: str, **names: str) -> Path:
        """A file with the output of a COPY statement."""
        path = self.folder / name
        with path.open("wb") as file, self.connection.cursor().copy(self.sql(name, **names)) as copy:
            file.writelines(copy)
        return path

    def settle(self, *tables: str) -> int:
        """Vacuum and analyse tables of the rivals, as a load does for the graph, and return their bytes."""
        for table in tables:
            self.execute("workspace.vacuum", tables=f"{self.bench}.{table}")
        return int(self.scalar("workspace.size", {"tables": list(tables)}))

    def vacuum(self, schema: str) -> None:
        """Clear up after an experiment's writes, or autovacuum would do so while the next is timed."""
        self.execute("workspace.vacuum", tables=self.scalar("workspace.tables", {"schema": schema}))

    @contextmanager
    def scratch_graph(self) -> Iterator[GraphRepository]:
        """A repository on the schema `spare`, which does not exist before or after."""
        yield GraphRepository(self.engine, self.spare)
        self.execute("workspace.drop", graph=self.spare)

    def copy_graph(self, original: str, copy: str) -> None:
        """Make the schema `copy`, with the vertices and edges of `original` and no index."""
        srid = srid_of(GraphRepository(self.engine, original))
        GraphRepository(self.engine, copy).init(srid)
        with self.snapshot():
            self.execute("workspace.copy_graph", graph=copy, original=quote_schema(original))

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """A transaction in which a user's vertices and edges fit together, whoever writes to them."""
        with self.connection.transaction():
            self.connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield

    def remove(self) -> None:
        # A new connection, as Ctrl-C may have left the others in any state.
        self.connection.close()
        self.engine.dispose()
        with self.connect() as self.connection:
            self.execute("workspace.end_other_sessions", {"name": self.schema})
            for schema in (self.bench, self.spare, self.schema):
                self.execute("workspace.drop", graph=schema)


@contextmanager
def workspace(dsn: str) -> Iterator[Workspace]:
    with ExitStack() as stack:
        space = Workspace(dsn, Path(stack.enter_context(TemporaryDirectory(prefix="georeach-bench-"))))
        stack.callback(space.remove)
        space.execute("workspace.create")
        yield space
