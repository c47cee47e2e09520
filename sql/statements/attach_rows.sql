-- The two functions that say what a row of an attached table stands for, and the pieces they are made of.
--
-- PostgreSQL parses their bodies once and records the columns that they use. So renaming a column or a table
-- changes nothing, and dropping one or changing its type is refused with a message that names the function.
-- The argument has a name because pg_dump cannot write a field of one without.

-- name: vertex_function
CREATE FUNCTION @graph@._attached_vertices(attached_row {table})
RETURNS TABLE (id bigint, key text, geom bytea, props jsonb) LANGUAGE sql STABLE
BEGIN ATOMIC {selects}; END

-- name: edge_function
CREATE FUNCTION @graph@._attached_edges(attached_row {table})
RETURNS TABLE (source bigint, target bigint, type text, props jsonb) LANGUAGE sql STABLE
BEGIN ATOMIC {selects}; END

-- name: no_vertices
SELECT NULL::bigint, NULL::text, NULL::bytea, NULL::jsonb WHERE false

-- name: no_edges
SELECT NULL::bigint, NULL::bigint, NULL::text, NULL::jsonb WHERE false

-- name: select
-- `columns` are only those in use, so that the others can still be dropped.
SELECT {values} FROM (SELECT {columns}) AS "row" WHERE {conditions}

-- name: hashed_id
-- 63 bits of the key's digest. Transactions that name the same new key agree on its id without waiting for each
-- other, even before its vertex exists.
(('x' || encode(substr(sha256(convert_to({key}, 'UTF8')), 1, 8), 'hex'))::bit(64)::bigint & 9223372036854775807)

-- name: point
@postgis@.ST_SetSRID(@postgis@.ST_MakePoint({x}, {y}), {srid})

-- name: geometry
{column}::@postgis@.geometry

-- name: with_srid
@postgis@.ST_SetSRID({geometry}, {srid})

-- name: or_spare
CASE WHEN NOT @postgis@.ST_IsEmpty({geometry}) THEN {geometry} ELSE {spare} END

-- name: ewkb
@postgis@.ST_AsEWKB({geometry}, 'NDR')

-- name: props
(SELECT coalesce(jsonb_object_agg(p.name, p.value), jsonb_build_object())
 FROM (VALUES {pairs}) p (name, value) WHERE p.value <> 'null')

-- name: packed_props
{props} || CASE WHEN jsonb_typeof(to_jsonb({column})) = 'object' THEN to_jsonb({column})
                ELSE jsonb_strip_nulls(jsonb_build_object('props', {column})) END
