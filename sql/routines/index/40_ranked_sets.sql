-- Reading ranked sets. A set belongs to its members: the components along a path, or one wide component.
-- Its entries are the vertices that they reach, each with the rank of the lowest member that does. An entry
-- is either expanded, and then its successors are entries of no higher rank, or an exit, where a walk goes on.

-- A large set is cut into vertical strips, each ordered by y, and has an odd number. A small one has one strip.
CREATE OR REPLACE FUNCTION _is_striped(set_id integer) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT set_id & 1 = 1
$$;

-- With 256 strips, a small window meets few entries that are beside it, and a wide one takes few descents.
CREATE OR REPLACE FUNCTION _all_strips() RETURNS smallint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ARRAY(SELECT generate_series(0, 255)::smallint)
$$;

-- The number of the set that lists the sites: the distinct locations that packed sets refer to. A site's
-- entry has the site's number for its rank, and names one of the vertices that lie there.
CREATE OR REPLACE FUNCTION _sites() RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT 1
$$;

-- The key of a location's entry: its point, or the first point of its shape.
CREATE OR REPLACE FUNCTION _key_point(geom @postgis@.geometry) RETURNS @postgis@.geometry
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN @postgis@.ST_GeometryType(geom) = 'ST_Point' THEN geom
                ELSE @postgis@.ST_GeometryN(@postgis@.ST_Points(geom), 1) END
$$;

CREATE OR REPLACE FUNCTION _strip(x float8, set_id integer, s _indexes) RETURNS smallint
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN _is_striped(set_id) THEN width_bucket(x, s.strips) WHEN x IS NOT NULL THEN 0 END::smallint
$$;

-- Where a vertex's entry stands in a set. No row if it has no location.
CREATE OR REPLACE FUNCTION _place(vertex bigint, set_id integer, s _indexes)
RETURNS TABLE (x float8, y float8, strip smallint, is_shape boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT @postgis@.ST_X(point), @postgis@.ST_Y(point), _strip(@postgis@.ST_X(point), set_id, s), is_shape
    FROM (SELECT _key_point(geom), @postgis@.ST_NPoints(geom) > 1 FROM _location(vertex) OFFSET 0) key (point, is_shape)
    OFFSET 0
$$;

-- What an exit keeps of its vertex: the set that it is a member of, and a box around it and all that it reaches.
-- The box is empty if there is no such location, and NULL if there is no telling: for a true B-vertex, and
-- inside a cycle, whose label is on another row.
CREATE OR REPLACE FUNCTION _exit_to(vertex bigint, gen integer)
RETURNS TABLE (bounds @postgis@.geometry, min_x float8, max_x float8, to_set integer, to_rank smallint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN is_bounded THEN coalesce(_diagonal_of(box), 'LINESTRING EMPTY') END,
           coalesce(CASE WHEN is_bounded THEN @postgis@.ST_XMin(box) END, '-Infinity'),
           coalesce(CASE WHEN is_bounded THEN @postgis@.ST_XMax(box) END, 'Infinity'), set_id, rank
    FROM (SELECT n.id IS NULL OR NOT _is_saturated(n.geob, n.rmbr) AS is_bounded,
                 _box_around(n.rmbr, coalesce(n.own_box, (SELECT l.geom FROM _location(vertex) l WHERE n.id IS NULL))) AS box,
                 n.set_id, CASE WHEN n.set_id IS NOT NULL THEN n.rank END AS rank
          FROM (SELECT) always LEFT JOIN _node(vertex, gen) n ON true OFFSET 0) target
$$;

CREATE OR REPLACE FUNCTION _entry(vertex bigint, set_id integer, gen integer)
RETURNS TABLE (rank integer, is_exit boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.rank, e.is_exit FROM _entries e
    WHERE e.vertex = _entry.vertex AND e.set_id = _entry.set_id AND e.generation = gen OFFSET 0
$$;

-- The sets in which the vertex is expanded.
CREATE OR REPLACE FUNCTION _sets_expanding(vertex bigint, gen integer) RETURNS TABLE (set_id integer, rank integer)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.set_id, e.rank FROM _entries e
    WHERE e.vertex = _sets_expanding.vertex AND e.generation = gen AND NOT e.is_exit AND e.set_id <> _sites()
    OFFSET 0
$$;

-- The exits that the member of this rank reaches, but for those whose boxes lie wholly west or east of a range.
-- The B-tree tests that several times as fast as && would.
CREATE OR REPLACE FUNCTION _exits(set_id integer, rank smallint, west float8, east float8, gen integer)
RETURNS TABLE (id bigint, bounds @postgis@.geometry, set_id integer, rank smallint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.vertex, e.bounds, e.to_set, e.to_rank FROM _entries e
    WHERE e.set_id = _exits.set_id AND e.generation = gen AND e.is_exit AND e.rank <= _exits.rank
      AND e.min_x <= east AND e.max_x >= west
$$;

-- Does the member of this rank reach the entry? For a site, the member's packed set says so.
CREATE OR REPLACE FUNCTION _is_reached(entry_rank integer, rank integer, site_ranks bytea) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN site_ranks IS NULL THEN entry_rank ELSE get_byte(site_ranks, entry_rank) END <= rank
$$;

-- The entries that the member of this rank reaches, and whose keys lie in the window.
CREATE OR REPLACE FUNCTION _entries_within(set_id integer, rank integer, site_ranks bytea, west float8, south float8,
                                           east float8, north float8, strips float8[], gen integer)
RETURNS TABLE (id bigint, x float8, y float8, is_shape boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.vertex, e.x, e.y, e.is_shape FROM _entries e
    WHERE e.strip = ANY (CASE WHEN _is_striped(_entries_within.set_id)
                              THEN (_all_strips())[width_bucket(west, strips) + 1 : width_bucket(east, strips) + 1]
                              ELSE '{0}' END)
      AND e.strip IS NOT NULL AND e.set_id = _entries_within.set_id AND e.generation = gen
      AND e.y >= south AND e.y <= north AND e.x >= west AND e.x <= east
      AND _is_reached(e.rank, _entries_within.rank, site_ranks)
$$;
