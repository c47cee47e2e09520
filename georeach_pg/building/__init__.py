"""Builds the SPA-Graph index, describes it and checks it."""

from georeach_pg.building.inspection import Status, check, status
from georeach_pg.building.limits import Limits
from georeach_pg.building.parameters import PRESETS, Parameters
from georeach_pg.building.switching import build, build_beside_writers, tidy

__all__ = [
    "PRESETS",
    "Limits",
    "Parameters",
    "Status",
    "build",
    "build_beside_writers",
    "check",
    "status",
    "tidy",
]
