-- The largest cycles (strongly connected components), and the depth of the graph once they are condensed.
--
--   georeach psql cycles [-v top=10]
\set ON_ERROR_STOP on
\ir _graph.sql
\ir _stale.sql
\if :{?top}
\else
    \set top 10
\endif
SELECT generation AS _generation FROM :"schema"._indexes WHERE live
\gset

SELECT n.component, count(*) AS vertices, count(v.geom) AS located,
       array_to_string((array_agg(coalesce(v.key, v.id::text) ORDER BY v.id))[1:3], ', ') AS first_members
FROM :"schema"._nodes n JOIN :"schema".vertices v ON v.id = n.id
WHERE n.component IS NOT NULL AND n.generation = :_generation
GROUP BY n.component
ORDER BY 2 DESC, n.component
LIMIT :'top'::bigint
\g (title='Largest cycles')

-- A build sets each level to the longest path below it, but writes only keep the levels in order.
-- So the highest level is the depth only while every level is one more than its highest child's.
-- A cycle that no edge leaves has level 1, like a vertex above a sink, though no path lies below it.
WITH RECURSIVE member AS MATERIALIZED (
    SELECT m.id, c.id AS component, c.level
    FROM :"schema"._nodes m JOIN :"schema"._nodes c ON c.id = coalesce(m.component, m.id)
    WHERE m.generation = :_generation AND c.generation = :_generation
),
levels AS (
    SELECT s.level,
           max(coalesce(t.level, 0) + 1) FILTER (WHERE coalesce(t.component, e.target) <> s.component)
               AS above_children,
           count(e.target) > 0 AS has_edges
    FROM member s
    LEFT JOIN :"schema".edges e ON e.source = s.id
    LEFT JOIN member t ON t.id = e.target
    GROUP BY s.component, s.level
),
-- The vertices on the longest paths. One of those must reach level 0 for the highest level to be the depth.
longest (id, level) AS (
    SELECT id, level FROM member WHERE level = (SELECT max(level) FROM member)
    UNION
    SELECT step.id, step.level
    FROM longest l,
    LATERAL (SELECT e.target AS id, coalesce(c.level, 0) AS level
             FROM :"schema".edges e
             LEFT JOIN :"schema"._nodes m ON m.id = e.target AND m.generation = :_generation
             LEFT JOIN :"schema"._nodes c ON c.id = coalesce(m.component, m.id) AND c.generation = :_generation
             WHERE e.source = l.id OFFSET 0) step
    WHERE step.level >= l.level - 1
)
SELECT (SELECT count(*) FROM :"schema".vertices) - count(component) + count(DISTINCT component) AS components,
       count(DISTINCT component) AS cycles,
       count(component) AS vertices_on_cycles,
       (SELECT CASE WHEN bool_or(level <> coalesce(above_children, has_edges::integer))
                    THEN 'unknown until the next build'
                    WHEN bool_or(has_edges AND above_children IS NULL)
                         AND NOT EXISTS (SELECT FROM longest WHERE level = 0)
                    THEN (max(level) - 1)::bigint::text
                    ELSE coalesce(max(level), 0)::bigint::text END
        FROM levels) AS depth
FROM :"schema"._nodes WHERE generation = :_generation
\g (title='Condensed graph')
