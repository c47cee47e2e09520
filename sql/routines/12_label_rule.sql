-- What label follows from a component's children (paper, Lemmas 1 and 2, Algorithms 3 to 5).
-- The build, the triggers and the check all use this one rule.
--
--   B-vertex: rmbr is NULL.    R-vertex: reach_grid is NULL.    G-vertex: both are kept, since
--   its parents need the exact RMBR. An RMBR is stored as its diagonal, in double precision.

CREATE OR REPLACE FUNCTION _kind(rmbr @postgis@.geometry, reach_grid integer[]) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN reach_grid IS NOT NULL THEN 'G' WHEN rmbr IS NOT NULL THEN 'R' ELSE 'B' END;

CREATE OR REPLACE FUNCTION _rectangle(rmbr @postgis@.geometry, srid integer) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_MakeEnvelope(@postgis@.ST_XMin(rmbr), @postgis@.ST_YMin(rmbr),
                                 @postgis@.ST_XMax(rmbr), @postgis@.ST_YMax(rmbr), srid);

-- A label's inputs. With `gained` NULL they are the ends of all the component's edges. Otherwise
-- they are those vertices and the label as it stands, which is right as long as nothing was lost.
CREATE OR REPLACE FUNCTION _label_inputs(component bigint, cyclic boolean, gained bigint[])
RETURNS TABLE (vertex bigint, geob boolean, rmbr @postgis@.geometry, reach_grid integer[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT t.id, c.geob, c.rmbr, c.reach_grid
    FROM (SELECT id FROM _targets(component, cyclic) WHERE gained IS NULL
          UNION ALL
          SELECT unnest(gained) WHERE gained IS NOT NULL) t
    LEFT JOIN _component(t.id) c ON c.id <> component
    UNION ALL
    SELECT NULL, c.geob, c.rmbr, c.reach_grid FROM _component(component) c WHERE gained IS NOT NULL
$$;

-- The cells are unmerged. `size` is NULL off a cycle.
CREATE OR REPLACE FUNCTION _label(component bigint, size integer, chained boolean, gained bigint[], s _state)
RETURNS TABLE (geob boolean, rmbr @postgis@.geometry, reach_grid integer[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT given.saturated OR bounds.west IS NOT NULL,
           CASE WHEN grid.cells IS NOT NULL OR s.max_rmbr >= 1
                  OR greatest(bounds.east - bounds.west, 1e-100) * greatest(bounds.north - bounds.south, 1e-100)
                     <= s.max_rmbr * (s.east - s.west) * (s.north - s.south)
                THEN @postgis@.ST_MakeLine(@postgis@.ST_MakePoint(bounds.west, bounds.south),
                                           @postgis@.ST_MakePoint(bounds.east, bounds.north)) END,
           grid.cells
    FROM (
        -- A true B-vertex among the children settles it. So does any location, for a lean graph's
        -- large cycle: its exact set answers for it, and a label that never changes never has to be
        -- carried to the cycle's parents.
        SELECT EXISTS (
            SELECT FROM _label_inputs(component, size IS NOT NULL, gained) i
            WHERE i.geob AND i.rmbr IS NULL
               OR s.lean AND size > 1000 AND (i.geob OR EXISTS (SELECT FROM _location(i.vertex)))) AS saturated
        OFFSET 0) given
    LEFT JOIN LATERAL (
        SELECT least(@postgis@.ST_XMin(own), @postgis@.ST_XMin(below)) AS west,
               least(@postgis@.ST_YMin(own), @postgis@.ST_YMin(below)) AS south,
               greatest(@postgis@.ST_XMax(own), @postgis@.ST_XMax(below)) AS east,
               greatest(@postgis@.ST_YMax(own), @postgis@.ST_YMax(below)) AS north,
               degraded, most_cells, all_cells
        FROM (SELECT @postgis@.ST_3DExtent(l.geom) AS own, @postgis@.ST_3DExtent(i.rmbr) AS below,
                     bool_or(i.geob AND i.reach_grid IS NULL) AS degraded,
                     max(cardinality(i.reach_grid)) AS most_cells, sum(cardinality(i.reach_grid)) AS all_cells
              FROM _label_inputs(component, size IS NOT NULL, gained) i
              LEFT JOIN _location(i.vertex) l ON true) extents
        WHERE NOT given.saturated
        OFFSET 0) bounds ON true
    LEFT JOIN LATERAL (
        SELECT cells
        FROM (SELECT array_agg(DISTINCT cell) AS cells
              FROM (SELECT unnest(CASE WHEN l.geom IS NULL THEN i.reach_grid
                                       ELSE i.reach_grid || _cell(l.geom, s) END) AS cell
                    FROM _label_inputs(component, size IS NOT NULL, gained) i
                    LEFT JOIN _location(i.vertex) l ON true) cells) distinct_cells
        WHERE bounds.degraded IS NOT TRUE AND s.max_reach_grids > 0 AND NOT (s.lean AND chained)
          -- Sorting cells only to find too many would be most of a build. A lean graph guesses.
          AND (CASE WHEN s.lean THEN bounds.all_cells / 2 ELSE bounds.most_cells END > s.max_reach_grids) IS NOT TRUE
          -- No cell stands for a location outside the extent.
          AND bounds.west >= s.west AND bounds.east <= s.east
          AND bounds.south >= s.south AND bounds.north <= s.north
          AND cardinality(cells) <= s.max_reach_grids
        OFFSET 0) grid ON true
$$;
