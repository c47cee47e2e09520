"""Pruned landmark labelling of a DAG (Yano, Akiba, Iwata and Yoshida, CIKM 2013), the index of SpaReach."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

Lists = list[list[int]]


def label(dag: Any, checkpoint: Callable[[], None] = lambda: None) -> tuple[Lists, Lists]:
    """Out- and in-labels: `a` reaches `b` exactly when the out-label of `a` meets the in-label of `b`."""
    children, parents = _neighbours(dag), _neighbours(dag.T.tocsr())
    hubs_out: Lists = [[] for _ in children]
    hubs_in: Lists = [[] for _ in children]
    # The authors' order. Ties fall at random, or a chain would get labels as long as itself.
    weight = (np.diff(dag.indptr) + 1) * (np.bincount(dag.indices, minlength=len(children)) + 1)
    shuffled = np.random.default_rng(0).permutation(len(children))
    for hub in shuffled[np.argsort(-weight[shuffled], kind="stable")].tolist():
        checkpoint()
        _spread(hub, children, set(hubs_out[hub]), hubs_in)
        _spread(hub, parents, set(hubs_in[hub]) - {hub}, hubs_out)
    return hubs_out, hubs_in


def _spread(hub: int, neighbours: Lists, known: set[int], labels: Lists) -> None:
    """Add `hub` to the labels around it, and stop wherever an earlier hub already proves the connection."""
    queue, seen = [hub], {hub}
    for vertex in queue:
        if known.isdisjoint(labels[vertex]):
            labels[vertex].append(hub)
            for neighbour in neighbours[vertex]:
                if neighbour not in seen:
                    seen.add(neighbour)
                    queue.append(neighbour)


def _neighbours(matrix: Any) -> Lists:
    indices = matrix.indices.tolist()
    return [indices[start:end] for start, end in pairwise(matrix.indptr.tolist())]
