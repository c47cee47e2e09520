-- From the ids of the inputs to the ids of the graph.

-- name: bad_name
SELECT origin, line, num_nonnulls(id, name) = 0 FROM @graph@._load_vertices
WHERE num_nonnulls(id, name) = 0 OR greatest(octet_length(name), octet_length(key)) > %(most)s
UNION ALL
SELECT origin, line, false FROM @graph@._load_edges
WHERE greatest(octet_length(source_name), octet_length(target_name), octet_length(type)) > %(most)s
ORDER BY 1, 2 LIMIT 1;

-- name: first_key
SELECT origin, line FROM @graph@._load_vertices WHERE key IS NOT NULL LIMIT 1;

-- name: graph_has_keys
SELECT EXISTS (SELECT FROM @graph@.vertices WHERE key IS NOT NULL);

-- name: integer_that_is_a_key
WITH used AS (
    SELECT origin, line, id FROM @graph@._load_vertices
    UNION ALL SELECT origin, line, source FROM @graph@._load_edges
    UNION ALL SELECT origin, line, target FROM @graph@._load_edges
)
SELECT origin, line, key FROM used JOIN @graph@.vertices v ON v.key = used.id::text LIMIT 1;

-- name: integer_of_a_keyed_vertex
-- Unless the load itself gives the vertex that id and that key, as an export does.
WITH used AS (
    SELECT origin, line, id FROM @graph@._load_vertices
    UNION ALL SELECT origin, line, source FROM @graph@._load_edges
    UNION ALL SELECT origin, line, target FROM @graph@._load_edges
)
SELECT origin, line, id, key FROM used JOIN @graph@.vertices v USING (id)
WHERE key IS NOT NULL AND NOT EXISTS (SELECT FROM @graph@._load_vertices s WHERE s.id = v.id AND s.key = v.key)
ORDER BY origin, line LIMIT 1;

-- name: assign_ids
-- A name is the vertex with that key, or else the one with that id and no key, or else a new one.
-- New ones are numbered in the order of the input, above the ids in use, as _next_id() would.
UPDATE @graph@._load_vertices SET name = id::text, id = NULL WHERE id IS NOT NULL;

WITH used AS (
    SELECT name, (origin::bigint << 40) + line AS position FROM @graph@._load_vertices
    UNION ALL SELECT coalesce(source_name, source::text), NULL FROM @graph@._load_edges
    UNION ALL SELECT coalesce(target_name, target::text), NULL FROM @graph@._load_edges
), known AS (
    SELECT name, position, coalesce(by_key.id, by_id.id) AS id
    FROM (SELECT name, min(position) AS position FROM used WHERE name IS NOT NULL GROUP BY name) names
    LEFT JOIN @graph@.vertices by_key ON by_key.key = name
    LEFT JOIN @graph@.vertices by_id ON by_id.key IS NULL AND by_id.id::text = name
)
INSERT INTO @graph@._load_names (id, is_new, name)
SELECT id, false, name FROM known WHERE id IS NOT NULL
UNION ALL
SELECT (SELECT greatest(max(id), 0) FROM @graph@.vertices WHERE id < 1::bigint << 62)
       + row_number() OVER (ORDER BY position, name COLLATE "C"), true, name
FROM known WHERE id IS NULL;

ANALYZE @graph@._load_names;

CREATE UNLOGGED TABLE @graph@._load_resolved AS
SELECT line, s.id AS source, t.id AS target, origin, type, props
FROM @graph@._load_edges e
LEFT JOIN @graph@._load_names s ON s.name = coalesce(e.source_name, e.source::text)
LEFT JOIN @graph@._load_names t ON t.name = coalesce(e.target_name, e.target::text);

DROP TABLE @graph@._load_edges;
ALTER TABLE @graph@._load_resolved RENAME TO _load_edges;
ANALYZE @graph@._load_edges (source, target, origin);

-- name: names
-- Ids as the input wrote them.
SELECT coalesce(n.name, given.id::text)
FROM unnest(%s::bigint[]) WITH ORDINALITY given (id, position) LEFT JOIN @graph@._load_names n USING (id)
ORDER BY position;
