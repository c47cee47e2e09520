"""Runs the recipes of docs/loading.md on the published files. Opt in with GEOREACH_TEST_DATA."""

import csv
import re
import shlex
from pathlib import Path

import pytest

from georeach_pg import GraphRepository
from georeach_pg.building.parameters import PRESETS

MANUAL = Path(__file__).resolve().parents[2] / "docs" / "loading.md"
# Counted from the files without this package: vertices, located, distinct edges, strong components.
COUNTS = {
    "openflights": (7_698, 7_698, 36_907, 4_532),
    "rivers-texas-gulf": (67_313, 67_313, 67_077, 67_313),
    "gowalla": (51_247, 32_510, 429_110, 34_926),
    "graphml-osmnx-utm": (360, 360, 722, 22),
    "neo4j-admin-import": (5_482, 5_482, 34_060, 2_590),
    "geojson-anaheim": (416, 416, 914, 1),
    "geopackage-nhdplus": (663, 663, 737, 663),
    "pipes-ky4": (2_122, 2_122, 4_628, 4),
    "uniprot22m": (1_595_444, 0, 1_595_442, 1_595_444),
}
WITH_QUERIES = ("openflights", "rivers-texas-gulf", "gowalla")


def recipes():
    page = MANUAL.read_text("utf-8").replace("\\\n", " ")
    return {name: shlex.split(line) for name, line in re.findall(r"^# (\S+)\ngeoreach load (.*)", page, re.M)}


def test_the_manual_has_a_recipe_for_each_data_set():
    assert recipes().keys() == COUNTS.keys()


@pytest.mark.parametrize("name", COUNTS)
def test_a_recipe_gives_the_published_counts_and_answers(name, shared_data, cli, dsn, schema, monkeypatch):
    monkeypatch.chdir(shared_data / name)
    loaded = cli("load", *recipes()[name])
    assert loaded.exit_code == 0, loaded.output
    with GraphRepository.connect(dsn, schema) as repo:
        status = repo.status()
        assert (status.vertices, status.located, status.edges, status.components) == COUNTS[name]
        if name not in WITH_QUERIES:
            return
        rows = list(csv.DictReader(Path("queries.csv").read_text().splitlines()))
        assert len(rows) == 500
        queries = [
            (
                int(row["vertex"]) if row["vertex"].isdigit() else row["vertex"],
                [float(row[side]) for side in ("west", "south", "east", "north")],
            )
            for row in rows
        ]
        for preset in (None, *PRESETS):
            if preset:
                repo.build(preset=preset)
            assert repo.rangereach_batch(queries) == [row["reachable"] == "true" for row in rows], preset
