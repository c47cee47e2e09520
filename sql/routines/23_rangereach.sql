-- The yes-or-no questions.

CREATE OR REPLACE FUNCTION vid(key text) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    vertex bigint;
BEGIN
    SELECT v.id INTO vertex FROM vertices v WHERE v.key = vid.key;
    IF NOT FOUND THEN
        RAISE 'there is no vertex with key %', quote_literal(key) USING ERRCODE = 'GR001',
            HINT = 'Keys are case-sensitive. A graph loaded with integer ids has no keys: pass the id itself.';
    END IF;
    RETURN vertex;
END $$;
COMMENT ON FUNCTION vid IS 'The id of the vertex with this key.';

CREATE OR REPLACE FUNCTION rangereach(vid bigint, bbox @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
BEGIN
    RETURN _search(vid, _region_query(bbox, 'covers'));
END $$;
COMMENT ON FUNCTION rangereach(bigint, @postgis@.geometry) IS
    'Does the vertex reach any vertex whose location the region covers?';

CREATE OR REPLACE FUNCTION rangereach(vid bigint, west float8, south float8, east float8, north float8)
RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    s _state;
    halves @postgis@.geometry;
BEGIN
    IF NOT _is_box(west, south, east, north) THEN
        halves := region(west, south, east, north);  -- raises, unless the box crosses the antimeridian
        RETURN rangereach(vid, west, south, 180, north) OR rangereach(vid, -180, south, east, north)
            -- A location cut at the antimeridian has a part in each half.
            OR (SELECT shape_width FROM _state WHERE only_row) >= west - east AND rangereach(vid, halves);
    END IF;
    SELECT * INTO s FROM _state WHERE only_row;
    RETURN _search(vid, _box_query(west, south, east, north, s));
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
    s _state;
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    RETURN ARRAY(
        SELECT CASE WHEN _is_box(west, south, east, north)
                    THEN _search(coalesce(id, vid(key)), _box_query(west, south, east, north, s))
                    WHEN region IS NULL THEN rangereach(coalesce(id, vid(key)), west, south, east, north)
                    ELSE rangereach(coalesce(id, vid(key)), region::@postgis@.geometry) END
        FROM unnest(ids, keys, regions, wests, souths, easts, norths)
             WITH ORDINALITY q (id, key, region, west, south, east, north, position)
        ORDER BY position);
END $$;

CREATE OR REPLACE FUNCTION rangereach_intersects(vid bigint, region @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
BEGIN
    RETURN _search(vid, _region_query(region, 'intersects'));
END $$;
COMMENT ON FUNCTION rangereach_intersects IS 'Does the vertex reach any vertex whose location touches the region?';

CREATE OR REPLACE FUNCTION rangereach_near(vid bigint, point @postgis@.geometry, distance float8) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    s _state;
    q _query;
    centre @postgis@.geometry;
    x float8;
    y float8;
    dx float8;
    dy float8;
    turn integer;
BEGIN
    SELECT * INTO s FROM _state WHERE only_row;
    centre := _in_graph_srid(point, s);
    IF @postgis@.ST_IsEmpty(centre) THEN
        RETURN _search(vid, _region_query(centre, 'covers'));
    ELSIF @postgis@.ST_GeometryType(centre) <> 'ST_Point' THEN
        RAISE 'the centre is a %, not a point', @postgis@.GeometryType(centre) USING ERRCODE = 'GR002',
            HINT = 'Pass a point, or buffer the shape and call rangereach_intersects.';
    ELSIF NOT distance BETWEEN 0 AND 'Infinity' THEN
        RAISE 'the distance is %', distance USING ERRCODE = 'GR005', HINT = 'Give a distance of zero or more.';
    END IF;
    x := @postgis@.ST_X(centre);
    y := @postgis@.ST_Y(centre);
    IF NOT (abs(x) <= 1e15 AND abs(y) <= 1e15) OR s.geographic AND (abs(x) > 180 OR abs(y) > 90) THEN
        RAISE 'the point (%, %) is out of range', x, y USING ERRCODE = 'GR002',
            HINT = 'Give finite coordinates; in a lon/lat graph, longitude first.';
    END IF;
    distance := least(distance, 1e17);

    IF NOT s.geographic THEN
        dx := distance + 1e-9 * (1 + distance + abs(x) + abs(y));
        dy := dx;
    ELSE
        dy := (distance + 1) / 110000;  -- no degree of latitude is shorter
        IF s.off_globe THEN
            dx := 1e17;
            dy := 1e17;
        ELSIF abs(y) + dy >= 89.99 THEN
            dx := 1e17;
        ELSE
            dx := dy / cosd(abs(y) + dy);
        END IF;
    END IF;

    FOREACH turn IN ARRAY CASE WHEN s.geographic AND dx < 360 AND abs(x) + dx >= 180
                               THEN ARRAY[0, -360, 360] ELSE ARRAY[0] END LOOP
        q := _refine(_box_query(x + turn - dx, y - dy, x + turn + dx, y + dy, s), 'near', centre, distance);
        IF _search(vid, q) THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END $$;
COMMENT ON FUNCTION rangereach_near IS
    'Does the vertex reach any vertex within the distance: geodesic metres in a lon/lat graph, else CRS units?';

CREATE OR REPLACE FUNCTION reaches(source bigint, target bigint) RETURNS boolean
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    start record;
    goal record;
    s _state;
    q _query;
BEGIN
    SELECT c.* INTO start FROM vertices v LEFT JOIN _component(source) c ON true WHERE v.id = source;
    IF NOT FOUND THEN
        PERFORM _unknown_vertex(source);
    END IF;
    SELECT v.geom, coalesce(c.id, target) AS id, c.level, n.chain, n.rank INTO goal
    FROM vertices v LEFT JOIN _component(target) c ON true LEFT JOIN _nodes n ON n.id = target
    WHERE v.id = target;
    IF NOT FOUND THEN
        PERFORM _unknown_vertex(target);
    END IF;
    SELECT * INTO s FROM _state WHERE only_row;
    IF source = target OR _is_behind(s) THEN
        RETURN target IN (SELECT id FROM _descendants(source));
    ELSIF start.id IS NULL OR start.id = goal.id OR start.level <= goal.level THEN
        RETURN start.id IS NOT DISTINCT FROM goal.id;
    ELSIF NOT @postgis@.ST_IsEmpty(goal.geom) THEN
        q := _region_query(@postgis@.ST_Envelope(goal.geom), 'covers');
    END IF;

    -- Levels prune what lies below the target; labels, what cannot reach its location.
    RETURN EXISTS (
        WITH RECURSIVE walk (id) AS (
            SELECT start.id
            UNION
            SELECT step.id
            FROM walk w,
            LATERAL (SELECT n.*, n.component IS NULL AND n.exit_id IS NOT NULL AND n.exact_set IS NULL AS chained
                     FROM _nodes n
                     WHERE n.id = w.id AND (n.level <= goal.level) IS NOT TRUE
                       AND (q.bounds IS NULL OR _verdict(n.geob, n.rmbr, n.reach_grid, q) IS NOT FALSE)
                     OFFSET 0) n,
            LATERAL (
                SELECT target FROM _entry(target, n.exact_set) WHERE n.exact_set IS NOT NULL
                UNION ALL
                SELECT x.id FROM _exits(n.exact_set) x WHERE n.exact_set IS NOT NULL
                UNION ALL
                SELECT CASE WHEN NOT n.chained THEN n.component
                            WHEN n.chain = goal.chain AND goal.rank BETWEEN n.exit_rank + 1 AND n.rank THEN target
                            ELSE n.exit_id END
                WHERE n.chained OR n.component <> n.id
                UNION ALL
                SELECT t.id FROM _targets(n.id, n.size IS NOT NULL) t
                WHERE n.level IS NOT NULL AND n.exact_set IS NULL AND NOT n.chained
            ) step (id))
        SELECT FROM walk WHERE id IN (target, goal.id));
END $$;
COMMENT ON FUNCTION reaches IS 'Is there a path from the source to the target? A vertex reaches itself.';
