"""Times a load or a build in a process of its own, which shares no memory or lock with ours."""

from __future__ import annotations

import pickle
import re
import resource
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple
from unittest.mock import patch

from georeach_pg import GraphRepository
from georeach_pg.db.connection import redact
from georeach_pg.errors import GeoReachError


class Cost(NamedTuple):
    seconds: float  # with the commit and the vacuum
    build_seconds: float  # the part of a load that builds the index
    memory_bytes: int  # the peak, above the size after the imports


def load(dsn: str, schema: str, **arguments: Any) -> Cost:
    """`arguments` are those of `GraphRepository.load`, with its positional ones as `sources`."""
    return _in_child(dsn, schema, arguments)


def build(dsn: str, schema: str) -> Cost:
    return _in_child(dsn, schema, None)


def _in_child(*request: Any) -> Cost:
    # On standard input, as a command line would show the password to every user.
    command = [sys.executable, "-P", "-m", __name__]
    child = subprocess.run(command, input=pickle.dumps(request), capture_output=True)
    if child.returncode:
        lines = child.stderr.decode(errors="replace").strip().splitlines()
        cause = "\n".join(lines[-3:]) or f"exit code {child.returncode}"
        raise GeoReachError(f"the benchmark could not load or build its graph: {redact(cause)}")
    return Cost(*pickle.loads(child.stdout))


def _peak_memory() -> int:
    # On Linux, ru_maxrss starts from the peak of the parent process.
    if sys.platform == "linux":
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024
    else:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _measure(dsn: str, schema: str, arguments: dict[str, Any] | None) -> Cost:
    import_module("scipy.sparse.csgraph")  # a build imports it late, but that is start-up
    loader = import_module("georeach_pg.loading.loader")
    build_index, build_seconds = loader.build, []

    def timed_build(*given: Any, **options: Any) -> None:
        started = perf_counter()
        build_index(*given, **options)
        build_seconds.append(perf_counter() - started)

    with patch.object(loader, "build", timed_build), GraphRepository.connect(dsn, schema) as repo:
        if arguments is not None:
            repo.init()
        before, started = _peak_memory(), perf_counter()
        if arguments is None:
            repo.build()
        else:
            repo.load(*arguments.pop("sources", ()), **arguments)
        seconds = perf_counter() - started
    return Cost(seconds, seconds if arguments is None else build_seconds[0], _peak_memory() - before)


if __name__ == "__main__":
    try:
        sys.stdout.buffer.write(pickle.dumps(tuple(_measure(*pickle.load(sys.stdin.buffer)))))
    except (GeoReachError, OSError) as error:
        sys.exit(str(error))
