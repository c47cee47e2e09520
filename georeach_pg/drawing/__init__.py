"""The map of one query, as a single HTML page that works offline."""

from georeach_pg.drawing.page import write_map

__all__ = ["write_map"]
