"""What it means for a graph to work, wherever it has ended up."""

import random
import subprocess

import networkx as nx
import psycopg
import shapely
from psycopg.sql import SQL, Identifier

from georeach_pg import GraphRepository
from georeach_pg.server.cluster import Cluster

EVERYWHERE = (-180, -90, 180, 90)
ISLAND = (10, 10, 11, 11)  # no generated vertex lies here
QUERY_FUNCTIONS = {"rangereach", "reaches"} | {
    f"rangereach_{name}" for name in ("vertices", "path", "sources", "near", "intersects", "explain", "where")
}


def sql(dsn: str, query, params=None) -> list[tuple]:
    with psycopg.connect(dsn, autocommit=True, prepare_threshold=None) as connection:
        cursor = connection.execute(query, params)
        return cursor.fetchall() if cursor.description else []


def value(dsn: str, query, params=None):
    return sql(dsn, query, params)[0][0]


def program(cluster: Cluster, name: str, *arguments: object, input: str | None = None) -> str:
    """Run one of PostgreSQL's clients, which must succeed."""
    command = [cluster.installation.bin / name, *map(str, arguments)]
    ran = subprocess.run(command, input=input, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def read_graph(dsn: str, schema: str = "georeach") -> nx.DiGraph:
    """The public tables, with each vertex's `point` or None."""
    graph = nx.DiGraph()
    for vertex, geom in sql(dsn, SQL("SELECT id, geom::text FROM {}.vertices").format(Identifier(schema))):
        graph.add_node(vertex, point=geom and shapely.from_wkb(geom).coords[0])
    graph.add_edges_from(sql(dsn, SQL("SELECT source, target FROM {}.edges").format(Identifier(schema))))
    return graph


def assert_answers(repo: GraphRepository, graph: nx.DiGraph) -> None:
    """Every query function agrees with a breadth-first search of `graph`."""
    rng, vertices, answers = random.Random(0), sorted(graph), set()
    points = {vertex: point for vertex, point in graph.nodes(data="point") if point}
    for start in [*vertices[:2], *vertices[-2:], *rng.choices(vertices, k=8)]:
        hops = nx.single_source_shortest_path_length(graph, start)
        for target in (max(points), rng.choice(sorted(points))):
            x, y = points[target]
            box = (x - 2, y - 2, x + 2, y + 2)
            inside = {
                v for v, (vx, vy) in points.items() if box[0] <= vx <= box[2] and box[1] <= vy <= box[3]
            }
            found = sorted(inside & hops.keys())
            answers.add(bool(found))
            assert repo.rangereach(start, box) == bool(found)
        assert repo.rangereach_batch([(start, shapely.box(*box))]) == [bool(found)]
        assert repo.rangereach_intersects(start, box) == bool(found)
        assert repo.rangereach_vertices(start, box) == found
        assert len(repo.rangereach_path(start, box) or []) == min((hops[v] + 1 for v in found), default=0)
        assert any(step.verdict == "found" for step in repo.rangereach_explain(start, box)) == bool(found)
        assert repo.rangereach_near(start, (x, y), 1) == any(points.get(v) == (x, y) for v in hops)
        assert repo.reaches(start, target) == (target in hops)
        assert {step.id: step.hops for step in repo.trace(start, region=box)} == {v: hops[v] for v in found}
        assert repo.rangereach_where(start, box, max_hops=3) == any(hops[v] <= 3 for v in found)
        assert points[repo.nearest((x, y))] == (x, y)
    assert repo.rangereach_sources(box) == sorted(inside.union(*(nx.ancestors(graph, v) for v in inside)))
    assert answers == {True, False}


def assert_exact(dsn: str, schema: str = "georeach") -> None:
    with GraphRepository.connect(dsn, schema) as repo:
        assert_answers(repo, read_graph(dsn, schema))


def edit(repo: GraphRepository) -> None:
    """Writes of every kind to the generated graph, each seen at once."""
    island = repo.add_vertex(geom=shapely.Point(10.5, 10.5))
    assert not repo.rangereach(600, ISLAND)
    repo.add_edge(799, island)
    assert repo.rangereach(600, ISLAND)
    repo.add_edge(799, 700)  # closes a cycle
    repo.add_edge(0, 650)
    assert repo.rangereach(1, ISLAND)
    repo.remove_edge(620, 621)
    assert not repo.rangereach(600, ISLAND)
    repo.update_vertex(610, geom=shapely.Point(10, 11))
    assert repo.rangereach(600, ISLAND)
    repo.remove_vertex(605)
    assert not repo.rangereach(600, ISLAND)


def assert_works(dsn: str, schema: str = "georeach") -> None:
    """The generated graph answers, takes writes with no build, and stays sound."""
    assert_exact(dsn, schema)
    with GraphRepository.connect(dsn, schema) as repo:
        edit(repo)
        assert repo.status().index_state != "stale"
        problems = repo.check()
        assert problems == [], problems
    assert_exact(dsn, schema)
