"""The graphs that a run can measure: generated, from a public data set, or a copy of one already loaded."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from georeach_pg import GraphRepository
from georeach_pg.bench import apart, datasets
from georeach_pg.bench.network import Network
from georeach_pg.bench.results import Variant
from georeach_pg.bench.workspace import Workspace
from georeach_pg.db.sources import quote_schema
from georeach_pg.errors import InvalidParameterError
from georeach_pg.generators import DISTRIBUTIONS, GeneratedGraph, generate
from georeach_pg.generators.locations import locate

_PAPER_SHARES = (0.8, 0.6, 0.4, 0.2)
_USUAL_SHARE = 0.5

Filled = tuple[Network, apart.Cost | None]


class Scatter(NamedTuple):
    """The locations to give a graph. With neither a share nor a distribution it keeps its own."""

    seed: int = 0
    located: float | None = None
    distribution: str | None = None

    @property
    def is_asked(self) -> bool:
        return self.located is not None or self.distribution is not None

    def __str__(self) -> str:
        """The options that were given, so that different graphs never share a name."""
        words = [] if self.located is None else [f"{self.located * 100:g}% located"]
        words += [self.distribution] if self.distribution else []
        words += [f"seed {self.seed}"] if self.seed else []
        return f" ({', '.join(words)})" if words else ""


@dataclass(frozen=True)
class Subject:
    """`fill` puts the graph into the workspace. It builds the index only where it returns what that cost."""

    name: str
    family: str
    shape: str | None
    fill: Callable[[Workspace], Filled]
    variant: Variant | None = None


def generated(shape: str, vertices: int, scatter: Scatter) -> Subject:
    def fill(space: Workspace) -> Filled:
        return _load(generate(shape, vertices, *scatter), space)

    return Subject(f"{shape}{scatter} {vertices:,}", f"{shape}{scatter}", shape, fill)


def public(folder: Path) -> Callable[[Scatter], Subject]:
    """The data set is read once for all the subjects that give it other locations."""
    read: list[Network] = []

    def fill(scatter: Scatter, space: Workspace) -> Filled:
        if not read:
            cost = apart.load(space.dsn, space.schema, **datasets.load_arguments(folder))
            network = _read(space, space.schema)
            if len(network.located) and not scatter.is_asked:
                return _measurable(network), cost
            read.append(network)
            space.execute("workspace.drop")
        return _load(_scattered(read[0], scatter), space)

    return lambda scatter: Subject(
        f"{folder.name}{scatter}", f"{folder.name}{scatter}", None, partial(fill, scatter)
    )


def loaded(schema: str, scatter: Scatter) -> Subject:
    def fill(space: Workspace) -> Filled:
        if GraphRepository(space.engine, schema).status().located and not scatter.is_asked:
            space.copy_graph(schema, space.schema)
            return _measurable(_read(space, space.schema)), None
        return _load(_scattered(_read(space, schema), scatter), space)

    return Subject(f"schema {schema}{scatter}", f"schema {schema}{scatter}", None, fill)


def paper_variants(subject: Callable[[Scatter], Subject], asked: Scatter) -> list[Subject]:
    """The paper varies the share of uniform locations, and then the distribution of its largest share.

    A share or a distribution that is asked for is held fixed.
    """
    shares = _PAPER_SHARES if asked.located is None else (asked.located,)
    distributions = [asked.distribution] if asked.distribution else list(DISTRIBUTIONS)
    pairs = [(share, distributions[0]) for share in shares] + [(shares[0], d) for d in distributions[1:]]
    graph, variant = subject(Scatter(asked.seed)).name, partial(Scatter, asked.seed)
    return [
        replace(
            subject(variant(share, spread)), variant=Variant(graph=graph, located=share, distribution=spread)
        )
        for share, spread in pairs
    ]


def _scattered(network: Network, scatter: Scatter) -> GeneratedGraph:
    """The same edges, with random locations as the paper assigns them."""
    share, distribution = scatter.located or _USUAL_SHARE, scatter.distribution or "uniform"
    points = locate(len(network.ids), 0, share, distribution, np.random.default_rng(scatter.seed))
    return GeneratedGraph(points, network.source, network.target)


def _load(graph: GeneratedGraph, space: Workspace) -> Filled:
    network = _measurable(Network.of(graph))
    vertices, edges = graph.write_csv(space.folder)
    return network, apart.load(space.dsn, space.schema, vertices=vertices, edges=edges)


def _read(space: Workspace, schema: str) -> Network:
    with space.snapshot():
        points, pairs = (
            space.dump(f"workspace.read_{x}", graph=quote_schema(schema)) for x in ("points", "edges")
        )
    with warnings.catch_warnings(action="ignore"):  # NumPy warns of an empty file
        vertices = np.loadtxt(points, [("id", "i8"), ("xy", "f8", 2)], ndmin=1)
        edges = np.loadtxt(pairs, np.int64).reshape(-1, 2)
    ids = np.ascontiguousarray(vertices["id"])
    source, target = np.searchsorted(ids, edges).T
    return Network(ids, vertices["xy"], source, target)


def _measurable(network: Network) -> Network:
    if not len(network.located) or not len(network.source):
        raise InvalidParameterError(
            "there is nothing to measure on this graph", "It needs at least one edge and one located vertex."
        )
    return network
