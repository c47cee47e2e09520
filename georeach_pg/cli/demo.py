"""`georeach demo`: a tour of two sample graphs, or the generated files that a guide starts from."""

from __future__ import annotations

import itertools
import os
import shlex
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

import click

from georeach_pg import GraphRepository, TraceStep, server
from georeach_pg.cli.options import connection_options
from georeach_pg.db.sources import statements
from georeach_pg.drawing import write_map
from georeach_pg.errors import SchemaError
from georeach_pg.generators import generate
from georeach_pg.generators.samples import SAMPLES
from georeach_pg.repository.access import open_graph

_Box: TypeAlias = tuple[float, float, float, float]

_PAPER_EDGES = {"a": "bcdj", "b": "del", "c": "dik", "e": "f", "g": "i", "i": "f", "j": "gh", "l": "h"}
_PAPER_POINTS = {"e": "2.5,0.1", "f": "3.9,1.5", "g": "1.5,2.5", "h": "0.1,1.5", "i": "2.5,3.9"}
_PAPER_VERTICES = "abcdefghijkl"
_PAPER_REGION: _Box = (1.2, 1, 4, 4)

_NETWORK_VERTICES = 100_000
_DENVER: _Box = (-105.3, 39.5, -104.6, 40)
_PLACES: dict[str, _Box] = {
    "around Denver": _DENVER,
    "on one block of Manhattan": (-73.987, 40.747, -73.984, 40.749),
    "in Colorado": (-109.05, 37, -102.05, 41),
}
_USERS = (7, 22_500, 25_000)  # on the giant cycle, following it, and only followed by it
_REPEATS = 11

_GUIDES = {"river": "docs/guides/spill.md", "pipes": "docs/guides/valves.md"}


@click.command()
@click.argument("sample", type=click.Choice(list(SAMPLES)), required=False)
@connection_options
def demo(sample: str | None, dsn: str | None, schema: str) -> None:
    """Load two sample graphs, ask them questions and draw a map.

    They get schemas of their own, SCHEMA_paper and SCHEMA_geosocial.

    With `river` or `pipes`, only write a generated network as GeoJSON, into a folder of that name. The guides
    in docs/guides start from these files.

    Nothing is ever overwritten.
    """
    if sample is None:
        _tour(dsn, schema)
    else:
        _write_sample(sample)


def _write_sample(sample: str) -> None:
    files = {Path(sample, name): text.encode() for name, text in SAMPLES[sample]().items()}
    for path, content in files.items():
        if os.path.lexists(path) and not (path.is_file() and path.read_bytes() == content):
            raise click.ClickException(
                f"{path} exists, and is not the sample. Move it, or work in another folder."
            )
    Path(sample).mkdir(exist_ok=True)
    for path, content in files.items():
        if not path.exists():
            path.write_bytes(content)
        click.echo(path)
    click.echo(f"These files are generated. {_GUIDES[sample]} loads them and asks questions.", err=True)


def _tour(dsn: str | None, schema: str) -> None:
    if dsn is None:
        click.echo(f"Using the embedded server, with its data in {server.home()}")
    url = server.resolve_dsn(dsn)

    _heading("The example of Sun and Sarwat's GeoReach paper")
    size = len(_PAPER_VERTICES), sum(map(len, _PAPER_EDGES.values()))
    with _sample(url, f"{schema}_paper", size, _write_paper) as paper:
        for vertex in "ald":
            _ask(
                paper, vertex, _PAPER_REGION, f"Does vertex {vertex} reach a point in {_text(_PAPER_REGION)}?"
            )
        _say("What does vertex a reach in one hop?", paper.trace("a", max_hops=1)[1:])
        _say("What lies upstream of h?", paper.trace("h", direction="in")[1:])
        _say("And what if j is closed?", paper.trace("h", direction="in", avoid_vertices=["j"])[1:])

    _heading("A generated geosocial network: users follow users and check in at venues")
    generated = generate("geosocial", _NETWORK_VERTICES)
    size = len(generated.points), len(generated.source)
    with _sample(url, f"{schema}_geosocial", size, generated.write_csv) as network:
        for user, (place, box) in itertools.product(_USERS, _PLACES.items()):
            _ask(network, user, box, f"Does user {user} reach a venue {place}?")
        click.echo(f"  Each time is the median of {_REPEATS} calls from Python.")

        _heading("A map of one answer")
        page = server.home().absolute() / "demo.html"
        page.parent.mkdir(parents=True, exist_ok=True)
        click.echo(f"  {write_map(network, _USERS[1], _DENVER, page)}\n  Open {page.as_uri()}")

    _suggest(paper.schema, network.schema, embedded=dsn is None)


def _write_paper(folder: Path) -> tuple[Path, Path]:
    vertices, edges = folder / "vertices.csv", folder / "edges.csv"
    vertices.write_text(
        "id,lon,lat\n" + "".join(f"{v},{_PAPER_POINTS.get(v, ',')}\n" for v in _PAPER_VERTICES)
    )
    edges.write_text(
        "source,target\n" + "".join(f"{v},{w}\n" for v, ends in _PAPER_EDGES.items() for w in ends)
    )
    return vertices, edges


@contextmanager
def _sample(
    url: str, name: str, size: tuple[int, int], write: Callable[[Path], tuple[Path, Path]]
) -> Iterator[GraphRepository]:
    """The sample that an earlier demo left, or a new one under the first name that is free."""
    for schema in itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2))):
        with GraphRepository.connect(url, schema) as repo:
            with open_graph(repo, check=False) as graph:
                taken = graph.scalar(statements("statements/demo.sql")["schema_exists"], [schema])
            if taken and _size(repo) != size:
                continue
            click.echo(f"  {size[0]:,} vertices and {size[1]:,} edges in schema {schema}: ", nl=False)
            if taken:
                click.echo("already loaded")
            else:
                with tempfile.TemporaryDirectory() as folder:
                    vertices, edges = write(Path(folder))
                    start = time.perf_counter()
                    repo.load(vertices=vertices, edges=edges)
                click.echo(f"loaded and indexed in {time.perf_counter() - start:.1f} s")
            yield repo
            return


def _size(repo: GraphRepository) -> tuple[int, int] | None:
    try:
        found = repo.status()
    except SchemaError:
        return None
    return found.vertices, found.edges


def _ask(repo: GraphRepository, vertex: int | str, box: _Box, question: str) -> None:
    seconds = []
    for _ in range(_REPEATS):
        start = time.perf_counter()
        answer = repo.rangereach(vertex, box)
        seconds.append(time.perf_counter() - start)
    click.echo(f"  {question:<58}{str(answer).lower():<6}{statistics.median(seconds) * 1000:6.2f} ms")


def _say(question: str, steps: Iterable[TraceStep]) -> None:
    click.echo(f"  {question:<58}{' '.join(sorted(str(step.key) for step in steps))}")


def _suggest(paper: str, network: str, *, embedded: bool) -> None:
    _heading("Try next" if embedded else "Try next, with the same --dsn or GEOREACH_DSN")
    program = shlex.quote(os.environ.get("GEOREACH_RUN", "georeach"))
    paper, network = shlex.quote(paper), shlex.quote(network)
    commands = [
        f"query {_USERS[0]} --bbox {_text(_DENVER)} --schema {network}",
        f"trace a --max-hops 2 --schema {paper}",
        f"explain a --bbox {_text(_PAPER_REGION)} --schema {paper}",
        f"status --schema {network}",
        f"psql --schema {network}",
        *(f"demo {sample}    # writes the files for {guide}" for sample, guide in _GUIDES.items()),
        "load --vertices YOUR_VERTICES.csv --edges YOUR_EDGES.csv",
        *(["stop"] if embedded else []),
    ]
    for command in commands:
        click.echo(f"  {program} {command}")


def _heading(text: str) -> None:
    click.secho(f"\n{text}", bold=True)


def _text(box: _Box) -> str:
    return ",".join(map(str, box))
