-- For the scripts that describe the index: a stale one no longer describes the graph.
SELECT CASE WHEN stale THEN 'The index is stale. Run `georeach build` first.' END AS _problem FROM :"schema"._inspected_index()
\gset
\ir _refuse.sql
