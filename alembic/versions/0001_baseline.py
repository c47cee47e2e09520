"""The graph and its SPA-Graph index. `docs/how-it-works.md` explains the private tables."""

from alembic import context, op

from georeach_pg.db.sources import render

revision = "0001"
down_revision = None

# Plain DDL, because SQLAlchemy would not qualify the geometry type with PostGIS's schema.
TABLES = """
CREATE TABLE @graph@.vertices (
    id    bigint CONSTRAINT vertices_pkey PRIMARY KEY,
    key   text CONSTRAINT vertices_key_key UNIQUE,
    geom  @postgis@.geometry,
    props jsonb NOT NULL DEFAULT '{}'
);
CREATE SEQUENCE @graph@._vertex_ids OWNED BY @graph@.vertices.id;

CREATE TABLE @graph@.edges (
    source bigint NOT NULL CONSTRAINT edges_source_fkey
           REFERENCES @graph@.vertices ON UPDATE CASCADE ON DELETE CASCADE,
    target bigint NOT NULL CONSTRAINT edges_target_fkey
           REFERENCES @graph@.vertices ON UPDATE CASCADE ON DELETE CASCADE,
    type   text NOT NULL DEFAULT '',
    props  jsonb NOT NULL DEFAULT '{}',
    CONSTRAINT edges_pkey PRIMARY KEY (source, target, type)
);
CREATE INDEX edges_target_idx ON @graph@.edges (target);

-- One row, read by every query and so rarely written.
CREATE TABLE @graph@._state (
    west            float8 NOT NULL DEFAULT 0,
    south           float8 NOT NULL DEFAULT 0,
    east            float8 NOT NULL DEFAULT 1,
    north           float8 NOT NULL DEFAULT 1,
    max_rmbr        float8 NOT NULL DEFAULT 1,
    shape_width     float8 NOT NULL DEFAULT 0,      -- no line or polygon is wider
    shape_height    float8 NOT NULL DEFAULT 0,      -- or taller
    srid            integer,                        -- NULL only until the routines are first installed
    grid            integer NOT NULL DEFAULT 1,
    max_reach_grids integer NOT NULL DEFAULT 0,
    merge_count     integer NOT NULL DEFAULT 0,
    wide_above      integer,                        -- out-edges that earn an exact set; NULL for none
    only_row        boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    geographic      boolean NOT NULL DEFAULT false,
    off_globe       boolean NOT NULL DEFAULT false, -- some location is beyond 180 or 90 degrees
    lean            boolean NOT NULL DEFAULT false, -- labels may leave work to exact sets and chains
    stale           boolean NOT NULL DEFAULT false, -- the index is not in use
    loose           boolean NOT NULL DEFAULT false, -- a build would tighten some labels
    layers          integer[] NOT NULL DEFAULT '{1}', -- the first cell number of each grid layer
    preset          text,
    requested       jsonb NOT NULL DEFAULT '{}',    -- the parameters given to the last build
    routines        text                            -- a digest of the installed routines
);
INSERT INTO @graph@._state DEFAULT VALUES;

-- A vertex with no row here is a sink. A cycle's level and label are on its representative's row.
CREATE TABLE @graph@._nodes (
    id         bigint PRIMARY KEY,
    component  bigint,   -- the representative, for a vertex on a cycle
    exit_id    bigint,   -- for a vertex with one successor: that successor, or the end of its chain
    chain      integer,
    rank       integer,  -- falls by one at each step along the chain
    exit_rank  integer,
    size       integer,  -- the cycle's members, on its representative
    exact_set  integer,
    has_exits  boolean,  -- the exact set may have some
    geob       boolean,
    level      numeric,  -- falls along every edge between components
    rmbr       @postgis@.geometry,
    reach_grid integer[]
);
-- Compressed cells would be inflated at every visit.
ALTER TABLE @graph@._nodes ALTER reach_grid SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160);
CREATE INDEX _nodes_members ON @graph@._nodes (component) WHERE component IS NOT NULL;
CREATE INDEX _nodes_cycles ON @graph@._nodes (size) WHERE size IS NOT NULL;
CREATE UNIQUE INDEX _nodes_owners ON @graph@._nodes (exact_set) WHERE exact_set IS NOT NULL;

-- The entries of exact sets and of chains, which share one sequence of numbers.
CREATE TABLE @graph@._places (
    vertex   bigint,
    x        float8,  -- the lower left corner of the vertex's envelope
    y        float8,
    set_id   integer,
    rank     integer NOT NULL,
    strip    smallint,
    is_shape boolean,
    is_exit  boolean NOT NULL,
    PRIMARY KEY (vertex, set_id)
);
CREATE SEQUENCE @graph@._set_ids AS integer OWNED BY @graph@._places.set_id;
-- The strip comes first: before version 17, the planner may ignore a list of values for a later column.
CREATE INDEX _places_located ON @graph@._places (strip, set_id, y, x, rank) WHERE strip IS NOT NULL;
CREATE INDEX _places_unlocated ON @graph@._places (set_id, is_exit) WHERE strip IS NULL;

-- One row, whose row lock serialises the graph's writers.
CREATE TABLE @graph@._writer (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    xact     xid8,
    started  timestamptz
);
INSERT INTO @graph@._writer DEFAULT VALUES;

-- One row, counting the write statements under way. Its key rises at every update, so that the
-- current version is found at once however many a long transaction has left behind.
CREATE TABLE @graph@._statements (
    tick     bigint PRIMARY KEY,
    first    bigint NOT NULL,  -- the tick at which the outermost statement began
    open     integer NOT NULL
);
INSERT INTO @graph@._statements VALUES (0, 0, 0);

-- Scratch space, empty between statements.
CREATE UNLOGGED TABLE @graph@._pending (
    run    bigint NOT NULL,
    source bigint NOT NULL,
    target bigint,  -- NULL when the change is to the location of the vertex `source`
    lost   @postgis@.geometry
);
CREATE INDEX _pending_run ON @graph@._pending (run);
CREATE UNLOGGED TABLE @graph@._queue (
    run       bigint NOT NULL,
    component bigint NOT NULL,
    gained    bigint,
    hops      integer NOT NULL,
    level     numeric NOT NULL
);
CREATE INDEX _queue_order ON @graph@._queue (run, level);
"""


def upgrade() -> None:
    target = context.config.attributes["target"]
    op.execute(render(TABLES, target.schema, target.postgis))
