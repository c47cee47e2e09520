-- The largest cycles (strongly connected components), and the depth of the graph once they are condensed.
--
--   georeach psql cycles [-v top=10]
\ir _graph.sql
\ir _stale.sql
\if :{?top}
\else
    \set top 10
\endif

SELECT n.component, count(*) AS vertices, count(v.geom) AS located,
       array_to_string((array_agg(coalesce(v.key, v.id::text) ORDER BY v.id))[1:3], ', ') AS first_members
FROM :"schema"._nodes n JOIN :"schema".vertices v USING (id)
WHERE n.component IS NOT NULL
GROUP BY n.component
ORDER BY vertices DESC, n.component
LIMIT :'top'::bigint
\g (title='Largest cycles')

-- A build sets each level to the longest path below it, but writes only keep the levels in order.
-- So the highest level is the depth only while every level is one more than its highest child's.
WITH member AS MATERIALIZED (
    SELECT m.id, c.id AS component, c.level
    FROM :"schema"._nodes m JOIN :"schema"._nodes c ON c.id = coalesce(m.component, m.id)
),
levels AS (
    SELECT s.level,
           coalesce(max(coalesce(t.level, 0) + 1) FILTER (WHERE coalesce(t.component, e.target) <> s.component), 0)
               AS above_children
    FROM member s
    LEFT JOIN :"schema".edges e ON e.source = s.id
    LEFT JOIN member t ON t.id = e.target
    GROUP BY s.component, s.level
)
SELECT (SELECT count(*) FROM :"schema".vertices) - count(component) + count(DISTINCT component) AS components,
       count(DISTINCT component) AS cycles,
       count(component) AS vertices_on_cycles,
       (SELECT CASE WHEN bool_or(level <> above_children) THEN 'unknown until the next build'
                    ELSE coalesce(max(level), 0)::bigint::text END
        FROM levels) AS depth
FROM :"schema"._nodes
\g (title='Condensed graph')
