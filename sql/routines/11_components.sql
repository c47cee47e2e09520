-- Reading the condensation: the graph with each cycle drawn together into one component.

-- Always true, but the planner expects few rows to pass. A recursive query clears a hash table of its
-- estimated size at every call, and one hub or giant cycle in the statistics would make that megabytes.
CREATE OR REPLACE FUNCTION _few(id bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT id - id = 0 AND id # id = 0
$$;

-- The component of a vertex, with its label. No row for a sink that never had an out-edge.
CREATE OR REPLACE FUNCTION _component(vertex bigint)
RETURNS TABLE (id bigint, size integer, level numeric, exact_set integer, chain integer,
               geob boolean, rmbr @postgis@.geometry, reach_grid integer[])
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    -- A member's own row has none of these values, so coalesce picks the representative's.
    SELECT coalesce(n.component, n.id), coalesce(n.size, r.size), coalesce(n.level, r.level),
           coalesce(n.exact_set, r.exact_set), CASE WHEN r.id IS NULL THEN n.chain ELSE r.chain END,
           coalesce(n.geob, r.geob), coalesce(n.rmbr, r.rmbr), coalesce(n.reach_grid, r.reach_grid)
    FROM _nodes n
    LEFT JOIN LATERAL (SELECT * FROM _nodes r WHERE n.component <> n.id AND r.id = n.component OFFSET 0) r ON true
    WHERE n.id = vertex
    OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _members(component bigint, cyclic boolean) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT component
    UNION ALL
    (SELECT n.id FROM _nodes n
     WHERE cyclic AND n.component = _members.component AND n.id <> n.component AND _few(n.id) OFFSET 0)
$$;

CREATE OR REPLACE FUNCTION _successors(vertex bigint) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.target FROM edges e WHERE e.source = vertex AND _few(e.target) OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _predecessors(vertex bigint) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.source FROM edges e WHERE e.target = vertex AND _few(e.source) OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _adjacent(vertex bigint, forward boolean) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT id FROM _successors(vertex) WHERE forward
    UNION ALL
    SELECT id FROM _predecessors(vertex) WHERE NOT forward
$$;

-- The far end of every edge that leaves a member, whether or not it leaves the component.
CREATE OR REPLACE FUNCTION _targets(component bigint, cyclic boolean) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT t.id FROM _members(component, cyclic) m, _successors(m.id) t
$$;

-- A component's children (forward) or parents, once per edge. `via` is the member at the near end.
CREATE OR REPLACE FUNCTION _neighbours(component bigint, cyclic boolean, forward boolean)
RETURNS TABLE (id bigint, size integer, level numeric, saturated boolean, via bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT c.id, c.size, c.level, c.geob AND c.rmbr IS NULL, m.id
    FROM _members(component, cyclic) m, _adjacent(m.id, forward) a, _component(a.id) c
    WHERE c.id <> component
$$;

-- Does the component have more than `most` out-edges? Reads no more than that many.
CREATE OR REPLACE FUNCTION _is_wide(component bigint, cyclic boolean, most integer) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM _targets(component, cyclic) OFFSET most);
END $$;

CREATE OR REPLACE FUNCTION _location(vertex bigint) RETURNS TABLE (geom @postgis@.geometry)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT v.geom FROM vertices v WHERE v.id = vertex AND NOT @postgis@.ST_IsEmpty(v.geom) OFFSET 0
$$;
