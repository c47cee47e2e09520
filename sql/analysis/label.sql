-- The label of one vertex, and the RMBR or the cells that it stands for.
--
--   georeach psql label -v vertex=KEY_OR_ID
\set ON_ERROR_STOP on
\ir _graph.sql
\ir _stale.sql
\ir _vertex.sql

SELECT v.id, v.key, l.kind, l.geob, cardinality(l.reach_grid) AS cells,
       coalesce(n.component, v.id) AS component,
       (SELECT count(*) FROM :"schema".edges e WHERE e.source = v.id) AS out_edges,
       left(:"_postgis".ST_AsText(v.geom), 60) AS location
FROM :"schema".vertices v
JOIN :"schema".labels l ON l.id = v.id
LEFT JOIN :"schema"._nodes n ON n.id = v.id AND n.generation = (SELECT generation FROM :"schema"._indexes WHERE live)
WHERE v.id = :'_vertex'::bigint
\g (title=Label)

SELECT cell,
       :"_postgis".ST_XMin(geom) AS west, :"_postgis".ST_YMin(geom) AS south,
       :"_postgis".ST_XMax(geom) AS east, :"_postgis".ST_YMax(geom) AS north
FROM :"schema".label_shapes
WHERE id = :'_vertex'::bigint
ORDER BY cell
\g (title='RMBR or cells')
