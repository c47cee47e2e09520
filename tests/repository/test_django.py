"""A repository on Django's connection. Each test is a program of its own, as Django's settings are global."""

import os
import subprocess
import sys
import textwrap

import pytest

from georeach_pg import GraphRepository
from georeach_pg.db.connection import parse_dsn
from tests.repository.example import REGION, write_example

pytest.importorskip("django")

PRELUDE = """
import django, pytest
from django.conf import settings

settings.configure(DATABASES={{
    "default": {{"ENGINE": "django.db.backends.postgresql", "NAME": {dbname!r}, "USER": {user!r},
                 "HOST": {host!r}, "PORT": {port!r}}},
    "small": {{"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
}})
django.setup()
from django.db import connection, connections, migrations, transaction
from georeach_pg import *

schema, region = {schema!r}, {region!r}
graph = GraphRepository(connection, schema)
"""


@pytest.fixture
def run_with_django(dsn, schema, tmp_path):
    def run(code):
        program = PRELUDE.format(**parse_dsn(dsn), schema=schema, region=REGION) + textwrap.dedent(code)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        ran = subprocess.run(
            [sys.executable, "-c", program], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert ran.returncode == 0, ran.stderr

    return run


def test_calls_follow_djangos_transactions(run_with_django, repo):
    run_with_django("""
        from concurrent.futures import ThreadPoolExecutor

        graph.add_edge("d", "f", props={"km": 2})
        assert graph.get_edge("d", "f").props == {"km": 2}

        with ThreadPoolExecutor() as threads, pytest.raises(ZeroDivisionError), transaction.atomic():
            graph.add_edge("k", "f")
            assert graph.rangereach("k", region)
            assert not threads.submit(graph.rangereach, "k", region).result()
            1 / 0

        committed = []
        with graph.transaction() as tx:
            tx.add_edge("l", "f")
            transaction.on_commit(lambda: committed.append(True))
            with pytest.raises(DuplicateVertexError), transaction.atomic():
                tx.add_vertex("a")
            assert not committed
        assert committed

        connection.close()
        with pytest.raises(django.db.InternalError), transaction.atomic():
            connection.cursor().execute("SET TRANSACTION READ ONLY")
            graph.add_vertex()

        with pytest.raises(InvalidParameterError, match="(?s)sqlite3.*SELECT georeach.rangereach"):
            GraphRepository(connections["small"])
    """)
    assert repo.rangereach_batch((key, REGION) for key in "dkl") == [True, False, True]


def test_a_migration_makes_the_graph_or_leaves_nothing(run_with_django, engine, schema, tmp_path):
    write_example(tmp_path)
    run_with_django("""
        from django.db.migrations.state import ProjectState

        def make_graph(apps, schema_editor):
            repo = GraphRepository(schema_editor.connection, schema)
            repo.init()
            repo.load(vertices="vertices.csv", edges="edges.csv")
            repo.build(preset="GeoP")
            assert repo.check() == [] and repo.status().label_kinds["B"] > 0

        def migrate(*steps):
            migration = migrations.Migration("0001", "app")
            migration.operations = [migrations.RunPython(step) for step in steps]
            with connection.schema_editor() as editor:
                migration.apply(ProjectState(), editor)

        with pytest.raises(ZeroDivisionError):
            migrate(make_graph, lambda *_: 1 / 0)
        with pytest.raises(SchemaError):
            graph.vid("a")
        migrate(make_graph)
    """)
    assert GraphRepository(engine, schema).rangereach("a", REGION)
