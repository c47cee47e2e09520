"""Finds an installation of PostgreSQL that has PostGIS."""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from glob import glob
from pathlib import Path

from georeach_pg.errors import ServerError

_OLDEST_MAJOR = 14
# Package managers keep the server's programs off the PATH.
_USUAL_FOLDERS = (
    "/usr/lib/postgresql/*/bin",
    "/usr/pgsql-*/bin",
    "/opt/homebrew/opt/postgresql*/bin",
    "/usr/local/opt/postgresql*/bin",
    "/Applications/Postgres.app/Contents/Versions/*/bin",
)


@dataclass(frozen=True)
class Installation:
    bin: Path
    major: int

    def has_extension(self, name: str) -> bool:
        prefix = self.bin.parent
        shares = [prefix / "share", prefix / "share/postgresql", prefix / "share/pgsql"]
        if (self.bin / "pg_config").exists():  # some systems put it in a package for developers
            shares = [Path(_output(self.bin / "pg_config", "--sharedir"))]
        return any((share / "extension" / f"{name}.control").exists() for share in shares)


def find_installation(major: int | None = None) -> Installation:
    """The first with PostGIS on the PATH, else the newest. Existing data needs its own `major` version."""
    wanted = f"PostgreSQL {major}" if major else f"PostgreSQL {_OLDEST_MAJOR} or later"
    problem = f"the embedded server needs {wanted} with PostGIS, and none is installed"
    lacking = None
    for found in _installations():
        if found.major == major or (major is None and found.major >= _OLDEST_MAJOR):
            if found.has_extension("postgis"):
                return found
            lacking = lacking or found
    if lacking:
        major = lacking.major
        problem = f"the embedded server needs PostGIS, which PostgreSQL {major} in {lacking.bin} lacks"
    packages = (
        f"postgresql-{major} postgresql-{major}-postgis-3" if major else "postgresql postgresql-postgis"
    )
    raise ServerError(
        problem,
        f"On Debian or Ubuntu run `apt-get install {packages}`; on Fedora `dnf install postgresql-server "
        "postgis`; on macOS `brew install postgis` and the PostgreSQL that it names. Or set GEOREACH_DSN to "
        "a server that has PostGIS, such as the one in the project's docker-compose.yml.",
    )


def _installations() -> Iterator[Installation]:
    usual = [folder for pattern in _USUAL_FOLDERS for folder in glob(pattern)]
    usual.sort(key=lambda folder: [int(number) for number in re.findall(r"\d+", folder)], reverse=True)
    for folder in (*os.get_exec_path(), *usual):
        program = Path(folder, "postgres")
        if os.path.isfile(program) and (version := re.search(r"\) (\d+)", _output(program, "--version"))):
            yield Installation(program.resolve().parent, int(version[1]))


def _output(*command: str | Path) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False, cwd="/").stdout.strip()
    except OSError:
        return ""
