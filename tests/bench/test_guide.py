"""Follows docs/guides/paper.md, with fewer queries and methods than its reader gets."""

import json
import re
from pathlib import Path

from georeach_pg import GraphRepository
from tests.test_docs import ROOT, examples, run_shell

GUIDE = (ROOT / "docs/guides/paper.md").read_text("utf-8")
SMALLER = {
    "i < 3000": "i < 100",
    "--out citation": "--out citation --vertices 100 --queries 2 --located 0.8 --distribution uniform",
    "--out mine": "--out mine --queries 30 --rivals GeoRMBR",
}


def test_the_guide_leads_to_the_papers_six_variants_and_four_figures(dsn, schema, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GEOREACH_DSN", dsn)
    script = "".join(code for _, code in examples(GUIDE)).replace("--schema citations", f"--schema {schema}")
    for text, smaller in SMALLER.items():
        script = script.replace(text, smaller)
    printed = run_shell(script, "paper.md")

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
    assert re.search(r"\| 80%, clustered +\| [\d.]+ / [\d.]+", printed)
    with GraphRepository.connect(dsn, schema) as repo:
        assert repo.status().located == 0
