"""Counts, names and values as they appear in messages."""

from __future__ import annotations

from collections.abc import Sequence

_MAX_LISTED = 12


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str]) -> str:
    """Names from a file, kept short and free of control characters."""
    text = ", ".join(
        name if name.isprintable() and len(name) < 60 else shown(name) for name in names[:_MAX_LISTED]
    )
    return text if len(names) <= _MAX_LISTED else f"{text} and {len(names) - _MAX_LISTED} more"


def shown(value: object, most: int = 60) -> str:
    """A value from a file, quoted and cut to fit in a message."""
    text = value if isinstance(value, str) else str(value)
    return repr(text if len(text) <= most else text[: most - 3] + "...")
