"""The map of one query or trace, as a single HTML page that works offline."""

from georeach_pg.drawing.query_map import write_map
from georeach_pg.drawing.trace_map import write_trace_map

__all__ = ["write_map", "write_trace_map"]
