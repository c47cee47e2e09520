-- The graph at a glance: its size, the state and parameters of its index, and its edge types.
--
--   georeach psql overview
\set ON_ERROR_STOP on
\ir _graph.sql

SELECT v.vertices, v.located, e.edges, e.self_loops, s.srid, v.bounds
FROM :"schema"._state s,
     (SELECT count(*) AS vertices, count(geom) AS located, :"_postgis".ST_Extent(geom)::text AS bounds
      FROM :"schema".vertices) v,
     (SELECT count(*) AS edges, count(*) FILTER (WHERE source = target) AS self_loops FROM :"schema".edges) e
\g (title=Graph)

SELECT CASE WHEN stale THEN 'stale' WHEN loose THEN 'loose' ELSE 'tight' END AS state,
       preset, grid, concat_ws(',', west, south, east, north) AS extent,
       max_reach_grids, max_rmbr, merge_count
FROM :"schema"._inspected_index()
\g (title=Index)

SELECT type, count(*) AS edges FROM :"schema".edges GROUP BY type ORDER BY edges DESC, type LIMIT 10
\g (title='Commonest edge types')

SELECT v.id, v.key, d.out_edges
FROM (SELECT source, count(*) AS out_edges FROM :"schema".edges
      GROUP BY source ORDER BY out_edges DESC, source LIMIT 5) d
JOIN :"schema".vertices v ON v.id = d.source
ORDER BY d.out_edges DESC, v.id
\g (title='Most out-edges')
