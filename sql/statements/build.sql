-- Statements behind georeach_pg/building.

-- name: hold_writers
SELECT @graph@._hold_writers();

-- name: lock_graph
SELECT @graph@._lock_graph();

-- name: requested
SELECT requested FROM @graph@._indexes WHERE live;

-- name: new_generation
SELECT generation, budgeted, wide_above
FROM @graph@._new_generation(%(given)s, %(preset)s, %(grid)s::integer, %(extent)s::float8[],
                             %(max_reach_grids)s::integer, %(max_rmbr)s::float8, %(merge_count)s::integer);

-- name: graph_size
SELECT (SELECT pg_catalog.count(*) FROM @graph@.vertices), (SELECT pg_catalog.count(*) FROM @graph@.edges);

-- name: open_edge_pages
-- A row per 1,024 pages of the table, as one string of big-endian pairs: many times faster than row by row.
-- The cursor keeps one snapshot, since a write to an edge's props takes no lock and may move its row.
DECLARE _edge_pages NO SCROLL CURSOR FOR
SELECT (SELECT pg_catalog.string_agg(pg_catalog.int8send(e.source) || pg_catalog.int8send(e.target), '')
        FROM @graph@.edges e WHERE e.ctid >= pages.first AND e.ctid < pages.past)
FROM (SELECT pg_catalog.format('(%s,0)', page)::tid, pg_catalog.format('(%s,0)', page + 1024)::tid
      FROM pg_catalog.generate_series(0, pg_catalog.pg_relation_size(@graph@._relation('edges'))
                                         / pg_catalog.current_setting('block_size')::integer, 1024) page
      OFFSET 0) pages (first, past);

-- name: fetch_edge_pages
FETCH _edge_pages;

-- name: close_edge_pages
CLOSE _edge_pages;

-- name: add_to_cycles
SELECT @graph@._add_to_cycles(%s::integer, %s, %s);

-- name: label_levels
SELECT * FROM @graph@._label_levels(%s::integer, ROW(%s, %s, %s, %s, %s, %s, %s), %s, %s, %s, %s::integer);

-- name: label_saturated
SELECT @graph@._label_saturated(%s::integer, ROW(%s, %s, %s, %s, %s, %s, %s));

-- name: merge_parameters
SELECT grid, merge_count FROM @graph@._indexes WHERE generation = %s;

-- name: open_reach_grids
DECLARE _reach_grids NO SCROLL CURSOR FOR
SELECT id, pg_catalog.array_send(reach_grid) FROM @graph@._nodes WHERE generation = %s AND reach_grid IS NOT NULL;

-- name: fetch_reach_grids
-- Enough to hide the cost of a round trip, and few enough for NumPy's arrays to stay in the cache.
FETCH 128 FROM _reach_grids;

-- name: close_reach_grids
CLOSE _reach_grids;

-- name: store_reach_grids
SELECT @graph@._store_reach_grids(%s::integer, %s, %s, %s);

-- name: store_entries
SELECT @graph@._store_entries(%s::integer, %s, %s, %s);

-- name: store_exits
SELECT @graph@._store_exits(%s::integer, %s, %s, %s);

-- name: count_sites
SELECT pg_catalog.count(*) FROM @graph@._vertex_sites() WHERE id = site;

-- name: read_sites
SELECT pg_catalog.string_agg(pg_catalog.int8send(id), ''), pg_catalog.string_agg(pg_catalog.int8send(site), '')
FROM (SELECT * FROM @graph@._vertex_sites() ORDER BY id) sorted;

-- name: store_packed_sets
INSERT INTO @graph@._packed_sets (id, generation, ranks)
SELECT %s + position, %s, ranks FROM unnest(%b::bytea[]) WITH ORDINALITY packed (ranks, position);

-- name: describe_generation
UPDATE @graph@._indexes
SET wide_above = %s, short_walks = %s, mostly_wide = %s, few_forks = %s, packed_below = %s, built_edges = %s
WHERE generation = %s;

-- name: analyze_graph
ANALYZE @graph@.vertices (id, key), @graph@.edges (source, target);

-- name: analyze_index
ANALYZE @graph@._nodes (id, component, size), @graph@._entries (vertex, set_id, strip, is_exit), @graph@._indexes (live);

-- name: use_generation
SELECT @graph@._use_generation(%s::integer);

-- name: drop_generation
SELECT @graph@._drop_generation(%s::integer);

-- name: see_each_commit
SET TRANSACTION ISOLATION LEVEL READ COMMITTED;

-- name: keep_one_snapshot
SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;

-- name: take_lease
SELECT @graph@._take_lease();

-- name: lock_for_build
-- These take no snapshot, so the transaction's own comes after any TRUNCATE, and after every unlogged write.
-- The client computes for long stretches, which is not the idleness that a host's timeout is meant for.
LOCK @graph@.vertices, @graph@.edges IN ACCESS SHARE MODE;
LOCK @graph@._build_lock IN EXCLUSIVE MODE;
SET LOCAL idle_in_transaction_session_timeout = 0;

-- name: lease
SELECT last_value FROM @graph@._build_lease;

-- name: renew_lease
SELECT @graph@._renew_lease();

-- name: end_lease
SELECT pg_catalog.setval(@graph@._relation('_build_lease'), 0);

-- name: give_up_lease
-- 1 is a lease that ran out long ago, which whoever finds it clears up after.
SELECT pg_catalog.setval(@graph@._relation('_build_lease'), 1) FROM @graph@._build_lease WHERE last_value = %s;

-- name: forget_logged_changes
DELETE FROM @graph@._changes WHERE run = 0;

-- name: catch_up
SELECT @graph@._catch_up(%s::integer);

-- name: drop_unused_generations
SELECT @graph@._drop_unused_generations();

-- name: has_leftovers
SELECT last_value > 0 OR EXISTS (SELECT FROM @graph@._indexes WHERE NOT live) FROM @graph@._build_lease;

-- name: tidy
SELECT @graph@._tidy();

-- name: check
SELECT * FROM @graph@._check();

-- name: excess_grants
SELECT grantee, pg_catalog.count(*), pg_catalog.min(privileges || ' on ' || name) FROM @graph@._excess_grants()
GROUP BY grantee ORDER BY grantee;

-- name: status
-- In the order of the fields of building.Status.
SELECT v.vertices, v.located, (SELECT count(*) FROM @graph@.edges), s.srid,
       CASE WHEN s.stale THEN 'stale' WHEN s.loose THEN 'loose' ELSE 'tight' END,
       s.preset, s.grid, ARRAY[s.west, s.south, s.east, s.north], s.max_reach_grids, s.max_rmbr, s.merge_count,
       jsonb_build_object('B', v.vertices - n.r - n.g, 'R', n.r, 'G', n.g),
       v.vertices - n.absorbed, n.largest_cycle, n.wide_sets, n.paths,
       pg_total_relation_size(@graph@._relation('vertices')) + pg_total_relation_size(@graph@._relation('edges')),
       pg_total_relation_size(@graph@._relation('_nodes')) + pg_total_relation_size(@graph@._relation('_entries'))
       + pg_total_relation_size(@graph@._relation('_packed_sets'))
FROM @graph@._inspected_index() s,
     (SELECT count(*) AS vertices, count(*) FILTER (WHERE NOT @postgis@.ST_IsEmpty(v.geom)) AS located
      FROM @graph@.vertices v) v,
     LATERAL (
         SELECT coalesce(sum(coalesce(size, 1)) FILTER (WHERE @graph@._kind(rmbr, reach_grid) = 'R'), 0) AS r,
                coalesce(sum(coalesce(size, 1)) FILTER (WHERE @graph@._kind(rmbr, reach_grid) = 'G'), 0) AS g,
                count(*) FILTER (WHERE component <> id) AS absorbed, coalesce(max(size), 0) AS largest_cycle,
                count(*) FILTER (WHERE rank = 0) AS wide_sets,
                count(DISTINCT set_id) FILTER (WHERE rank > 0)
                + count(DISTINCT packed_set) FILTER (WHERE level < s.packed_below) AS paths
         FROM @graph@._nodes WHERE generation = s.generation AND NOT s.stale) n;
