"""PostgreSQL 18 and PostGIS 3.6 without a native server: `pytest --pglite` runs tests on PGlite.

All connections share one session. So it cannot show concurrency, cancelling, roles, JIT, standbys or dumps,
and an exception inside GEOS may break it. `.ci/pglite` installs it and picks the tests that suit it.
"""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psycopg
import pytest

FOLDER = Path(__file__).parent


@contextmanager
def running_pglite() -> Iterator[str]:
    """The DSN of a new PGlite, on a socket in a private folder."""
    if not (FOLDER / "node_modules").is_dir():
        pytest.exit("PGlite is not installed. Run .ci/pglite.", returncode=1)
    # Not one of pytest's folders, whose paths can be too long for a socket.
    with tempfile.TemporaryDirectory() as sockets, pytest.MonkeyPatch.context() as patch:
        # Connections would give their prepared statements the same names, in the one session.
        patch.setattr(psycopg, "connect", partial(psycopg.connect, prepare_threshold=None))
        command = ["node", FOLDER / "serve.mjs", f"{sockets}/.s.PGSQL.5432"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert "ready\n" in server.stdout, "PGlite did not start"
                yield f"postgresql://postgres@/postgres?host={sockets}&port=5432"
            finally:
                server.kill()
