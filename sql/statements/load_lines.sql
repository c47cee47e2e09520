-- Lines that are joined where they meet, and lines that are kept as vertices.
-- Each is staged twice under one `origin` and `line`: as a vertex, with its geometry, and as its directed edges.
-- `_load_passages` says where a kept line is entered and left. `_load_arrays` holds what Python has computed.

-- name: analyze
ANALYZE @graph@._load_located (origin, line, id, implied), @graph@._load_edges (origin, line),
        @graph@._load_passages (origin, line);

-- name: last_id
-- New vertices are numbered above the ids in use, as _next_id() would.
SELECT greatest(0, (SELECT max(v.id) FROM @graph@.vertices v WHERE v.id < 1::bigint << 62),
                (SELECT max(id) FROM @graph@._load_located WHERE id < 1::bigint << 62),
                (SELECT max(id) FROM @graph@._load_edges, LATERAL (VALUES (source), (target)) ends (id)
                 WHERE id < 1::bigint << 62));

-- name: without_lines
SELECT origin, count(*) FROM @graph@._load_located WHERE origin = ANY (%s::integer[]) AND geom IS NULL GROUP BY origin;

-- name: srid
SELECT @postgis@.ST_SRID(geom) FROM @graph@._load_located
WHERE origin = ANY (%s::integer[]) AND geom IS NOT NULL ORDER BY origin, line LIMIT 1;

-- name: lines
SELECT origin, line, coalesce(l.id, 0), coalesce(way.forward, false), coalesce(way.reverse, false),
       @postgis@.ST_AsBinary(CASE WHEN @postgis@.ST_SRID(l.geom) = %(srid)s THEN l.geom
                                  ELSE @postgis@.ST_Transform(l.geom, %(srid)s::integer) END)
FROM @graph@._load_located l
LEFT JOIN (SELECT origin, line, bool_or(NOT is_reversed) AS forward, bool_or(is_reversed) AS reverse
           FROM @graph@._load_edges WHERE origin = ANY (%(origins)s::integer[]) GROUP BY origin, line) way USING (origin, line)
WHERE origin = ANY (%(origins)s::integer[]) AND l.geom IS NOT NULL
ORDER BY origin, line;

-- name: points
-- The vertices that may stand for a junction, and whether this load brings them. The graph's own come first.
SELECT id, @postgis@.ST_X(placed), @postgis@.ST_Y(placed), is_new
FROM (SELECT DISTINCT ON (id) id, geom, is_new
      FROM (SELECT v.id, v.geom, false, false FROM @graph@.vertices v
            UNION ALL SELECT id, geom, true, implied FROM @graph@._load_located
            WHERE origin <> ALL (%(origins)s::integer[])) known (id, geom, is_new, implied)
      WHERE @postgis@.ST_GeometryType(geom) = 'ST_Point' AND NOT @postgis@.ST_IsEmpty(geom)
      ORDER BY id, is_new, implied) points,
LATERAL (SELECT CASE WHEN @postgis@.ST_SRID(geom) = %(srid)s THEN geom
                     ELSE @postgis@.ST_Transform(geom, %(srid)s::integer) END) converted (placed)
ORDER BY is_new, id;

-- name: junctions
INSERT INTO @graph@._load_located (origin, line, id, implied, geom)
SELECT origin, line, id, true, @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(x, y), %(srid)s::integer)
FROM @graph@._load_arrays;

-- name: shared_props
-- The properties of the staged row `e`, with the share `a.share` of each that adds up along the line.
CASE WHEN a.share = 1 THEN e.props ELSE e.props || coalesce((
    SELECT jsonb_object_agg(key, btrim(value)::numeric::float8 * a.share) FROM jsonb_each_text(e.props)
    WHERE %(lengths)s::jsonb -> e.origin::text ? key AND value ~ '^ *[0-9]{1,20}(\.[0-9]*)?([eE][-+]?[0-9]{1,2})? *$'
), '{}') END

-- name: edges
INSERT INTO @graph@._load_edges (origin, line, source, target, type, shape, props)
SELECT e.origin, e.line, CASE WHEN e.is_reversed THEN a.target ELSE a.source END,
       CASE WHEN e.is_reversed THEN a.source ELSE a.target END, e.type, e.shape, @shared_props@
FROM @graph@._load_edges e JOIN @graph@._load_arrays a USING (origin, line);

-- name: remainders
INSERT INTO @graph@._load_located (origin, line, id, implied, geom, props)
SELECT e.origin, e.line, a.id, false, @postgis@.ST_SetSRID(a.shape::@postgis@.geometry, %(srid)s::integer),
       coalesce(@shared_props@, '{}') || jsonb_build_object('part_of', coalesce(to_jsonb(e.key), to_jsonb(e.id)))
FROM @graph@._load_located e JOIN @graph@._load_arrays a USING (origin, line)
WHERE NOT e.implied;

-- name: passages
WITH typed AS (
    SELECT origin, line, a.vertex, a.junction, a.is_vertex, a.is_entry, e.type
    FROM @graph@._load_arrays a
    JOIN (SELECT DISTINCT origin, line, type FROM @graph@._load_edges) e USING (origin, line)
), through_vertices AS (
    INSERT INTO @graph@._load_edges (origin, line, source, target, type)
    SELECT origin, line, CASE WHEN is_entry THEN junction ELSE vertex END,
           CASE WHEN is_entry THEN vertex ELSE junction END, type
    FROM typed WHERE is_vertex
)
INSERT INTO @graph@._load_passages (origin, line, vertex, junction, is_entry, type)
SELECT origin, line, vertex, junction::text, is_entry, type FROM typed WHERE NOT is_vertex;

-- name: drop_drawn
-- The rows as they were staged have no ends, and no id unless they are kept.
WITH rows AS (DELETE FROM @graph@._load_edges WHERE origin = ANY (%(origins)s::integer[]) AND source IS NULL)
DELETE FROM @graph@._load_located WHERE origin = ANY (%(origins)s::integer[]) AND id IS NULL;

-- name: an_end_is_in_the_graph
-- A line that has the same id as an end is no junction.
WITH ends AS (
    SELECT unnest(ARRAY[coalesce(source_name, source::text), coalesce(target_name, target::text)]) AS name
    FROM @graph@._load_edges
    EXCEPT SELECT coalesce(name, id::text) FROM @graph@._load_vertices
)
SELECT EXISTS (SELECT name FROM ends
               INTERSECT SELECT coalesce(v.key, v.id::text) FROM @graph@.vertices v
               WHERE v.geom IS NULL OR @postgis@.ST_Dimension(v.geom) <> 1);

-- name: set_ends_aside
-- A row with an empty end stays behind, to be refused or counted as skipped.
WITH taken AS (
    DELETE FROM @graph@._load_edges
    RETURNING origin, line, type, is_outlet,
              coalesce(source_name, source::text) AS source, coalesce(target_name, target::text) AS target
), incomplete AS (
    INSERT INTO @graph@._load_edges (origin, line)
    SELECT origin, line FROM taken WHERE NOT is_outlet AND (source IS NULL OR target IS NULL)
)
INSERT INTO @graph@._load_passages (origin, line, junction, is_entry, type)
SELECT origin, line, junction, is_entry, type
FROM taken, LATERAL (VALUES (source, true), (target, false)) ends (junction, is_entry)
WHERE junction IS NOT NULL;

-- name: shared_id
-- A kept line whose id is also that of another staged vertex, or of the end of a kept line. This is no join,
-- because under a LIMIT the planner would hope for an early match, and compare every pair.
SELECT origin, line, id, other_origin, other_line
FROM (SELECT origin, line, id, is_line, lag(origin) OVER same AS other_origin, lag(line) OVER same AS other_line
      FROM (SELECT origin, CASE WHEN NOT implied THEN line END, id, origin = ANY (%(origins)s::integer[]) AND NOT implied
            FROM @graph@._load_located
            UNION ALL SELECT origin, NULL, unnest(ARRAY[source, target]), false
            FROM @graph@._load_edges WHERE origin = ANY (%(kept)s::integer[])) uses (origin, line, id, is_line)
      WINDOW same AS (PARTITION BY id ORDER BY is_line, origin, line)) compared
WHERE is_line AND other_origin IS NOT NULL
ORDER BY origin, line LIMIT 1;

-- name: number
WITH taken AS (
    DELETE FROM @graph@._load_located WHERE origin = ANY (%(origins)s::integer[]) AND NOT implied
    RETURNING origin, line, geom, props
)
INSERT INTO @graph@._load_located (origin, line, id, implied, geom, props)
SELECT origin, line, %(last_id)s + row_number() OVER (ORDER BY origin, line), false, geom, props FROM taken;

-- name: through_junctions
-- Each edge becomes two, with the line between them. An outlet makes no edge.
WITH taken AS (
    DELETE FROM @graph@._load_edges WHERE origin = ANY (%(origins)s::integer[])
    RETURNING origin, line, source, target, type, is_outlet
)
INSERT INTO @graph@._load_edges (origin, line, source, target, type)
SELECT origin, line, half.source, half.target, e.type
FROM taken e JOIN @graph@._load_located l USING (origin, line),
LATERAL (VALUES (e.source, l.id), (l.id, e.target)) half (source, target)
WHERE NOT l.implied AND NOT (e.is_outlet AND (half.source IS NULL OR half.target IS NULL));

-- name: identify_passages
UPDATE @graph@._load_passages p SET vertex = l.id
FROM @graph@._load_located l
WHERE (l.origin, l.line) = (p.origin, p.line) AND p.origin = ANY (%(origins)s::integer[]);

-- name: analyze_passages
ANALYZE @graph@._load_passages (junction, is_entry);

-- name: crowded_junction
SELECT junction, entries
FROM (SELECT junction, count(*) FILTER (WHERE is_entry) AS entries, count(*) FILTER (WHERE NOT is_entry) AS exits
      FROM @graph@._load_passages GROUP BY junction) counted
WHERE entries * exits > %(most)s
ORDER BY entries * exits DESC LIMIT 1;

-- name: line_to_line
-- An edge has the type of the line that it enters. A line leads into itself only where it loops back from a
-- remainder, and those are numbered upwards along it. Two lines may meet at both ends.
INSERT INTO @graph@._load_edges (origin, line, source, target, type)
SELECT DISTINCT entry.origin, entry.line, exit.vertex, entry.vertex, entry.type
FROM @graph@._load_passages exit JOIN @graph@._load_passages entry USING (junction)
WHERE entry.is_entry AND NOT exit.is_entry
  AND ((exit.origin, exit.line) <> (entry.origin, entry.line) OR exit.vertex > entry.vertex);
