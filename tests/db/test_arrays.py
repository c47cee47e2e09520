import numpy as np
import pytest

from georeach_pg.db.arrays import send


@pytest.mark.parametrize("count", [0, 1, 4])
def test_arrays_arrive_whole_and_with_their_type(store, count):
    small, large = (
        np.array([np.iinfo(kind).min, np.iinfo(kind).max, 0, -1], dtype=kind)[:count]
        for kind in (np.int32, np.int64)
    )
    echo = "SELECT a, pg_typeof(a)::text, b, pg_typeof(b)::text FROM (SELECT %s, %s) given (a, b)"
    assert store.call(send, echo, small, large) == [(small.tolist(), "integer[]", large.tolist(), "bigint[]")]
