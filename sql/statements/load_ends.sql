-- The ends of the staged edges: outlets, prefixes, and the places that lines give them.

-- name: mark_outlets
-- An empty end is an outlet too, if the row has another. An empty source is one only if outlet= is given.
UPDATE @graph@._load_edges
SET is_outlet = true,
    source = CASE WHEN source::text IS DISTINCT FROM %(outlet)s THEN source END,
    target = CASE WHEN target::text IS DISTINCT FROM %(outlet)s THEN target END,
    source_name = nullif(source_name, %(outlet)s), target_name = nullif(target_name, %(outlet)s)
WHERE origin = %(origin)s
  AND (%(outlet)s IN (coalesce(source_name, source::text), coalesce(target_name, target::text))
       OR num_nonnulls(source, source_name, target, target_name) = 1
          AND (%(is_given)s OR num_nonnulls(source, source_name) = 1));

-- name: drop_outlets
WITH outlet AS (
    DELETE FROM @graph@._load_edges WHERE origin = %(origin)s AND is_outlet
    RETURNING origin, line, coalesce(source, target) AS id, coalesce(source_name, target_name) AS name
)
INSERT INTO @graph@._load_vertices (origin, line, id, name, implied)
SELECT origin, line, id, name, true FROM outlet WHERE %(whole)s AND num_nonnulls(id, name) > 0;

-- name: sentinels
-- Each end that looks like a word for "none" and is no stated vertex: its rows, and whether it is ever a source.
SELECT ends.name, count(*), bool_or(ends.is_source)
FROM @graph@._load_edges e,
LATERAL (VALUES (coalesce(e.source_name, e.source::text), true), (coalesce(e.target_name, e.target::text), false))
        ends (name, is_source)
WHERE e.origin = %(origin)s AND ends.name = ANY (%(names)s)
  AND (e.source = ANY (%(numbers)s::bigint[]) OR e.target = ANY (%(numbers)s::bigint[])
       OR e.source_name = ANY (%(names)s) OR e.target_name = ANY (%(names)s))
GROUP BY 1
HAVING NOT EXISTS (SELECT FROM @graph@._load_vertices v
                   WHERE coalesce(v.name, v.id::text) = ends.name
                     AND v.origin = ANY (%(vertex_origins)s::integer[]))
ORDER BY 1;

-- name: other_ends
-- Whether 1 is an end, and in how many rows the busiest end but `name` is.
SELECT coalesce(bool_or(coalesce(name, id::text) = '1'), false),
       coalesce(max(uses) FILTER (WHERE coalesce(name, id::text) <> %(name)s), 0)
FROM (SELECT id, name, count(*) AS uses
      FROM @graph@._load_edges, LATERAL (VALUES (source, source_name), (target, target_name)) ends (id, name)
      WHERE origin = %(origin)s GROUP BY id, name) counted;

-- name: prefix_vertices
UPDATE @graph@._load_vertices SET id = NULL, name = %(prefix)s || coalesce(name, id::text)
WHERE origin = %(origin)s;

-- name: prefix_edges
UPDATE @graph@._load_edges
SET source = NULL, source_name = %(source)s || coalesce(source_name, source::text),
    target = NULL, target_name = %(target)s || coalesce(target_name, target::text)
WHERE origin = %(origin)s;

-- name: place_ends
-- Parts may come in any order. A line starts with a part that no other leads to, and ends with one that
-- leads to no other.
INSERT INTO @graph@._load_vertices (origin, line, id, name, geom, implied)
SELECT e.origin, e.line, ends.id, ends.name,
       CASE WHEN @postgis@.ST_NumGeometries(e.geom) = 1
            THEN @postgis@.ST_PointN(@postgis@.ST_GeometryN(e.geom, 1), ends.side)
            ELSE (SELECT @postgis@.ST_PointN(part.geom, ends.side)
                  FROM @postgis@.ST_Dump(e.geom) part
                  ORDER BY @postgis@.ST_AsBinary(@postgis@.ST_PointN(part.geom, ends.side)) IN (
                               SELECT @postgis@.ST_AsBinary(@postgis@.ST_PointN(other.geom, -ends.side))
                               FROM @postgis@.ST_Dump(e.geom) other),
                           ends.side * part.path[1]
                  LIMIT 1) END,
       true
FROM @graph@._load_edges e,
LATERAL (VALUES (e.source, e.source_name, 1), (e.target, e.target_name, -1)) ends (id, name, side)
WHERE e.origin = %(origin)s AND num_nonnulls(ends.id, ends.name) > 0
  AND @postgis@.ST_GeometryType(e.geom) IN ('ST_LineString', 'ST_MultiLineString');
