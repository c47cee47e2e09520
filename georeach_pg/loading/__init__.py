"""Loading: files, frames and tables become vertices and edges, all or nothing."""

from typing import TYPE_CHECKING, Any

from georeach_pg.formats.source import Missing, Source
from georeach_pg.loading.summary import InputSummary, LoadSummary

if TYPE_CHECKING:
    from georeach_pg.loading.loader import load

__all__ = ["InputSummary", "LoadSummary", "Missing", "Source", "load"]


def __getattr__(name: str) -> Any:
    # Every program imports Source with the package; only one that loads should pay for the readers.
    if name != "load":
        raise AttributeError(name)
    from georeach_pg.loading.loader import load

    return load
