-- The vertex nearest to a point.

-- The distance that rangereach_near compares: geodesic metres in a lon/lat graph, otherwise the CRS's units.
-- The repository calls it too, under any search_path.
CREATE OR REPLACE FUNCTION _distance(geom @postgis@.geometry, centre @postgis@.geometry, geographic boolean) RETURNS float8
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN geographic THEN @postgis@.ST_Distance(centre::@postgis@.geography, @graph@._on_globe(geom, centre))
                ELSE @postgis@.ST_Distance(centre, geom) END
$$;

-- Improves on the nearest vertex so far, from up to `most` of the locations that touch a window.
CREATE OR REPLACE FUNCTION _nearest_in(w _window, most integer, centre @postgis@.geometry, geographic boolean,
                                       INOUT id bigint, INOUT distance float8, OUT is_crowded boolean)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    candidate record;
    seen integer := 0;
    previous @postgis@.geometry;
    away float8;
BEGIN
    is_crowded := false;
    FOR candidate IN SELECT l.id, l.geom FROM _locations_touching(w.west, w.south, w.east, w.north) l LOOP
        -- Vertices that share a point, such as the departures from one stop, come in a row and count as one.
        IF (candidate.geom OPERATOR(@postgis@.=) previous) IS NOT TRUE THEN
            IF seen = most THEN
                is_crowded := true;
                RETURN;
            END IF;
            seen := seen + 1;
            previous := candidate.geom;
            away := _distance(previous, centre, geographic);
        END IF;
        IF away < distance OR away = distance AND (candidate.id >= id) IS NOT TRUE THEN
            id := candidate.id;
            distance := away;
        END IF;
    END LOOP;
END $$;

-- No point of the window is nearer to the centre than this: the distance to its middle, less its radius.
CREATE OR REPLACE FUNCTION _least_distance(w _window, centre @postgis@.geometry, geographic boolean) RETURNS float8
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
DECLARE
    middle CONSTANT @postgis@.geometry := @postgis@.ST_SetSRID(
        @postgis@.ST_MakePoint((w.west + w.east) / 2, (w.south + w.north) / 2), @postgis@.ST_SRID(centre));
    away CONSTANT float8 := _distance(middle, centre, geographic);
    width CONSTANT float8 := w.east - w.west;
    height CONSTANT float8 := w.north - w.south;
BEGIN
    IF geographic THEN
        -- No degree is longer than 112 km. The extra metre covers the difference between straight and geodesic edges.
        RETURN away - 112000 * sqrt((width * cosd(greatest(w.south, -w.north, 0))) ^ 2 + height ^ 2) / 2 - 1;
    END IF;
    RETURN away - sqrt(width ^ 2 + height ^ 2) / 2 - 1e-9 * (1 + away + abs(w.west) + abs(w.south));  -- for rounding
END $$;

-- Improves on the nearest vertex so far, where the windows around the centre hold too many locations to read:
-- far from the graph, they may hold most of it. A crowded window is quartered, and the quarters that lie further
-- off than the nearest so far are dropped.
CREATE OR REPLACE FUNCTION _nearest_among_many(centre @postgis@.geometry, geographic boolean,
                                               INOUT id bigint, INOUT distance float8)
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    windows _window[] := _windows_near(centre, distance, geographic);
    quarters _window[];
    w _window;
    x float8;
    y float8;
    is_crowded boolean;
BEGIN
    -- A location off the globe stands for another place than it seems to, so no window can be dropped.
    IF NOT (geographic AND _has_off_globe()) THEN
        IF geographic THEN
            windows := ARRAY(
                SELECT (greatest(u.west, -180), greatest(u.south, -90), least(u.east, 180), least(u.north, 90))::_window
                FROM unnest(windows) u WHERE u.west <= 180 AND u.east >= -180);
        END IF;
        -- Quartering cannot thin out shapes that overlap, hence the limits on depth and breadth.
        FOR depth IN 1 .. 24 LOOP
            EXIT WHEN cardinality(windows) NOT BETWEEN 1 AND 16 * _trace_limit_crowd();
            quarters := ARRAY[]::_window[];
            FOREACH w IN ARRAY windows LOOP
                CONTINUE WHEN _least_distance(w, centre, geographic) > distance;
                SELECT * INTO id, distance, is_crowded
                FROM _nearest_in(w, _trace_limit_crowd(), centre, geographic, id, distance);
                CONTINUE WHEN NOT is_crowded;
                x := (w.west + w.east) / 2;
                y := (w.south + w.north) / 2;
                quarters := quarters || ARRAY[(w.west, w.south, x, y), (x, w.south, w.east, y),
                                              (w.west, y, x, w.north), (x, y, w.east, w.north)]::_window[];
            END LOOP;
            windows := quarters;
        END LOOP;
    END IF;
    IF cardinality(windows) > 0 THEN
        SELECT min(u.west), min(u.south), max(u.east), max(u.north) INTO w FROM unnest(windows) u;
        SELECT n.id, n.distance INTO id, distance FROM _nearest_in(w, NULL, centre, geographic, id, distance) n;
    END IF;
END $$;

-- Looks for a radius that holds a few locations: it widens an empty one, and narrows a crowded one.
CREATE OR REPLACE FUNCTION nearest(point @postgis@.geometry, max_distance float8 DEFAULT NULL) RETURNS bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE @index_plans@ AS $$
DECLARE
    s CONSTANT _indexes := _index_in_use();
    centre @postgis@.geometry;
    id bigint;
    distance float8;  -- to `id`, and until there is one, the most that it may be
    radius float8;
    too_small float8 := 0;
    too_large float8;
    w _window;
    probe record;
BEGIN
    IF point IS NULL THEN
        RETURN NULL;
    ELSIF NOT max_distance BETWEEN 0 AND 'Infinity' THEN
        RAISE 'the distance is %', max_distance USING ERRCODE = 'GR005', HINT = 'Give a distance of zero or more.';
    END IF;
    centre := _centre(point, s);
    IF @postgis@.ST_IsEmpty(centre) THEN
        RETURN NULL;
    END IF;
    -- No two points of the globe are 21,000 km apart, and no two locations 1e16.
    distance := least(max_distance, CASE WHEN s.geographic THEN 2.1e7 ELSE 1e16 END);
    -- The first guess would hold a few locations if the graph were spread evenly. A degree is about 100 km.
    radius := 0.7 * (s.east - s.west + s.north - s.south + 1e-6) / sqrt(1 + greatest(s.built_edges, 0))
              * CASE WHEN s.geographic THEN 1e5 ELSE 1 END;

    -- Enough to widen the smallest guess to the largest distance.
    FOR attempt IN 1 .. 40 LOOP
        radius := least(radius, distance);
        FOREACH w IN ARRAY _windows_near(centre, radius, s.geographic) LOOP
            probe := _nearest_in(w, _trace_limit_crowd(), centre, s.geographic, id, distance);
            id := probe.id;
            distance := probe.distance;
            EXIT WHEN probe.is_crowded;
        END LOOP;
        IF probe.is_crowded THEN
            too_large := radius;
            radius := CASE WHEN too_small = 0 THEN radius / 6 ELSE sqrt(too_small * too_large) END;
        ELSIF distance <= radius THEN
            RETURN id;
        ELSE
            too_small := radius;
            radius := CASE WHEN id IS NULL THEN radius * 6 WHEN too_large IS NULL OR distance < too_large THEN distance
                           ELSE sqrt(too_small * too_large) END;
        END IF;
        -- No radius will do if many locations are about equally far, or overlap.
        EXIT WHEN too_large <= 2 * too_small OR too_large = 0 OR too_small = 0 AND attempt >= 8;
    END LOOP;
    RETURN (_nearest_among_many(centre, s.geographic, id, distance)).id;
END $$;
COMMENT ON FUNCTION nearest(@postgis@.geometry, float8) IS
    'The vertex nearest to the point, or NULL if none is within max_distance.';
