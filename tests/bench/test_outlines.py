import numpy as np
import pytest
import shapely

from georeach_pg.bench.outlines import AWKWARD


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("area", [1e-7, 0.05])
def test_an_awkward_region_is_valid_and_has_the_area_asked_for(name, area):
    for seed in range(5):
        region = AWKWARD[name](area, np.random.default_rng(seed))
        assert region.is_valid
        assert region.area == pytest.approx(area, rel=0.03)
        assert region.envelope.area > 0.3 or shapely.get_num_coordinates(region) > 10_000
