-- Statements behind georeach_pg/building.

-- name: lock
SELECT @graph@._lock_graph();

-- name: requested
SELECT requested FROM @graph@._state;

-- name: reset
SELECT @graph@._reset_index(%(given)s, %(preset)s, %(grid)s::integer, %(extent)s::float8[],
                            %(max_reach_grids)s::integer, %(max_rmbr)s::float8, %(merge_count)s::integer);

-- name: state
SELECT lean, wide_above FROM @graph@._state;

-- name: graph_size
SELECT (SELECT pg_catalog.count(*) FROM @graph@.vertices), (SELECT pg_catalog.count(*) FROM @graph@.edges),
       pg_catalog.pg_relation_size(@graph@._relation('edges')) / pg_catalog.current_setting('block_size')::integer;

-- name: edge_pages
-- A range of the table's pages as one string of big-endian pairs: many times faster than row by row.
SELECT pg_catalog.string_agg(pg_catalog.int8send(source) || pg_catalog.int8send(target), '')
FROM @graph@.edges
WHERE ctid >= %s::tid AND ctid < %s::tid;

-- name: add_members
INSERT INTO @graph@._nodes (id, component) SELECT unnest(%s), unnest(%s);

-- name: label_levels
SELECT * FROM @graph@._label_levels(ROW(%s, %s, %s, %s, %s, %s, %s), %s, %s::integer);

-- name: label_saturated
SELECT @graph@._label_saturated(ROW(%s, %s, %s, %s, %s, %s, %s));

-- name: merge_labels
SELECT @graph@._merge_labels();

-- name: fill_chains
SELECT @graph@._fill_chains(%s, %s, %s);

-- name: fill_sets
SELECT @graph@._fill_sets(%s, %s, %s::bigint);

-- name: finish
SELECT @graph@._finish_build(%s::integer, %s::integer);

-- name: analyze_graph
ANALYZE @graph@.vertices (id, key), @graph@.edges (source, target);

-- name: analyze_index
ANALYZE @graph@._nodes (id, component, size, exact_set), @graph@._places (vertex, set_id, strip, is_exit), @graph@._state;

-- name: check
SELECT * FROM @graph@._check();

-- name: status
-- In the order of the fields of building.Status.
SELECT v.vertices, v.located, (SELECT count(*) FROM @graph@.edges), s.srid,
       CASE WHEN s.stale THEN 'stale' WHEN s.loose THEN 'loose' ELSE 'tight' END,
       s.preset, s.grid, ARRAY[s.west, s.south, s.east, s.north], s.max_reach_grids, s.max_rmbr, s.merge_count,
       jsonb_build_object('B', v.vertices - n.r - n.g, 'R', n.r, 'G', n.g),
       v.vertices - n.absorbed, n.largest_cycle, n.exact_sets, n.chains,
       pg_total_relation_size(@graph@._relation('vertices')) + pg_total_relation_size(@graph@._relation('edges')),
       pg_total_relation_size(@graph@._relation('_nodes')) + pg_total_relation_size(@graph@._relation('_places'))
FROM @graph@._state s,
     (SELECT count(*) AS vertices, count(*) FILTER (WHERE NOT @postgis@.ST_IsEmpty(geom)) AS located
      FROM @graph@.vertices) v,
     LATERAL (
         SELECT coalesce(sum(coalesce(size, 1)) FILTER (WHERE @graph@._kind(rmbr, reach_grid) = 'R'), 0) AS r,
                coalesce(sum(coalesce(size, 1)) FILTER (WHERE @graph@._kind(rmbr, reach_grid) = 'G'), 0) AS g,
                count(*) FILTER (WHERE component <> id) AS absorbed, coalesce(max(size), 0) AS largest_cycle,
                count(exact_set) AS exact_sets, count(DISTINCT chain) AS chains
         FROM @graph@._nodes WHERE NOT s.stale) n;
