"""The graphs that a run can measure: generated, from a public data set, or a copy of one already loaded."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from georeach_pg.bench import datasets
from georeach_pg.bench.measuring import load
from georeach_pg.bench.network import Network
from georeach_pg.bench.workspace import Workspace
from georeach_pg.errors import InvalidParameterError
from georeach_pg.generators import GeneratedGraph, generate

Filled = tuple[Network, load.Load | None]


@dataclass(frozen=True)
class Subject:
    """`fill` puts the graph into the workspace. It builds the index only where it returns a Load."""

    name: str
    family: str
    shape: str | None
    fill: Callable[[Workspace], Filled]


def generated(shape: str, vertices: int, seed: int, located: float | None, distribution: str) -> Subject:
    family = shape + _options(seed, located, distribution)
    make = partial(generate, shape, vertices, seed, located, distribution)
    return Subject(f"{family} {vertices:,}", family, shape, partial(_load, make))


def public(folder: Path, seed: int, located: float | None, distribution: str) -> Subject:
    def read() -> GeneratedGraph:
        try:
            return datasets.READERS[folder.name](folder, datasets.scatter(located, distribution, seed))
        except (ValueError, IndexError, EOFError) as error:
            raise InvalidParameterError(
                f"{folder} does not hold the {folder.name} data set as published: {error}",
                "For a graph of your own, run `georeach load` and then `georeach bench --loaded`.",
            ) from error

    name = folder.name + (_options(seed, located, distribution) if folder.name == "uniprot22m" else "")
    return Subject(name, name, None, partial(_load, read))


def loaded(schema: str) -> Subject:
    name = f"schema {schema}"
    return Subject(name, name, None, partial(_copy, schema))


def _options(seed: int, located: float | None, distribution: str) -> str:
    """The options that differ from the defaults, so that different graphs never share a name."""
    words = [] if located is None else [f"{located * 100:g}% located"]
    words += [] if distribution is None else [distribution]
    words += [f"seed {seed}"] if seed else []
    return f" ({', '.join(words)})" if words else ""


def _load(make: Callable[[], GeneratedGraph], space: Workspace) -> Filled:
    graph = make()
    network = _measurable(Network(np.arange(len(graph.points)), graph.points, graph.source, graph.target))
    return network, load.measure(space.dsn, space.schema, *graph.write_csv(space.folder))


def _copy(schema: str, space: Workspace) -> Filled:
    space.copy_graph(schema, space.schema)
    with warnings.catch_warnings(action="ignore"):  # NumPy warns of an empty file
        vertices = np.loadtxt(space.dump("workspace.read_points"), [("id", "i8"), ("xy", "f8", 2)], ndmin=1)
        edges = np.loadtxt(space.dump("workspace.read_edges"), np.int64).reshape(-1, 2)
    ids = np.ascontiguousarray(vertices["id"])
    source, target = np.searchsorted(ids, edges).T
    return _measurable(Network(ids, vertices["xy"], source, target)), None


def _measurable(network: Network) -> Network:
    if not len(network.located) or not len(network.source):
        raise InvalidParameterError(
            "there is nothing to measure on this graph", "It needs at least one edge and one located vertex."
        )
    return network
