"""The embedded server is private, keeps its data, and recovers from what people do to it."""

import os
import pwd
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import psycopg
import pytest

from georeach_pg import server
from georeach_pg.errors import GeoReachWarning, InvalidParameterError, ServerError
from georeach_pg.server import binaries
from georeach_pg.server.cluster import Cluster
from tests.conftest import NEEDS_ROOT, THROWAWAY, wait_until

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason=NEEDS_ROOT)


def ask(dsn: str, query: str):
    with psycopg.connect(dsn, autocommit=True) as connection:
        return connection.execute(query).fetchone()[0]


def postmaster(cluster: Cluster) -> int:
    return int((cluster.data / "postmaster.pid").read_text().split()[0])


@pytest.fixture(scope="module")
def _own(tmp_path_factory) -> Iterator[Cluster]:
    """In a closed folder, like /root, under a name too long for a socket and awkward for a shell."""
    closed = tmp_path_factory.mktemp("closed")
    closed.chmod(0o700)
    with Cluster(closed / ("a \"long\", 'odd' $näme " * 8), THROWAWAY) as cluster:
        with psycopg.connect(cluster.dsn()) as connection:
            connection.execute("CREATE TABLE kept AS SELECT 42 AS answer")
        yield cluster


@pytest.fixture
def own(_own: Cluster) -> Cluster:
    _own.start()
    return _own


@pytest.fixture
def open_folder() -> Iterator[Path]:
    """A short path that every account can enter."""
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        os.chmod(name, 0o755)
        yield Path(name)


def test_it_has_postgis_and_no_tcp_port(own):
    assert ask(own.dsn(), "SELECT ST_X(ST_Point(3, 4))") == 3
    assert ask(own.dsn(), "SHOW listen_addresses") == ""
    assert ask(
        own.dsn(), "SELECT bool_and(auth_method = 'reject') FROM pg_hba_file_rules WHERE type <> 'local'"
    )


def test_socket_and_data_are_for_the_owner_alone(own):
    for path in (own.socket_folder, own.socket_folder / ".s.PGSQL.5432", own.data, own.log):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0, path
    assert stat.S_IMODE(own.folder.parent.stat().st_mode) == 0o700


def test_settings_are_tuned_unless_stock_ones_are_asked_for(own, cluster):
    assert ask(own.dsn(), "SHOW random_page_cost") == "1.1"
    assert ask(cluster.dsn(), "SHOW random_page_cost") == "4"
    assert ask(cluster.dsn(), "SHOW work_mem") == "4MB"


@pytest.mark.parametrize("immediate", [False, True])
def test_data_and_url_outlive_a_stop(own, immediate):
    before = own.dsn()
    assert own.stop(immediate=immediate)
    assert not own.stop()
    with pytest.raises(psycopg.OperationalError):
        psycopg.connect(before)
    assert own.start() == before
    assert ask(before, "TABLE kept") == 42


def test_it_starts_again_after_being_killed(own):
    os.kill(postmaster(own), signal.SIGKILL)
    wait_until(lambda: psycopg.pq.PGconn.ping(own.dsn().encode()) == psycopg.pq.Ping.NO_RESPONSE)
    assert (own.data / "postmaster.pid").exists()
    assert ask(own.start(), "TABLE kept") == 42


@pytest.mark.parametrize("noted", [True, False], ids=["started by us", "started by hand"])
def test_it_says_to_restart_after_postgresql_was_upgraded(own, noted):
    if noted:  # as another build
        stamp = own.folder / "program.stamp"
        stamp.write_text(stamp.read_text() + "1")
    else:  # before this build was made
        os.utime(own.data / "postmaster.opts", (0, 0))
    with pytest.warns(GeoReachWarning, match="georeach stop"):
        own.start()
    own.stop()
    with warnings.catch_warnings(action="error"):
        own.start()
        assert ask(own.start(), "TABLE kept") == 42


def test_it_starts_again_when_its_socket_was_cleaned_away(own):
    shutil.rmtree(own.socket_folder)
    assert ask(own.start(), "TABLE kept") == 42


def test_a_stale_pid_that_is_now_another_servers_is_left_alone(own, cluster):
    pid_file = own.data / "postmaster.pid"
    rest = pid_file.read_text().partition("\n")[2]
    own.stop()
    pid_file.write_text(f"{postmaster(cluster)}\n{rest}")
    assert not own.stop()
    assert ask(own.start(), "TABLE kept") == 42
    assert ask(cluster.dsn(), "SELECT true")


def test_a_copy_of_a_running_cluster_does_not_stop_the_original(own, tmp_path):
    (tmp_path / "data").mkdir()
    shutil.copy(own.data / "postmaster.pid", tmp_path / "data")
    assert not Cluster(tmp_path).stop()
    assert ask(own.dsn(), "TABLE kept") == 42


def test_variables_that_describe_another_cluster_are_ignored(own, cluster, monkeypatch):
    others = {"PGDATA": cluster.data, "PGHOST": cluster.socket_folder, "PGPORT": 6543, "PGUSER": "someone"}
    for name, value in others.items():
        monkeypatch.setenv(name, str(value))
    assert ask(own.restart(), "TABLE kept") == 42
    monkeypatch.setenv("PGHOSTADDR", "not-an-address")
    assert ask(own.start(), "TABLE kept") == 42


def test_a_cluster_that_somebody_else_made_is_refused(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/postmaster.pid").write_text("theirs")
    with pytest.raises(ServerError, match="not a cluster that georeach made"):
        Cluster(tmp_path).start()
    assert (tmp_path / "data/postmaster.pid").read_text() == "theirs"


def test_a_link_in_place_of_the_socket_folder_is_refused(own, tmp_path):
    own.stop()
    own.socket_folder.symlink_to(tmp_path)
    try:
        with pytest.raises(ServerError, match="not a folder of the embedded server's own"):
            own.start()
    finally:
        own.socket_folder.unlink()


def test_a_failed_start_quotes_the_log(own):
    own.stop()
    with pytest.raises(ServerError, match=r"(?s)no_such_setting.*server\.log"):
        Cluster(own.folder, {"no_such_setting": 1}).start()


def test_two_commands_at_once_share_a_server_that_outlives_them(open_folder, monkeypatch):
    monkeypatch.setenv("GEOREACH_HOME", str(open_folder))
    (open_folder / "server/data.incomplete").mkdir(parents=True)  # as an interrupted first start leaves it
    (open_folder / "server/data.incomplete/PG_VERSION").touch()
    command = [Path(sys.executable).with_name("georeach"), "dsn"]
    try:
        starts = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
        urls = [start.communicate(timeout=120)[0] for start in starts]
        assert urls == [f"postgresql://postgres@/georeach?host={open_folder}/server/socket&port=5432\n"] * 2
        assert ask(urls[0].strip(), "SHOW fsync") == "on"
        assert (open_folder / "server/server.log").read_text().count("ready to accept connections") == 1
    finally:
        assert server.stop()


# Imports come first, since root's own Python may lie where the other user cannot read.
AS_NOBODY = """
import os, pwd, sys, psycopg
from georeach_pg.server.cluster import Cluster
nobody = pwd.getpwnam("nobody")
os.setgroups([]), os.setgid(nobody.pw_gid), os.setuid(nobody.pw_uid)
with Cluster(sys.argv[1], {"fsync": "off"}) as cluster, psycopg.connect(cluster.dsn()) as connection:
    print(connection.execute("SELECT ST_X(ST_Point(3, 4))").fetchone()[0])
"""


@needs_root
def test_it_works_for_an_ordinary_user_and_root_does_not_take_it_over(open_folder):
    nobody = pwd.getpwnam("nobody")
    os.chown(open_folder, nobody.pw_uid, nobody.pw_gid)
    ran = subprocess.run([sys.executable, "-c", AS_NOBODY, open_folder / "s"], capture_output=True, text=True)
    assert ran.stdout == "3.0\n", ran.stderr
    assert (open_folder / "s/data").stat().st_uid == nobody.pw_uid
    with pytest.raises(ServerError, match="belongs to another user"):
        Cluster(open_folder / "s").start()


def test_a_home_that_is_a_file_is_named(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GEOREACH_HOME", str(tmp_path / "file"))
    with pytest.raises(ServerError, match=r"(?s)Not a directory.*GEOREACH_HOME"):
        server.dsn()


def test_without_postgis_the_message_says_what_to_install(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(binaries, "_USUAL_FOLDERS", ())
    with pytest.raises(ServerError, match=r"(?s)none is installed.*apt-get install.*GEOREACH_DSN"):
        binaries.find_installation()
    (tmp_path / "bin/postgres").write_text("#!/bin/sh\necho 'postgres (PostgreSQL) 16.4'\n")
    (tmp_path / "bin/postgres").chmod(0o755)
    with pytest.raises(ServerError, match=r"(?s)needs PostGIS.*postgresql-16-postgis-3"):
        binaries.find_installation()


def test_data_of_another_major_version_asks_for_that_version(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/PG_VERSION").write_text("99\n")
    (tmp_path / "data/postgresql.conf").write_text("include '../settings.conf'\n")
    with pytest.raises(ServerError, match="needs PostgreSQL 99"):
        Cluster(tmp_path).start()


def test_the_argument_wins_over_the_variable_and_may_not_be_empty(monkeypatch):
    monkeypatch.setenv("GEOREACH_DSN", "dbname=variable")
    assert server.resolve_dsn("dbname=argument") == "dbname=argument"
    assert server.resolve_dsn(None) == "dbname=variable"
    with pytest.raises(InvalidParameterError, match="empty"):
        server.resolve_dsn("")
