-- How many vertices have each kind of label, and the space that the graph and its index take.
--
--   georeach psql storage
\set ON_ERROR_STOP on
\ir _graph.sql
\ir _stale.sql

SELECT kind, geob, count(*) AS vertices,
       round(100.0 * count(*) / sum(count(*)) OVER (), 1) AS percent,
       round(avg(cardinality(reach_grid)), 1) AS mean_cells,
       max(cardinality(reach_grid)) AS most_cells
FROM :"schema".labels
GROUP BY kind, geob
ORDER BY position(kind IN 'BRG'), geob
\g (title='Label kinds')

SELECT CASE WHEN c.relname IN ('vertices', 'edges') THEN 'graph' ELSE 'index' END AS part,
       c.relname AS "table",
       pg_size_pretty(pg_table_size(c.oid)) AS data,
       pg_size_pretty(pg_indexes_size(c.oid)) AS indexes,
       pg_total_relation_size(c.oid) AS bytes,
       round(pg_total_relation_size(c.oid)::numeric / nullif((SELECT count(*) FROM :"schema".vertices), 0), 1)
           AS per_vertex
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE n.nspname = :'schema' AND c.relname IN ('vertices', 'edges', '_nodes', '_entries', '_packed_sets')
ORDER BY part, bytes DESC
\g (title=Storage)
