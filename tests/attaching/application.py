"""A small application's tables, and an independent search of them."""

import random

import networkx as nx
import psycopg

from georeach_pg import Source

# No foreign keys, so that an edge may come before its ends and outlast them.
TABLES = """
CREATE TABLE places (id integer PRIMARY KEY, lon float8, lat float8, open boolean NOT NULL DEFAULT true,
                     name text, secret text);
CREATE TABLE links (n serial PRIMARY KEY, source integer, target integer, type text, length integer);
INSERT INTO places (id, lon, lat) SELECT i, i, i FROM generate_series(1, 6) i;
INSERT INTO links (source, target) VALUES (1, 2), (2, 3), (4, 5);
"""
WAITING = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'"


def sources(prefix: str | None = None) -> dict:
    return {
        "vertices": Source("places", where="open", props="name", prefix=prefix),
        "edges": Source("links", props="length", prefix=prefix),
    }


def one(db: psycopg.Connection, query: str, params=None):
    return db.execute(query, params).fetchone()[0]


def rows(db: psycopg.Connection, query: str, params=None) -> list[tuple]:
    return sorted(db.execute(query, params).fetchall(), key=str)


def reaches(db: psycopg.Connection, start: int, place: int) -> bool:
    """Whether the graph says that `start` reaches the point (place, place)."""
    return one(db, "SELECT rangereach(%s, %s, %s, %s, %s)", [start, place, place, place, place])


def stored_edges(db: psycopg.Connection) -> list[tuple]:
    return rows(db, "SELECT source, target FROM edges")


def assert_exact(db: psycopg.Connection, rng: random.Random | None = None, prefix: str = "") -> None:
    """The graph's answers are those of a search of the tables. One statement, so both see one snapshot."""
    rng = rng or random.Random(0)
    west, south = rng.randrange(10), rng.randrange(10)
    box = (west - 3, south - 3, west + 4, south + 4)
    vertex = f"vid('{prefix}' || p.id)" if prefix else "p.id"
    places, links, answers = db.execute(
        f"""SELECT (SELECT json_agg(p) FROM places p WHERE open), (SELECT json_agg(l) FROM links l),
                   (SELECT json_object_agg(p.id, json_build_array(
                        rangereach({vertex}, {", ".join(map(str, box))}),
                        ARRAY(SELECT coalesce(v.key, v.id::text)
                              FROM rangereach_vertices({vertex}, region{box}) r (id)
                              LEFT JOIN vertices v USING (id))))
                    FROM places p WHERE open)"""
    ).fetchone()
    graph = nx.DiGraph()
    graph.add_nodes_from(place["id"] for place in places or [])
    graph.add_edges_from(
        [(e["source"], e["target"]) for e in links or [] if e["source"] in graph and e["target"] in graph]
    )
    inside = {
        place["id"]
        for place in places or []
        if place["lon"] is not None and box[0] <= place["lon"] <= box[2] and box[1] <= place["lat"] <= box[3]
    }
    for start in graph:
        due = {f"{prefix}{v}" for v in inside & {start, *nx.descendants(graph, start)}}
        found, names = answers[str(start)]
        assert (found, sorted(names)) == (bool(due), sorted(due)), f"from {start} into {box}"


def assert_settled(db: psycopg.Connection, prefix: str = "") -> None:
    """`vertices` and `edges` hold just what the tables say."""
    name = "coalesce({0}.key, {0}.id::text)"
    assert rows(db, f"SELECT {name.format('v')}, ST_X(geom), props ->> 'name' FROM vertices v") == rows(
        db, f"SELECT '{prefix}' || id, lon, name FROM places WHERE open"
    )
    assert rows(
        db,
        f"""SELECT {name.format("s")}, {name.format("t")}, type, (e.props ->> 'length')::integer
            FROM edges e JOIN vertices s ON s.id = source JOIN vertices t ON t.id = target""",
    ) == rows(
        db,
        f"""SELECT '{prefix}' || source, '{prefix}' || target, coalesce(type, ''),
                   CASE WHEN count(length) = count(*) THEN min(length) END
            FROM links JOIN places s ON s.id = source JOIN places t ON t.id = target
            WHERE s.open AND t.open GROUP BY 1, 2, 3""",
    )


def random_write(rng: random.Random, size: int = 10) -> str:
    a, b, x, y = rng.randrange(size), rng.randrange(size), rng.randrange(10), rng.randrange(10)
    length, kind = rng.choice(["NULL", 1, 2]), rng.choice(["NULL", "NULL", "'ferry'"])
    link = f"INSERT INTO links (source, target, type, length) VALUES ({a}, {b}, {kind}, {length})"
    place = f"INSERT INTO places (id, lon, lat) VALUES ({a}, {x}, {y}) ON CONFLICT (id) DO"
    some_link = f"n = (SELECT n FROM links ORDER BY (n * {2 * x + 1} + {y}) % 17, n LIMIT 1)"
    return rng.choice(
        [
            *[link] * 4,
            f"{link}, ({a}, {b}, NULL, NULL), ({b}, {x}, NULL, 3)",
            f"{place} NOTHING",
            f"{place} UPDATE SET lon = excluded.lon, lat = excluded.lat, open = true",
            f"{place} UPDATE SET name = 'n{x}'",
            *[f"DELETE FROM links WHERE {some_link}"] * 2,
            f"DELETE FROM links WHERE source = {a}",
            f"UPDATE links SET target = {b} WHERE {some_link}",
            f"UPDATE links SET source = target, target = source, length = {length} WHERE source = {a}",
            f"DELETE FROM places WHERE id = {a}",
            f"UPDATE places SET open = NOT open WHERE id = {a}",
            f"UPDATE places SET lon = NULL, lat = NULL WHERE id = {a}",
            f"UPDATE places SET id = {b} WHERE id = {a} AND NOT EXISTS (SELECT FROM places WHERE id = {b})",
            f"WITH gone AS (DELETE FROM places WHERE id = {a} RETURNING id)"
            f" INSERT INTO places (id, lon, lat) SELECT id, {x}, {y} FROM gone",
        ]
    )
