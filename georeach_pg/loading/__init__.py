"""Loading: files, frames and tables become vertices and edges, all or nothing."""

from georeach_pg.loading.loader import load
from georeach_pg.loading.source import Missing, Source
from georeach_pg.loading.summary import InputSummary, LoadSummary

__all__ = ["InputSummary", "LoadSummary", "Missing", "Source", "load"]
