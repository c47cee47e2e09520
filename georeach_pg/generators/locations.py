"""The paper's three ways to scatter locations."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

EXTENT = (-125.0, 25.0, -65.0, 50.0)
_CLUSTERS = 4
_ZIPF_BANDS = 1_000


def uniform(count: int, rng: np.random.Generator) -> Points:
    return rng.random((count, 2))


def zipf(count: int, rng: np.random.Generator) -> Points:
    """On each axis, the k-th band is 1/k as likely as the first."""
    weights = 1 / np.arange(1, _ZIPF_BANDS + 1)
    bands = rng.choice(_ZIPF_BANDS, size=(count, 2), p=weights / weights.sum())
    return (bands + rng.random((count, 2))) / _ZIPF_BANDS


def clustered(count: int, rng: np.random.Generator) -> Points:
    """Four Gaussian clusters."""
    centres = rng.uniform(0.15, 0.85, size=(_CLUSTERS, 2))
    return (centres[rng.integers(_CLUSTERS, size=count)] + rng.normal(0, 0.03, size=(count, 2))) % 1


DISTRIBUTIONS: dict[str, Callable[[int, np.random.Generator], Points]] = {
    scatter.__name__: scatter for scatter in (uniform, zipf, clustered)
}


def locate(n: int, venues: int, share: float, distribution: str, rng: np.random.Generator) -> Points:
    """A (lon, lat) row per vertex, NaN for all but `share` of them. The last `venues` are served first."""
    order = np.concatenate((n - venues + rng.permutation(venues), rng.permutation(n - venues)))
    chosen = order[: round(n * share)]
    points = np.full((n, 2), np.nan)
    points[chosen] = on_the_map(DISTRIBUTIONS[distribution](len(chosen), rng))
    return points


def on_the_map(positions: Points) -> Points:
    """Stretch the unit square over the extent."""
    low, high = np.array(EXTENT[:2]), np.array(EXTENT[2:])
    points: Points = low + positions * (high - low)
    return points.round(6)
