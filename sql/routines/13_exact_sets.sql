-- Exact sets: a wide component keeps the vertices that it reaches in _places, so that a query
-- settles it with one range probe. An entry is either expanded, and then all its successors are
-- entries too, or an exit, where the walk goes on. Another set's owner is always an exit, which is
-- why the fringe around a giant cycle does not copy the cycle's set.

-- Sets are cut into vertical strips, each ordered by y. A chain is short, and has one strip.
CREATE OR REPLACE FUNCTION _strip(x float8, s _state) RETURNS integer
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT _slot(x, s.west, s.east, 256)
$$;

CREATE OR REPLACE FUNCTION _all_strips() RETURNS smallint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT ARRAY(SELECT generate_series(0, 255)::smallint)
$$;

-- The key of a vertex's entry. No row if it has no location.
CREATE OR REPLACE FUNCTION _place(vertex bigint, chained boolean, s _state)
RETURNS TABLE (x float8, y float8, strip smallint, is_shape boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT x, y, CASE WHEN chained THEN 0 ELSE _strip(x, s) END::smallint, is_shape
    FROM (SELECT @postgis@.ST_XMin(geom) AS x, @postgis@.ST_YMin(geom) AS y,
                 @postgis@.ST_NPoints(geom) > 1 AS is_shape
          FROM _location(vertex) OFFSET 0) corner
    OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _entry(vertex bigint, set_id integer) RETURNS TABLE (is_exit boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT p.is_exit FROM _places p WHERE p.vertex = _entry.vertex AND p.set_id = _entry.set_id OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _exits(set_id integer) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT p.vertex FROM _places p
    WHERE p.set_id = _exits.set_id AND p.strip IS NULL AND p.is_exit AND _few(p.vertex) OFFSET 0
$$;

-- The exact sets, with their owners, in which the vertex is expanded.
CREATE OR REPLACE FUNCTION _sets_expanding(vertex bigint) RETURNS TABLE (set_id integer, owner bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT p.set_id, o.id
    FROM _places p, LATERAL (SELECT o.id FROM _nodes o WHERE o.exact_set = p.set_id OFFSET 0) o
    WHERE p.vertex = _sets_expanding.vertex AND NOT p.is_exit
    OFFSET 0
$$;

-- Add the frontier and what it reaches. Once `room` entries are added, the rest become exits.
-- The owner's members are always expanded. Returns the number added.
CREATE OR REPLACE FUNCTION _absorb(the_set integer, owner bigint, frontier bigint[], room bigint, s _state)
RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    total bigint := 0;
    added bigint;
    expanded bigint[];
    any_exit boolean;
BEGIN
    WHILE cardinality(frontier) > 0 LOOP
        WITH fresh AS MATERIALIZED (
            SELECT f.id, c.id IS NOT NULL AS has_edges,
                   coalesce(c.id <> owner AND (c.exact_set IS NOT NULL OR total >= room), false) AS is_exit
            FROM (SELECT unnest(frontier)) f (id)
            LEFT JOIN _component(f.id) c ON true
            WHERE NOT EXISTS (SELECT FROM _entry(f.id, the_set))),
        stored AS (
            INSERT INTO _places (vertex, set_id, rank, is_exit, x, y, strip, is_shape)
            SELECT f.id, the_set, 0, f.is_exit, p.x, p.y, p.strip, p.is_shape
            FROM fresh f LEFT JOIN _place(f.id, false, s) p ON NOT f.is_exit)
        SELECT count(*), array_agg(f.id) FILTER (WHERE f.has_edges AND NOT f.is_exit), bool_or(f.is_exit)
        INTO added, expanded, any_exit FROM fresh f;
        IF any_exit THEN
            UPDATE _nodes SET has_exits = true WHERE id = owner AND has_exits IS NULL;
        END IF;
        total := total + added;
        EXIT WHEN expanded IS NULL;
        frontier := (SELECT array_agg(DISTINCT t.id) FROM unnest(expanded) e, _successors(e) t);
    END LOOP;
    RETURN total;
END $$;

-- Fill the set of a component that has just been given one.
CREATE OR REPLACE FUNCTION _fill_set(owner bigint, room bigint, s _state) RETURNS bigint
LANGUAGE plpgsql AS $$
DECLARE
    c record;
    members bigint[];
BEGIN
    SELECT * INTO c FROM _component(owner);
    members := (SELECT array_agg(id ORDER BY id) FROM _members(owner, c.size IS NOT NULL));
    INSERT INTO _places (vertex, set_id, rank, is_exit, x, y, strip, is_shape)
    SELECT m, c.exact_set, 0, false, p.x, p.y, p.strip, p.is_shape FROM unnest(members) m LEFT JOIN _place(m, false, s) p ON true;
    RETURN cardinality(members) + _absorb(c.exact_set, owner, (
        SELECT array_agg(DISTINCT t.id) FROM unnest(members) m, _successors(m) t
        WHERE members[width_bucket(t.id, (SELECT members))] IS DISTINCT FROM t.id
    ), room - cardinality(members), s);
END $$;

CREATE OR REPLACE FUNCTION _drop_sets(owners bigint[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    owner record;
BEGIN
    FOR owner IN SELECT n.id, n.exact_set FROM _nodes n WHERE n.id = ANY (owners) AND n.exact_set + 0 > 0 LOOP
        DELETE FROM _places p WHERE p.set_id = owner.exact_set AND p.strip = ANY (_all_strips()) AND p.strip IS NOT NULL;
        DELETE FROM _places p WHERE p.set_id = owner.exact_set AND p.strip IS NULL;
        UPDATE _nodes n SET exact_set = NULL, has_exits = NULL WHERE n.id = owner.id;
    END LOOP;
END $$;

-- The doubted entries lost an in-edge. Delete what hangs on them, then put back whatever still has
-- an expanded predecessor. One with such a predecessor in another component is spared at once:
-- if that predecessor falls, this entry falls with it.
CREATE OR REPLACE FUNCTION _shrink_set(the_set integer, owner bigint, doubted bigint[], s _state) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    fallen bigint[];
BEGIN
    fallen := ARRAY(
        WITH RECURSIVE falling (id, is_exit) AS (
            SELECT d.id, e.is_exit
            FROM unnest(doubted) d(id) CROSS JOIN _entry(d.id, the_set) e LEFT JOIN _component(d.id) c ON true
            WHERE c.id IS DISTINCT FROM owner AND NOT EXISTS (
                SELECT FROM _predecessors(d.id) p, _entry(p.id, the_set) pe, _component(p.id) pc
                WHERE NOT pe.is_exit AND pc.id IS DISTINCT FROM c.id OFFSET 0)
            UNION
            SELECT t.id, e.is_exit
            FROM falling f CROSS JOIN _successors(f.id) t CROSS JOIN _entry(t.id, the_set) e
            LEFT JOIN _component(t.id) c ON true
            WHERE NOT f.is_exit AND c.id IS DISTINCT FROM owner)
        SELECT id FROM falling);
    IF cardinality(fallen) > 0 THEN
        DELETE FROM _places p WHERE p.vertex = ANY (fallen) AND p.set_id + 0 = the_set;
        PERFORM _absorb(the_set, owner, ARRAY(
            SELECT f FROM unnest(fallen) f
            WHERE EXISTS (SELECT FROM _predecessors(f) p, _entry(p.id, the_set) e WHERE NOT e.is_exit OFFSET 0)
        ), cardinality(fallen), s);
    END IF;
END $$;

-- Bring every exact set up to date. `joined` are the vertices that have just moved into a cycle.
CREATE OR REPLACE FUNCTION _repair_sets(added _edge[], removed _edge[], joined bigint[], s _state) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    work record;
BEGIN
    IF cardinality(joined) > 0 THEN
        FOR work IN
            SELECT c.exact_set, c.id AS owner, array_agg(DISTINCT j) AS members
            FROM unnest(joined) j, _component(j) c WHERE c.exact_set IS NOT NULL GROUP BY 1, 2
        LOOP
            DELETE FROM _places p WHERE p.vertex = ANY (work.members) AND p.set_id + 0 = work.exact_set AND p.is_exit;
            PERFORM _absorb(work.exact_set, work.owner, work.members, 4096 + 16 * cardinality(work.members), s);
        END LOOP;
    END IF;

    IF cardinality(removed) > 0 THEN
        FOR work IN
            SELECT x.set_id, x.owner, array_agg(DISTINCT e.target) AS targets
            FROM unnest(removed) e, _sets_expanding(e.source) x GROUP BY 1, 2
        LOOP
            PERFORM _shrink_set(work.set_id, work.owner, work.targets, s);
        END LOOP;
    END IF;

    IF cardinality(added) > 0 THEN
        FOR work IN
            SELECT x.set_id, x.owner, array_agg(DISTINCT e.target) AS targets
            FROM unnest(added) e, _sets_expanding(e.source) x GROUP BY 1, 2
        LOOP
            PERFORM _absorb(work.set_id, work.owner, work.targets, 4096 + 16 * cardinality(work.targets), s);
        END LOOP;

        -- Lowest first, so that a new set stops at the new sets below it.
        FOR work IN
            SELECT c.id, c.size
            FROM (SELECT DISTINCT c.id, c.size, c.level FROM unnest(added) e, _component(e.source) c
                  WHERE c.exact_set IS NULL OFFSET 0) c
            WHERE _is_wide(c.id, c.size IS NOT NULL, s.wide_above)
            ORDER BY c.level
        LOOP
            UPDATE _nodes n SET exact_set = nextval('_set_ids') WHERE n.id = work.id;
            PERFORM _fill_set(work.id, 16::bigint * (s.wide_above + coalesce(work.size, 0)), s);
        END LOOP;
    END IF;
END $$;
