"""The system account that a cluster runs as. PostgreSQL refuses root, so root borrows another."""

from __future__ import annotations

import os
import pwd
import stat
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from georeach_pg.errors import ServerError


@dataclass(frozen=True)
class Account:
    uid: int
    gid: int

    @classmethod
    def for_server(cls) -> Account:
        if os.geteuid() != 0:
            return cls(os.geteuid(), os.getegid())
        # Never `nobody`: unrelated services share it, and each of them could use the socket.
        for name in ("postgres", "_postgres"):
            with suppress(KeyError):
                entry = pwd.getpwnam(name)
                return cls(entry.pw_uid, entry.pw_gid)
        raise ServerError(
            "PostgreSQL does not run as root, and this system has no `postgres` account to run it as",
            "Run georeach as an ordinary user, or create the account with `useradd --system postgres`.",
        )

    @property
    def borrowed(self) -> bool:
        return self.uid != os.geteuid()

    @property
    def process_options(self) -> dict[str, Any]:
        """What makes `subprocess` start a program as this account."""
        return {"user": self.uid, "group": self.gid, "extra_groups": []} if self.borrowed else {}

    def can_enter(self, folder: Path) -> bool:
        if not self.borrowed:
            return True
        return subprocess.run(["test", "-x", folder], check=False, **self.process_options).returncode == 0

    def make_private_folder(self, folder: Path) -> None:
        """Create a folder that only this account can enter. One that somebody else planted is refused."""
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        found = folder.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid not in (self.uid, os.geteuid()):
            raise ServerError(
                f"{folder} is not a folder of the embedded server's own",
                "Remove it, or set GEOREACH_HOME to another folder.",
            )
        if self.borrowed:
            os.chown(folder, self.uid, self.gid, follow_symlinks=False)
        if stat.S_IMODE(found.st_mode) != 0o700:
            folder.chmod(0o700)
