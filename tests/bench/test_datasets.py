import numpy as np
import pytest

from georeach_pg.bench import subjects
from georeach_pg.bench.subjects import Scatter
from georeach_pg.bench.workspace import workspace


@pytest.mark.parametrize(
    ("name", "scatter", "vertices", "located", "edges", "south"),
    [
        ("openflights", Scatter(), 7_698, 7_698, 36_907, -90),
        ("openflights", Scatter(located=0.5), 7_698, 3_849, 36_907, 25),
        ("gowalla", Scatter(), 51_247, 32_510, 429_110, -37.669),
        ("rivers-texas-gulf", Scatter(), 67_313, 67_313, 67_077, 25.963),
    ],
)
def test_a_data_set_gives_its_published_counts(
    shared_data, dsn, name, scatter, vertices, located, edges, south
):
    with workspace(dsn) as space:
        network, _ = subjects.public(shared_data / name)(scatter).fill(space)
    assert (len(network.ids), len(network.located), len(network.source)) == (vertices, located, edges)
    assert np.nanmin(network.points[:, 1]) == pytest.approx(south, abs=0.05)
