"""Builds the SPA-Graph index, describes it and checks it."""

from georeach_pg.building.inspection import Status, check, status
from georeach_pg.building.parameters import PRESETS, Parameters
from georeach_pg.building.steps import build

__all__ = ["PRESETS", "Parameters", "Status", "build", "check", "status"]
