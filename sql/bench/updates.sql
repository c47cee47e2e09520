-- The timed writes. @side@ is the graph, or the plain tables. Each changes at least one row.

-- name: insert_edge
INSERT INTO @side@.edges (source, target) VALUES (%(source)s::bigint, %(target)s::bigint);

-- name: delete_edge
DELETE FROM @side@.edges WHERE source = %(source)s::bigint AND target = %(target)s::bigint;

-- name: move_vertex
UPDATE @side@.vertices SET geom = @postgis@.st_setsrid(@postgis@.st_makepoint(%(x)s, %(y)s), @srid@)
WHERE id = %(source)s::bigint;

-- name: check_in
-- A new venue, and a user's edge to it.
WITH venue AS (
    INSERT INTO @side@.vertices (id, geom)
    VALUES (%(target)s::bigint, @postgis@.st_setsrid(@postgis@.st_makepoint(%(x)s, %(y)s), @srid@))
    RETURNING id
)
INSERT INTO @side@.edges (source, target) SELECT %(source)s::bigint, id FROM venue;

-- name: finds_place
-- Whether a query sees what check_in wrote.
SELECT @graph@.reaches(%(source)s::bigint, %(target)s::bigint)
   AND @graph@.rangereach(%(source)s::bigint, %(x)s::float8, %(y)s::float8, %(x)s::float8, %(y)s::float8);

-- name: insert_vertex
INSERT INTO @side@.vertices (id, geom)
VALUES (%(id)s::bigint, @postgis@.st_setsrid(@postgis@.st_makepoint(%(x)s::float8, %(y)s::float8), @srid@));

-- name: add_polygon
WITH area AS (INSERT INTO @graph@.vertices (geom) VALUES (@postgis@.st_geomfromewkb(%(polygon)b)) RETURNING id)
INSERT INTO @graph@.edges (source, target) SELECT %(source)s::bigint, id FROM area;

-- name: insert_edges
INSERT INTO @graph@.edges (source, target)
SELECT * FROM unnest(%(sources)s::bigint[], %(targets)s::bigint[]) ON CONFLICT DO NOTHING;

-- name: delete_edges
DELETE FROM @graph@.edges e USING unnest(%(sources)s::bigint[], %(targets)s::bigint[]) AS gone (source, target)
WHERE e.source = gone.source AND e.target = gone.target;

-- name: is_stale
SELECT stale FROM @graph@._indexes WHERE live;

-- name: pgbench
-- Two transactions: one joins two random vertices, and the next parts them. So every run meets the same graph.
-- Each client writes edges of its own type, so that none finds its row there already, or gone.
\set a random(0, :last)
\set b random(0, :last)
INSERT INTO @side@.edges (source, target, type)
SELECT a.vid, b.vid, 'client ' || :client_id::text FROM @bench@.queries a, @bench@.queries b WHERE a.n = :a AND b.n = :b;
DELETE FROM @side@.edges e USING @bench@.queries a, @bench@.queries b
WHERE a.n = :a AND b.n = :b AND e.source = a.vid AND e.target = b.vid AND e.type = 'client ' || :client_id::text;
