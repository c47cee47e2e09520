-- From the staging tables into the graph.

-- name: lock
-- Writers lock rows before they take the graph's lock, so they are shut out first. Readers go on.
LOCK @graph@.vertices, @graph@.edges IN SHARE ROW EXCLUSIVE MODE;
SELECT @graph@.begin_bulk();

-- name: clear
-- Not TRUNCATE, which would make readers wait, and would empty the graph for older snapshots too.
DELETE FROM @graph@.edges;
DELETE FROM @graph@.vertices;

-- name: analyze_located
ANALYZE @graph@._load_located (id);

-- name: count_repeats
SELECT count(*) - count(DISTINCT id) FROM @graph@._load_located;

-- name: drop_implied_locations
-- The end of a line places a vertex only if nothing else does.
UPDATE @graph@._load_located SET geom = NULL
WHERE implied AND id IN (SELECT id FROM @graph@._load_located WHERE NOT implied AND geom IS NOT NULL
                         UNION ALL SELECT v.id FROM @graph@.vertices v WHERE v.geom IS NOT NULL);

-- name: two_locations
WITH stated AS (
    SELECT 0 AS origin, 0 AS line, v.id, v.geom, false AS implied FROM @graph@.vertices v
    WHERE v.geom IS NOT NULL AND v.id IN (SELECT s.id FROM @graph@._load_located s)
    UNION ALL SELECT origin, line, id, geom, implied FROM @graph@._load_located WHERE geom IS NOT NULL
)
SELECT origin, line, id, implied, first_origin, first_line,
       left(@postgis@.ST_AsText(geom), 80), left(@postgis@.ST_AsText(first_geom), 80)
FROM (SELECT *, first_value(geom) OVER same AS first_geom, first_value(origin) OVER same AS first_origin,
             first_value(line) OVER same AS first_line
      FROM stated WINDOW same AS (PARTITION BY id ORDER BY origin, line)) compared
WHERE NOT @postgis@.ST_OrderingEquals(geom, first_geom)
ORDER BY origin, line LIMIT 1;

-- name: key_conflict
WITH stated AS (
    SELECT 0 AS origin, 0 AS line, v.id, v.key FROM @graph@.vertices v WHERE v.key IS NOT NULL
    UNION ALL SELECT origin, line, id, key FROM @graph@._load_located WHERE key IS NOT NULL
)
SELECT origin, line, id, key, other_id, other_key
FROM (SELECT *, first_value(id) OVER (PARTITION BY key COLLATE "C" ORDER BY origin, line) AS other_id,
             first_value(key) OVER (PARTITION BY id ORDER BY origin, line) AS other_key
      FROM stated) compared
WHERE id <> other_id OR key <> other_key
ORDER BY origin, line LIMIT 1;

-- name: merge_repeats
-- Of two values for one property, the later wins.
WITH repeated AS (
    DELETE FROM @graph@._load_located
    WHERE id IN (SELECT id FROM @graph@._load_located GROUP BY id HAVING count(*) > 1)
    RETURNING *
), merged AS (
    INSERT INTO @graph@._load_located (id, implied, key, geom, props)
    SELECT id, bool_and(implied), min(key), (array_agg(geom) FILTER (WHERE geom IS NOT NULL))[1],
           jsonb_object_agg(member.name, member.value ORDER BY origin, line) FILTER (WHERE member.name IS NOT NULL)
    FROM repeated LEFT JOIN LATERAL jsonb_each(props) member (name, value) ON true
    GROUP BY id
)
SELECT count(*) - count(DISTINCT id) FROM repeated WHERE NOT implied;

-- name: update_vertices
-- Returns how many of the stated vertices the graph had already, and how many it now has a location for.
WITH known AS (
    DELETE FROM @graph@._load_located s USING @graph@.vertices v WHERE v.id = s.id
    RETURNING s.*, v.geom IS NULL AND s.geom IS NOT NULL AS gains_location
), updated AS (
    UPDATE @graph@.vertices v
    SET key = coalesce(v.key, s.key), geom = coalesce(v.geom, s.geom), props = v.props || coalesce(s.props, '{}')
    FROM known s
    WHERE v.id = s.id AND (s.gains_location OR v.key IS NULL AND s.key IS NOT NULL OR v.props || s.props <> v.props)
)
SELECT count(*) FILTER (WHERE NOT implied), count(*) FILTER (WHERE gains_location) FROM known;

-- name: insert_vertices
INSERT INTO @graph@.vertices (id, key, geom, props)
SELECT id, key, geom, coalesce(props, '{}') FROM @graph@._load_located ORDER BY id;

-- name: count_vertices
SELECT count(geom), count(*) FILTER (WHERE implied) FROM @graph@._load_located;

-- name: analyze_vertices
ANALYZE @graph@.vertices (id);

-- name: create_ends
INSERT INTO @graph@.vertices (id, key)
SELECT id, n.name
FROM (SELECT DISTINCT unnest(ARRAY[source, target]) AS id FROM @graph@._load_edges
      WHERE origin = ANY (%s::integer[]) AND source IS NOT NULL AND target IS NOT NULL) ends
LEFT JOIN @graph@._load_names n USING (id)
WHERE NOT EXISTS (SELECT FROM @graph@.vertices v WHERE v.id = ends.id)
ORDER BY id;

-- name: missing_ends
-- The first few rows with an empty or unknown end, each with the totals.
SELECT e.origin, e.line, CASE WHEN e.target IS NULL THEN NULL WHEN s.id IS NULL THEN e.source ELSE e.target END,
       count(*) OVER (), count(*) FILTER (WHERE e.source IS NULL OR e.target IS NULL) OVER ()
FROM (SELECT DISTINCT ON (e.origin, e.line, least(e.source, e.target), greatest(e.source, e.target))
             e.origin, e.line, e.source, e.target
      FROM @graph@._load_edges e
      LEFT JOIN @graph@.vertices s ON s.id = e.source LEFT JOIN @graph@.vertices t ON t.id = e.target
      WHERE s.id IS NULL OR t.id IS NULL) e
LEFT JOIN @graph@.vertices s ON s.id = e.source
ORDER BY e.origin, e.line LIMIT 5;

-- name: skip_missing_ends
DELETE FROM @graph@._load_edges
WHERE ctid IN (SELECT e.ctid FROM @graph@._load_edges e
               LEFT JOIN @graph@.vertices s ON s.id = e.source LEFT JOIN @graph@.vertices t ON t.id = e.target
               WHERE s.id IS NULL OR t.id IS NULL);

-- name: count_edges
SELECT count(*) FROM @graph@._load_edges;

-- name: merged_lines
-- For each input: the rows that are lost because an earlier one, with another shape or other properties,
-- makes the same edge.
SELECT origin, count(DISTINCT line), min(line)
FROM (SELECT origin, line, (origin, line) <> (first_value(origin) OVER same, first_value(line) OVER same)
             AND (shape, props) IS DISTINCT FROM (first_value(shape) OVER same, first_value(props) OVER same) AS is_lost
      FROM @graph@._load_edges
      WHERE origin = ANY (%s::integer[])
      WINDOW same AS (PARTITION BY source, target, coalesce(type, '') ORDER BY origin, line)) compared
WHERE is_lost GROUP BY origin ORDER BY origin;

-- name: insert_edges
-- In the order of the primary key, which also keeps a vertex's out-edges on one page. The first repeat wins.
INSERT INTO @graph@.edges (source, target, type, props)
SELECT DISTINCT ON (source, target, type) source, target, type, coalesce(props, '{}')
FROM (SELECT source, target, coalesce(type, '') AS type, props, origin, line FROM @graph@._load_edges) e
ORDER BY source, target, type, origin, line
