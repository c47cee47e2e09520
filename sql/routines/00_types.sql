-- Types that only private routines use. Dropping one drops those routines, which are made again below.

SET LOCAL client_min_messages = warning;

DO $$
DECLARE
    old regtype;
BEGIN
    -- Composite ones only: "_edge" is also what PostgreSQL calls the array type of a user's table "edge".
    FOR old IN
        SELECT t.oid FROM pg_type t JOIN pg_class c ON c.oid = '_state'::regclass AND c.relnamespace = t.typnamespace
        WHERE t.typtype = 'c' AND t.typname IN ('_edge', '_query', '_window', '_batch')
    LOOP
        EXECUTE format('DROP TYPE %s CASCADE', old);
    END LOOP;
END $$;

CREATE TYPE _edge AS (source bigint, target bigint);

-- A question, prepared once and carried through the walk.
CREATE TYPE _query AS (
    west     float8,              -- every match touches this box; when relation is 'covers', lies in it
    south    float8,
    east     float8,
    north    float8,
    key_west  float8,             -- every match has its lower left corner between here and (east, north)
    key_south float8,
    bounds   @postgis@.geometry,  -- the same box, for && and @
    relation text,                -- 'covers', 'intersects' or 'near'
    region   @postgis@.geometry,  -- NULL when the box is the whole question; the centre for 'near'
    distance float8,
    state    _state
);

-- A window on the finest layer: its columns hold the cells after `before` up to `last`.
CREATE TYPE _window AS (before integer, last integer, low_row integer, high_row integer, grid integer);

-- Components that a build hands over, as an array per column.
CREATE TYPE _batch AS (
    ids bigint[], levels integer[], sizes integer[], chains integer[],
    exit_ids bigint[], exit_ranks integer[], exact_sets integer[]
);
