-- The life of a generation of the index: it is laid out, filled by a build, brought up to date, used and dropped.

-- Lay the grid over an extent. With none given, over the locations; with none of those, over the CRS's range.
-- The strips follow the locations, so that each holds an equal share however they cluster.
CREATE OR REPLACE FUNCTION _lay_out(gen integer, extent float8[]) RETURNS void
LANGUAGE plpgsql @own_path@ SET jit = off SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    strip_count CONSTANT integer := cardinality(_all_strips());
    s _indexes;
    seen record;
    sample record;
    first integer := 1;
    pad float8;
BEGIN
    SELECT * INTO s FROM _indexes i WHERE i.generation = gen;
    -- Counting what _admit returns makes it check every location that is not a plain point.
    SELECT @postgis@.ST_3DExtent(v.geom) AS box, count(*) AS located,
           count(CASE WHEN NOT _is_plain_point(v.geom, s.srid) THEN _admit(v.id, v.geom, s.srid) END) AS unusual
    INTO seen FROM _vertices() v WHERE v.geom IS NOT NULL;
    IF extent IS NULL THEN
        extent := CASE WHEN seen.box IS NOT NULL
                       THEN ARRAY[@postgis@.ST_XMin(seen.box), @postgis@.ST_YMin(seen.box),
                                  @postgis@.ST_XMax(seen.box), @postgis@.ST_YMax(seen.box)]
                       WHEN s.geographic THEN ARRAY[-180, -90, 180, 90]::float8[]
                       ELSE ARRAY[-2.1e7, -2.1e7, 2.1e7, 2.1e7] END;  -- the whole globe, in metres
        -- All locations may lie on one line, or in one place.
        FOR low IN 1 .. 2 LOOP
            pad := 1e-6 * (1 + abs(extent[low]));
            IF extent[low + 2] - extent[low] < pad THEN
                extent[low] := extent[low] - pad;
                extent[low + 2] := extent[low + 2] + pad;
            END IF;
        END LOOP;
    END IF;

    s.layers := '{}';
    FOR layer IN 0 .. 31 LOOP
        s.layers := s.layers || first;
        EXIT WHEN _side(s.grid, layer) = 1;
        first := first + _side(s.grid, layer) * _side(s.grid, layer);
    END LOOP;

    -- About 64 locations for each strip. All but one in a hundred are of the usual size.
    SELECT percentile_disc(ARRAY(SELECT i::float8 / strip_count FROM generate_series(1, strip_count - 1) i))
               WITHIN GROUP (ORDER BY @postgis@.ST_XMin(v.geom)) AS strips,
           percentile_disc(0.99) WITHIN GROUP (ORDER BY _size_class(v.geom)) AS usual_size
    INTO sample FROM _vertices() v
    WHERE v.geom IS NOT NULL AND hashint8(v.id) % (1 + seen.located / (64 * strip_count)) = 0;
    IF seen.located < strip_count OR sample.strips IS NULL THEN
        sample.strips := ARRAY(SELECT extent[1] + i * ((extent[3] - extent[1]) / strip_count)
                               FROM generate_series(1, strip_count - 1) i);
    END IF;

    UPDATE _indexes i
    SET layers = s.layers, strips = sample.strips, west = extent[1], south = extent[2], east = extent[3], north = extent[4],
        -- With no locations yet, shapes of up to a hundredth of a degree or a kilometre are expected.
        usual_size = coalesce(sample.usual_size, width_bucket(CASE WHEN s.geographic THEN 5e-3 ELSE 500 END, _size_borders()))
    WHERE i.generation = gen;
END $$;

-- Add an empty generation with these parameters, filling in the defaults.
CREATE OR REPLACE FUNCTION _new_generation(given jsonb, the_preset text, the_grid integer, extent float8[],
                                           cells integer, area float8, merging integer) RETURNS _indexes
LANGUAGE plpgsql @own_path@ SET jit = off AS $$
DECLARE
    s _indexes;
BEGIN
    -- 32768 is the finest grid whose cells can be numbered by an integer, and 1900 cells fill a page.
    INSERT INTO _indexes (generation, srid, geographic, requested, preset, grid, max_reach_grids, max_rmbr, merge_count,
                          wide_above, budgeted, short_walks, catalog_mark, built_at)
    SELECT nextval('_generations'), t.srid, t.geographic, given, the_preset, coalesce(the_grid, 32768), coalesce(cells, 1900),
           coalesce(area, 0.5), coalesce(merging, 0), CASE WHEN the_preset IS NULL THEN _limit_width() END,
           the_preset IS NULL AND cells IS NULL AND area IS NULL, the_preset IS NULL, _catalog_mark(), clock_timestamp()
    FROM _state t
    RETURNING * INTO s;
    PERFORM _lay_out(s.generation, extent);
    RETURN s;
END $$;

-- Put a generation into use, under the graph's lock. Returns the one that it replaces.
CREATE OR REPLACE FUNCTION _use_generation(gen integer) RETURNS integer
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    replaced integer;
BEGIN
    UPDATE _indexes i SET live = false WHERE i.live RETURNING i.generation INTO replaced;
    UPDATE _indexes i
    SET live = true, built_at = clock_timestamp(), build_seconds = extract(epoch FROM clock_timestamp() - i.built_at),
        changes_before = pg_sequence_last_value('_change_count'), wear_before = pg_sequence_last_value('_wear_count')
    WHERE i.generation = gen;
    RETURN replaced;
END $$;

CREATE OR REPLACE FUNCTION _drop_generation(gen integer) RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    DELETE FROM _indexes i WHERE i.generation = gen AND NOT i.live;
    IF FOUND THEN
        PERFORM _clear_generation(gen);
    END IF;
END $$;

-- Before a build: wait for the writers so far, and make sure that none after them goes unseen.
CREATE OR REPLACE FUNCTION _hold_writers() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    PERFORM _require_indexable();
    PERFORM _arm_triggers();  -- before the graph's lock, as it waits for writers that may be waiting for that
    PERFORM _finish_deferred();
    PERFORM _lock_graph();
END $$;

-- The last thing that a build beside the writers does in each transaction. Returns the lease, which the
-- next must show. Five seconds are ample for a round trip, and soon over if the build has been killed.
CREATE OR REPLACE FUNCTION _renew_lease() RETURNS bigint
LANGUAGE sql @own_path@ AS $$
    SELECT setval('_build_lease', _microsecond() + 5e6::bigint)
$$;

-- Start such a build: from now on, writers log their changes for it. NULL if another is under way.
CREATE OR REPLACE FUNCTION _take_lease() RETURNS bigint
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    PERFORM _hold_writers();
    RETURN CASE WHEN NOT _is_building() THEN _renew_lease() END;
END $$;

-- Drop what builds have left behind: the generation that one replaced, or its own if it was killed late.
-- Only a build that holds the lease may call this, or else a caller who finds that there is none.
CREATE OR REPLACE FUNCTION _drop_unused_generations() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    PERFORM _drop_generation(i.generation) FROM _indexes i WHERE NOT i.live;
END $$;

CREATE OR REPLACE FUNCTION _tidy() RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
BEGIN
    IF NOT _is_building() THEN
        PERFORM _drop_unused_generations();
    END IF;
END $$;

-- Repair a generation that is not yet in use with the changes logged for it. The tables must not change
-- meanwhile, so this needs one snapshot or the graph's lock. Returns their number, or NULL if they are too much.
CREATE OR REPLACE FUNCTION _catch_up(gen integer) RETURNS bigint
LANGUAGE plpgsql @index_plans@ AS $$
DECLARE
    change CONSTANT _change := _take_backlog(0);
    changes CONSTANT bigint := cardinality(change.pairs) + cardinality(change.moved);
    s _indexes;
BEGIN
    PERFORM _require_indexable();
    SELECT * INTO s FROM _indexes i WHERE i.generation = gen;
    IF NOT FOUND OR change.is_cut_off OR changes > _most_changes() THEN
        RETURN NULL;
    ELSIF changes > 0 THEN
        RETURN CASE WHEN _repair(change, s) IS NOT NULL THEN changes END;
    END IF;
    RETURN changes;
END $$;

CREATE OR REPLACE FUNCTION _set_srid(the_srid integer) RETURNS void
LANGUAGE plpgsql @own_path@ AS $$
DECLARE
    old_srid CONSTANT integer := srid();
    is_geographic boolean;
BEGIN
    IF old_srid = the_srid THEN
        RETURN;
    END IF;
    SELECT coalesce(proj4text ~ '\+proj=(longlat|latlong)' OR srtext ~ '^GEOG', false) INTO is_geographic
    FROM @postgis@.spatial_ref_sys r WHERE r.srid = the_srid;
    IF NOT FOUND AND the_srid <> 0 THEN
        RAISE 'SRID % is not known to this database', the_srid USING ERRCODE = 'GR005',
            HINT = 'Give an EPSG code such as 4326, or 0 for plain coordinates on a plane.';
    END IF;
    LOCK vertices IN SHARE MODE;  -- a new vertex takes no other lock that would keep it out
    PERFORM _require_all_rows(), _lock_graph();
    IF EXISTS (SELECT FROM _vertices() v WHERE v.geom IS NOT NULL) THEN
        RAISE 'the graph has SRID %, not %', old_srid, the_srid USING ERRCODE = 'GR003',
            HINT = 'Replace the graph, or use another schema for data in another coordinate system.';
    END IF;
    UPDATE _state SET srid = the_srid, geographic = coalesce(is_geographic, false);
    IF old_srid IS NULL THEN
        PERFORM _use_generation((_new_generation('{}', NULL, NULL, NULL, NULL, NULL, NULL)).generation);
        PERFORM _start_afresh();
    ELSE
        PERFORM _announce(_unlisted_change());
        UPDATE _indexes SET srid = the_srid, geographic = coalesce(is_geographic, false) WHERE live;
        PERFORM _lay_out(i.generation, NULL) FROM _indexes i WHERE i.live;
    END IF;
END $$;
