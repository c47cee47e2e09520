"""A column that a user adds never captures a name in one of the repository's statements."""

import re

from shapely import Point

from georeach_pg.db.sources import statements
from georeach_pg.repository import access
from tests.repository.example import IDS, REGION, ids


def test_every_word_of_the_statements_may_be_a_column(repo):
    texts = statements("statements/query.sql") | statements("statements/edit.sql")
    words = set(re.findall(r"[a-z_]\w*", re.sub(r"--.*", "", "\n".join(texts.values())).lower()))
    with access.open_graph(repo) as graph:
        for table in ("vertices", "edges"):
            # A point has no equality, so a statement that picks one up fails.
            columns = ", ".join(f'ADD IF NOT EXISTS "{word}" point' for word in sorted(words))
            graph.execute(f"ALTER TABLE @graph@.{table} {columns}")

    new = repo.add_vertex("new", geom=Point(9, 9))
    assert repo.add_edges([("d", "new", "t"), ("k", new)]) == 2
    assert repo.update_edge("d", "new", "t", props={"n": 1}) and repo.remove_edge("k", "new")
    repo.update_vertex("new", props={"n": 2})
    assert repo.get_vertex(new) == (new, "new", Point(9, 9), {"n": 2})
    assert repo.get_edges(target="new") == [(IDS["d"], new, "t", {"n": 1})]
    assert [step.key for step in repo.trace("d", avoid_vertices=["a"])] == ["d", "new"]
    assert access.snap(repo, (9, 9), None) == (new, "new", 0, True)
    assert (access.ids_of(repo, ["new"]), access.keys_of(repo, [new])) == ({"new": new}, {new: "new"})
    repo.remove_vertex("new")
    assert repo.rangereach_path("b", REGION) == access.path_where(repo, "b", REGION, {}) == ids("bef")
    assert repo.rangereach_batch([("a", REGION), ("d", (9, 9, 9, 9))]) == [True, False]
