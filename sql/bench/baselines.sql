-- What rangereach is compared with. Each is a PL/pgSQL function with the arguments of its numeric form.

-- name: floor
-- One primary-key lookup in the graph's own table.
CREATE FUNCTION @bench@.floor(vid bigint, west float8, south float8, east float8, north float8)
RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM @graph@.vertices v WHERE v.id = vid AND v.geom IS NOT NULL);
END $$;

-- name: walk
-- The recursive CTE of every plain traversal. The planner inlines it, so rows are made only as they are
-- asked for. OFFSET 0 keeps each step an index lookup: a hash join would read every edge first.
CREATE FUNCTION @bench@.walk(vid bigint) RETURNS TABLE (id bigint, geom @postgis@.geometry)
LANGUAGE sql STABLE AS $$
    WITH RECURSIVE walk (id) AS (
        SELECT vid
        UNION
        SELECT e.target FROM walk w, LATERAL (SELECT target FROM @bench@.edges WHERE source = w.id OFFSET 0) e
    )
    SELECT w.id, v.geom FROM walk w, LATERAL (SELECT geom FROM @bench@.vertices WHERE id = w.id OFFSET 0) v
$$;

CREATE FUNCTION @bench@.inside(geom @postgis@.geometry, region @postgis@.geometry)
RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    SELECT geom IS NOT NULL AND geom OPERATOR(@postgis@.&&) region AND @postgis@.st_covers(region, geom)
$$;

-- name: traversal
-- Stops at the first hit.
CREATE FUNCTION @bench@.traversal(vid bigint, west float8, south float8, east float8, north float8)
RETURNS boolean LANGUAGE plpgsql STABLE SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    box @postgis@.geometry := @postgis@.st_makeenvelope(west, south, east, north, @srid@);
BEGIN
    RETURN EXISTS (SELECT FROM @bench@.walk(vid) w WHERE @bench@.inside(w.geom, box));
END $$;

-- name: create_closure
-- A component is named after one of its vertices, so only vertices on a cycle need a row in `cycles`.
CREATE TABLE @bench@.cycles (id bigint PRIMARY KEY, component bigint NOT NULL);
CREATE TEMPORARY TABLE dag (source bigint, target bigint) ON COMMIT DROP;

-- name: fill_cycles
COPY @bench@.cycles FROM STDIN;

-- name: fill_dag
COPY dag FROM STDIN;

-- name: closure
-- A row per component and location that it reaches, so a query is one index-only range scan.
-- `east` and `north` are NULL for a point, and then take no room.
CREATE INDEX ON dag (target, source);
ANALYZE dag;
CREATE TABLE @bench@.closure AS
WITH RECURSIVE reach (component, x, y, east, north) AS (
    SELECT coalesce(c.component, v.id), @postgis@.st_xmin(geom), @postgis@.st_ymin(geom),
           nullif(@postgis@.st_xmax(geom), @postgis@.st_xmin(geom)),
           nullif(@postgis@.st_ymax(geom), @postgis@.st_ymin(geom))
    FROM @bench@.vertices v LEFT JOIN @bench@.cycles c USING (id)
    WHERE geom IS NOT NULL
    UNION
    SELECT d.source, r.x, r.y, r.east, r.north
    FROM reach r, LATERAL (SELECT source FROM dag WHERE target = r.component OFFSET 0) d
)
SELECT * FROM reach;
CREATE INDEX ON @bench@.closure (component, x, y) INCLUDE (east, north);

CREATE FUNCTION @bench@.closure(vid bigint, west float8, south float8, east float8, north float8)
RETURNS boolean LANGUAGE plpgsql STABLE
SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off AS $$
#variable_conflict use_variable
BEGIN
    RETURN EXISTS (
        SELECT FROM @bench@.closure c
        WHERE c.component = coalesce((SELECT m.component FROM @bench@.cycles m WHERE m.id = vid), vid)
          AND c.x BETWEEN west AND east AND c.y BETWEEN south AND north
          AND coalesce(c.east, c.x) <= east AND coalesce(c.north, c.y) <= north
    );
END $$;

-- name: create_spareach
CREATE TABLE @bench@.hubs_out (id bigint, hubs int[]);
CREATE TEMPORARY TABLE hubs_in (id bigint, hubs int[]) ON COMMIT DROP;

-- name: fill_hubs_out
COPY @bench@.hubs_out FROM STDIN;

-- name: fill_hubs_in
COPY hubs_in FROM STDIN;

-- name: spareach
-- In-labels are kept for located vertices only, beside the geometry and in spatial order: a candidate from
-- the GiST index costs no further lookup. A bitmap scan would collect all candidates before testing one.
ALTER TABLE @bench@.hubs_out ADD PRIMARY KEY (id);
CREATE TABLE @bench@.places AS SELECT v.geom, i.hubs FROM @bench@.vertices v JOIN hubs_in i USING (id) ORDER BY v.geom;
CREATE INDEX ON @bench@.places USING gist (geom);

CREATE FUNCTION @bench@.spareach(vid bigint, west float8, south float8, east float8, north float8)
RETURNS boolean LANGUAGE plpgsql STABLE
SET jit = off SET plan_cache_mode = force_generic_plan SET enable_seqscan = off SET enable_bitmapscan = off AS $$
DECLARE
    box @postgis@.geometry := @postgis@.st_makeenvelope(west, south, east, north, @srid@);
BEGIN
    RETURN EXISTS (
        SELECT FROM @bench@.places p
        WHERE p.geom OPERATOR(@postgis@.&&) box
          AND p.hubs && (SELECT o.hubs || '{}'::int[] FROM @bench@.hubs_out o WHERE o.id = vid)
          AND @postgis@.st_covers(box, p.geom)
    );
END $$;

-- name: find_pgrouting
SELECT (SELECT extnamespace::regnamespace::text FROM pg_extension WHERE extname = 'pgrouting')
FROM pg_available_extensions WHERE name = 'pgrouting';

-- name: install_pgrouting
-- Dropped with the schema.
CREATE EXTENSION pgrouting SCHEMA @bench@;

-- name: pgrouting
-- pgRouting reads the edges anew on every call, and leaves out a start that has none.
CREATE FUNCTION @bench@.pgrouting(vid bigint, west float8, south float8, east float8, north float8)
RETURNS boolean LANGUAGE plpgsql SET jit = off SET search_path = @pgrouting@ AS $$
DECLARE
    box @postgis@.geometry := @postgis@.st_makeenvelope(west, south, east, north, @srid@);
BEGIN
    IF EXISTS (SELECT FROM @bench@.vertices v WHERE v.id = vid AND @bench@.inside(v.geom, box)) THEN
        RETURN true;
    ELSIF NOT EXISTS (SELECT FROM @bench@.edges e WHERE e.source = vid) THEN
        RETURN false;
    END IF;
    RETURN EXISTS (
        SELECT
        FROM pgr_breadthfirstsearch('SELECT 1 AS id, source, target, 1 AS cost FROM @bench@.edges', vid) s,
             LATERAL (SELECT geom FROM @bench@.vertices WHERE id = s.node OFFSET 0) v
        WHERE @bench@.inside(v.geom, box)
    );
END $$;
