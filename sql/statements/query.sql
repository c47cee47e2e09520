-- The repository's reads. A vertex arrives as an id or a key, and a region as four numbers or a geometry;
-- the form that was not given is NULL, and the functions map NULL to NULL.

-- name: vertex
-- A fragment: it stands for @vertex@ below.
coalesce(%(vertex_id)s::bigint, @graph@.vid(%(vertex_key)s::text))

-- name: region
-- A fragment: it stands for @region@ below.
coalesce(%(region)s::@postgis@.geometry,
         @graph@.region(%(west)s::float8, %(south)s::float8, %(east)s::float8, %(north)s::float8))

-- name: target
-- A fragment: a second vertex.
coalesce(%(target_id)s::bigint, @graph@.vid(%(target_key)s::text))

-- name: ways
-- A fragment: the arguments that say where a trace may go. The ends of avoided edges arrive in turn.
direction => %(direction)s::text, types => %(types)s::text[], weight => %(weight)s::text, avoid => %(avoid)s::jsonb,
avoid_vertices => (
    SELECT array_agg(coalesce(a.id, @graph@.vid(a.key)))
    FROM unnest(%(avoided_id)s::bigint[], %(avoided_key)s::text[]) AS a (id, key)),
avoid_edges => (
    SELECT array_agg(coalesce(a.id, @graph@.vid(a.key)) ORDER BY a.position)
    FROM unnest(%(avoided_end_id)s::bigint[], %(avoided_end_key)s::text[]) WITH ORDINALITY AS a (id, key, position))

-- name: rules
-- A fragment: those, how far it may go, and what it reports.
@ways@, max_hops => %(max_hops)s::integer, max_cost => %(max_cost)s::float8,
region => @region@, relation => %(relation)s::text, matching => %(matching)s::jsonb

-- name: vid
SELECT @graph@.vid(%(key)s::text, %(missing_ok)s::boolean)

-- name: nearest
SELECT @graph@.nearest(%(point)s::@postgis@.geometry, %(max_distance)s::float8)

-- name: snap
SELECT v.id, v.key,
       @graph@._distance(v.geom, @postgis@.ST_SetSRID(%(point)s::@postgis@.geometry, s.srid), s.geographic),
       s.geographic
FROM @graph@.vertices AS v, @graph@._state AS s
WHERE v.id = (@nearest@)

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
SELECT @graph@.reaches(@vertex@, @target@)

-- name: rangereach_explain
SELECT step, vertex, component, kind, geob, rmbr::text, reach_grid, rule, verdict
FROM @graph@.rangereach_explain(@vertex@, @region@)
ORDER BY step

-- name: trace
-- The first row also has the coordinate system. An empty trace is that row alone, with no id.
-- LIMIT makes each vertex a lookup: the planner, which cannot know how short a trace is, might scan the table.
SELECT t.id, t.parent, t.hops, t.cost, v.key, v.geom::text, v.props,
       CASE WHEN coalesce(t.position, 1) = 1 THEN (
           SELECT CASE WHEN r.auth_name IN ('EPSG', 'ESRI') THEN r.auth_name || ':' || r.auth_srid ELSE r.srtext END
           FROM @postgis@.spatial_ref_sys AS r WHERE r.srid = (SELECT @graph@.srid())) END
FROM (SELECT) AS always
LEFT JOIN @graph@.trace(@vertex@, @rules@, max_count => %(max_count)s::bigint)
     WITH ORDINALITY AS t (id, parent, hops, cost, position) ON true
LEFT JOIN LATERAL (SELECT v.key, v.geom, v.props FROM @graph@.vertices AS v WHERE v.id = t.id LIMIT 1) AS v ON true
ORDER BY t.position

-- name: rangereach_where
SELECT @graph@.rangereach_where(@vertex@, @rules@)

-- name: reaches_where
-- `reaches` refuses an unknown target, and its "no" holds under any rules that follow edges forwards.
SELECT CASE WHEN @graph@.reaches(@vertex@, @target@) OR %(direction)s::text IN ('in', 'both')
            THEN (SELECT @target@) IN (SELECT t.id FROM @graph@.trace(@vertex@, @rules@) AS t) ELSE false END

-- name: vertices_where
SELECT t.id FROM @graph@.trace(@vertex@, @rules@, max_count => %(max_count)s::bigint) AS t ORDER BY t.id

-- name: path_where
-- The nearest match, beside each vertex that is no farther away and its parent. The path runs through those.
SELECT goal.id, step.id, step.parent
FROM @graph@.trace(@vertex@, @rules@, max_count => 1) AS goal
LEFT JOIN LATERAL (
    SELECT t.id, t.parent
    FROM @graph@.trace(@vertex@, @ways@, max_hops => CASE WHEN goal.cost IS NULL THEN goal.hops END,
                       max_cost => goal.cost) AS t
    WHERE goal.hops > 0
) AS step ON true

-- name: get_vertices
-- A row for each one asked for, all NULL where there is no such vertex.
SELECT v.id, v.key, v.geom::text, v.props
FROM unnest(%(vertex_id)s::bigint[], %(vertex_key)s::text[]) WITH ORDINALITY AS q (id, key, position)
LEFT JOIN @graph@.vertices AS named ON named.key = q.key
LEFT JOIN @graph@.vertices AS v ON v.id = coalesce(q.id, named.id)
ORDER BY q.position

-- name: ids_of
SELECT v.key, v.id FROM @graph@.vertices AS v WHERE v.key = ANY (%(keys)s::text[])

-- name: keys_of
SELECT v.id, v.key FROM @graph@.vertices AS v WHERE v.id = ANY (%(ids)s::bigint[])

-- name: in_graphs_system
SELECT @postgis@.ST_Transform(%(region)s::@postgis@.geometry, @graph@.srid())::text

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
