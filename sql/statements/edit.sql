-- The repository's writes. Rows arrive as one array per column, so any number of them is one statement:
-- one round trip, one run of the triggers, all or nothing.

-- name: given_edges
-- A fragment: it stands for @given_edges@ below.
SELECT coalesce(e.source_id, @graph@.vid(e.source_key)) AS source,
       coalesce(e.target_id, @graph@.vid(e.target_key)) AS target,
       e.type, e.props::jsonb, e.position
FROM unnest(%(source_id)s::bigint[], %(source_key)s::text[], %(target_id)s::bigint[], %(target_key)s::text[],
            %(type)s::text[], %(props)s::text[])
     WITH ORDINALITY AS e (source_id, source_key, target_id, target_key, type, props, position)

-- name: add_vertices
-- Rows with an id go in first, so that the generated ids keep clear of them.
INSERT INTO @graph@.vertices AS added (id, key, geom, props)
SELECT coalesce(v.id, @graph@._next_id()), v.key, v.geom::@postgis@.geometry, v.props::jsonb
FROM unnest(%(id)s::bigint[], %(key)s::text[], %(geom)s::text[], %(props)s::text[])
     WITH ORDINALITY AS v (id, key, geom, props, position)
ORDER BY v.id IS NULL, v.position
RETURNING added.id

-- name: update_vertices
-- Returns an id that is unknown or named twice, and then changes nothing.
WITH given AS MATERIALIZED (
    SELECT coalesce(g.id, @graph@.vid(g.old_key)) AS id, g.set_key, g.key, g.set_geom, g.geom, g.props
    FROM unnest(%(vertex_id)s::bigint[], %(vertex_key)s::text[], %(set_key)s::boolean[], %(key)s::text[],
                %(set_geom)s::boolean[], %(geom)s::text[], %(props)s::text[])
         AS g (id, old_key, set_key, key, set_geom, geom, props)
), refused AS MATERIALIZED (
    SELECT g.id, count(v.id) > 1 AS repeated
    FROM given AS g LEFT JOIN @graph@.vertices AS v ON v.id = g.id
    GROUP BY g.id HAVING count(v.id) <> 1
), changed AS (
    UPDATE @graph@.vertices AS v
    SET key = CASE WHEN g.set_key THEN g.key ELSE v.key END,
        geom = CASE WHEN g.set_geom THEN g.geom::@postgis@.geometry ELSE v.geom END,
        props = coalesce(g.props::jsonb, v.props)
    FROM given AS g
    WHERE v.id = g.id AND NOT EXISTS (SELECT FROM refused)
)
SELECT id, repeated FROM refused LIMIT 1

-- name: remove_vertices
-- Returns an id that is unknown, and then removes nothing.
WITH given AS MATERIALIZED (
    SELECT coalesce(g.id, @graph@.vid(g.key)) AS id
    FROM unnest(%(vertex_id)s::bigint[], %(vertex_key)s::text[]) AS g (id, key)
), refused AS MATERIALIZED (
    SELECT id FROM given WHERE NOT EXISTS (SELECT FROM @graph@.vertices AS v WHERE v.id = given.id)
), removed AS (
    DELETE FROM @graph@.vertices AS v USING given
    WHERE v.id = given.id AND NOT EXISTS (SELECT FROM refused)
)
SELECT id FROM refused LIMIT 1

-- name: add_edges
WITH added AS (
    INSERT INTO @graph@.edges (source, target, type, props)
    SELECT source, target, type, props FROM (@given_edges@) AS given
    ON CONFLICT DO NOTHING
    RETURNING 1
)
SELECT count(*) FROM added

-- name: update_edges
-- Of several rows for one edge the last wins, as if they had been applied in turn.
WITH given AS MATERIALIZED (
    SELECT DISTINCT ON (source, target, type) * FROM (@given_edges@) AS given
    ORDER BY source, target, type, position DESC
), changed AS (
    UPDATE @graph@.edges AS e SET props = g.props
    FROM given AS g
    WHERE (e.source, e.target, e.type) = (g.source, g.target, g.type)
    RETURNING 1
)
SELECT count(*) FROM changed

-- name: remove_edges
WITH given AS MATERIALIZED (@given_edges@), removed AS (
    DELETE FROM @graph@.edges AS e USING given AS g
    WHERE (e.source, e.target, e.type) = (g.source, g.target, g.type)
    RETURNING 1
)
SELECT count(*) FROM removed

-- name: begin_bulk
SELECT @graph@.begin_bulk()
