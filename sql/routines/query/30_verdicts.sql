-- What a label or a ranked set says about a question (paper, Algorithm 1, cases I to III).
-- A verdict is true (a match is reachable), false (none is) or NULL (go on to the children).
--
-- `kind` is a constant. The planner drops what a kind cannot need, and a smaller plan starts sooner:
--   'region'     any question about locations
--   'box'        one that has no region
--   'quick'      the same, for a walk that reads only nodes and ranked sets
--   'vertex'     the search for one vertex

-- Case III. The cells are sorted, column by column, so width_bucket's binary search can skip to the
-- next one in the window.
CREATE OR REPLACE FUNCTION _grid_verdict(cells integer[], q _query) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    s CONSTANT _indexes := q.index;
    x_low CONSTANT integer := _slot(q.west, s.west, s.east, s.grid);
    x_high CONSTANT integer := _slot(q.east, s.west, s.east, s.grid);
    y_low integer;
    y_high integer;
    layer integer := 0;
    side integer := s.grid;
    first integer := 1;
    at integer;
    x integer;
    y integer;
    cell_width float8;
    cell_height float8;
    width_per_number float8;
    finest integer;
    block_side integer;
    slack float8;
    tested integer := 0;
    verdict boolean := false;
BEGIN
    IF q.cover IS NOT NULL THEN
        cell_width := (s.east - s.west) / s.grid;
        cell_height := (s.north - s.south) / s.grid;
        width_per_number := cell_width / s.grid;
        finest := s.grid * s.grid;
        block_side := _block_side(s.grid);
        -- One statement sifts the cells of the finest layer many times faster than the loop below would. Any point of
        -- a cell will do for the cover, and a box with a cell to spare around it for the region.
        cells := ARRAY(
            SELECT cell FROM (SELECT unnest(cells)) c (cell),
                 LATERAL (SELECT s.west + cell * width_per_number, s.south + (cell - 1) % side * cell_height) point (px, py)
            WHERE CASE WHEN cell > finest THEN true
                       WHEN get_bit(q.blocks, ((cell - 1) / side / block_side << 8) + (cell - 1) % side / block_side) = 0 THEN false
                       WHEN _is_covered(px, py, q) THEN @postgis@.ST_Intersects(q.region, @postgis@.ST_MakeEnvelope(
                           px - 2 * cell_width, py - cell_height, px + 2 * cell_width, py + 2 * cell_height, s.srid)) END);
        IF cardinality(cells) = 0 THEN
            RETURN false;
        END IF;
    END IF;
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
                CONTINUE;
            ELSIF y > y_high >> layer THEN
                at := width_bucket(cells[at] - y + side - 1, cells) + 1;
                CONTINUE;
            END IF;
            x := (cells[at] - first) / side;
            at := at + 1;
            IF q.region IS NOT NULL AND q.cover IS NULL THEN
                tested := tested + 1;
                IF tested > _limit_uncovered_cells() THEN
                    RETURN NULL;
                END IF;
            END IF;
            -- Rounding may have put a location just outside its cell's lines.
            slack := 1e-14 * (abs(s.west) + abs(s.east) + abs(s.south) + abs(s.north));
            verdict := verdict OR _box_verdict(
                greatest(s.west, _grid_line(x, layer, s.west, s.east, s.grid) - slack),
                greatest(s.south, _grid_line(y, layer, s.south, s.north, s.grid) - slack),
                least(s.east, _grid_line(x + 1, layer, s.west, s.east, s.grid) + slack),
                least(s.north, _grid_line(y + 1, layer, s.south, s.north, s.grid) + slack), q);
            IF verdict THEN
                RETURN true;
            END IF;
        END LOOP;
        first := first + side * side;
        EXIT WHEN (cells[cardinality(cells)] >= first) IS NOT TRUE;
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

-- The entries up to this rank that may match, each as a task of the walk: a match or a miss. In the list of sites,
-- a rank is looked up in `site_ranks`. If a `member` is given, only what lies within its boxes can matter.
CREATE OR REPLACE FUNCTION _probe(set_id integer, rank integer, site_ranks bytea, member bigint, q _query, kind text)
RETURNS TABLE (task _walk_task, id bigint, set_id integer, rank smallint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT 'match'::_walk_task, e.id, NULL::integer, NULL::smallint
    FROM _entries_within(set_id, rank, site_ranks, q.west, q.south, q.east, q.north, (q.index).strips, q.generation) e
    WHERE kind IN ('box', 'quick') AND (NOT e.is_shape OR _vertex_is_within(e.id, q.west, q.south, q.east, q.north))
    UNION ALL
    -- A small set is read in one pass if that is cheaper than a descent for each window of a cover: a descent
    -- costs about as much as 16 entries, and such a set has up to two thousand.
    SELECT CASE WHEN e.is_match THEN 'match'::_walk_task ELSE 'miss' END, e.id, NULL, NULL
    FROM (SELECT box, @postgis@.ST_YMin(box), @postgis@.ST_YMax(box)
          FROM (SELECT (SELECT _box_around(n.rmbr, n.own_box) FROM _node(member, q.generation) n
                        WHERE q.cover IS NOT NULL AND n.rmbr IS NOT NULL) OFFSET 0) reached (box)
          OFFSET 0) span (box, south, north),
         _windows(q, span.box, CASE WHEN _is_striped(set_id) THEN 2147483647 ELSE 96 END) w,
    LATERAL (
        SELECT e.id, CASE WHEN e.is_shape THEN _vertex_matches(e.id, q) ELSE _is_match(e.point, q) END AS is_match
        FROM (SELECT e.*, @postgis@.ST_SetSRID(@postgis@.ST_MakePoint(e.x, e.y), (q.index).srid) AS point
              FROM _entries_within(set_id, rank, site_ranks, w.west, w.south, w.east, w.north, (q.index).strips, q.generation) e
              WHERE q.cover IS NULL OR _is_striped(set_id) OR _is_covered(e.x, e.y, q)
              OFFSET 0) e
        OFFSET 0) e
    WHERE kind = 'region' AND (w.south <= span.north AND w.north >= span.south) IS NOT FALSE
      AND (e.is_match OR q.cover IS NULL)  -- misses are counted only to decide whether to make a cover
    UNION ALL
    SELECT CASE WHEN _vertex_matches(l.id, q) THEN 'match'::_walk_task ELSE 'miss' END, l.id, NULL, NULL
    FROM (SELECT unnest(q.large_shapes)) l (id), _entry(l.id, set_id, q.generation) e
    WHERE kind = 'region' AND q.large_shapes IS NOT NULL AND _is_reached(e.rank, _probe.rank, site_ranks)
    UNION ALL
    SELECT 'match', q.goal, NULL, NULL FROM _entry(q.goal, set_id, q.generation) e
    WHERE kind = 'vertex' AND e.rank <= _probe.rank
$$;

-- A packed set has no exits, so it decides, unless writes may have affected both its member and the window.
CREATE OR REPLACE FUNCTION _packed_verdict(packed_set integer, the_rank integer, level numeric, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    site_ranks bytea;
BEGIN
    IF (level < (q.index).packed_below OR NOT (q.index).disturbed OPERATOR(@postgis@.&&) q.bounds) IS NOT TRUE THEN
        RETURN NULL;
    END IF;
    -- Joining it to nothing makes a copy, so that a long value is not fetched again for every site.
    SELECT p.ranks || '' INTO site_ranks FROM _packed_sets p WHERE p.id = packed_set AND p.generation = q.generation;
    IF q.sites IS NOT NULL THEN
        PERFORM FROM unnest(q.sites) site WHERE _is_reached(site, the_rank, site_ranks) LIMIT 1;
    ELSIF q.region IS NULL THEN
        PERFORM FROM _probe(_sites(), the_rank, site_ranks, NULL, q, 'box') LIMIT 1;
    ELSE
        PERFORM FROM _probe(_sites(), the_rank, site_ranks, NULL, q, 'region') site WHERE site.task = 'match' LIMIT 1;
    END IF;
    RETURN FOUND;
END $$;

-- The question with its region tested against the sites once, rather than for each packed set that a walk meets.
CREATE OR REPLACE FUNCTION _with_sites(q _query) RETURNS _query
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF q.sites IS NULL AND (q.index).packed_below IS NOT NULL THEN
        q.sites := ARRAY(SELECT e.rank FROM _probe(_sites(), 2147483647, NULL, NULL, q, 'region') site,
                                            _entry(site.id, _sites(), q.generation) e WHERE site.task = 'match');
    END IF;
    RETURN q;
END $$;

-- The question for one that lists every match: with a cover if its envelope holds enough locations to repay one.
CREATE OR REPLACE FUNCTION _for_listing(q _query) RETURNS _query
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    IF q.region IS NULL THEN
        RETURN q;
    ELSIF EXISTS (SELECT FROM _locations_touching(q.west, q.south, q.east, q.north) OFFSET 8 * _limit_uncovered_rows()) THEN
        q := _with_cover(q);
    END IF;
    RETURN _with_sites(q);
END $$;
