-- The start of an installation, and the types that only private routines use.

SET LOCAL client_min_messages = warning;

-- Whichever routine has another row version than these when the installation ends is ours.
SELECT set_config('georeach.routines_before', ARRAY(
    SELECT p.ctid FROM pg_proc p JOIN pg_class c ON c.relnamespace = p.pronamespace
    WHERE c.oid = '_state'::regclass)::text, true);

-- Dropping a type drops the routines that take it, and the later files make them again.
DO $$
DECLARE
    old regtype;
BEGIN
    -- Not array types: "_edge" is also what PostgreSQL calls the array type of a user's table "edge".
    FOR old IN
        SELECT t.oid FROM pg_type t JOIN pg_class c ON c.oid = '_state'::regclass AND c.relnamespace = t.typnamespace
        WHERE t.typtype IN ('c', 'e')
          AND t.typname IN ('_edge', '_change', '_offer', '_window', '_query', '_walk_task', '_batch')
    LOOP
        EXECUTE format('DROP TYPE %s CASCADE', old);
    END LOOP;
END $$;

CREATE TYPE _edge AS (source bigint, target bigint);

-- What was written since the index was last repaired. The tables already hold the outcome.
CREATE TYPE _change AS (
    pairs      _edge[],          -- the ends of the edges that were added or removed
    moved      bigint[],         -- the vertices that gained, lost or changed a location
    lost       @postgis@.box3d,  -- around the locations that they had
    is_cut_off boolean           -- the lists are not whole, so nothing can be repaired from them
);

-- The claim that the members of a ranked set reach a vertex, from this rank upwards.
CREATE TYPE _offer AS (set_id integer, vertex bigint, rank integer);

CREATE TYPE _window AS (west float8, south float8, east float8, north float8);

-- A question, prepared once and carried through the walk.
CREATE TYPE _query AS (
    generation   integer,             -- NULL while the index is out of use
    west         float8,              -- every match touches this box; when relation is 'covers', lies in it
    south        float8,
    east         float8,
    north        float8,
    bounds       @postgis@.geometry,  -- the same box, for && and @
    relation     text,                -- 'covers', 'intersects' or 'near'
    index        _indexes,
    region       @postgis@.geometry,  -- NULL when the box is the whole question; the centre for 'near'
    distance     float8,
    pad          float8,              -- a match has all its points this close to the box,
    large_shapes bigint[],            -- unless it is one of these
    borders      float8[],            -- if the region has a cover: the borders between its columns,
    cover        integer[],           -- the keys at which it starts and stops, by turns,
    windows      _window[],           -- the same as boxes,
    blocks       bit varying,         -- and as blocks of cells, where walks are long
    cells_after  integer,             -- the box on the finest layer, if worked out: its columns hold the cells
    cells_up_to  integer,             -- between these two numbers
    low_row      integer,
    high_row     integer,
    grid         integer,
    sites        integer[],           -- the sites that match, if they have been listed
    goal         bigint,              -- the one vertex that `reaches` looks for
    goal_level   numeric
);

-- What a walk has to read next. A walk over the index alone does the first two, and the last two end a branch.
CREATE TYPE _walk_task AS ENUM (
    'node',      -- a vertex's row in the index
    'set',       -- a ranked set, up to a member's rank
    'location',  -- a vertex's location
    'vertex',    -- its location and its edges
    'edges',     -- its edges
    'cycle',     -- the vertices of a cycle that has no set
    'match',     -- nothing: the vertex matches, or its label proves that something beyond it does
    'miss'       -- nothing: the entry was tested in vain
);

-- Components that a build hands over, as an array per column.
CREATE TYPE _batch AS (
    ids bigint[], only_successors bigint[],
    levels integer[], sizes integer[], set_ids integer[], packed_sets integer[], ranks integer[]
);
