"""Times a load, and the build inside it, in a process of its own so that the peak memory is the load's."""

from __future__ import annotations

import json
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
from georeach_pg.building import build
from georeach_pg.db.connection import redact
from georeach_pg.errors import GeoReachError


class Load(NamedTuple):
    seconds: float  # with the build, the commit and the vacuum
    build_seconds: float
    memory_bytes: int  # the peak, above the size after the imports


def measure(dsn: str, schema: str, vertices: Path, edges: Path) -> Load:
    # On standard input, as a command line would show the password to every user.
    request = json.dumps([dsn, schema, str(vertices), str(edges)])
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__], input=request, capture_output=True, text=True
    )
    if child.returncode:
        cause = "\n".join(child.stderr.strip().splitlines()[-3:]) or f"exit code {child.returncode}"
        raise GeoReachError(f"the benchmark could not load its graph: {redact(cause)}")
    return Load(*json.loads(child.stdout))


def _peak_memory() -> int:
    # On Linux, ru_maxrss starts from the peak of the parent process.
    if sys.platform == "linux":
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024
    else:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _load(dsn: str, schema: str, vertices: str, edges: str) -> Load:
    import_module("georeach_pg.building.shortcuts")  # a build imports SciPy late, but that is start-up
    build_seconds = []

    def timed_build(*arguments: Any, **options: Any) -> None:
        started = perf_counter()
        build(*arguments, **options)
        build_seconds.append(perf_counter() - started)

    with patch("georeach_pg.loading.loader.build", timed_build), GraphRepository.connect(dsn, schema) as repo:
        repo.init()
        before, started = _peak_memory(), perf_counter()
        repo.load(vertices=vertices, edges=edges)
        return Load(perf_counter() - started, build_seconds[0], _peak_memory() - before)


if __name__ == "__main__":
    print(json.dumps(_load(*json.load(sys.stdin))))
