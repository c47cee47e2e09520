-- The repository's reads. A vertex arrives as an id or a key, and a region as four numbers or a geometry;
-- the form that was not given is NULL, and the functions map NULL to NULL.

-- name: vertex
-- A fragment: it stands for @vertex@ below.
coalesce(%(vertex_id)s::bigint, @graph@.vid(%(vertex_key)s::text))

-- name: region
-- A fragment: it stands for @region@ below.
coalesce(%(region)s::@postgis@.geometry,
         @graph@.region(%(west)s::float8, %(south)s::float8, %(east)s::float8, %(north)s::float8))

-- name: vid
SELECT @vertex@

-- name: rangereach_box
SELECT @graph@.rangereach(@vertex@, %(west)s::float8, %(south)s::float8, %(east)s::float8, %(north)s::float8)

-- name: rangereach_shape
SELECT @graph@.rangereach(@vertex@, %(region)s::@postgis@.geometry)

-- name: rangereach_batch
SELECT @graph@._rangereach_batch(%(vertex_id)s::bigint[], %(vertex_key)s::text[], %(region)s::text[],
                                 %(west)s::float8[], %(south)s::float8[], %(east)s::float8[], %(north)s::float8[])

-- name: rangereach_vertices
SELECT id FROM @graph@.rangereach_vertices(@vertex@, @region@, %(limit)s::bigint) AS id ORDER BY id

-- name: rangereach_path
SELECT @graph@.rangereach_path(@vertex@, @region@)

-- name: rangereach_sources
SELECT id FROM @graph@.rangereach_sources(@region@) AS id ORDER BY id

-- name: rangereach_near
SELECT @graph@.rangereach_near(@vertex@, %(point)s::@postgis@.geometry, %(distance)s::float8)

-- name: rangereach_intersects
SELECT @graph@.rangereach_intersects(@vertex@, @region@)

-- name: reaches
SELECT @graph@.reaches(@vertex@, coalesce(%(target_id)s::bigint, @graph@.vid(%(target_key)s::text)))

-- name: rangereach_explain
SELECT step, vertex, component, kind, geob, rmbr::text, reach_grid, rule, verdict
FROM @graph@.rangereach_explain(@vertex@, @region@)
ORDER BY step

-- name: get_vertices
-- A row for each one asked for, all NULL where there is no such vertex.
SELECT v.id, v.key, v.geom::text, v.props
FROM unnest(%(vertex_id)s::bigint[], %(vertex_key)s::text[]) WITH ORDINALITY AS q (id, key, position)
LEFT JOIN @graph@.vertices AS named ON named.key = q.key
LEFT JOIN @graph@.vertices AS v ON v.id = coalesce(q.id, named.id)
ORDER BY q.position

-- name: existing_keys
SELECT v.key FROM @graph@.vertices AS v WHERE v.key = ANY (%(keys)s::text[])

-- name: srid
SELECT @graph@.srid()

-- name: get_edges
-- Planned with its parameters in hand, so a filter that is NULL drops out and the others use an index.
SELECT e.source, e.target, e.type, e.props
FROM @graph@.edges AS e
WHERE (%(source_id)s::bigint IS NULL OR e.source = %(source_id)s::bigint)
  AND (%(source_key)s::text IS NULL OR e.source = @graph@.vid(%(source_key)s::text))
  AND (%(target_id)s::bigint IS NULL OR e.target = %(target_id)s::bigint)
  AND (%(target_key)s::text IS NULL OR e.target = @graph@.vid(%(target_key)s::text))
  AND (%(type)s::text IS NULL OR e.type = %(type)s::text)
ORDER BY e.source, e.target, e.type

-- name: written_position
SELECT (pg_catalog.pg_current_wal_insert_lsn() - '0/0')::numeric

-- name: replayed_position
-- NULL on a primary, which has everything.
SELECT CASE WHEN pg_catalog.pg_is_in_recovery() THEN pg_catalog.pg_last_wal_replay_lsn() - '0/0' END
