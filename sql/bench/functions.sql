-- Each query function beside the recursive CTE that a user would write for it. The two sides of a pair
-- return the same digest of their answer, so that they can be compared and the transfer does not count.

-- name: create
CREATE FUNCTION @bench@.rangereach(vid bigint, region @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN EXISTS (SELECT FROM @bench@.walk(vid) w WHERE @bench@.inside(w.geom, region));
END $$;

CREATE FUNCTION @bench@.rangereach_vertices(vid bigint, region @postgis@.geometry, max_count bigint DEFAULT NULL)
RETURNS SETOF bigint LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY SELECT w.id FROM @bench@.walk(vid) w WHERE @bench@.inside(w.geom, region) LIMIT max_count;
END $$;

-- The textbook form: it lists paths, shortest first, so it is exponential where many paths meet.
CREATE FUNCTION @bench@.rangereach_path(vid bigint, region @postgis@.geometry) RETURNS bigint[]
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN (
        WITH RECURSIVE walk (id, path) AS (
            SELECT vid, ARRAY[vid]
            UNION ALL
            SELECT e.target, w.path || e.target
            FROM walk w, LATERAL (SELECT target FROM @bench@.edges WHERE source = w.id OFFSET 0) e
            WHERE e.target <> ALL (w.path)
        )
        SELECT w.path FROM walk w, LATERAL (SELECT geom FROM @bench@.vertices WHERE id = w.id OFFSET 0) v
        WHERE @bench@.inside(v.geom, region) LIMIT 1
    );
END $$;

CREATE FUNCTION @bench@.rangereach_sources(region @postgis@.geometry) RETURNS SETOF bigint
LANGUAGE plpgsql STABLE SET jit = off AS $$
BEGIN
    RETURN QUERY
    WITH RECURSIVE walk (id) AS (
        SELECT v.id FROM @bench@.vertices v WHERE @bench@.inside(v.geom, region)
        UNION
        SELECT e.source FROM walk w, LATERAL (SELECT source FROM @bench@.edges WHERE target = w.id OFFSET 0) e
    )
    SELECT id FROM walk;
END $$;

-- The same walk, from a list that holds every vertex in the region.
CREATE FUNCTION @bench@.sources_from_matches(region @postgis@.geometry, candidates bigint[]) RETURNS SETOF bigint
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN QUERY
    WITH RECURSIVE walk (id) AS (
        SELECT v.id FROM @bench@.vertices v WHERE v.id = ANY (candidates) AND @bench@.inside(v.geom, region)
        UNION
        SELECT e.source FROM walk w, LATERAL (SELECT source FROM @bench@.edges WHERE target = w.id OFFSET 0) e
    )
    SELECT id FROM walk;
END $$;

-- @measured@ is geography in a lon/lat graph, and geometry in any other.
CREATE FUNCTION @bench@.rangereach_near(vid bigint, point @postgis@.geometry, distance float8) RETURNS boolean
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    centre @postgis@.@measured@ := point;
BEGIN
    RETURN EXISTS (
        SELECT FROM @bench@.walk(vid) w WHERE @postgis@.st_dwithin(w.geom::@postgis@.@measured@, centre, distance)
    );
END $$;

CREATE FUNCTION @bench@.rangereach_intersects(vid bigint, region @postgis@.geometry) RETURNS boolean
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN EXISTS (
        SELECT FROM @bench@.walk(vid) w
        WHERE w.geom OPERATOR(@postgis@.&&) region AND @postgis@.st_intersects(region, w.geom)
    );
END $$;

CREATE FUNCTION @bench@.reaches(vid bigint, goal bigint) RETURNS boolean
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    RETURN EXISTS (
        WITH RECURSIVE walk (id) AS (
            SELECT vid
            UNION
            SELECT e.target FROM walk w, LATERAL (SELECT target FROM @bench@.edges WHERE source = w.id OFFSET 0) e
        )
        SELECT FROM walk WHERE id = goal
    );
END $$;

-- A row per visited vertex, up to the first hit.
CREATE FUNCTION @bench@.rangereach_explain(vid bigint, region @postgis@.geometry)
RETURNS TABLE (vertex bigint, verdict text)
LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    FOR vertex, verdict IN
        SELECT w.id, CASE WHEN @bench@.inside(w.geom, region) THEN 'found' ELSE 'expanded' END FROM @bench@.walk(vid) w
    LOOP
        RETURN NEXT;
        EXIT WHEN verdict = 'found';
    END LOOP;
END $$;

-- name: rangereach
SELECT @side@.rangereach(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(box)b));

-- name: rangereach_polygon
SELECT @side@.rangereach(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(polygon)b));

-- name: rangereach_vertices
SELECT ARRAY[count(*), sum(id)] FROM @side@.rangereach_vertices(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(box)b)) id;

-- name: rangereach_vertices_limit
SELECT count(*) FROM @side@.rangereach_vertices(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(box)b), 10);

-- name: rangereach_path
SELECT cardinality(@side@.rangereach_path(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(box)b)));

-- name: rangereach_sources
SELECT ARRAY[count(*), sum(id)] FROM @side@.rangereach_sources(@postgis@.st_geomfromewkb(%(box)b)) id;

-- name: sources_from_matches
SELECT ARRAY[count(*), sum(id)]
FROM @bench@.sources_from_matches(@postgis@.st_geomfromewkb(%(box)b), %(candidates)s::bigint[]) id;

-- name: rangereach_near
SELECT @side@.rangereach_near(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(centre)b), %(distance)s::float8);

-- name: rangereach_intersects
SELECT @side@.rangereach_intersects(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(box)b));

-- name: reaches
SELECT @side@.reaches(%(vid)s::bigint, %(goal)s::bigint);

-- name: rangereach_explain
SELECT count(*) FILTER (WHERE verdict = 'found') > 0
FROM @side@.rangereach_explain(%(vid)s::bigint, @postgis@.st_geomfromewkb(%(box)b));
