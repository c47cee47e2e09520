-- What label follows from a component's children (paper, Lemmas 1 and 2, Algorithms 3 to 5).
-- The build, the triggers and the check all use this one rule.
--
--   B-vertex: rmbr is NULL.    R-vertex: reach_grid is NULL.    G-vertex: both are kept, since
--   its parents need the exact RMBR. An RMBR is stored as its diagonal, in double precision.

CREATE OR REPLACE FUNCTION _kind(rmbr @postgis@.geometry, reach_grid integer[]) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN reach_grid IS NOT NULL THEN 'G' WHEN rmbr IS NOT NULL THEN 'R' ELSE 'B' END;

CREATE OR REPLACE FUNCTION _diagonal(west float8, south float8, east float8, north float8) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_MakeLine(@postgis@.ST_MakePoint(west, south), @postgis@.ST_MakePoint(east, north));

CREATE OR REPLACE FUNCTION _diagonal_of(box @postgis@.box3d) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN _diagonal(@postgis@.ST_XMin(box), @postgis@.ST_YMin(box), @postgis@.ST_XMax(box), @postgis@.ST_YMax(box));

-- Either may be NULL. ST_CombineBBox's form for a box and a geometry would read a NULL box from stale memory.
CREATE OR REPLACE FUNCTION _box_around(a @postgis@.box3d, b @postgis@.box3d) RETURNS @postgis@.box3d
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_CombineBBox(a, b);

-- What a node keeps of its own location: a point, or else the diagonal of its envelope. No row if it has none.
CREATE OR REPLACE FUNCTION _own_box(vertex bigint) RETURNS TABLE (own_box @postgis@.geometry)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN @postgis@.ST_GeometryType(l.geom) = 'ST_Point' THEN l.geom ELSE _diagonal_of(l.geom) END
    FROM _location(vertex) l OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _rectangle(rmbr @postgis@.geometry, srid integer) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_MakeEnvelope(@postgis@.ST_XMin(rmbr), @postgis@.ST_YMin(rmbr),
                                 @postgis@.ST_XMax(rmbr), @postgis@.ST_YMax(rmbr), srid);

-- A label's inputs. With `gained` NULL they are the ends of all the component's edges. Otherwise
-- they are those vertices and the label as it stands, which is right as long as nothing was lost.
CREATE OR REPLACE FUNCTION _child_labels(component bigint, cyclic boolean, gained bigint[], gen integer)
RETURNS TABLE (vertex bigint, child bigint, geob boolean, rmbr @postgis@.geometry, cell_count integer)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT t.id, c.id, c.geob, c.rmbr, cardinality(c.reach_grid)
    FROM (SELECT id FROM _targets(component, cyclic, gen) WHERE gained IS NULL
          UNION ALL
          SELECT unnest(gained || NULL::bigint) WHERE gained IS NOT NULL) t  -- NULL stands for its own label
    LEFT JOIN _component(coalesce(t.id, component), gen) c ON c.id <> component OR t.id IS NULL
$$;

-- Is this cycle a true B-vertex? One among its children settles it, long before all its edges are read.
-- Under a budget, so does any location that a large cycle reaches.
CREATE OR REPLACE FUNCTION _is_saturated_cycle(component bigint, size integer, gained bigint[], s _indexes)
RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM _child_labels(component, true, gained, s.generation) i
        WHERE _is_saturated(i.geob, i.rmbr)
           OR s.budgeted AND size > _limit_labelled_cycle()
              AND (i.geob OR EXISTS (SELECT FROM _location(i.vertex))));
END $$;

-- What the children have between them. `child_grids` names those that have cells; `cells` are their own locations'.
CREATE OR REPLACE FUNCTION _gather(component bigint, size integer, with_cells boolean, gained bigint[], s _indexes)
RETURNS TABLE (saturated boolean, west float8, south float8, east float8, north float8,
               degraded boolean, most_cells integer, all_cells bigint, cells integer[], child_grids bigint[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT given.saturated OR children.saturated IS TRUE,
           least(@postgis@.ST_XMin(own), @postgis@.ST_XMin(below)), least(@postgis@.ST_YMin(own), @postgis@.ST_YMin(below)),
           greatest(@postgis@.ST_XMax(own), @postgis@.ST_XMax(below)),
           greatest(@postgis@.ST_YMax(own), @postgis@.ST_YMax(below)),
           degraded, most_cells, all_cells, cells, child_grids
    FROM (SELECT size IS NOT NULL AND _is_saturated_cycle(component, size, gained, s) AS saturated OFFSET 0) given,
    LATERAL (
        SELECT @postgis@.ST_3DExtent(l.geom) AS own, @postgis@.ST_3DExtent(i.rmbr) AS below,
               bool_or(_is_saturated(i.geob, i.rmbr)) AS saturated,
               bool_or(i.geob AND i.cell_count IS NULL) AS degraded,
               max(i.cell_count) AS most_cells, sum(i.cell_count) AS all_cells,
               array_agg(_cell(l.geom, s)) FILTER (WHERE with_cells AND l.geom IS NOT NULL) AS cells,
               array_agg(i.child) FILTER (WHERE i.cell_count > 0) AS child_grids
        FROM _child_labels(component, size IS NOT NULL, gained, s.generation) i
        LEFT JOIN _location(i.vertex) l ON true
        WHERE NOT given.saturated) children
    OFFSET 0
$$;

-- The cells are unmerged. `size` is NULL off a cycle. The floor of 1e-100 keeps the RMBR's area from underflowing.
CREATE OR REPLACE FUNCTION _label(component bigint, size integer, gained bigint[], s _indexes)
RETURNS TABLE (geob boolean, rmbr @postgis@.geometry, reach_grid integer[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT g.saturated OR g.west IS NOT NULL,
           CASE WHEN g.saturated THEN NULL
                WHEN grid.cells IS NOT NULL OR s.max_rmbr >= 1
                  OR greatest(g.east - g.west, 1e-100) * greatest(g.north - g.south, 1e-100)
                     <= s.max_rmbr * (s.east - s.west) * (s.north - s.south)
                THEN _diagonal(g.west, g.south, g.east, g.north) END,
           grid.cells
    FROM _gather(component, size, s.max_reach_grids > 0, gained, s) g
    LEFT JOIN LATERAL (
        SELECT cells
        FROM (SELECT array_agg(DISTINCT cell) AS cells
              FROM (SELECT unnest(g.cells)
                    UNION ALL
                    SELECT unnest(n.reach_grid) FROM _nodes n
                    WHERE n.id = ANY (g.child_grids) AND n.generation = s.generation) cells (cell)) united
        WHERE NOT g.saturated AND g.degraded IS NOT TRUE AND s.max_reach_grids > 0
          -- Sorting cells only to find too many would be most of a build. Under a budget it guesses,
          -- by taking half of the children's cells to be repeats.
          AND (CASE WHEN s.budgeted THEN g.all_cells / 2 ELSE g.most_cells END > s.max_reach_grids) IS NOT TRUE
          -- No cell stands for a location outside the extent.
          AND g.west >= s.west AND g.east <= s.east AND g.south >= s.south AND g.north <= s.north
          AND cardinality(cells) <= s.max_reach_grids
        OFFSET 0) grid ON true
$$;
