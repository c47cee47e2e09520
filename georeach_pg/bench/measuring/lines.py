"""Loads a network that is drawn as lines, with the ids of their ends and without."""

from __future__ import annotations

from georeach_pg.bench import apart
from georeach_pg.bench.racing import require_agreement
from georeach_pg.bench.results import Row
from georeach_pg.bench.trial import Trial


def measure(trial: Trial) -> None:
    space, network = trial.space, trial.network
    # Its lines meet only at their ends, and there are as many as vertices.
    if trial.result["family"].split(" (seed")[0] != "feeder":
        trial.say("lines is left out: it is measured on the feeder, with its own locations")
        return
    points = [f"{x} {y}" for x, y in network.points.tolist()]
    figures: dict[str, float | None] = {}
    for name, has_ids in (("with ids", True), ("joined", False)):
        path = space.folder / "lines.csv"
        with path.open("w", encoding="ascii") as file:
            file.write("source,target," * has_ids + "geometry\n")
            for source, target in zip(network.source.tolist(), network.target.tolist(), strict=True):
                file.write(
                    f"{source},{target}," * has_ids + f'"LINESTRING({points[source]},{points[target]})"\n'
                )
        with space.scratch_graph() as repo:
            figures[name] = apart.load(space.dsn, space.spare, sources=[path]).seconds
            status = repo.status()
        expected = len(network.ids), len(network.source)
        require_agreement(f"the load {name}", ["its size"], [expected], [(status.vertices, status.edges)])
    trial.record("lines", f"{len(network.source):,} lines", Row(figures=figures))
