-- A large load into an empty graph builds the indexes and checks the foreign keys once, afterwards.

-- name: lock_graph
LOCK @graph@.vertices, @graph@.edges IN ACCESS EXCLUSIVE MODE NOWAIT;

-- name: definitions_graph
-- Whether it is a foreign key, how to drop it and how to restore it. What a user has moved or tuned, or
-- refers to from a table of their own, stays.
WITH ours (id) AS (
    VALUES (pg_typeof(NULL::@graph@.vertices)::text::regclass), (pg_typeof(NULL::@graph@.edges)::text::regclass)
), plain AS (
    SELECT indexrelid, relname FROM pg_index JOIN pg_class c ON c.oid = indexrelid
    WHERE indrelid IN (TABLE ours) AND reltablespace = 0 AND reloptions IS NULL
      AND NOT indisreplident AND NOT indisclustered
      AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND contype = 'f')
)
SELECT contype = 'f', format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
       format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
FROM pg_constraint
WHERE conrelid IN (TABLE ours)
  AND (conname IN ('edges_source_fkey', 'edges_target_fkey') AND convalidated
       OR conname IN ('edges_pkey', 'vertices_key_key') AND conindid IN (SELECT indexrelid FROM plain))
UNION ALL
SELECT false, format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
FROM plain WHERE relname IN ('edges_target_idx', '_vertices_located');

-- name: lock_entries
LOCK @graph@._entries IN ACCESS EXCLUSIVE MODE NOWAIT;

-- name: definitions_entries
SELECT false, coalesce('ALTER TABLE ' || indrelid::regclass || ' DROP CONSTRAINT ' || k.conname,
                       'DROP INDEX ' || indexrelid::regclass),
       coalesce('ALTER TABLE ' || indrelid::regclass || ' ADD CONSTRAINT ' || k.conname || ' ' || pg_get_constraintdef(k.oid),
                pg_get_indexdef(indexrelid))
FROM pg_index JOIN pg_class c ON c.oid = indexrelid LEFT JOIN pg_constraint k ON k.conindid = indexrelid
WHERE indrelid = @graph@._relation('_entries') AND reltablespace = 0 AND NOT indisclustered;
