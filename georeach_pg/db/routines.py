"""The script that installs the functions, views and triggers in `sql/routines/`."""

from __future__ import annotations

import hashlib
from functools import cache

from georeach_pg.db.sources import SQL_DIR, render

# Each folder uses only those before it. sql/README.md says what they hold.
_FOLDERS = ("graph", "index", "query", "trace", "maintenance", "attach", "admin")

# For the header of a routine that is entered from outside; the routines that it calls inherit them.
# With row_security off, as pg_restore has it, the index's policies would be errors for every reader.
_OWN_PATH = "SET search_path = @graph@, pg_temp SET row_security = on"
# No plan may depend on how large a table was when it was made, and none is worth compiling or sharing out.
_INDEX_PLANS = (
    f"{_OWN_PATH} SET jit = off SET enable_seqscan = off SET enable_bitmapscan = off"
    " SET plan_cache_mode = force_generic_plan SET max_parallel_workers_per_gather = 0"
)


@cache
def script() -> str:
    paths = [path for folder in _FOLDERS for path in sorted((SQL_DIR / "routines" / folder).glob("*.sql"))]
    text = "\n".join(path.read_text("utf-8") for path in paths)
    return text.replace("@index_plans@", _INDEX_PLANS).replace("@own_path@", _OWN_PATH)


def digest(schema: str) -> str:
    # The routines name their schema, so a renamed one needs them again.
    return hashlib.sha256(render(script(), schema).encode()).hexdigest()
