"""What the server warns of reaches those who use Python and the command line."""

import asyncio
import warnings

import pytest

from georeach_pg import AsyncGraphRepository, GeoReachWarning, IndexUnusableError
from georeach_pg.repository.access import open_graph
from tests.repository.example import REGION

OFF_THE_GLOBE = (30, -97, 31, -96)


def test_a_warning_is_issued_once_at_the_callers_line(example):
    with pytest.warns(GeoReachWarning, match="Hint: ") as issued:
        assert example.rangereach_batch([("a", OFF_THE_GLOBE)] * 3) == [False] * 3
    assert [warning.filename for warning in issued] == [__file__]
    with warnings.catch_warnings(action="error"):
        assert example.rangereach("a", REGION)
        with pytest.raises(GeoReachWarning):
            example.trace("a", region=OFF_THE_GLOBE)


def test_a_warning_reaches_asyncio(dsn, example_schema):
    async def ask():
        async with AsyncGraphRepository.connect(dsn, example_schema) as repo:
            return await repo.rangereach("a", OFF_THE_GLOBE)

    with pytest.warns(GeoReachWarning):
        assert not asyncio.run(ask())


def test_a_warning_goes_to_standard_error(repo, cli):
    result = cli("query", "a", "--bbox", ",".join(map(str, OFF_THE_GLOBE)))
    assert (result.exit_code, result.stdout) == (0, "false\n")
    assert result.stderr.startswith("Warning: ") and "\nHint: " in result.stderr


def test_an_inheriting_table_raises_its_own_error(repo):
    with pytest.raises(IndexUnusableError):
        with open_graph(repo) as graph:
            graph.execute("CREATE TABLE @graph@.more_edges () INHERITS (@graph@.edges)")
        repo.rangereach("a", REGION)
