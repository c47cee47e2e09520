"""The optional packages behind some formats."""

from __future__ import annotations

import importlib
from typing import Any

from georeach_pg.errors import LoadError


def require(module: str, extra: str, name: str) -> Any:
    """Import a module that comes with an extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise LoadError(
            f"{name} needs the package {module.partition('.')[0]}",
            f"Install it with: pip install 'georeach-pg[{extra}]'",
        ) from None
