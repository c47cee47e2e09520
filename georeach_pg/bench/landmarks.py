"""Pruned landmark labelling of a DAG (Yano, Akiba, Iwata and Yoshida, CIKM 2013), the index of SpaReach."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

Lists = list[list[int]]


def label(dag: Any, checkpoint: Callable[[], None] = lambda: None) -> tuple[Lists, Lists]:
    """Out- and in-labels: `a` reaches `b` exactly when the out-label of `a` meets the in-label of `b`."""
    out_degree, in_degree = np.diff(dag.indptr), np.bincount(dag.indices, minlength=dag.shape[0])
    down, up = _Direction(dag, in_degree), _Direction(dag.T.tocsr(), out_degree)
    # The authors' order. Ties fall at random, or a chain would get labels as long as itself.
    weight = (out_degree + 1) * (in_degree + 1)
    shuffled = np.random.default_rng(0).permutation(len(weight))
    for hub in shuffled[np.argsort(-weight[shuffled], kind="stable")].tolist():
        checkpoint()
        down.spread(hub, up.labels[hub])
        up.spread(hub, down.labels[hub])
    return up.labels, down.labels


# What a search knows of a vertex before it looks at its label.
_ONE_WAY_IN, _SEVERAL_WAYS_IN, _EARLIER_HUB = range(3)


class _Direction:
    """The searches along the edges, or against them, and the labels that they fill."""

    def __init__(self, matrix: Any, ways_in: Any) -> None:
        self.labels: Lists = [[] for _ in range(matrix.shape[0])]
        self._neighbours = _neighbours(matrix)
        self._kinds = bytearray(np.where(ways_in > 1, _SEVERAL_WAYS_IN, _ONE_WAY_IN).astype(np.uint8))

    def spread(self, hub: int, opposite_label: list[int]) -> None:
        """Add `hub` to the labels around it, and stop wherever an earlier hub already proves the connection.

        With one way into a vertex, that hub can only be the vertex itself, so its label need not be read.
        """
        labels, neighbours, kinds = self.labels, self._neighbours, self._kinds
        kinds[hub] = _EARLIER_HUB
        queue, seen, known = [hub], set(), None
        for vertex in queue:
            labels[vertex].append(hub)
            for neighbour in neighbours[vertex]:
                if (kind := kinds[neighbour]) == _ONE_WAY_IN:
                    queue.append(neighbour)
                elif kind == _SEVERAL_WAYS_IN and neighbour not in seen:
                    seen.add(neighbour)
                    known = known or set(opposite_label)
                    if known.isdisjoint(labels[neighbour]):
                        queue.append(neighbour)


def _neighbours(matrix: Any) -> Lists:
    indices = matrix.indices.tolist()
    return [indices[start:end] for start, end in pairwise(matrix.indptr.tolist())]
