-- What a label, an exact set or a chain says about a question (paper, Algorithm 1, cases I to III).
-- A verdict is true (a match is reachable), false (none is) or NULL (go on to the children).

-- Case III. The cells are sorted, column by column, so width_bucket's binary search can skip to the
-- next one in the window.
CREATE OR REPLACE FUNCTION _grid_verdict(cells integer[], q _query) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    s CONSTANT _state := q.state;
    x_low integer := _slot(q.west, s.west, s.east, s.grid);
    x_high integer := _slot(q.east, s.west, s.east, s.grid);
    y_low integer;
    y_high integer;
    layer integer := 0;
    side integer := s.grid;
    first integer := 1;
    at integer;
    x integer;
    y integer;
    slack float8;
    verdict boolean := false;
BEGIN
    LOOP
        at := width_bucket(first + (x_low >> layer) * side - 1, cells) + 1;
        WHILE cells[at] < first + ((x_high >> layer) + 1) * side LOOP
            IF y_low IS NULL THEN
                y_low := _slot(q.south, s.south, s.north, s.grid);
                y_high := _slot(q.north, s.south, s.north, s.grid);
            END IF;
            y := (cells[at] - first) % side;
            IF y < y_low >> layer THEN
                at := width_bucket(cells[at] - y + (y_low >> layer) - 1, cells) + 1;
            ELSIF y > y_high >> layer THEN
                at := width_bucket(cells[at] - y + side - 1, cells) + 1;
            ELSE
                -- Rounding may have put a location just outside its cell's lines.
                slack := 1e-14 * (abs(s.west) + abs(s.east) + abs(s.south) + abs(s.north));
                x := (cells[at] - first) / side;
                verdict := verdict OR _box_verdict(
                    greatest(s.west, _grid_line(x, layer, s.west, s.east, s.grid) - slack),
                    greatest(s.south, _grid_line(y, layer, s.south, s.north, s.grid) - slack),
                    least(s.east, _grid_line(x + 1, layer, s.west, s.east, s.grid) + slack),
                    least(s.north, _grid_line(y + 1, layer, s.south, s.north, s.grid) + slack), q);
                IF verdict THEN
                    RETURN true;
                END IF;
                at := at + 1;
            END IF;
        END LOOP;
        first := first + side * side;
        EXIT WHEN cells[cardinality(cells)] < first;
        layer := layer + 1;
        side := _side(s.grid, layer);
    END LOOP;
    RETURN verdict;
END $$;

-- Cases II.A and III, for an RMBR that overlaps the window. @ compares float4 boxes too, so
-- _box_verdict has the last word.
CREATE OR REPLACE FUNCTION _overlap_verdict(rmbr @postgis@.geometry, reach_grid integer[], q _query)
RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    verdict boolean;
BEGIN
    IF rmbr OPERATOR(@postgis@.@) q.bounds THEN
        verdict := _box_verdict(@postgis@.ST_XMin(rmbr), @postgis@.ST_YMin(rmbr),
                                @postgis@.ST_XMax(rmbr), @postgis@.ST_YMax(rmbr), q);
    END IF;
    IF verdict IS NULL AND reach_grid IS NOT NULL THEN
        RETURN _grid_verdict(reach_grid, q);
    END IF;
    RETURN verdict;
END $$;

-- A member of a cycle has no label of its own (geob is NULL), and the verdict is NULL.
CREATE OR REPLACE FUNCTION _verdict(geob boolean, rmbr @postgis@.geometry, reach_grid integer[], q _query)
RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN rmbr IS NULL THEN nullif(geob, true)
                WHEN rmbr OPERATOR(@postgis@.&&) q.bounds THEN _overlap_verdict(rmbr, reach_grid, q)
                ELSE false END
$$;

CREATE OR REPLACE FUNCTION _window_cells(q _query) RETURNS _window
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    s CONSTANT _state := q.state;
BEGIN
    RETURN ROW(_slot(q.west, s.west, s.east, s.grid) * s.grid, (_slot(q.east, s.west, s.east, s.grid) + 1) * s.grid,
               _slot(q.south, s.south, s.north, s.grid), _slot(q.north, s.south, s.north, s.grid), s.grid)::_window;
END $$;

-- The strips that the window crosses, cut from a constant.
CREATE OR REPLACE FUNCTION _strips(west float8, east float8, s _state) RETURNS smallint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT (_all_strips())[_strip(west, s) + 1 : _strip(east, s) + 1]
$$;

CREATE OR REPLACE FUNCTION _vertex_matches(vertex bigint, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT _matches(geom, q) FROM _location(vertex));
END $$;

-- The matches in an exact set, whose entries have rank 0, or in the part of a chain between two ranks.
CREATE OR REPLACE FUNCTION _probe(set_id integer, strips smallint[], above integer, below integer, q _query)
RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT p.vertex
    FROM _places p
    WHERE p.set_id = _probe.set_id AND p.strip = ANY (strips) AND p.strip IS NOT NULL
      AND p.y >= q.key_south AND p.y <= q.north AND p.x >= q.key_west AND p.x <= q.east
      AND p.rank > above AND p.rank < below
      AND (q.region IS NULL AND NOT p.is_shape OR _vertex_matches(p.vertex, q))
    OFFSET 0
$$;
