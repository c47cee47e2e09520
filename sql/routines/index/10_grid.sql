-- The hierarchical grid (paper, section III-A).

-- Which of `slots` equal parts of [low, high] holds the value; the nearest one if none does.
-- It never falls as the value rises, rounding included, and all pruning rests on that alone.
CREATE OR REPLACE FUNCTION _slot(value float8, low float8, high float8, slots integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    -- The inner floor of half a slot keeps the division from underflowing.
    SELECT least(slots - 1, floor(
        greatest(least(value, high) - low, (high - low) / slots / 2) / ((high - low) / slots))::integer)
$$;

-- Cells along one side of a layer. Layer 0 is the finest.
CREATE OR REPLACE FUNCTION _side(grid integer, layer integer) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN ((grid - 1) >> layer) + 1;

-- The smallest cell that holds the whole geometry, or NULL if it leaves the extent. So a cell inside
-- a region proves that a reachable vertex is, for lines and polygons as for points.
CREATE OR REPLACE FUNCTION _cell(geom @postgis@.geometry, s _indexes) RETURNS integer
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    bounds CONSTANT @postgis@.box3d := geom;
    west CONSTANT float8 := @postgis@.ST_XMin(bounds);
    south CONSTANT float8 := @postgis@.ST_YMin(bounds);
    east CONSTANT float8 := @postgis@.ST_XMax(bounds);
    north CONSTANT float8 := @postgis@.ST_YMax(bounds);
    x integer;
    y integer;
    differing integer;
    layer integer := 0;
BEGIN
    IF (west >= s.west AND east <= s.east AND south >= s.south AND north <= s.north) IS NOT TRUE THEN
        RETURN NULL;
    END IF;
    x := _slot(west, s.west, s.east, s.grid);
    y := _slot(south, s.south, s.north, s.grid);
    IF west < east OR south < north THEN
        differing := (x # _slot(east, s.west, s.east, s.grid)) | (y # _slot(north, s.south, s.north, s.grid));
        WHILE differing >> layer > 0 LOOP
            layer := layer + 1;
        END LOOP;
    END IF;
    RETURN s.layers[layer + 1] + (x >> layer) * _side(s.grid, layer) + (y >> layer);
END $$;

-- A cell number taken apart.
CREATE OR REPLACE FUNCTION _cell_position(cell integer, s _indexes)
RETURNS TABLE (layer integer, x integer, y integer)
LANGUAGE sql IMMUTABLE PARALLEL SAFE
BEGIN ATOMIC
    SELECT l.layer, (cell - s.layers[l.layer + 1]) / _side(s.grid, l.layer),
           (cell - s.layers[l.layer + 1]) % _side(s.grid, l.layer)
    FROM (SELECT width_bucket(cell, s.layers) - 1 AS layer) l;
END;

-- Where the n-th line of a layer lies between low and high.
CREATE OR REPLACE FUNCTION _grid_line(n integer, layer integer, low float8, high float8, grid integer)
RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN least(high, low + (n << layer) * ((high - low) / grid));

-- Phase II of Algorithm 2: replace the cells under a coarser one by it, when at least MERGE_COUNT
-- of its four quarters are present. Merging a union of merged grids gives the same as merging once.
CREATE OR REPLACE FUNCTION _merge_cells(cells integer[], s _indexes) RETURNS integer[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
BEGIN
    IF s.merge_count = 0 THEN
        RETURN cells;
    END IF;
    FOR coarse IN 1 .. cardinality(s.layers) - 1 LOOP
        EXIT WHEN cells[cardinality(cells)] < s.layers[coarse]
               OR cardinality(cells) < least(s.merge_count, 2);
        cells := ARRAY(
            SELECT DISTINCT CASE WHEN count(*) FILTER (WHERE c.layer = coarse - 1) OVER quarters >= s.merge_count
                                   OR bool_or(c.layer = coarse) OVER quarters
                                 THEN c.parent ELSE c.cell END
            FROM (SELECT cell, p.layer,
                         CASE WHEN p.layer > coarse THEN cell
                              ELSE s.layers[coarse + 1] + (p.y >> (coarse - p.layer))
                                   + (p.x >> (coarse - p.layer)) * _side(s.grid, coarse) END AS parent
                  FROM unnest(cells) cell, _cell_position(cell, s) p) c
            WINDOW quarters AS (PARTITION BY c.parent)
            ORDER BY 1);
    END LOOP;
    RETURN cells;
END $$;
