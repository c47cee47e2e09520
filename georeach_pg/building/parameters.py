"""The paper's system parameters and its presets. The defaults are in `_new_generation`, in SQL."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral, Real

from georeach_pg.errors import InvalidParameterError

MAX_GRID = 32768  # the cells of all layers must fit an integer
_ALL_CELLS = 2**31 - 1

# Section VI of the paper: (MAX_REACH_GRIDS, MERGE_COUNT), on a grid of 128 with no limit on an RMBR.
PRESETS = {
    "GeoMT0": (_ALL_CELLS, 0),
    "GeoMT2": (_ALL_CELLS, 2),
    "GeoMT3": (_ALL_CELLS, 3),
    "GeoP": (200, 0),
    "GeoRMBR": (0, 0),
}


@dataclass(frozen=True)
class Parameters:
    """What a build is asked for. None leaves the choice to the preset, or else to the defaults."""

    grid: int | None = None
    extent: tuple[float, float, float, float] | None = None
    max_reach_grids: int | None = None
    max_rmbr: float | None = None
    merge_count: int | None = None
    preset: str | None = None

    def __post_init__(self) -> None:
        for name, low, high in (
            ("grid", 1, MAX_GRID),
            ("max_reach_grids", 0, _ALL_CELLS),
            ("merge_count", 0, 4),
        ):
            if (value := getattr(self, name)) is not None:
                if not (isinstance(value, Integral) and low <= int(value) <= high):
                    raise InvalidParameterError(
                        f"{name} is {value!r}", f"Give a whole number from {low} to {high}."
                    )
                object.__setattr__(self, name, int(value))
        if self.max_rmbr is not None:
            if not (isinstance(self.max_rmbr, Real) and 0 <= self.max_rmbr <= 1):
                raise InvalidParameterError(
                    f"max_rmbr is {self.max_rmbr!r}", "Give a fraction of the extent's area, from 0 to 1."
                )
            object.__setattr__(self, "max_rmbr", float(self.max_rmbr))
        if self.extent is not None:
            object.__setattr__(self, "extent", _checked_extent(self.extent))
        if self.preset is not None:
            known = {name.lower(): name for name in PRESETS}
            if str(self.preset).lower() not in known:
                raise InvalidParameterError(
                    f"there is no preset {self.preset!r}", f"Choose from {', '.join(PRESETS)}."
                )
            object.__setattr__(self, "preset", known[self.preset.lower()])

    def with_preset(self) -> Parameters:
        """These parameters, with the preset's values where none were given."""
        if self.preset is None:
            return self
        max_reach_grids, merge_count = PRESETS[self.preset]
        return replace(
            self,
            grid=128 if self.grid is None else self.grid,
            max_reach_grids=max_reach_grids if self.max_reach_grids is None else self.max_reach_grids,
            max_rmbr=1.0 if self.max_rmbr is None else self.max_rmbr,
            merge_count=merge_count if self.merge_count is None else self.merge_count,
        )


def _checked_extent(extent: tuple[float, ...]) -> tuple[float, float, float, float]:
    problem = InvalidParameterError(
        f"the extent is {extent!r}",
        "Give four finite numbers: west < east and south < north, in the order W,S,E,N.",
    )
    try:
        west, south, east, north = map(float, extent)
    except (TypeError, ValueError):
        raise problem from None
    if not all(low >= -1e16 and low + 1e-12 < high <= 1e16 for low, high in ((west, east), (south, north))):
        raise problem
    return west, south, east, north
