"""The paper's running example: its labels under two sets of parameters, and its answers."""

GRID = {"grid": 4, "extent": (0, 0, 4, 4)}
REGION = (1.2, 1, 4, 4)
SINKS = dict.fromkeys("dfhk", ("B", False))
BELOW_THE_LIMITS = {
    "c": ("G", [12, 14]),
    "g": ("G", [12, 14]),
    "e": ("G", [14]),
    "i": ("G", [14]),
    "l": ("G", [2]),
}


def answers(store):
    return {key: store.reach(store.one("SELECT vid(%s)", key), REGION) for key in "ald"}


def test_with_no_limits_every_label_is_a_grid(example):
    example.build(**GRID, preset="GeoMT0")
    wide = {"a": ("G", [2, 7, 9, 12, 14]), "b": ("G", [2, 9, 14]), "j": ("G", [2, 7, 12, 14])}
    assert example.labels() == SINKS | BELOW_THE_LIMITS | wide
    assert answers(example) == {"a": True, "l": False, "d": False}


def test_limits_degrade_labels_and_cells_merge(example):
    example.build(**GRID, max_reach_grids=3, max_rmbr=0.8, merge_count=2)
    wide = {"a": ("B", True), "b": ("G", [2, 19]), "j": ("R", (0.1, 1.5, 3.9, 3.9))}
    assert example.labels() == SINKS | BELOW_THE_LIMITS | wide
    assert answers(example) == {"a": True, "l": False, "d": False}


def test_a_label_leaves_out_its_own_location_unless_on_a_cycle(example):
    example.build(**GRID, preset="GeoMT0")
    example.run("INSERT INTO edges VALUES (vid('h'), vid('h')), (vid('f'), vid('e'))")
    labels = example.labels()
    assert (labels["h"], labels["e"], labels["f"]) == (("G", [2]), ("G", [9, 14]), ("G", [9, 14]))
    assert labels["g"] == ("G", [9, 12, 14])


def test_the_trace_names_the_papers_cases(example):
    example.build(**GRID, max_reach_grids=3, max_rmbr=0.8, merge_count=2)

    def trace(key, *box):
        sql = """SELECT key, rule, verdict FROM rangereach_explain(vid(%s), region(%s, %s, %s, %s))
                 JOIN vertices ON id = vertex ORDER BY step"""
        return example.run(sql, key, *box).fetchall()

    assert trace("d", *REGION) == [("d", "I", "pruned")]
    assert trace("j", 0, 1, 4, 4) == [("j", "II.A", "found")]
    assert trace("j", 0, 0, 4, 1) == [("j", "II.B", "pruned")]
    assert trace("c", 1.5, 2.5, 4, 4) == [("c", "III.A", "found")]
    assert trace("l", *REGION) == [("l", "III.B", "pruned")]
    assert trace("l", 0, 1.2, 0.5, 1.7) == [("l", "II.A", "found")]  # its one cell is too coarse to tell
    assert trace("g", 2.4, 3.5, 2.6, 4) == [("g", "III.C", "expanded"), ("i", "own location", "found")]
    assert trace("a", 3.5, 3.5, 4, 4)[0] == ("a", "I", "expanded")


def test_the_shapes_view_draws_cells_and_rmbrs(example):
    example.build(**GRID, max_reach_grids=3, max_rmbr=0.8, merge_count=2)
    shapes = example.run(
        """SELECT key, cell, box2d(s.geom)::text, ST_SRID(s.geom) FROM label_shapes s JOIN vertices USING (id)
           WHERE key IN ('a', 'b', 'j') ORDER BY 1, 2"""
    )
    assert shapes.fetchall() == [
        ("b", 2, "BOX(0 1,1 2)", 4326),
        ("b", 19, "BOX(2 0,4 2)", 4326),
        ("j", None, "BOX(0.1 1.5,3.9 3.9)", 4326),
    ]
