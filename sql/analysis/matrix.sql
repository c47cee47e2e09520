-- Which of some vertices reach which regions of a table: a row for each vertex, a column for each region.
--
--   georeach psql matrix -v vertices=A,B,C -v regions=TABLE [-v name_column=name] [-v geom_column=geom]
--
-- Put a key that holds a comma in double quotes. Rows of the table that share a name share a column.
\set ON_ERROR_STOP on
\ir _graph.sql
\if :{?name_column}
\else
    \set name_column name
\endif
\if :{?geom_column}
\else
    \set geom_column geom
\endif

SELECT CASE WHEN NOT (:{?vertices} AND :{?regions}) THEN 'Give -v vertices=A,B,C and -v regions=TABLE.' END AS _problem
\gset
\ir _refuse.sql
\ir _find.sql
-- A regclass prints as a quoted name, so whatever was given cannot become more SQL.
-- The graph's schema comes first, as at the prompt of `georeach psql`.
SELECT found AS _regions,
       CASE WHEN found IS NULL THEN
           format('Table "%s" does not exist in schema %s or on the search path. Write it as SCHEMA.TABLE.',
                  :'regions', :'schema')
       END AS _problem
FROM coalesce(CASE WHEN cardinality(parse_ident(:'regions', false)) = 1
                   THEN to_regclass(format('%I.%s', :'schema', :'regions')) END,
              to_regclass(:'regions')) found
\gset
\ir _refuse.sql

WITH starts AS MATERIALIZED (
    SELECT name, (:_find) AS id, position
    FROM (SELECT coalesce(name, 'NULL') AS name, min(position) AS position
          FROM unnest(('{' || :'vertices' || '}')::text[]) WITH ORDINALITY AS listed (name, position)
          GROUP BY 1) given
)
SELECT s.name AS vertex, r.:"name_column"::text AS region,
       bool_or(:"schema".rangereach(s.id, r.:"geom_column")) AS reachable
FROM starts s, :_regions r
GROUP BY s.position, s.name, r.:"name_column"
ORDER BY s.position, r.:"name_column"
\crosstabview vertex region reachable
