"""A throwaway server for the test run, and a fresh schema name for each test."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pytest
import sqlalchemy as sa
from click.testing import CliRunner

from georeach_pg.cli import main
from georeach_pg.db.connection import create_engine
from georeach_pg.server.cluster import Cluster
from tests.pglite import running_pglite

# Stock planner and memory settings, as most users have them. A crash of the server alone needs no fsync.
THROWAWAY = {"fsync": "off", "full_page_writes": "off"}

# Read here, as the tests run with every GEOREACH_ variable cleared.
REAL_DATA = os.environ.get("GEOREACH_TEST_DATA")

NO_REAL_DATA = "GEOREACH_TEST_DATA does not name a folder of real data sets"
NEEDS_ROOT = "only root can act as another user"


class Outcome(NamedTuple):
    exit_code: int
    output: str  # both streams, as a terminal shows them


class CliResult(Outcome):
    stdout: str
    stderr: str


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--pglite", action="store_true", help="Use PGlite as the shared server.")


@pytest.fixture(scope="session", autouse=True)
def _private_environment(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """No test may reach the developer's own databases or embedded server."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("PG", "GEOREACH_"))]:
            patch.delenv(name)
        patch.setenv("GEOREACH_HOME", str(home))
        yield
    Cluster(home / "server").stop(immediate=True)


@pytest.fixture(scope="session")
def cluster(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Cluster]:
    """The server that tests share. A test that stops or restarts a server makes its own."""
    shared = Cluster(tmp_path_factory.mktemp("cluster"), THROWAWAY, tuned=False)
    shared.start()
    yield shared
    shared.stop(immediate=True)


@pytest.fixture(scope="session")
def dsn(request: pytest.FixtureRequest) -> Iterator[str]:
    """A superuser's connection to a database with PostGIS in `public`."""
    if request.config.getoption("--pglite"):
        with running_pglite() as url:
            yield url
    else:
        yield request.getfixturevalue("cluster").dsn()


@pytest.fixture(scope="session")
def engine(dsn: str) -> Iterator[sa.Engine]:
    engine = create_engine(dsn)
    yield engine
    engine.dispose()


@pytest.fixture
def schema(request: pytest.FixtureRequest, engine: sa.Engine) -> Iterator[str]:
    """The name of a schema that does not exist yet."""
    name = f"graph_{uuid.uuid4().hex[:12]}"
    yield name
    with engine.begin() as connection:
        # A transaction that the test left open fails it, instead of hanging the run.
        connection.exec_driver_sql("SET LOCAL lock_timeout = '20s'")
        connection.exec_driver_sql(f"DROP SCHEMA IF EXISTS {name} CASCADE")
    if request.config.getoption("--pglite"):  # it has no autovacuum, and its catalogs would grow slow
        with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql("VACUUM ANALYZE pg_attribute, pg_class, pg_depend, pg_proc, pg_type")
    else:  # a session keeps the plans of dropped functions, and goes through them all at every DDL statement
        engine.dispose()


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """The folder of real data sets, one subfolder each."""
    if not REAL_DATA:
        pytest.skip(NO_REAL_DATA)
    folder = Path(REAL_DATA).expanduser().resolve()
    assert folder.is_dir(), f"GEOREACH_TEST_DATA names {folder}, which is not a folder"
    return folder


def wait_until(condition: Callable[[], object]) -> None:
    """Wait for another process. The limit only keeps a failure from hanging the run."""
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def run_cli(*arguments: object, input: str | None = None) -> CliResult:
    """Run `georeach ARGUMENTS` in this process."""
    ran = CliRunner().invoke(main, list(map(str, arguments)), input=input, catch_exceptions=False)
    result = CliResult(ran.exit_code, ran.output)
    result.stdout, result.stderr = ran.stdout, ran.stderr
    return result


@pytest.fixture
def cli(dsn: str, schema: str) -> Callable[..., CliResult]:
    """`cli("query", 1, "--bbox", box)` runs a command on the test's schema."""

    def run(command: str, *arguments: object, input: str | None = None) -> CliResult:
        return run_cli(command, "--dsn", dsn, "--schema", schema, *arguments, input=input)

    return run


def _fail_if_skipped(report: pytest.TestReport | pytest.CollectReport) -> None:
    """CI installs every tool, so there a skip means a check that silently never runs."""
    if report.skipped and os.environ.get("CI") == "true" and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if not any(allowed in reason for allowed in (NO_REAL_DATA, NEEDS_ROOT)):
            report.outcome, report.longrepr = "failed", f"CI may not skip this. {reason}"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    _fail_if_skipped(report)
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    report = yield
    _fail_if_skipped(report)
    return report
