-- Every script starts here. Sets :schema, if it is not given, and :_postgis, the schema of PostGIS.
-- The scripts qualify every name and open no transaction, so they leave the session as they found it.
-- Each sets ON_ERROR_STOP itself: set in here, it would not yet apply to the \ir that reads this file.
\if :{?schema}
\else
    \set schema georeach
\endif

SELECT (SELECT n.nspname FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace
        WHERE e.extname = 'postgis') AS _postgis,
       CASE WHEN to_regclass(format('%I._state', :'schema')) IS NULL THEN
           format('Schema %s holds no graph. Name one with --schema (in plain psql, -v schema=NAME),'
                  ' or run `georeach load`.', :'schema')
       END AS _problem
\gset
\ir _refuse.sql
