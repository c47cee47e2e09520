-- The paper's pruning power (section IV): how often a label alone ends the search, for each kind of label.
--
--   georeach psql pruning_power [-v window=0.01] [-v sample=1000]
--
-- The window has the extent's shape and `window` times its area, and lies anywhere in it with equal chance.
-- For each label this is exact. A kind with more than `sample` vertices is averaged over that many.
--
-- The paper works out one box. A G-vertex has several, so here the positions of the window's lower left
-- corner that touch a box, and those that cover one, are united before they are measured.
\set ON_ERROR_STOP on
\ir _graph.sql
\ir _stale.sql
\if :{?window}
\else
    \set window 0.01
\endif
\if :{?sample}
\else
    \set sample 1000
\endif

SELECT CASE
    WHEN NOT (:'window'::float8 > 0 AND :'window'::float8 < 1) THEN 'window is a share of the extent, above 0 and below 1.'
    WHEN :'sample'::bigint < 1 THEN 'sample must be at least 1.'
END AS _problem
\gset
\ir _refuse.sql

WITH
-- The extent is scaled to the unit square, where the window is a square with this side.
frame AS (
    SELECT west, south, east - west AS width, north - south AS height, sqrt(:'window'::float8) AS side
    FROM :"schema"._inspected_index()
),
ranked AS (
    SELECT id, kind, geob, count(*) OVER (PARTITION BY kind) AS vertices,
           row_number() OVER (PARTITION BY kind ORDER BY hashint8(id), id) AS rank
    FROM :"schema".labels
),
-- A B-vertex costs nothing to work out, so all of them count.
chosen AS MATERIALIZED (SELECT * FROM ranked WHERE kind = 'B' OR rank <= :'sample'::bigint),
chances AS (
    SELECT kind, vertices, (NOT geob)::int::float8 AS no_overlap, 0::float8 AS lie_in FROM chosen WHERE kind = 'B'
    UNION ALL
    SELECT c.kind, c.vertices, 1 - corners.touching / (1 - f.side) ^ 2, corners.covering / (1 - f.side) ^ 2
    FROM chosen c, frame f, LATERAL (
        SELECT coalesce(sum(area) FILTER (WHERE outcome = 'touching'), 0) AS touching,
               coalesce(sum(area) FILTER (WHERE outcome = 'covering'), 0) AS covering
        FROM (
            SELECT outcome, :"_postgis".ST_Area(:"_postgis".ST_Union(:"_postgis".ST_MakeEnvelope(l, b, r, t))) AS area
            FROM (
                SELECT (:"_postgis".ST_XMin(geom) - f.west) / f.width AS x1,
                       (:"_postgis".ST_YMin(geom) - f.south) / f.height AS y1,
                       (:"_postgis".ST_XMax(geom) - f.west) / f.width AS x2,
                       (:"_postgis".ST_YMax(geom) - f.south) / f.height AS y2
                FROM :"schema".label_shapes WHERE id = c.id OFFSET 0
            ) box, LATERAL (
                VALUES ('touching', x1 - f.side, y1 - f.side, x2, y2), ('covering', x2 - f.side, y2 - f.side, x1, y1)
            ) free (outcome, left_, bottom, right_, top), LATERAL (
                -- The corner goes only where the whole window stays in the extent.
                SELECT greatest(0, left_) AS l, greatest(0, bottom) AS b,
                       least(1 - f.side, right_) AS r, least(1 - f.side, top) AS t
            ) bounded
            WHERE l < r AND b < t
            GROUP BY outcome
        ) areas
    ) corners
    WHERE c.kind <> 'B'
),
kinds AS (
    SELECT kind, vertices, count(*) AS measured, avg(no_overlap) AS no_overlap, avg(lie_in) AS lie_in
    FROM chances GROUP BY kind, vertices
)
SELECT coalesce(kind, 'all') AS kind, sum(vertices) AS vertices, sum(measured) AS measured,
       round((sum(vertices * no_overlap) / sum(vertices))::numeric, 6) AS no_overlap,
       round((sum(vertices * lie_in) / sum(vertices))::numeric, 6) AS lie_in,
       round((sum(vertices * (no_overlap + lie_in)) / sum(vertices))::numeric, 6) AS pruning_power
FROM kinds
GROUP BY ROLLUP (kind)
ORDER BY position(kind IN 'BRG')
\g (title='Pruning power')
