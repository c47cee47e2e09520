-- Sets :_vertex to the id of :vertex, which is a key or an id.
\if :{?vertex}
    \ir _find.sql
    SELECT (:_find) AS _vertex FROM (SELECT :'vertex'::text AS name OFFSET 0) given
    \gset
\else
    \set _problem 'Name a vertex with -v vertex=KEY_OR_ID.'
    \ir _refuse.sql
\endif
