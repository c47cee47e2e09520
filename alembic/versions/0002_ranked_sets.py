"""Ranked sets, generations of the index, and a B-tree over the locations.

The index of format 0001 is not carried over, since that release could store a wrong one. The graph is
marked stale, with its parameters kept, and `env.py` builds a new index when it has a connection.
`docs/how-it-works.md` explains the private tables.
"""

from alembic import context, op

from georeach_pg.db.sources import render

revision = "0002"
down_revision = "0001"

# Users' views depend on these two, so they are emptied of their references rather than dropped.
# The private routines are named one by one, because a user's own may also start with an underscore.
FORGET_OLD_ROUTINES = """
CREATE OR REPLACE VIEW @graph@.labels AS
SELECT NULL::bigint AS id, NULL::text AS kind, NULL::boolean AS geob, NULL::@postgis@.geometry AS rmbr,
       NULL::integer[] AS reach_grid;
CREATE OR REPLACE VIEW @graph@.label_shapes AS
SELECT NULL::text AS fid, NULL::bigint AS id, NULL::text AS kind, NULL::integer AS cell,
       NULL::@postgis@.geometry AS geom;

SET LOCAL client_min_messages = warning;
DO $$
DECLARE
    old text;
BEGIN
    FOR old IN
        SELECT t.oid::regtype FROM pg_type t JOIN pg_class c ON c.relnamespace = t.typnamespace
        WHERE c.oid = '_state'::regclass AND t.typtype = 'c'
          AND t.typname IN ('_edge', '_query', '_window', '_batch')
    LOOP
        EXECUTE 'DROP TYPE ' || old || ' CASCADE';
    END LOOP;
    FOR old IN
        SELECT to_regprocedure(signature) FROM regexp_split_to_table('
            _absorb(int4,int8,int8[],int8,_state) _add_nodes(int8[]) _adjacent(int8,bool)
            _admit(int8,@postgis@.geometry,_state) _after_edges() _after_replicated_row() _after_truncate()
            _after_vertices() _all_strips() _analyze_if_grown() _arm_triggers() _before_write()
            _box(float8,float8,float8,float8,int4) _cell(@postgis@.geometry,_state)
            _cell_position(int4,_state) _chain_exit(int8,int4,int4) _check() _child_labels(int8,bool,int8[])
            _component(int8) _count_statement(int4) _default_srid() _descendants(int8)
            _dissolve(_nodes,int8[],numeric) _drop_sets(int8[]) _edge_estimate() _entry(int8,int4)
            _exits(int4) _few(int8) _fill_chains(int8[],int4[],int4[]) _fill_set(int8,int8,_state)
            _fill_sets(int8[],int8[],int8) _finish_build(int4,int4) _gather(int8,int4,bool,int8[],_state)
            _grid_line(int4,int4,float8,float8,int4) _in_graph_srid(@postgis@.geometry,_state)
            _is_behind(_state) _is_box(float8,float8,float8,float8) _is_mid_write()
            _is_near_on_globe(@postgis@.geometry,@postgis@.geometry,float8)
            _is_plain_point(@postgis@.geometry,_state) _is_saturated_cycle(int8,int4,int8[],_state)
            _is_wide(int8,bool,int4) _kind(@postgis@.geometry,int4[]) _label(int8,int4,bool,int8[],_state)
            _level_step(numeric,int4) _location(int8) _lock_graph() _meet(int8,int8,int8) _members(int8,bool)
            _merge_cells(int4[],_state) _merge_labels() _most_changes() _neighbours(int8,bool,bool)
            _note_locations(int8[],_state) _place(int8,bool,_state) _predecessors(int8)
            _rectangle(@postgis@.geometry,int4) _relation(text) _renumber_levels() _repair_chains(int8[])
            _repair_places(int8[],_state) _reset_index(jsonb,text,int4,float8[],int4,float8,int4) _routines()
            _saturate(int8) _set_grid(int4,float8[]) _set_srid(int4) _sets_expanding(int8)
            _shrink_set(int4,int8,int8[],_state) _side(int4,int4) _slot(float8,float8,float8,int4)
            _strip(float8,_state) _strips(float8,float8,_state) _successors(int8)
            _survives(bool,@postgis@.geometry,int4[],@postgis@.box3d) _targets(int8,bool) _unarmed_triggers()
            _unknown_vertex(int8)', '[[:space:]]+') signature
        WHERE signature <> '' AND to_regprocedure(signature) IS NOT NULL
    LOOP
        EXECUTE 'DROP FUNCTION IF EXISTS ' || old || ' CASCADE';  -- takes the triggers along
    END LOOP;
END $$;

DROP TABLE @graph@._nodes, @graph@._places, @graph@._statements, @graph@._pending, @graph@._queue;
"""

# Plain DDL, because SQLAlchemy would not qualify the geometry type with PostGIS's schema.
INDEX = """
-- A row per generation of the index. Queries use the live one; a build fills another beside it.
CREATE TABLE @graph@._indexes (
    generation      integer PRIMARY KEY,
    srid            integer NOT NULL,                -- with geographic, a copy that saves queries a lookup
    west            float8 NOT NULL DEFAULT 0,       -- the grid's extent
    south           float8 NOT NULL DEFAULT 0,
    east            float8 NOT NULL DEFAULT 1,
    north           float8 NOT NULL DEFAULT 1,
    max_rmbr        float8 NOT NULL,
    grid            integer NOT NULL,
    max_reach_grids integer NOT NULL,
    merge_count     integer NOT NULL,
    wide_above      integer,                         -- out-edges that earn a ranked set; NULL for no sets
    usual_size      smallint NOT NULL DEFAULT 0,     -- the size class that nearly all locations are within
    geographic      boolean NOT NULL,
    live            boolean NOT NULL DEFAULT false,
    budgeted        boolean NOT NULL DEFAULT false,  -- labels may leave work to the ranked sets
    short_walks     boolean NOT NULL DEFAULT false,  -- the ranked sets leave a walk only a few steps
    mostly_wide     boolean NOT NULL DEFAULT false,  -- most nodes belong to wide components with sets
    few_forks       boolean NOT NULL DEFAULT false,  -- most walks need only nodes and ranked sets
    stale           boolean NOT NULL DEFAULT false,  -- neither used nor maintained
    bulk            boolean NOT NULL DEFAULT false,  -- stale because begin_bulk asked for it
    loose           boolean NOT NULL DEFAULT false,  -- a build would tighten some labels
    built_at        timestamptz,
    build_seconds   float8,
    built_edges     bigint,
    changes_before  bigint NOT NULL DEFAULT 0,       -- _change_count and _wear_count when it went live
    wear_before     bigint NOT NULL DEFAULT 0,
    packed_below    numeric,                         -- packed sets hold for members under this level
    disturbed       @postgis@.geometry,              -- and for all, outside this box around what has changed
    catalog_mark    bigint[],                        -- the state of the triggers that it was kept up by
    layers          integer[] NOT NULL DEFAULT '{1}', -- the first cell number of each layer of the grid
    strips          float8[] NOT NULL DEFAULT '{}',  -- the borders between the strips of a ranked set
    preset          text,
    requested       jsonb NOT NULL DEFAULT '{}'      -- the parameters that its build was given
);
-- Every query reads the live row, which must therefore be neither compressed nor stored out of line.
ALTER TABLE @graph@._indexes ALTER strips SET STORAGE PLAIN, SET (toast_tuple_target = 8160);
CREATE UNIQUE INDEX _indexes_live ON @graph@._indexes (live) WHERE live;
CREATE SEQUENCE @graph@._generations AS integer OWNED BY @graph@._indexes.generation;

INSERT INTO @graph@._indexes (generation, live, stale, srid, geographic, west, south, east, north, max_rmbr,
                              grid, max_reach_grids, merge_count, layers, preset, requested)
SELECT 0, true, true, srid, geographic, west, south, east, north, max_rmbr,
       grid, max_reach_grids, merge_count, layers, preset, requested
FROM @graph@._state WHERE srid IS NOT NULL;

-- What is left is the SRID, whether it is lon/lat, and the digest of the routines.
ALTER TABLE @graph@._state
    DROP west, DROP south, DROP east, DROP north, DROP max_rmbr, DROP shape_width, DROP shape_height,
    DROP grid, DROP max_reach_grids, DROP merge_count, DROP wide_above, DROP off_globe, DROP lean, DROP stale,
    DROP loose, DROP layers, DROP preset, DROP requested;

-- A row per vertex with out-edges. A cycle's level, label and set are on its representative's row.
CREATE TABLE @graph@._nodes (
    id             bigint,
    component      bigint,    -- the representative, for a vertex on a cycle
    only_successor bigint,    -- if given, where the vertex's one edge ends
    generation     integer,
    size           integer,   -- the cycle's vertices, on its representative
    set_id         integer,   -- the ranked set that it is a member of
    packed_set     integer,   -- or else the packed one
    rank           smallint,  -- 0 for a wide component; along a path, from 1 at its lower end
    geob           boolean,
    level          numeric,   -- falls along every edge between components
    own_box        @postgis@.geometry,  -- its own point, or the diagonal of its own shape
    rmbr           @postgis@.geometry,
    reach_grid     integer[],
    PRIMARY KEY (id, generation)
);
-- Compressed cells would be inflated at every visit.
ALTER TABLE @graph@._nodes ALTER reach_grid SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160);
CREATE INDEX _nodes_members ON @graph@._nodes (component, generation) WHERE component IS NOT NULL;
CREATE INDEX _nodes_cycles ON @graph@._nodes (size) WHERE size IS NOT NULL;

-- What the members of each ranked set reach.
CREATE TABLE @graph@._entries (
    vertex     bigint,
    x          float8,    -- a point of the vertex's location; NULL for an exit
    y          float8,
    min_x      float8,    -- the range of x of an exit's bounds, which is infinite if they have none
    max_x      float8,
    set_id     integer,
    generation integer,
    rank       integer NOT NULL,  -- of the lowest member that reaches the vertex
    strip      smallint,
    is_shape   boolean,
    is_exit    boolean NOT NULL,
    to_set     integer,   -- the set that an exit is a member of, and its rank there
    to_rank    smallint,
    bounds     @postgis@.geometry, -- around an exit and all that it reaches; NULL for anywhere
    CONSTRAINT _entries_pkey PRIMARY KEY (vertex, set_id, generation)
);
-- The strip comes first: before version 17, the planner may ignore a list of values for a later column.
CREATE INDEX _entries_located ON @graph@._entries (strip, set_id, generation, y, x, rank)
    INCLUDE (is_shape, vertex) WHERE strip IS NOT NULL;
CREATE INDEX _entries_exits ON @graph@._entries (set_id, generation, rank, min_x, max_x)
    INCLUDE (vertex, to_set, to_rank, bounds) WHERE is_exit;
CREATE INDEX _entries_unlocated ON @graph@._entries (set_id, generation) WHERE strip IS NULL;
-- A build numbers its sets upwards from 1. These numbers are for the sets that writes make.
CREATE SEQUENCE @graph@._set_ids AS integer INCREMENT -1 MINVALUE -1000000000 CYCLE
    OWNED BY @graph@._entries.set_id;

-- A byte per site: the rank of the lowest member that reaches it, or 255.
CREATE TABLE @graph@._packed_sets (
    id         integer,
    generation integer,
    ranks      bytea NOT NULL,
    PRIMARY KEY (id, generation)
);
ALTER TABLE @graph@._packed_sets ALTER ranks SET STORAGE EXTERNAL, SET (toast_tuple_target = 8160);

-- Every location by size class, band of x, y and x. The planner uses it only for the very same
-- expressions, which `_location_keys` in sql/routines/graph repeats and explains.
CREATE INDEX _vertices_located ON @graph@.vertices (
    ((CASE WHEN geom OPERATOR(@postgis@.@) 'LINESTRING(-180 -90, 180 90)'::@postgis@.geometry
           THEN 0 ELSE 100 END
      + CASE WHEN @postgis@.ST_NPoints(geom) = 1 THEN 0 ELSE width_bucket(
                 greatest(@postgis@.ST_XMax(geom) - @postgis@.ST_XMin(geom),
                          @postgis@.ST_YMax(geom) - @postgis@.ST_YMin(geom)),
                 '{0,1e-5,1e-4,1e-3,1e-2,0.1,1,10,100,1e3,1e4,1e5,1e6,1e7}'::float8[]) END)::smallint),
    (floor(8 * least(greatest(@postgis@.ST_XMin(geom), -360), 360)
           + (least(greatest(@postgis@.ST_XMin(geom), -1e12), 1e12) + 360) / 8192)::integer),
    (@postgis@.ST_YMin(geom)),
    (@postgis@.ST_XMin(geom))
) WHERE geom IS NOT NULL;
"""

WRITING = """
-- A row for the write statements under way in a transaction. It is deleted when the last one ends.
CREATE UNLOGGED TABLE @graph@._statements (
    run         bigint NOT NULL,
    open        integer NOT NULL,
    has_changes boolean NOT NULL DEFAULT false
);

-- A row for a transaction that repairs the index when it commits, which also deletes the row.
CREATE TABLE @graph@._deferred (xact xid8 PRIMARY KEY, run bigint NOT NULL);

-- Changes that wait for the end of a statement or a transaction or, in run 0, for a build to catch up.
CREATE UNLOGGED TABLE @graph@._changes (
    run        bigint NOT NULL,
    is_cut_off boolean NOT NULL,
    sources    bigint[] NOT NULL,
    targets    bigint[] NOT NULL,
    moved      bigint[] NOT NULL,
    lost       @postgis@.geometry
);
CREATE INDEX _changes_run ON @graph@._changes (run);
CREATE SEQUENCE @graph@._runs OWNED BY @graph@._changes.run;

-- The components whose labels a repair has yet to look at.
CREATE UNLOGGED TABLE @graph@._queue (
    run       bigint NOT NULL,
    component bigint NOT NULL,
    gained    bigint,
    hops      integer NOT NULL,
    level     numeric NOT NULL
);
CREATE INDEX _queue_order ON @graph@._queue (run, level);

-- It has no rows. A build that runs beside the writers locks it.
CREATE TABLE @graph@._build_lock ();

-- Sequences serve as numbers that every snapshot sees alike, and that change without leaving dead rows.
CREATE SEQUENCE @graph@._build_lease MINVALUE 0;
CREATE SEQUENCE @graph@._change_count MINVALUE 0;
CREATE SEQUENCE @graph@._wear_count MINVALUE 0;
CREATE SEQUENCE @graph@._highest_id MINVALUE 0;  -- of any vertex so far
SELECT setval('_build_lease', 0), setval('_change_count', 0), setval('_wear_count', 0),
       setval('_highest_id', (SELECT greatest(max(v.id), 0) FROM @graph@.vertices v));
"""

ATTACHING = """
-- At most one row, for a graph that follows an application's tables or once did.
CREATE TABLE @graph@._attachment (
    only_row    boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    phase       text NOT NULL CHECK (phase IN ('filling', 'following', 'detached')),
    settings    text NOT NULL,                    -- a digest of the tables and their settings
    enums       regtype[] NOT NULL DEFAULT '{}',  -- the enum types of followed columns
    enum_labels text[] NOT NULL DEFAULT '{}',     -- their labels when the rows were last compared
    left_as     numeric                           -- a digest of the graph when it was detached
);
CREATE SEQUENCE @graph@._entry_numbers CACHE 64 OWNED BY @graph@._attachment.only_row;

-- The attached tables and their partitions. Two writers may both record a new partition.
CREATE TABLE @graph@._followed (
    relation regclass NOT NULL,
    root     regclass NOT NULL,  -- the attached table
    name     text NOT NULL,      -- for messages after the relation is dropped
    proof    text,               -- its _proof() when its rows were last compared
    entry    bigint PRIMARY KEY DEFAULT nextval('_entry_numbers')
);
CREATE INDEX _followed_relation ON @graph@._followed (relation);

-- The ledgers: how many rows of each relation stand for this vertex, or for this edge.
CREATE TABLE @graph@._vertex_ledger (
    id       bigint,
    entry    bigint DEFAULT nextval('_entry_numbers'),
    copies   bigint NOT NULL,
    relation regclass NOT NULL,
    key      text,
    geom     bytea,  -- as EWKB, which compares exactly, and in the table's own coordinate system
    props    jsonb NOT NULL,
    PRIMARY KEY (id, entry)
);
CREATE INDEX _vertex_ledger_relation ON @graph@._vertex_ledger (relation);
CREATE TABLE @graph@._edge_ledger (
    source   bigint,
    target   bigint,
    entry    bigint DEFAULT nextval('_entry_numbers'),
    copies   bigint NOT NULL,
    relation regclass NOT NULL,
    type     text NOT NULL,
    props    jsonb NOT NULL,
    PRIMARY KEY (source, target, entry)
);
CREATE INDEX _edge_ledger_target ON @graph@._edge_ledger (target, source);
CREATE INDEX _edge_ledger_relation ON @graph@._edge_ledger (relation);

-- The vertices and edges that a transaction has to settle when it commits.
CREATE UNLOGGED TABLE @graph@._held (
    holder   xid8 NOT NULL,
    source   bigint,  -- NULL when the row only asks for the graph's lock
    target   bigint,  -- NULL when the change is to the vertex `source`
    reshapes boolean NOT NULL  -- false when a vertex only changed its values
);
CREATE INDEX _held_holder ON @graph@._held (holder);
"""

RIGHTS = """
-- The record of the private relations, and of all routines, that are ours rather than the user's.
CREATE TABLE @graph@._own_objects (
    kind        text CHECK (kind IN ('TABLE', 'SEQUENCE', 'FUNCTION')),
    name        text,
    for_readers boolean NOT NULL,
    PRIMARY KEY (kind, name)
);
INSERT INTO @graph@._own_objects
SELECT 'TABLE', unnest('{_alembic_version, _state, _indexes, _nodes, _entries, _packed_sets,
                         _deferred, _own_objects, _attachment, _followed, _vertex_ledger, _edge_ledger,
                         index_status}'::text[]), true
UNION ALL
SELECT 'TABLE', unnest('{_writer, _statements, _changes, _queue, _build_lock, _held}'::text[]), false
UNION ALL
SELECT 'SEQUENCE', unnest('{_vertex_ids, _generations, _set_ids, _runs, _build_lease, _change_count,
                            _wear_count, _highest_id, _entry_numbers}'::text[]), false;

-- The index describes every row, so a role that may see only some of them must not read it.
DO $$
DECLARE
    private text;
BEGIN
    FOREACH private IN ARRAY '{_indexes, _nodes, _entries, _packed_sets,
                               _changes, _vertex_ledger, _edge_ledger}'::text[] LOOP
        EXECUTE 'ALTER TABLE ' || private || ' ENABLE ROW LEVEL SECURITY';
        EXECUTE 'CREATE POLICY whole_graph_only ON ' || private || ' FOR SELECT USING (NOT ('
            || 'row_security_active(''vertices''::regclass) OR row_security_active(''edges''::regclass)))';
    END LOOP;
END $$;

-- A role that could read every private table is one that takes backups, and must go on being able to.
DO $$
DECLARE
    backup text;
BEGIN
    FOR backup IN
        SELECT a.grantee::regrole FROM pg_class c, aclexplode(c.relacl) a
        WHERE c.oid = '_writer'::regclass AND a.privilege_type = 'SELECT' AND a.grantee NOT IN (0, c.relowner)
    LOOP
        EXECUTE 'GRANT SELECT ON ' || (SELECT string_agg(name, ', ') FROM _own_objects
                                       WHERE to_regclass(name) IS NOT NULL) || ' TO ' || backup;
    END LOOP;
    SELECT string_agg(r.rolname, ', ') INTO backup FROM pg_roles r, pg_class c
    WHERE c.oid = '_writer'::regclass AND r.rolcanlogin AND NOT r.rolbypassrls
      AND has_table_privilege(r.oid, c.oid, 'SELECT') AND NOT pg_has_role(r.oid, c.relowner, 'USAGE');
    IF backup IS NOT NULL AND EXISTS (SELECT FROM _indexes) THEN
        RAISE WARNING USING MESSAGE = 'the policies on the index will stop pg_dump run by ' || backup,
            HINT = 'Add --enable-row-security to such backups, or give the role BYPASSRLS.';
    END IF;
END $$;
"""


def upgrade() -> None:
    target = context.config.attributes["target"]
    for statements in (FORGET_OLD_ROUTINES, INDEX, WRITING, ATTACHING, RIGHTS):
        op.execute(render(statements, target.schema, target.postgis))
