import numpy as np
import pytest

from georeach_pg.bench.datasets import READERS, scatter


@pytest.mark.parametrize(
    ("name", "vertices", "located", "edges", "south"),
    [
        ("openflights", 7_698, 7_698, 36_907, -90),
        ("gowalla", 51_247, 32_510, 429_110, -37.669),
        ("rivers-texas-gulf", 67_313, 67_313, 67_077, 25.963),
        ("uniprot22m", 1_595_444, 797_722, 1_595_442, 25),
    ],
)
def test_a_data_set_gives_its_published_counts(shared_data, name, vertices, located, edges, south):
    graph = READERS[name](shared_data / name, scatter(None, "uniform", 0))
    assert len(graph.points) == vertices
    assert (~np.isnan(graph.points[:, 0])).sum() == located
    assert len(graph.source) == edges
    assert np.nanmin(graph.points[:, 1]) == pytest.approx(south, abs=1e-3)
