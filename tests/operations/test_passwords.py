"""No password appears in output or errors."""

import traceback
from collections.abc import Iterator

import pytest
from psycopg.conninfo import make_conninfo

from georeach_pg import GraphRepository
from georeach_pg.db.connection import parse_dsn, redact
from georeach_pg.errors import InvalidParameterError, ServerError
from tests.conftest import run_cli, wait_until
from tests.operations.proofs import sql, value

SECRET = "hunter2"


@pytest.fixture
def guarded(cluster, database, role) -> Iterator[str]:
    """The URL of a reader who has to give a password."""
    name, user = database("graph"), role()
    sql(cluster.dsn(name), f"ALTER ROLE {user} PASSWORD '{SECRET}'; SELECT georeach.grant_read('{user}')")
    hba = cluster.data / "pg_hba.conf"
    rules = hba.read_text()
    hba.write_text(f"local all {user} scram-sha-256\n{rules}")
    loaded = value(cluster.dsn(), "SELECT pg_conf_load_time(), pg_reload_conf()")
    wait_until(lambda: value(cluster.dsn(), "SELECT pg_conf_load_time()") > loaded)
    yield cluster.dsn(name, f"{user}:{SECRET}")
    hba.write_text(rules)


def test_commands_never_print_it(guarded, tmp_path):
    urls = {
        "right": guarded,
        "wrong": guarded.replace(SECRET, f"{SECRET}-wrong"),
        "no database": make_conninfo(guarded, dbname="absent"),
        "no server": make_conninfo(guarded, host=str(tmp_path)),
    }
    for command in (["status"], ["check"], ["build"], ["query", 1, "--bbox", "0,0,1,1"], ["dsn"], ["stop"]):
        for case, url in urls.items():
            assert SECRET not in run_cli(*command, "--dsn", url).output, (command, case)
    assert run_cli("status", "--dsn", urls["right"]).exit_code == 0
    assert "password authentication failed" in run_cli("status", "--dsn", urls["wrong"]).output


@pytest.mark.parametrize("before", [[], ["status"], ["init", "--srid"]])
def test_a_url_in_the_wrong_place_is_not_echoed(before, tmp_path):
    result = run_cli(*before, f"postgresql://me:{SECRET}@/graphs?host={tmp_path}")
    assert result.exit_code == 2
    assert SECRET not in result.output


def test_tracebacks_and_reprs_never_show_it(guarded):
    with GraphRepository.connect(guarded.replace(SECRET, f"{SECRET}-wrong")) as repo:
        with pytest.raises(ServerError) as caught:
            repo.rangereach(1, (0, 0, 1, 1))
        assert SECRET not in "".join(traceback.format_exception(caught.value)) + repr(vars(repo))
    assert value(guarded, "SELECT true")


@pytest.mark.parametrize(
    "dsn",
    [
        f"postgresql://me:{SECRET}%zz@db/graphs",
        f"postgresql://me:p@{SECRET}@db/graphs",
        f"postgresql://me:{SECRET}/x@db/graphs",
        f"postgresql://me:12/{SECRET}@db/graphs",
        f"postgresql://me:{SECRET}",
        f"mysql://me:{SECRET}@db/graphs",
        f"password=my {SECRET}",
    ],
)
def test_a_malformed_dsn_is_refused_without_being_quoted(dsn):
    with pytest.raises(InvalidParameterError, match="%40") as caught:
        parse_dsn(dsn)
    assert SECRET not in "".join(traceback.format_exception(caught.value))


def test_the_forms_that_libpq_and_sqlalchemy_write_are_read():
    assert parse_dsn("postgresql+psycopg://me:p%40ss@a:1,b:2/graphs") == parse_dsn(
        "user=me password=p@ss host=a,b port=1,2 dbname=graphs"
    )
    assert parse_dsn("postgres://db/graphs?user=me@company")["user"] == "me@company"


@pytest.mark.parametrize(
    ("text", "masked"),
    [
        ("see postgresql://me:a@b@db/graphs now", "see postgresql://me:***@db/graphs now"),
        ("postgresql://db/graphs?password=abc&user=me", "postgresql://db/graphs?password=***&user=me"),
        (r"user=me password = 'a \' b' host=db", "user=me password = *** host=db"),
        ("password authentication failed", "password authentication failed"),
    ],
)
def test_redaction_masks_the_password_alone(text, masked):
    assert redact(text) == masked
