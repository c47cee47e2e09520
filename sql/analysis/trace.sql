-- One query, step by step: each component visited, its label, and the rule that decided it.
--
--   georeach psql trace -v vertex=KEY_OR_ID -v bbox=W,S,E,N
--   georeach psql trace -v vertex=KEY_OR_ID -v wkt='POLYGON((...))'
\set ON_ERROR_STOP on
\ir _graph.sql
\ir _vertex.sql

SELECT CASE WHEN :{?bbox} = :{?wkt} THEN 'Give one region: -v bbox=W,S,E,N or -v wkt=TEXT.' END AS _problem
\gset
\ir _refuse.sql
\if :{?bbox}
    SELECT CASE WHEN :'bbox' !~ '^[^,]+(,[^,]+){3}$' THEN 'bbox needs four numbers: W,S,E,N.' END AS _problem
    \gset
    \ir _refuse.sql
    SELECT :"schema".region(b[1], b[2], b[3], b[4]) AS _region
    FROM (SELECT string_to_array(:'bbox', ',')::float8[] AS b) given
    \gset
\else
    SELECT :"_postgis".ST_GeomFromEWKT(:'wkt') AS _region
    \gset
\endif

SELECT t.step, coalesce(v.key, t.vertex::text) AS vertex, t.kind,
       CASE
           WHEN t.rmbr IS NOT NULL THEN :"_postgis".Box2D(t.rmbr)::text
           WHEN t.kind = 'G' THEN array_to_string(t.reach_grid[1:6], ',')
               || CASE WHEN cardinality(t.reach_grid) > 6 THEN format(',... (%s)', cardinality(t.reach_grid)) ELSE '' END
           ELSE t.geob::text
       END AS label,
       t.rule, t.verdict
FROM :"schema".rangereach_explain(:'_vertex'::bigint, :'_region':::"_postgis".geometry) t
LEFT JOIN :"schema".vertices v ON v.id = t.vertex
ORDER BY t.step
\g (title=Trace)

SELECT path IS NOT NULL AS reachable, cardinality(path) - 1 AS hops,
       (SELECT string_agg(coalesce(v.key, v.id::text), ' -> ' ORDER BY hop)
        FROM unnest(path) WITH ORDINALITY AS p (id, hop) JOIN :"schema".vertices v USING (id)) AS path
FROM :"schema".rangereach_path(:'_vertex'::bigint, :'_region':::"_postgis".geometry) AS path
\g (title=Answer)
