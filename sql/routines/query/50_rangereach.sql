-- The yes-or-no questions.

CREATE OR REPLACE FUNCTION vid(key text) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    vertex bigint;
BEGIN
    SELECT v.id INTO vertex FROM _vertices() v WHERE v.key = vid.key;
    IF NOT FOUND THEN
        RAISE 'there is no vertex with key %', quote_literal(key) USING ERRCODE = 'GR001',
            HINT = 'Keys are case-sensitive. A graph loaded with integer ids has no keys: pass the id itself.';
    END IF;
    RETURN vertex;
END $$;
COMMENT ON FUNCTION vid(text) IS 'The id of the vertex with this key.';

CREATE OR REPLACE FUNCTION rangereach(vid bigint, bbox @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
BEGIN
    RETURN _search(vid, _region_query(bbox, 'covers'));
END $$;
COMMENT ON FUNCTION rangereach(bigint, @postgis@.geometry) IS
    'Does the vertex reach any vertex whose location the region covers?';

-- The numeric form, for a box that is not an ordinary one on the globe.
CREATE OR REPLACE FUNCTION _search_unusual_box(vid bigint, west float8, south float8, east float8, north float8, s _indexes)
RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    halves CONSTANT @postgis@.geometry := region(west, south, east, north);  -- raises if it makes no sense
BEGIN
    IF _misses_globe(west, south, east, north) THEN
        PERFORM _warn_off_globe(west, south, east, north, s.srid);
    END IF;
    IF west <= east THEN
        RETURN _search(vid, _box_query(west, south, east, north, s));
    END IF;
    RETURN _search(vid, _box_query(west, south, 180, north, s)) OR _search(vid, _box_query(-180, south, east, north, s))
        -- A location that is cut at the antimeridian has a part in each half, and so spans the gap between them.
        OR EXISTS (SELECT FROM _shelves() h WHERE h.size_class > 0 AND _largest_size(h.size_class) >= west - east)
           AND south <= 90 AND north >= -90 AND rangereach(vid, halves);
END $$;

CREATE OR REPLACE FUNCTION _is_ordinary_box(west float8, south float8, east float8, north float8, geographic boolean)
RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN geographic AND _misses_globe(west, south, east, north) THEN false ELSE _is_box(west, south, east, north) END
$$;

CREATE OR REPLACE FUNCTION _search_box(vid bigint, west float8, south float8, east float8, north float8, s _indexes)
RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN _is_ordinary_box(west, south, east, north, s.geographic)
                THEN _search(vid, _box_query(west, south, east, north, s))
                ELSE _search_unusual_box(vid, west, south, east, north, s) END
$$;

CREATE OR REPLACE FUNCTION rangereach(vid bigint, west float8, south float8, east float8, north float8)
RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    bounds CONSTANT @postgis@.geometry := @postgis@.ST_MakeEnvelope(west, south, east, north);
    s _indexes;
    answer boolean;
BEGIN
    -- The commonest case is answered right here, as three more PL/pgSQL calls would add a fifth to its time.
    SELECT * INTO s FROM _index_at_a_glance() i
    WHERE (true OR EXISTS (SELECT FROM vertices, edges))
      AND _is_ordinary_box(rangereach.west, rangereach.south, rangereach.east, rangereach.north, i.geographic);
    -- The planner takes these two questions apart, so no row is ever made of them.
    IF s.mostly_wide THEN
        SELECT f.found INTO answer FROM _first_step(vid, _box_query(west, south, east, north, bounds, s)) f;
        IF answer IS NOT FALSE THEN
            RETURN answer IS TRUE;
        END IF;
    ELSIF s.few_forks THEN
        SELECT w.found INTO answer FROM _quick_walk(vid, _box_query(west, south, east, north, bounds, s)) w;
        IF answer IS NOT FALSE THEN
            RETURN FOUND;
        END IF;
        s.few_forks := false;
    ELSIF NOT FOUND THEN
        s := _index_in_use();
        RETURN _search_box(vid, west, south, east, north, s);
    END IF;
    RETURN _search(vid, _box_query(west, south, east, north, bounds, s));
END $$;
COMMENT ON FUNCTION rangereach(bigint, float8, float8, float8, float8) IS
    'Does the vertex reach any vertex whose location lies in the box?';

-- The repository's batch. A question has an id or a key, and a box or a region. Entering the
-- graph's settings and reading its state once for all saves a third of the time.
CREATE OR REPLACE FUNCTION _rangereach_batch(ids bigint[], keys text[], regions text[],
                                             wests float8[], souths float8[], easts float8[], norths float8[])
RETURNS boolean[]
LANGUAGE plpgsql STABLE PARALLEL SAFE @index_plans@ AS $$
DECLARE
    s CONSTANT _indexes := _index_in_use();
BEGIN
    RETURN ARRAY(
        SELECT CASE WHEN region IS NULL THEN _search_box(start, west, south, east, north, s)
                    ELSE rangereach(start, region::@postgis@.geometry) END
        FROM (SELECT coalesce(q.id, vid(q.key)) AS start, q.*
              FROM unnest(ids, keys, regions, wests, souths, easts, norths)
                   WITH ORDINALITY q (id, key, region, west, south, east, north, position)
              OFFSET 0) q
        ORDER BY position);
END $$;

CREATE OR REPLACE FUNCTION rangereach_intersects(vid bigint, region @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
BEGIN
    RETURN _search(vid, _region_query(region, 'intersects'));
END $$;
COMMENT ON FUNCTION rangereach_intersects(bigint, @postgis@.geometry) IS
    'Does the vertex reach any vertex whose location touches the region?';

CREATE OR REPLACE FUNCTION rangereach_near(vid bigint, point @postgis@.geometry, distance float8) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    s CONSTANT _indexes := _index_in_use();
    centre CONSTANT @postgis@.geometry := _centre(point, s);
    w _window;
BEGIN
    IF @postgis@.ST_IsEmpty(centre) THEN
        RETURN _search(vid, _region_query(centre, 'covers'));
    ELSIF NOT distance BETWEEN 0 AND 'Infinity' THEN
        RAISE 'the distance is %', distance USING ERRCODE = 'GR005', HINT = 'Give a distance of zero or more.';
    END IF;
    FOREACH w IN ARRAY _windows_near(centre, distance, s.geographic) LOOP
        -- No two locations are 1e17 apart, and PostGIS does not take an infinite distance.
        IF _search(vid, _touching_query(_box_query(w.west, w.south, w.east, w.north, s), 'near', centre, least(distance, 1e17))) THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END $$;
COMMENT ON FUNCTION rangereach_near(bigint, @postgis@.geometry, float8) IS
    'Does the vertex reach any vertex within the distance: geodesic metres in a lon/lat graph, else CRS units?';

CREATE OR REPLACE FUNCTION reaches(source bigint, target bigint) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    s CONSTANT _indexes := _index_in_use();
    goal record;
    q _query;
BEGIN
    SELECT v.geom::@postgis@.box3d AS box, coalesce(c.id, target) AS id, c.level INTO goal
    FROM _vertices() v LEFT JOIN _component(target, s.generation) c ON true WHERE v.id = target;
    IF NOT FOUND THEN
        PERFORM _unknown_vertex(target);
    END IF;
    -- Levels prune what lies below the target, and labels what cannot reach its location.
    q := _envelope_query(goal.box, s);
    q.goal := goal.id;
    q.goal_level := goal.level;
    RETURN EXISTS (SELECT FROM _walk(source, q, 'vertex', proofs => false, jumps => false) w WHERE w.id = q.goal);
END $$;
COMMENT ON FUNCTION reaches(bigint, bigint) IS 'Is there a path from the source to the target? A vertex reaches itself.';
