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

-- What a node keeps of its own location: a point, or else the diagonal of its envelope.
CREATE OR REPLACE FUNCTION _own_box(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE @postgis@.ST_NPoints(geom) WHEN 0 THEN NULL WHEN 1 THEN geom ELSE _diagonal_of(geom) END
$$;

CREATE OR REPLACE FUNCTION _rectangle(rmbr @postgis@.geometry, srid integer) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN @postgis@.ST_MakeEnvelope(@postgis@.ST_XMin(rmbr), @postgis@.ST_YMin(rmbr),
                                 @postgis@.ST_XMax(rmbr), @postgis@.ST_YMax(rmbr), srid);

-- What the end of one of a component's edges adds to its label. No end stands for its label as it is.
CREATE OR REPLACE FUNCTION _label_input(component bigint, vertex bigint, gen integer)
RETURNS TABLE (location @postgis@.geometry, child bigint, geob boolean, rmbr @postgis@.geometry, cell_count integer)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN c.id IS NULL THEN (SELECT l.geom FROM _location(vertex) l) WHEN vertex IS NOT NULL THEN c.own_box END,
           c.id, c.geob, c.rmbr, cardinality(c.reach_grid)
    FROM (SELECT) always
    LEFT JOIN _component(coalesce(vertex, component), gen) c ON (c.id = component AND vertex IS NOT NULL) IS NOT TRUE
    OFFSET 0
$$;

-- The rule, for many components at once. The i-th edge belongs to owners[i] and ends at ends[i]. Where the edges
-- are those of one `component`, it may be a cycle, and `owners` may be empty. The cells are unmerged.
CREATE OR REPLACE FUNCTION _labels(owners integer[], ends bigint[], component bigint, s _indexes)
RETURNS TABLE (owner integer, geob boolean, rmbr @postgis@.geometry, reach_grid integer[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT g.owner, g.saturated OR g.west IS NOT NULL,
           CASE WHEN g.saturated THEN NULL
                WHEN grid.cells IS NOT NULL OR s.max_rmbr >= 1
                  -- The floor keeps the area from underflowing.
                  OR greatest(g.east - g.west, 1e-100) * greatest(g.north - g.south, 1e-100)
                     <= s.max_rmbr * (s.east - s.west) * (s.north - s.south)
                THEN _diagonal(g.west, g.south, g.east, g.north) END,
           grid.cells
    FROM (SELECT *, @postgis@.ST_XMin(box) AS west, @postgis@.ST_YMin(box) AS south,
                 @postgis@.ST_XMax(box) AS east, @postgis@.ST_YMax(box) AS north
          FROM (SELECT e.owner, _box_around(@postgis@.ST_3DExtent(i.location), @postgis@.ST_3DExtent(i.rmbr)) AS box,
                       bool_or(_is_saturated(i.geob, i.rmbr)) IS TRUE AS saturated,
                       bool_or(i.geob AND i.cell_count IS NULL) AS degraded,
                       max(i.cell_count) AS most_cells, sum(i.cell_count) AS all_cells,
                       array_agg(_cell(i.location, s)) FILTER (WHERE s.max_reach_grids > 0 AND i.location IS NOT NULL) AS cells,
                       array_agg(i.child) FILTER (WHERE i.cell_count > 0) AS child_grids
                FROM (SELECT unnest(owners), unnest(ends)) e (owner, vertex), _label_input(component, e.vertex, s.generation) i
                GROUP BY e.owner) gathered) g
    LEFT JOIN LATERAL (
        SELECT cells
        FROM (SELECT array_agg(DISTINCT cell) AS cells
              FROM (SELECT unnest(g.cells)
                    UNION ALL
                    SELECT unnest(n.reach_grid) FROM _nodes n
                    WHERE n.id = ANY (g.child_grids) AND n.generation = s.generation) cells (cell)) united
        WHERE s.max_reach_grids > 0 AND NOT g.saturated AND g.degraded IS NOT TRUE
          -- Sorting cells only to find too many would be most of a build. Under a budget it guesses,
          -- by taking half of the children's cells to be repeats.
          AND (CASE WHEN s.budgeted THEN g.all_cells / 2 ELSE g.most_cells END > s.max_reach_grids) IS NOT TRUE
          -- No cell stands for a location outside the extent.
          AND g.west >= s.west AND g.east <= s.east AND g.south >= s.south AND g.north <= s.north
          AND cardinality(cells) <= s.max_reach_grids
        OFFSET 0) grid ON true
$$;

-- With `gained` NULL, the ends of all the component's edges. Otherwise those vertices and, as NULL, the label as it
-- stands, which is right as long as nothing was lost.
CREATE OR REPLACE FUNCTION _label_ends(component bigint, cyclic boolean, gained bigint[], gen integer)
RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT id FROM _targets(component, cyclic, gen) WHERE gained IS NULL
    UNION ALL
    SELECT unnest(gained || NULL::bigint) WHERE gained IS NOT NULL
$$;

-- Is this cycle a true B-vertex? One among its children settles it, long before all its edges are read.
-- Under a budget, so does any location that a large cycle reaches.
CREATE OR REPLACE FUNCTION _is_saturated_cycle(component bigint, size integer, gained bigint[], s _indexes)
RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM _label_ends(component, true, gained, s.generation) e, _label_input(component, e.id, s.generation) i
        WHERE _is_saturated(i.geob, i.rmbr)
           OR s.budgeted AND size > _limit_labelled_cycle() AND (i.geob OR i.location IS NOT NULL));
END $$;

-- The label of one component. `size` is NULL off a cycle.
CREATE OR REPLACE FUNCTION _label(component bigint, size integer, gained bigint[], s _indexes)
RETURNS TABLE (geob boolean, rmbr @postgis@.geometry, reach_grid integer[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT given.ends IS NULL OR l.geob IS TRUE, l.rmbr, l.reach_grid
    FROM (SELECT CASE WHEN size IS NULL OR NOT _is_saturated_cycle(component, size, gained, s)
                      THEN ARRAY(SELECT id FROM _label_ends(component, size IS NOT NULL, gained, s.generation)) END
          OFFSET 0) given (ends)
    LEFT JOIN _labels('{}', given.ends, component, s) l ON true
$$;
