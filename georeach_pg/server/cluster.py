"""A private PostgreSQL cluster in one folder, run with the system's binaries.

data/           PostgreSQL's data folder
socket/         the Unix socket, unless the path does not suit one
settings.conf   included by postgresql.conf
server.log
program.stamp   which build of PostgreSQL was started
control.lock    held while a command creates, starts or stops the cluster
running.lock    inherited by the server's processes, so held exactly while one of them lives
"""

from __future__ import annotations

import fcntl
import hashlib
import os
import re
import shutil
import signal
import socket
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Self

from georeach_pg.errors import GeoReachWarning, ServerError
from georeach_pg.server import settings as configuration
from georeach_pg.server.account import Account
from georeach_pg.server.binaries import Installation, find_installation
from georeach_pg.server.upgrades import note_program, was_replaced

_DATABASE = "georeach"
_SUPERUSER = "postgres"
_SOCKET = f".s.PGSQL.{configuration.PORT}"
_INCLUDE = "include '../settings.conf'"
# Single-user mode carries on after an error. exit_on_error comes second, as PostGIS's script catches some.
_CREATE_POSTGIS = "CREATE EXTENSION postgis\nSET exit_on_error = on\nSELECT postgis_lib_version()\n"
_PATIENCE_SECONDS = 600  # recovery after a crash in a large load takes minutes
_LOG_BYTES = 10_000_000
_UPGRADED = (
    "PostgreSQL was upgraded while the embedded server ran, so queries may fail with `undefined symbol`\n"
    "Hint: Run `georeach stop`. The next command restarts the server, with its data."
)


class Cluster:
    """As a context manager it runs for the length of the block. Otherwise it outlives this process.

    `tuned=False` leaves PostgreSQL's stock settings; `settings` come on top of either.
    """

    def __init__(
        self, folder: str | Path, settings: Mapping[str, object] | None = None, *, tuned: bool = True
    ) -> None:
        self.folder = Path(folder).resolve()
        self.data = self.folder / "data"
        self.log = self.folder / "server.log"
        self.settings: dict[str, object] = {**(configuration.tuned() if tuned else {}), **(settings or {})}
        self.account = Account.for_server()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @cached_property
    def installation(self) -> Installation:
        version = self.data / "PG_VERSION"
        return find_installation(int(float(version.read_text())) if version.exists() else None)

    @property
    def socket_folder(self) -> Path:
        """Inside the cluster's folder where that can work, else a private folder in /tmp."""
        if recorded := self._recorded_socket_folder():
            return recorded
        inside = self.folder / "socket"
        # A socket's path holds about 100 bytes, and libpq reads a comma in it as a second host.
        if re.fullmatch(r"[\w./-]{1,80}", str(inside), re.ASCII) and self.account.can_enter(self.folder):
            return inside
        return self._outside_socket_folder

    def dsn(self, database: str = _DATABASE, user: str = _SUPERUSER) -> str:
        url = f"postgresql://{user}@/{database}?host={self.socket_folder}&port={configuration.PORT}"
        # An address from the environment would win over the socket, and lead to another server.
        return f"{url}&hostaddr=" if {"PGHOSTADDR", "PGSERVICE"} & os.environ.keys() else url

    def is_running(self) -> bool:
        """Never judged by the pid file: after a reboot its number may be any process's."""
        if not self.data.exists():
            return False
        with open(self.folder / "running.lock", "a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return self._listens()  # started by hand with pg_ctl

    def start(self) -> str:
        """Create and start the cluster as far as needed, and return its DSN."""
        with self._control():
            if not self.data.exists():
                self._create(self._initdb)
            self._require_our_own()
            if self._state() == "ready" and self.is_running() and not self._listens():
                self._signal(signal.SIGINT)  # a cleaner of /tmp took the socket, or the postmaster died
            self._wait("finish starting or stopping", lambda: self._ready() or not self.is_running())
            if not self.is_running():
                self._launch()
            elif was_replaced(self.data):
                # Not restarted unasked, as that would cut off whoever else is using it.
                warnings.warn(_UPGRADED, GeoReachWarning, stacklevel=2)
            return self.dsn()

    def stop(self, *, immediate: bool = False) -> bool:
        """Stop the server, and say whether it ran. `immediate` is a crash: the next start recovers."""
        if not self.folder.exists():
            return False
        with self._control():
            running = self.is_running()
            if running:
                self._signal(signal.SIGQUIT if immediate else signal.SIGINT)
                self._wait("stop", lambda: not self.is_running())
            with suppress(OSError):
                self._outside_socket_folder.rmdir()
            return running

    def restart(self, *, immediate: bool = False) -> str:
        self.stop(immediate=immediate)
        return self.start()

    def standby(self, folder: str | Path) -> Cluster:
        """A streaming replica of this running cluster, not yet started. `pg_promote()` promotes it."""
        replica = Cluster(folder, self.settings, tuned=False)
        replica.installation = self.installation
        copy = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--dbname", self.dsn()]
        with replica._control():
            replica._create(lambda data: replica._run(data, "pg_basebackup", *copy, "--pgdata={data}"))
        return replica

    @contextmanager
    def _control(self) -> Iterator[None]:
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if self.folder.stat().st_uid != os.geteuid():
                raise ServerError(
                    f"the embedded server in {self.folder} belongs to another user",
                    "Run georeach as that user, or set GEOREACH_HOME to a folder of your own.",
                )
            if self.account.borrowed:
                self.folder.chmod(0o711)
            with open(self.folder / "control.lock", "a", opener=_owner_only) as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield
        except OSError as error:
            raise ServerError(
                f"the embedded server cannot use {error.filename or self.folder}: {error.strerror}",
                "Set GEOREACH_HOME to a folder that you can write to, on a local disk.",
            ) from error

    def _create(self, fill: Callable[[Path], None]) -> None:
        # Made under another name, so that an interrupted creation never looks like a cluster.
        draft = self.folder / "data.incomplete"
        shutil.rmtree(draft, ignore_errors=True)
        self.account.make_private_folder(draft)
        fill(draft)
        draft.rename(self.data)

    def _initdb(self, data: Path) -> None:
        # Trust is safe here: only the owner can open the socket.
        options = [f"--username={_SUPERUSER}", "--auth-local=trust", "--auth-host=reject"]
        durable = self.settings.get("fsync") != "off"
        self._run(data, "initdb", *options, "--encoding=UTF8", "--locale=C", *([] if durable else ["-N"]))
        alone = ["--single", "-c", "log_checkpoints=off", *([] if durable else ["-F"])]
        self._run(data, "postgres", *alone, "postgres", stdin=f"CREATE DATABASE {_DATABASE}\n")
        self._run(data, "postgres", *alone, _DATABASE, stdin=_CREATE_POSTGIS)
        with open(data / "postgresql.conf", "a") as conf:
            conf.write(f"\n{_INCLUDE}\n")

    def _require_our_own(self) -> None:
        conf = self.data / "postgresql.conf"
        if not conf.exists() or _INCLUDE.encode() not in conf.read_bytes():
            raise ServerError(
                f"{self.data} is not a cluster that georeach made, so it is left alone",
                "Set GEOREACH_HOME to another folder, or give that server's URL with --dsn.",
            )

    def _launch(self) -> None:
        (self.data / "postmaster.pid").unlink(missing_ok=True)
        sockets = self.socket_folder
        self.account.make_private_folder(sockets)
        (sockets / f"{_SOCKET}.lock").unlink(missing_ok=True)
        conf = self.folder / "settings.conf"
        conf.write_text(configuration.as_file({**self.settings, **configuration.private(sockets)}))
        conf.chmod(0o644)
        if self.log.exists() and self.log.stat().st_size > _LOG_BYTES:
            self.log.replace(self.log.with_suffix(".log.old"))
        with open(self.folder / "running.lock", "a", opener=_owner_only) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            wait = f"--timeout={_PATIENCE_SECONDS}"
            self._run(self.data, "pg_ctl", "start", "--silent", wait, inherit=(lock.fileno(),))
        note_program(self.data)

    def _run(
        self, data: Path, program: str, *arguments: str, stdin: str = "", inherit: tuple[int, ...] = ()
    ) -> None:
        """Run one of PostgreSQL's programs as the server's account, with its output in the log."""
        executable = self.installation.bin / program
        with self._way_in() as (folder, descriptors), open(self.log, "ab", opener=_owner_only) as log:
            start = log.tell()
            # PGDATA, PGPORT and the like describe the user's other clusters.
            environment = {name: value for name, value in os.environ.items() if not name.startswith("PG")}
            result = subprocess.run(
                [
                    executable,
                    *(argument.replace("{data}", str(folder / data.name)) for argument in arguments),
                ],
                env={**environment, "PGDATA": str(folder / data.name), "LC_ALL": "C"},
                cwd="/",
                input=stdin.encode(),
                stdout=log,
                stderr=log,
                pass_fds=(*inherit, *descriptors),
                check=False,
                **self.account.process_options,
            )
        if result.returncode:
            said = self.log.read_bytes()[start:].decode(errors="replace").strip().splitlines()[-8:]
            raise ServerError(
                "\n  ".join([f"the embedded server did not start, as {program} failed:", *said]),
                f"The whole log is in {self.log}.",
            )

    @contextmanager
    def _way_in(self) -> Iterator[tuple[Path, tuple[int, ...]]]:
        """The folder as the server's account can reach it, and the descriptors which that path needs."""
        if self.account.can_enter(self.folder):
            yield self.folder, ()
            return
        if not Path("/proc/self/fd").is_dir():
            raise ServerError(
                f"PostgreSQL does not run as root, and its own account cannot enter {self.folder}",
                "Run georeach as an ordinary user, or set GEOREACH_HOME to a folder such as /var/georeach.",
            )
        # An open descriptor leads past closed parents such as /root, whose permissions stay as they are.
        descriptor = os.open(self.folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            yield Path(f"/proc/self/fd/{descriptor}"), (descriptor,)
        finally:
            os.close(descriptor)

    @property
    def _outside_socket_folder(self) -> Path:
        digest = hashlib.sha256(os.fsencode(self.folder)).hexdigest()[:16]
        return Path(f"/tmp/georeach-{os.geteuid()}-{digest}")

    def _pid_file(self) -> list[str]:
        """Its eight lines, blank where the server has not written them."""
        try:
            lines = (self.data / "postmaster.pid").read_text(errors="replace").splitlines()
        except FileNotFoundError:
            lines = []
        return [line.strip() for line in lines] + [""] * 8

    def _recorded_socket_folder(self) -> Path | None:
        # A pid file that came with a copy of the folder names the original's socket.
        recorded = Path(self._pid_file()[4])
        return recorded if recorded in (self.folder / "socket", self._outside_socket_folder) else None

    def _state(self) -> str:
        return self._pid_file()[7]

    def _listens(self) -> bool:
        folder = self._recorded_socket_folder()
        if folder is None or not folder.exists() or folder.lstat().st_uid != self.account.uid:
            return False
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(folder / _SOCKET)) == 0

    def _ready(self) -> bool:
        return self._state() == "ready" and self._listens()

    def _signal(self, number: signal.Signals) -> None:
        pid = self._pid_file()[0]
        if pid.isdigit():
            with suppress(ProcessLookupError):
                os.kill(int(pid), number)

    def _wait(self, what: str, done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not done():
            if time.monotonic() > deadline:
                raise ServerError(f"the embedded server did not {what} in time", f"See {self.log}.")
            time.sleep(0.02)


def _owner_only(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
