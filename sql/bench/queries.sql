-- How rangereach and its rivals are called. @function@ is one of them.

-- name: call
SELECT @function@(%s::bigint, %s::float8, %s::float8, %s::float8, %s::float8);

-- name: floor
-- Beside a statement that takes its arguments by name.
SELECT @bench@.floor(%(vid)s::bigint, 0, 0, 0, 0);

-- name: create_queries
DROP TABLE IF EXISTS @bench@.queries;
CREATE TABLE @bench@.queries (n int PRIMARY KEY, vid bigint, west float8, south float8, east float8, north float8);

-- name: fill_queries
COPY @bench@.queries FROM STDIN;

-- name: join
-- The rows that answer true.
SELECT coalesce(array_agg(q.n) FILTER (WHERE @function@(v.id, q.west, q.south, q.east, q.north)), '{}')
FROM @bench@.queries q JOIN @graph@.vertices v ON v.id = q.vid;

-- name: pgbench
\set n random(0, :last)
SELECT @function@(vid, west, south, east, north) FROM @bench@.queries WHERE n = :n;
