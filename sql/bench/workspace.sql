-- The benchmark's own schemas: @graph@ is the graph under test, @bench@ holds what it is compared with.

-- name: create
CREATE SCHEMA @bench@;
COMMENT ON SCHEMA @bench@ IS 'Scratch space of georeach bench. Safe to drop when no benchmark is running.';

-- name: end_other_sessions
-- A killed child's backend works on, holding its locks, until it next writes to its client.
SELECT pg_terminate_backend(pid) FROM pg_stat_activity
WHERE application_name = %(name)s AND usename = current_user AND pid <> pg_backend_pid();

-- name: drop
DROP SCHEMA IF EXISTS @graph@ CASCADE;

-- name: settings
SELECT name, current_setting(name) FROM unnest(%(names)s::text[]) AS name
UNION ALL
SELECT extname, extversion FROM pg_extension WHERE extname = 'postgis';

-- name: postgis
SELECT n.nspname FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace WHERE e.extname = 'postgis';

-- name: copy_graph
-- @original@ is only read. The caller's snapshot keeps its two tables consistent.
SELECT @graph@.begin_bulk();
INSERT INTO @graph@.vertices (id, key, geom, props) SELECT id, key, geom, props FROM @original@.vertices;
INSERT INTO @graph@.edges (source, target, type, props) SELECT source, target, type, props FROM @original@.edges;

-- name: forget_index
-- So that a preset's build time and size owe nothing to the preset before it.
SELECT @graph@.begin_bulk();
TRUNCATE @graph@._nodes, @graph@._entries, @graph@._packed_sets;

-- name: compact_labels
-- Merging cells leaves the unmerged labels behind as dead rows, which are no part of a preset's size.
VACUUM FULL @graph@._nodes;

-- name: read_points
COPY (
    SELECT v.id, coalesce(@postgis@.st_x(p.point), 'NaN'), coalesce(@postgis@.st_y(p.point), 'NaN')
    FROM @graph@.vertices v, @postgis@.st_pointonsurface(v.geom) AS p (point)
    ORDER BY v.id
) TO STDOUT;

-- name: read_vertices
COPY @graph@.vertices (id, geom) TO STDOUT;

-- name: read_edges
COPY (SELECT DISTINCT e.source, e.target FROM @graph@.edges e ORDER BY e.source, e.target) TO STDOUT;

-- name: geographic
SELECT geographic FROM @graph@._state;

-- name: create_plain
-- The columns and indexes of the graph's two tables, with no trigger and no foreign key.
CREATE TABLE @bench@.vertices (
    id bigint NOT NULL, key text, geom @postgis@.geometry, props jsonb NOT NULL DEFAULT '{}'
);
CREATE TABLE @bench@.edges (
    source bigint NOT NULL, target bigint NOT NULL, type text NOT NULL DEFAULT '', props jsonb NOT NULL DEFAULT '{}'
);

-- name: fill_vertices
COPY @bench@.vertices (id, geom) FROM STDIN;

-- name: fill_edges
COPY @bench@.edges (source, target) FROM STDIN;

-- name: index_plain
ALTER TABLE @bench@.vertices ADD PRIMARY KEY (id), ADD UNIQUE (key);
ALTER TABLE @bench@.edges ADD PRIMARY KEY (source, target, type);
CREATE INDEX ON @bench@.edges (target);

-- name: vacuum
VACUUM ANALYZE @tables@;

-- name: tables
SELECT string_agg(format('%%I.%%I', schemaname, tablename), ', ') FROM pg_tables WHERE schemaname = %(schema)s;

-- name: size
SELECT sum(pg_total_relation_size(format('@bench@.%%I', name)::regclass))::bigint
FROM unnest(%(tables)s::text[]) AS name;
