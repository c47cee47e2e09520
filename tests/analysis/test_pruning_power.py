"""The script's geometry against windows thrown at random."""

import math
import random

import numpy as np
import pytest
import shapely

from tests.drawing.graphs import store

WEST, SOUTH, WIDTH, HEIGHT, GRID = 20, -10, 32, 16, 8
THROWS = 40_000


def cell_box(cell):
    """Cells are numbered from 1, column by column, and on through the coarser layers."""
    side, cell = GRID, cell - 1
    while cell >= side * side:
        side, cell = side // 2, cell - side * side
    column, row = divmod(cell, side)
    width, height = WIDTH / side, HEIGHT / side
    return (
        WEST + column * width,
        SOUTH + row * height,
        WEST + (column + 1) * width,
        SOUTH + (row + 1) * height,
    )


def simulate(labels, window):
    """For each kind, every label's share of windows that touch none of its boxes, and that cover one."""
    width, height = WIDTH * math.sqrt(window), HEIGHT * math.sqrt(window)
    generator = np.random.default_rng(1)
    x = generator.uniform(WEST, WEST + WIDTH - width, (THROWS, 1))
    y = generator.uniform(SOUTH, SOUTH + HEIGHT - height, (THROWS, 1))
    shares = {"B": [], "R": [], "G": []}
    for kind, geob, rmbr, cells in labels:
        if kind == "B":
            shares[kind].append((not geob, 0))
            continue
        boxes = [shapely.from_wkt(rmbr).bounds] if kind == "R" else [cell_box(cell) for cell in cells]
        west, south, east, north = np.array(boxes).T
        touches = (x <= east) & (x + width >= west) & (y <= north) & (y + height >= south)
        covers = (x <= west) & (x + width >= east) & (y <= south) & (y + height >= north)
        shares[kind].append((1 - touches.any(axis=1).mean(), covers.any(axis=1).mean()))
    return shares | {"all": [share for kind in shares.values() for share in kind]}


@pytest.fixture
def labels(repo, engine, schema):
    """A generated graph with all three kinds, merged cells among them."""
    chance = random.Random(4)
    places = {
        f"v{n}": (WEST + WIDTH * (n + chance.uniform(0, 40)) / 160, SOUTH + HEIGHT * chance.betavariate(2, 3))
        for n in range(120)
    }
    edges = [
        (f"v{n}", f"v{m}")
        for n in range(120)
        for m in range(n + 1, min(n + 12, 120))
        if chance.random() < 0.13
    ]
    extent = (WEST, SOUTH, WEST + WIDTH, SOUTH + HEIGHT)
    store(repo, places, edges, grid=GRID, extent=extent, max_reach_grids=4, max_rmbr=0.3, merge_count=2)
    with engine.connect() as connection:
        rows = connection.exec_driver_sql(
            f"SELECT kind, geob, ST_AsText(rmbr), reach_grid FROM {schema}.labels"
        ).all()
    assert {(kind, geob) for kind, geob, *_ in rows} == {("B", False), ("B", True), ("R", True), ("G", True)}
    assert any(cell > GRID * GRID for *_, cells in rows for cell in cells or ())
    return rows


def test_pruning_power_agrees_with_a_simulation(labels, psql):
    for window in (0.0001, 0.05, 0.3, 0.8):
        simulated = simulate(labels, window)
        _, *rows = psql.rows("pruning_power", window=window)
        assert [row[0] for row in rows] == ["B", "R", "G", "all"]
        for kind, vertices, measured, *chances in rows:
            assert int(vertices) == int(measured) == len(simulated[kind])
            no_overlap, lie_in = np.mean(simulated[kind], axis=0)
            expected = [no_overlap, lie_in, no_overlap + lie_in]
            assert list(map(float, chances)) == pytest.approx(expected, abs=0.006), (window, kind)


def test_a_sampled_kind_keeps_its_weight(labels, psql):
    _, *kinds, whole = psql.rows("pruning_power", sample=3)
    assert [row[2] for row in kinds] == [kinds[0][1], "3", "3"]
    weighted = sum(int(row[1]) * float(row[5]) for row in kinds) / len(labels)
    assert float(whole[5]) == pytest.approx(weighted, abs=1e-5)
