-- Reading the condensation: the graph with each cycle drawn together into one component.

-- No row for a sink.
CREATE OR REPLACE FUNCTION _node(vertex bigint, gen integer) RETURNS SETOF _nodes
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM _nodes n WHERE n.id = vertex AND n.generation = gen OFFSET 0
$$;

-- Is this a true B-vertex, whose label says that it may reach a location anywhere?
CREATE OR REPLACE FUNCTION _is_saturated(geob boolean, rmbr @postgis@.geometry) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT geob AND rmbr IS NULL
$$;

-- The component of a vertex, with its label, and the vertex's own box. No row for a sink.
CREATE OR REPLACE FUNCTION _component(vertex bigint, gen integer)
RETURNS TABLE (id bigint, size integer, level numeric, set_id integer, rank smallint,
               geob boolean, rmbr @postgis@.geometry, reach_grid integer[], own_box @postgis@.geometry)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    -- The other vertices of a cycle have none of these values, so coalesce picks the representative's.
    SELECT coalesce(n.component, n.id), coalesce(r.size, n.size), coalesce(r.level, n.level),
           coalesce(r.set_id, n.set_id), coalesce(r.rank, n.rank),
           coalesce(r.geob, n.geob), coalesce(r.rmbr, n.rmbr), coalesce(r.reach_grid, n.reach_grid), n.own_box
    FROM _nodes n
    LEFT JOIN LATERAL (SELECT * FROM _nodes r
                       WHERE n.component <> n.id AND r.id = n.component AND r.generation = gen OFFSET 0) r ON true
    WHERE n.id = vertex AND n.generation = gen
    OFFSET 0
$$;

-- The vertices of a component.
CREATE OR REPLACE FUNCTION _vertices_of(component bigint, cyclic boolean, gen integer) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT component
    UNION ALL
    (SELECT n.id FROM _nodes n
     WHERE cyclic AND n.component = _vertices_of.component AND n.generation = gen
       AND n.id <> n.component AND _expect_few(n.id)
     OFFSET 0)
$$;

-- The far end of every edge from a vertex of the component, whether or not it leaves the component.
CREATE OR REPLACE FUNCTION _targets(component bigint, cyclic boolean, gen integer) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT t.id FROM _vertices_of(component, cyclic, gen) m, _successors(m.id) t
$$;

-- A component's children (forward) or parents, once per edge. `via` is its own vertex at that edge.
CREATE OR REPLACE FUNCTION _neighbours(component bigint, cyclic boolean, forward boolean, gen integer)
RETURNS TABLE (id bigint, size integer, level numeric, saturated boolean, via bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT c.id, c.size, c.level, _is_saturated(c.geob, c.rmbr), m.id
    FROM _vertices_of(component, cyclic, gen) m, _adjacent(m.id, forward) a, _component(a.id, gen) c
    WHERE c.id <> component
$$;

-- Does the component have more than `most` out-edges? Reads no more than that many.
CREATE OR REPLACE FUNCTION _is_wide(component bigint, cyclic boolean, most integer, gen integer) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN EXISTS (SELECT FROM _targets(component, cyclic, gen) OFFSET most);
END $$;
