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
