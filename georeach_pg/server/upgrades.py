"""Notices that PostgreSQL was upgraded under a running server, whose libraries then do not fit it."""

from __future__ import annotations

from pathlib import Path

_STAMP = "program.stamp"


def note_program(data: Path) -> None:
    """Record which build of PostgreSQL has just started in this data folder."""
    started, build = _start_and_build(data)
    (data.parent / _STAMP).write_text(f"{started} {build}")


def was_replaced(data: Path) -> bool:
    """Whether another build is installed than the one that runs in this data folder."""
    started, build = _start_and_build(data)
    stamp = data.parent / _STAMP
    noted = stamp.read_text().split() if stamp.exists() else []
    if noted[:1] == [str(started)]:
        return noted[1:] != [str(build)]
    # It was started some other way. A program that was built since then cannot be the one that runs.
    return build is None or build > started


def _start_and_build(data: Path) -> tuple[int, int | None]:
    """When the server started, and when the program at its path was built: None if that is gone."""
    options = data / "postmaster.opts"  # written at each start: the program, and any arguments in quotes
    program = Path(options.read_text(errors="surrogateescape").partition(' "')[0].strip())
    return options.stat().st_mtime_ns, program.stat().st_mtime_ns if program.exists() else None
