"""Whose transaction a call runs in, and what it sends to the server."""

from collections import Counter

import pytest
import sqlalchemy as sa
from psycopg.pq import Trace
from sqlalchemy.orm import Session, scoped_session, sessionmaker

from georeach_pg import GraphRepository, InvalidParameterError, LoadError, SchemaError, UnknownVertexError
from georeach_pg.db.connection import create_engine
from georeach_pg.repository.access import open_graph
from tests.repository.example import REGION, create_example


@pytest.mark.parametrize(
    "open_bind", [sa.Engine.connect, Session, lambda engine: scoped_session(sessionmaker(engine))]
)
def test_calls_join_the_callers_transaction(engine, repo, open_bind):
    bind = open_bind(engine)
    with GraphRepository(bind, repo.schema) as joined:
        joined.add_edge("d", "f")
        assert joined.rangereach("d", REGION)
        assert not repo.rangereach("d", REGION)
        bind.rollback()
        assert not joined.rangereach("d", REGION)
        joined.add_edge("d", "f")
        joined.build()
    assert not repo.rangereach("d", REGION)
    bind.commit()
    bind.close()
    assert repo.rangereach("d", REGION)


def test_the_callers_rollback_undoes_an_init(engine, schema):
    with engine.connect() as connection:
        assert create_example(GraphRepository(connection, schema)).rangereach("a", REGION)
    with pytest.raises(SchemaError, match="georeach init"):
        GraphRepository(engine, schema).rangereach("a", REGION)


@pytest.mark.parametrize("isolation", ["READ COMMITTED", "AUTOCOMMIT"])
def test_a_transaction_is_all_or_nothing(engine, repo, isolation):
    graph = GraphRepository(engine.execution_options(isolation_level=isolation), repo.schema)
    with graph.transaction() as tx:
        tx.add_edge("d", "f")
        with pytest.raises(UnknownVertexError), tx.transaction() as inner:
            inner.add_edge("k", "f")
            inner.vid("nobody")
        assert not repo.rangereach("d", REGION)
    with pytest.raises(ZeroDivisionError), graph.transaction() as tx:
        tx.add_edge("l", "f")
        raise ZeroDivisionError
    assert repo.rangereach_batch((key, REGION) for key in "dkl") == [True, False, False]


def test_a_transactions_repository_is_unusable_afterwards(example):
    with example.transaction() as tx:
        pass
    with pytest.raises(sa.exc.ResourceClosedError):
        tx.add_vertex()


def test_a_failed_load_leaves_the_callers_transaction_as_it_was(scratch, tmp_path):
    (tmp_path / "v.csv").write_text("id,lon,lat\nx,1,1\ny,east,1\n")
    scratch.add_edge("d", "f")
    with pytest.raises(LoadError):
        scratch.load(vertices=tmp_path / "v.csv", replace=True)
    assert scratch.rangereach("d", REGION)


def test_the_callers_engine_gets_its_connections_back_unchanged(engine, example):
    with pytest.raises(UnknownVertexError):
        example.vid("nobody")
    connections = [engine.raw_connection() for _ in range(engine.pool.checkedin())]
    assert {lent.driver_connection.autocommit for lent in connections} == {False}
    for lent in connections:
        lent.close()


@pytest.mark.parametrize("timeout", [None, 30])
def test_a_call_is_one_round_trip_and_prepares_nothing(dsn, repo, tmp_path, timeout):
    with GraphRepository.connect(dsn, repo.schema, timeout=timeout) as traced:
        traced.vid("a")
        with open_graph(traced) as graph:
            wire = graph.raw.pgconn
        with (tmp_path / "trace").open("w") as trace:
            wire.trace(trace.fileno())
            wire.set_trace_flags(Trace.SUPPRESS_TIMESTAMPS)
            for _ in range(10):
                traced.rangereach("a", REGION)
            traced.rangereach_batch([("a", REGION)] * 50)
            traced.add_edges([("d", "f"), ("k", "f")])
            wire.untrace()
        with open_graph(traced) as graph:
            assert graph.scalar("SELECT count(*) FROM pg_prepared_statements") == 0
            assert graph.scalar("SHOW statement_timeout") == "0"
    assert Counter((tmp_path / "trace").read_text(errors="replace").split())["ReadyForQuery"] == 12


def test_the_transaction_settings_of_the_callers_engine_apply(dsn, repo):
    plain, hooked = create_engine(dsn), create_engine(dsn)
    sa.event.listen(hooked, "begin", lambda c: c.exec_driver_sql("SET TRANSACTION READ ONLY"))
    for read_only in (plain.execution_options(postgresql_readonly=True), hooked):
        graph = GraphRepository(read_only, repo.schema)
        assert graph.rangereach("a", REGION)
        for write in (graph.add_vertex, graph.build):
            with pytest.raises(sa.exc.InternalError) as raised:
                write()
            assert raised.value.orig.sqlstate == "25006"
        read_only.dispose()

    with open_graph(repo) as graph:
        graph.execute(
            "ALTER TABLE @graph@.vertices ADD level text DEFAULT current_setting('transaction_isolation')"
        )
    strict = create_engine(dsn, isolation_level="SERIALIZABLE")
    GraphRepository(strict, repo.schema).add_vertex("new")
    strict.dispose()
    with open_graph(repo) as graph:
        assert graph.scalar("SELECT level FROM @graph@.vertices WHERE key = 'new'") == "serializable"


@pytest.mark.parametrize("bind", ["postgresql://me:secret@db/x", None, sa.create_engine("sqlite://")])
def test_an_unusable_bind_is_refused(bind):
    with pytest.raises(InvalidParameterError) as raised:
        GraphRepository(bind)
    assert "secret" not in str(raised.value)
