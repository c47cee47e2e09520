-- The set-based steps of initialization (paper, Algorithm 2). georeach_pg/building calls them in order.

-- For statements outside the routines: regclass cannot read every way of writing a schema's name.
CREATE OR REPLACE FUNCTION _relation(name text) RETURNS regclass
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT name::regclass
$$;

-- Lay the grid over an extent. With none given, over the locations; with none of those, over the CRS's range.
CREATE OR REPLACE FUNCTION _set_grid(the_grid integer, extent float8[]) RETURNS void
LANGUAGE plpgsql @own_path@ SET jit = off AS $$
DECLARE
    s _state;
    first integer := 1;
    firsts integer[];
    pad float8;
BEGIN
    SELECT * INTO s FROM _state;
    IF extent IS NULL THEN
        SELECT ARRAY[@postgis@.ST_XMin(b), @postgis@.ST_YMin(b), @postgis@.ST_XMax(b), @postgis@.ST_YMax(b)] INTO extent
        FROM (SELECT @postgis@.ST_3DExtent(geom) AS b FROM vertices) bounds;
        IF extent[1] IS NULL THEN
            extent := CASE WHEN s.geographic THEN ARRAY[-180, -90, 180, 90]::float8[]
                           ELSE ARRAY[-2.1e7, -2.1e7, 2.1e7, 2.1e7] END;
        END IF;
        -- All locations may lie on one line, or in one place.
        FOR low IN 1 .. 2 LOOP
            pad := 1e-6 * (1 + abs(extent[low]));
            IF extent[low + 2] - extent[low] < pad THEN
                extent[low] := extent[low] - pad;
                extent[low + 2] := extent[low + 2] + pad;
            END IF;
        END LOOP;
    END IF;
    FOR layer IN 0 .. 31 LOOP
        firsts := firsts || first;
        EXIT WHEN _side(the_grid, layer) = 1;
        first := first + _side(the_grid, layer) * _side(the_grid, layer);
    END LOOP;
    UPDATE _state
    SET grid = the_grid, layers = firsts, west = extent[1], south = extent[2], east = extent[3], north = extent[4];
END $$;

-- Set the parameters, filling in the defaults, and forget what the old ones shaped.
-- Rows are deleted, not truncated, so that readers neither wait nor lose their snapshot of the index.
CREATE OR REPLACE FUNCTION _reset_index(given jsonb, the_preset text, the_grid integer, extent float8[],
                                        cells integer, area float8, merging integer) RETURNS void
LANGUAGE plpgsql @own_path@ SET jit = off AS $$
DECLARE
    s _state;
BEGIN
    DELETE FROM _places;
    DELETE FROM _nodes;
    UPDATE _statements SET open = 0;
    PERFORM _arm_triggers(), _set_grid(coalesce(the_grid, 32768), extent);
    UPDATE _state
    SET requested = given, preset = the_preset, max_reach_grids = coalesce(cells, 1900),
        max_rmbr = coalesce(area, 0.5), merge_count = coalesce(merging, 0),
        wide_above = CASE WHEN the_preset IS NULL THEN 64 END,
        lean = the_preset IS NULL AND cells IS NULL AND area IS NULL,
        stale = false, loose = false, shape_width = 0, shape_height = 0, off_globe = false
    RETURNING * INTO s;
    PERFORM _note_locations(ARRAY(SELECT id FROM vertices WHERE NOT _is_plain_point(geom, s)), s);
END $$;

CREATE OR REPLACE FUNCTION _set_srid(the_srid integer) RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    s _state;
    is_geographic boolean;
BEGIN
    SELECT * INTO s FROM _state;
    IF s.srid = the_srid THEN
        RETURN;
    END IF;
    SELECT coalesce(proj4text ~ '\+proj=(longlat|latlong)' OR srtext ~ '^GEOG', false) INTO is_geographic
    FROM @postgis@.spatial_ref_sys r WHERE r.srid = the_srid;
    IF NOT FOUND AND the_srid <> 0 THEN
        RAISE 'SRID % is not known to this database', the_srid USING ERRCODE = 'GR005',
            HINT = 'Give an EPSG code such as 4326, or 0 for plain coordinates on a plane.';
    END IF;
    PERFORM _lock_graph();
    IF EXISTS (SELECT FROM vertices WHERE geom IS NOT NULL) THEN
        RAISE 'the graph has SRID %, not %', s.srid, the_srid USING ERRCODE = 'GR003',
            HINT = 'Replace the graph, or use another schema for data in another coordinate system.';
    END IF;
    UPDATE _state SET srid = the_srid, geographic = coalesce(is_geographic, false);
    IF s.srid IS NULL THEN
        PERFORM _reset_index('{}', NULL, NULL, NULL, NULL, NULL, NULL);
    ELSE
        PERFORM _set_grid(s.grid, NULL);
    END IF;
END $$;

-- The first to the last component of a batch, as rows that lack their labels. In a batch 0 stands for "none",
-- and so does a vertex that is its own exit.
CREATE OR REPLACE FUNCTION _batch_rows(b _batch, first integer, last integer)
RETURNS TABLE (id bigint, component bigint, size integer, level integer, chain integer, rank integer,
               exit_id bigint, exit_rank integer, exact_set integer)
LANGUAGE sql IMMUTABLE AS $$
    SELECT b.ids[i], CASE WHEN b.sizes[i] > 0 THEN b.ids[i] END, nullif(b.sizes[i], 0), b.levels[i],
           nullif(b.chains[i], 0), CASE WHEN b.chains[i] > 0 THEN b.levels[i] END, nullif(b.exit_ids[i], b.ids[i]),
           CASE WHEN b.chains[i] > 0 THEN b.exit_ranks[i] END, nullif(b.exact_sets[i], 0)
    FROM (SELECT generate_series(first, last)) positions (i)
$$;

-- Phase I for a batch of components sorted by level: one INSERT per level, each reading the levels below.
-- Each of `runs` is where a run of components starts that have the same children, and so share one label;
-- the last is past the end. Returns the number of cells stored, and the components that became true B-vertices.
CREATE OR REPLACE FUNCTION _label_levels(batch _batch, runs integer[], most_cells integer,
                                         OUT cells bigint, OUT saturated bigint[])
LANGUAGE plpgsql @index_plans@ SET work_mem = '64MB' AS $$
DECLARE
    s _state;
    low integer := 1;
    high integer;
    done record;
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    s.max_reach_grids := least(s.max_reach_grids, most_cells);
    cells := 0;
    WHILE low < cardinality(runs) LOOP
        high := width_bucket(width_bucket(batch.levels[runs[low]], batch.levels), runs);
        WITH stored AS (
            INSERT INTO _nodes (id, component, size, level, chain, rank, exit_id, exit_rank, exact_set, geob, rmbr, reach_grid)
            SELECT r.*, l.*
            FROM generate_series(low, high) i,
                 LATERAL (SELECT * FROM _label(batch.ids[runs[i]], nullif(batch.sizes[runs[i]], 0),
                                               batch.chains[runs[i]] > 0, NULL, s) OFFSET 0) l,
                 _batch_rows(batch, runs[i], runs[i + 1] - 1) r
            RETURNING id, geob AND rmbr IS NULL AS is_saturated, cardinality(reach_grid) AS cell_count)
        SELECT coalesce(sum(cell_count), 0) AS cells, array_agg(id) FILTER (WHERE is_saturated) AS saturated
        INTO done FROM stored;
        cells := cells + done.cells;
        saturated := saturated || done.saturated;
        low := high + 1;
    END LOOP;
END $$;

-- All that reach a true B-vertex are true B-vertices too (Lemma 1), so these need no rule and no order.
CREATE OR REPLACE FUNCTION _label_saturated(batch _batch) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
BEGIN
    INSERT INTO _nodes (id, component, size, level, chain, rank, exit_id, exit_rank, exact_set, geob)
    SELECT r.*, true FROM _batch_rows(batch, 1, cardinality(batch.ids)) r;
END $$;

-- Phase II.
CREATE OR REPLACE FUNCTION _merge_labels() RETURNS void
LANGUAGE plpgsql @own_path@ SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    s _state;
BEGIN
    SELECT * INTO s FROM _state;
    IF s.merge_count > 0 THEN
        UPDATE _nodes SET reach_grid = _merge_cells(reach_grid, s) WHERE cardinality(reach_grid) >= least(s.merge_count, 2);
    END IF;
END $$;

CREATE OR REPLACE FUNCTION _fill_chains(ids bigint[], chains integer[], ranks integer[]) RETURNS void
LANGUAGE plpgsql @index_plans@ AS $$
DECLARE
    s _state;
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    INSERT INTO _places (vertex, set_id, rank, is_exit, x, y, strip, is_shape)
    SELECT m.id, m.chain, m.rank, false, p.x, p.y, p.strip, p.is_shape
    FROM unnest(ids, chains, ranks) m (id, chain, rank), _place(m.id, true, s) p;
END $$;

-- Fill the sets of these owners, widest first. Each may always hold its own edges' ends; `spare` more
-- entries are shared out for what lies beyond, in proportion to the owners' widths.
CREATE OR REPLACE FUNCTION _fill_sets(owners bigint[], widths bigint[], spare bigint) RETURNS void
LANGUAGE plpgsql @index_plans@ SET work_mem = '64MB' AS $$
DECLARE
    s _state;
    unserved bigint := (SELECT sum(w) FROM unnest(widths) w);
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    FOR i IN 1 .. cardinality(owners) LOOP
        spare := spare + widths[i] - _fill_set(owners[i], (greatest(spare, 0)::numeric * widths[i] / unserved)::bigint, s);
        unserved := unserved - widths[i];
    END LOOP;
END $$;

CREATE OR REPLACE FUNCTION _finish_build(the_wide_above integer, last_set integer) RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    UPDATE _state SET wide_above = the_wide_above;
    -- Unlike setval, this is undone if the build is.
    EXECUTE format('ALTER SEQUENCE _set_ids RESTART WITH %s', last_set + 1);
END $$;
