import random

import numpy as np
import pytest

from georeach_pg.building.condensation import condense
from tests.oracle import Oracle


@pytest.mark.parametrize("seed", range(20))
def test_components_and_levels_agree_with_a_search(seed):
    rng = random.Random(seed)
    ids = rng.sample(range(-(2**61), 2**61), 60)
    edges = [rng.choices(ids, k=2) for _ in range(rng.choice([0, 30, 70, 120]))]
    oracle = Oracle({}, edges)
    reached = {vertex: oracle.hops(vertex) for vertex in ids}

    nodes = condense(lambda: np.array(edges, dtype=np.int64).reshape(-1, 2).T)
    assert nodes.ids.tolist() == sorted({source for source, _ in edges})
    leader = dict(zip(nodes.ids.tolist(), nodes.leader.tolist(), strict=True))
    for vertex, at in leader.items():
        members = {other for other in reached[vertex] if vertex in reached[other]}
        assert members == {other for other in leader if leader[other] == at}
        targets = set().union(*(oracle.successors[member] for member in members))
        assert nodes.size[at] == (len(members) if targets & members else 0)
        below = [nodes.level[leader[target]] for target in targets - members if target in leader]
        assert nodes.level[at] == 1 + max(below, default=0)
