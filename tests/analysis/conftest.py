import csv
import io
import subprocess

import pytest

from georeach_pg import GraphRepository
from georeach_pg.db.sources import SQL_DIR


@pytest.fixture
def repo(engine, schema):
    return GraphRepository(engine, schema)


class Psql:
    """Runs a script as `psql -f` does, from another folder."""

    def __init__(self, program, dsn, schema):
        self.program, self.dsn, self.schema = program, dsn, schema

    def run(self, script, **variables):
        settings = [f"--set={name}={value}" for name, value in {"schema": self.schema, **variables}.items()]
        command = [
            self.program,
            "-X",
            "--csv",
            *settings,
            "-f",
            SQL_DIR / "analysis" / f"{script}.sql",
            self.dsn,
        ]
        return subprocess.run(command, capture_output=True, text=True, check=False, cwd="/")

    def rows(self, script, **variables):
        ran = self.run(script, **variables)
        assert (ran.returncode, ran.stderr) == (0, ""), ran.stderr
        return list(csv.reader(io.StringIO(ran.stdout)))


@pytest.fixture
def psql(cluster, dsn, schema):
    return Psql(cluster.installation.bin / "psql", dsn, schema)
