-- Every input is first copied into these tables. They live only inside the load's transaction, under the
-- writers' lock. Unlike temporary tables they need no right beyond the schema, and use shared buffers.
-- `origin` numbers the input and `line` the row in it. An id is in the bigint column if it is a plain
-- integer, and in the text column beside it otherwise.

-- name: create
CREATE UNLOGGED TABLE @graph@._load_vertices (
    line bigint, id bigint, x float8, y float8, origin integer, implied boolean NOT NULL DEFAULT false,
    name text, key text, geom @postgis@.geometry, props jsonb
);
CREATE UNLOGGED TABLE @graph@._load_edges (
    line bigint, source bigint, target bigint, origin integer,
    source_name text, target_name text, type text, props jsonb
);
CREATE UNLOGGED TABLE @graph@._load_names (id bigint, is_new boolean, name text);
-- Numbers the lines that COPY reads straight from a file. Only a temporary or unlogged sequence would
-- spare the WAL, and PostgreSQL 14 has no unlogged ones; setval discards what is cached.
CREATE SEQUENCE @graph@._load_line CACHE 100000 OWNED BY @graph@._load_edges.line;

-- name: drop
DROP TABLE @graph@._load_vertices, @graph@._load_edges, @graph@._load_names, @graph@._load_located;

-- name: start_origin
ALTER TABLE {table} ALTER origin SET DEFAULT {origin}, ALTER line SET DEFAULT nextval('@graph@._load_line');

-- name: start_line
SELECT setval('@graph@._load_line', %s, false);

-- name: copy_rows
COPY {table} ({columns}) FROM STDIN

-- name: copy_block
COPY {table} ({columns}) FROM STDIN (FORMAT csv, DELIMITER {delimiter})

-- name: create_wide
-- For clean blocks with more columns than the roles, on their way to `props`.
CREATE UNLOGGED TABLE @graph@._load_wide (LIKE {table} INCLUDING DEFAULTS, {columns});

-- name: fold_wide
INSERT INTO {table} (origin, {columns}, props)
SELECT origin, {columns}, jsonb_strip_nulls(jsonb_object({names}, ARRAY[{values}])) FROM @graph@._load_wide;
DROP TABLE @graph@._load_wide;

-- name: prefix_vertices
UPDATE @graph@._load_vertices SET id = NULL, name = %(prefix)s || coalesce(name, id::text)
WHERE origin = %(origin)s;

-- name: prefix_edges
UPDATE @graph@._load_edges
SET source = NULL, source_name = %(source)s || coalesce(source_name, source::text),
    target = NULL, target_name = %(target)s || coalesce(target_name, target::text)
WHERE origin = %(origin)s;

-- name: drop_outlets
-- The row is no edge, but in a whole graph its source is still a vertex.
WITH outlet AS (
    DELETE FROM @graph@._load_edges
    WHERE origin = %(origin)s AND coalesce(target_name, target::text, '') IN ('', %(outlet)s)
      AND num_nonnulls(source, source_name) > 0
    RETURNING *
), kept AS (
    INSERT INTO @graph@._load_vertices (origin, line, id, name, implied)
    SELECT origin, line, source, source_name, true FROM outlet WHERE %(whole)s
)
SELECT count(*) FROM outlet;

-- name: direct
-- Each row becomes its forward edge, its reverse, both or neither. A cost, where its column is given,
-- closes that direction when it is negative or empty, as in pgRouting.
WITH taken AS (
    DELETE FROM @graph@._load_edges WHERE origin = %(origin)s
    RETURNING *,
        %(forward)s AND (%(cost)s::text IS NULL
                         OR coalesce(props ->> %(cost)s::text !~ '^[-\u2212].*[1-9Ii]|^NA$', false)) AS forward,
        %(reverse)s AND (%(reverse_cost)s::text IS NULL
                         OR coalesce(props ->> %(reverse_cost)s::text !~ '^[-\u2212].*[1-9Ii]|^NA$', false)) AS reverse
), directed AS (
    INSERT INTO @graph@._load_edges (origin, line, source, source_name, target, target_name, type, props)
    SELECT origin, line, source, source_name, target, target_name, type, props FROM taken WHERE forward
    UNION ALL
    SELECT origin, line, target, target_name, source, source_name, type, props FROM taken
    WHERE reverse AND NOT (forward AND (source, source_name) IS NOT DISTINCT FROM (target, target_name))
), kept AS (
    INSERT INTO @graph@._load_vertices (origin, line, id, name, implied)
    SELECT origin, line, e.id, e.name, true
    FROM taken, LATERAL (VALUES (source, source_name), (target, target_name)) e (id, name)
    WHERE %(whole)s AND NOT forward AND NOT reverse AND num_nonnulls(e.id, e.name) > 0
)
SELECT count(*) FILTER (WHERE NOT forward AND NOT reverse) FROM taken;

-- name: first_name
-- Why the ids are keys, and whether they are.
(SELECT origin, line, name FROM @graph@._load_vertices WHERE name IS NOT NULL LIMIT 1)
UNION ALL
(SELECT origin, line, coalesce(source_name, target_name) FROM @graph@._load_edges
 WHERE source_name IS NOT NULL OR target_name IS NOT NULL LIMIT 1)
LIMIT 1;

-- name: analyze
ANALYZE @graph@._load_vertices (id, name, origin), @graph@._load_edges (source, target, source_name, target_name, origin);

-- name: settings
SELECT current_setting('work_mem'), current_setting('maintenance_work_mem'), current_setting('jit');

-- name: set_settings
SELECT set_config('work_mem', %s, true), set_config('maintenance_work_mem', %s, true), set_config('jit', %s, true);

-- name: roomy_settings
-- Enough to sort and hash a few million rows in memory; never less than the server already gives.
SELECT set_config(name, greatest(setting::integer, 128 * 1024)::text, true), set_config('jit', 'off', true)
FROM pg_settings WHERE name IN ('work_mem', 'maintenance_work_mem');
