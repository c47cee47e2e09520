"""Follows docs/guides/paper.md, with fewer queries and methods than its reader gets."""

import json
import re
import shlex
import subprocess
from pathlib import Path

from georeach_pg import GraphRepository
from tests.conftest import run_cli

GUIDE = (Path(__file__).resolve().parents[2] / "docs" / "guides" / "paper.md").read_text("utf-8")
SMALLER = {
    "citation": "--vertices 100 --queries 2 --located 0.8 --distribution uniform",
    "mine": "--queries 30 --rivals GeoRMBR",
}


def test_the_guide_leads_to_the_papers_six_variants_and_four_figures(dsn, schema, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL)).splitlines():
        program, *arguments = shlex.split(line.replace("--schema citations", f"--schema {schema}"))
        if program == "georeach":
            ran = run_cli(*arguments, "--dsn", dsn, *SMALLER.get(arguments[-1], "").split())
            assert ran.exit_code == 0, ran.output
        else:
            subprocess.run(line.replace("3000", "100"), shell=True, check=True)

    (path,) = Path("mine").glob("results-*.json")
    graphs = list(json.loads(path.read_text())["graphs"].values())
    assert [(graph["located"], graph["variant"]["distribution"]) for graph in graphs] == [
        *((located, "uniform") for located in (80, 60, 40, 20)),
        *((80, distribution) for distribution in ("zipf", "clustered")),
    ]
    assert list(graphs[0]["experiments"]["queries"]) == ["paper 0.01%", "paper 0.1%", "paper 1%", "paper 10%"]
    assert {image.name for image in Path("mine").glob("*.png")} == set(
        re.findall(r"`(paper-.*?\.png)`", GUIDE)
    )
    assert re.search(r"\| 80%, clustered +\| [\d.]+ / [\d.]+", ran.stdout)
    with GraphRepository.connect(dsn, schema) as repo:
        assert repo.status().located == 0
