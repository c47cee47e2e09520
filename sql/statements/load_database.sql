-- Tables and queries of the same database go to the staging tables without passing through the client.

-- name: find_table
SELECT to_regclass(%s)::text;

-- name: snapshot
-- Evaluates the query once. It stands on lines of its own in case it ends with a comment.
CREATE UNLOGGED TABLE @graph@._load_input AS SELECT row_number() OVER () AS "<row>", * FROM (
{query}
) input

-- name: columns
SELECT attname, typname
FROM pg_attribute JOIN pg_type t ON t.oid = atttypid
WHERE attrelid = pg_typeof(NULL::@graph@._load_input)::text::regclass AND attnum > 1 ORDER BY attnum;

-- name: integer_id
-- The rule of values.vertex_id: 101 and 101.0 are an integer, 007 is not.
CASE WHEN btrim({column}::text) ~ '^(0|-?[1-9][0-9]*)(\.0+)?$'
     THEN CASE WHEN {column}::text::numeric BETWEEN -9223372036854775808 AND 9223372036854775807
               THEN {column}::text::numeric::bigint END END

-- name: text_id
CASE WHEN {integer} IS NULL THEN nullif(btrim({column}::text), '') END

-- name: inexact_id
SELECT "<row>", {column}::text FROM @graph@._load_input WHERE NOT abs({column}) < {limit} LIMIT 1

-- name: props
(SELECT jsonb_object_agg(key, value) FROM (SELECT {columns}) p, jsonb_each(to_jsonb(p)) WHERE value <> 'null')

-- name: packed_props
coalesce({props}, jsonb_build_object()) || CASE WHEN {column} IS NULL THEN jsonb_build_object()
    WHEN jsonb_typeof(to_jsonb({column})) = 'object' THEN to_jsonb({column}) ELSE jsonb_build_object({name}, {column}) END

-- name: spare
(CASE WHEN coalesce(@postgis@.ST_IsEmpty({geometry}), true) THEN nullif(btrim({column}::text), '')::float8 END)

-- name: spare_point
coalesce(@postgis@.ST_SetSRID(@postgis@.ST_MakePoint({x}, {y}), {srid}), {geometry})

-- name: vertices
INSERT INTO @graph@._load_vertices (origin, line, id, name, key, x, y, geom, props)
SELECT {origin}, "<row>", {id}, {key}::text, {lon}::float8, {lat}::float8, {geometry}, {props} FROM @graph@._load_input

-- name: edges
INSERT INTO @graph@._load_edges (origin, line, source, source_name, target, target_name, type, props, geom, shape)
SELECT {origin}, "<row>", {source}, {target}, {type}::text, {props}, {line}, hashtext({shape}::text) FROM @graph@._load_input

-- name: sample
SELECT {columns} FROM @graph@._load_input LIMIT {rows}

-- name: count
SELECT count(*) FROM @graph@._load_input;

-- name: drop
DROP TABLE @graph@._load_input;
