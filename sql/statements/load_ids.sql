-- From the ids of the inputs to the ids of the graph.

-- name: bad_name
-- The inputs in `numbered` hold lines without ids.
SELECT origin, line, num_nonnulls(id, name) = 0 FROM @graph@._load_vertices
WHERE num_nonnulls(id, name) = 0 AND origin <> ALL (%(numbered)s::integer[]) OR greatest(octet_length(name), octet_length(key)) > %(most)s
UNION ALL
SELECT origin, line, false FROM @graph@._load_edges
WHERE greatest(octet_length(source_name), octet_length(target_name), octet_length(type)) > %(most)s
ORDER BY 1, 2 LIMIT 1;

-- name: create_spellings
CREATE UNLOGGED TABLE @graph@._load_spellings (written text, meant text);

-- name: composite_spellings
-- Neo4j runs the parts of a composite id together. Where two ids would then be one, a bar stays between them.
INSERT INTO @graph@._load_spellings (written, meant)
SELECT name, replace(name, %(joint)s, CASE WHEN count(*) OVER (PARTITION BY replace(name, %(joint)s, '')) = 1 THEN '' ELSE '|' END)
FROM (SELECT name FROM @graph@._load_vertices
      UNION SELECT unnest(ARRAY[source_name, target_name]) FROM @graph@._load_edges) names
WHERE strpos(name, %(joint)s) > 0;

-- name: has_accents
-- Only a database in UTF-8 can write an accent in two ways.
SELECT current_setting('server_encoding') = 'UTF8'
   AND (EXISTS (SELECT FROM @graph@._load_vertices WHERE octet_length(name) > length(name))
        OR EXISTS (SELECT FROM @graph@._load_edges
                   WHERE octet_length(source_name) > length(source_name) OR octet_length(target_name) > length(target_name)));

-- name: accent_spellings
-- Of names that differ only in how an accent is encoded, the graph's is meant, or else that of a vertex.
INSERT INTO @graph@._load_spellings (written, meant)
SELECT name, meant
FROM (SELECT name, min(rank) AS rank,
             first_value(name) OVER (PARTITION BY normalize(name) ORDER BY min(rank), name COLLATE "C" DESC) AS meant
      FROM (SELECT v.key, 0 FROM @graph@.vertices v WHERE %(is_adding)s
            UNION ALL SELECT name, 1 FROM @graph@._load_vertices
            UNION ALL SELECT unnest(ARRAY[source_name, target_name]), 2 FROM @graph@._load_edges) names (name, rank)
      WHERE octet_length(name) > length(name) GROUP BY name) compared
WHERE name <> meant AND rank > 0;

-- name: respell
UPDATE @graph@._load_vertices SET name = meant FROM @graph@._load_spellings WHERE name = written;
UPDATE @graph@._load_edges SET source_name = meant FROM @graph@._load_spellings WHERE source_name = written;
UPDATE @graph@._load_edges SET target_name = meant FROM @graph@._load_spellings WHERE target_name = written;

-- name: drop_spellings
DROP TABLE @graph@._load_spellings;

-- name: first_key
SELECT origin, line FROM @graph@._load_vertices WHERE key IS NOT NULL LIMIT 1;

-- name: graph_has_keys
SELECT EXISTS (SELECT FROM @graph@.vertices v WHERE v.key IS NOT NULL);

-- name: integer_that_is_a_key
WITH used AS (
    SELECT origin, line, id FROM @graph@._load_vertices
    UNION ALL SELECT origin, line, source FROM @graph@._load_edges
    UNION ALL SELECT origin, line, target FROM @graph@._load_edges
)
SELECT used.origin, used.line, v.key FROM used JOIN @graph@.vertices v ON v.key = used.id::text LIMIT 1;

-- name: integer_of_a_keyed_vertex
-- Unless the load itself gives the vertex that id and that key, as an export does.
WITH used AS (
    SELECT origin, line, id FROM @graph@._load_vertices
    UNION ALL SELECT origin, line, source FROM @graph@._load_edges
    UNION ALL SELECT origin, line, target FROM @graph@._load_edges
)
SELECT used.origin, used.line, v.id, v.key FROM used JOIN @graph@.vertices v ON v.id = used.id
WHERE v.key IS NOT NULL AND NOT EXISTS (SELECT FROM @graph@._load_vertices s WHERE s.id = v.id AND s.key = v.key)
ORDER BY used.origin, used.line LIMIT 1;

-- name: assign_ids
-- A name is the vertex with that key, or else the one with that id and no key, or else a new one.
-- New ones are numbered in the order of the input, above the ids in use, as _next_id() would.
UPDATE @graph@._load_vertices SET name = id::text, id = NULL WHERE id IS NOT NULL;

WITH used AS (
    SELECT name, (origin::bigint << 40) + line AS position FROM @graph@._load_vertices
    UNION ALL SELECT coalesce(source_name, source::text), NULL FROM @graph@._load_edges
    UNION ALL SELECT coalesce(target_name, target::text), NULL FROM @graph@._load_edges
), known AS (
    SELECT names.name, names.position, coalesce(by_key.id, by_id.id) AS id
    FROM (SELECT name, min(position) AS position FROM used WHERE name IS NOT NULL GROUP BY name) names
    LEFT JOIN @graph@.vertices by_key ON by_key.key = names.name
    LEFT JOIN @graph@.vertices by_id ON by_id.key IS NULL AND by_id.id::text = names.name
)
INSERT INTO @graph@._load_names (id, is_new, name)
SELECT id, false, name FROM known WHERE id IS NOT NULL
UNION ALL
SELECT (SELECT greatest(max(v.id), 0) FROM @graph@.vertices v WHERE v.id < 1::bigint << 62)
       + row_number() OVER (ORDER BY position, name COLLATE "C"), true, name
FROM known WHERE id IS NULL;

ANALYZE @graph@._load_names;

CREATE UNLOGGED TABLE @graph@._load_resolved AS
SELECT line, s.id AS source, t.id AS target, origin, type, props, shape, is_outlet, is_reversed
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
