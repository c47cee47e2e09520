-- Reading the user's two tables.
--
-- Users may add columns of any name to them, and in a query a column hides an argument or clashes with a
-- variable. So no routine reads the tables but through these two functions, whose columns are fixed.

CREATE OR REPLACE FUNCTION _vertices() RETURNS TABLE (id bigint, key text, geom @postgis@.geometry, props jsonb)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT v.id, v.key, v.geom, v.props FROM vertices v
$$;

CREATE OR REPLACE FUNCTION _edges() RETURNS TABLE (source bigint, target bigint, type text, props jsonb)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.source, e.target, e.type, e.props FROM edges e
$$;

-- True, or else an error. On a graph that follows an application's tables, attach/ redefines this and the two above.
CREATE OR REPLACE FUNCTION _tables_are_followed() RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT true
$$;

-- Always true, but the planner expects few rows to pass. A recursive query clears a hash table of its
-- estimated size at every call, and one hub or giant cycle in the statistics would make that megabytes.
CREATE OR REPLACE FUNCTION _expect_few(id bigint) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT id - id = 0 AND id # id = 0
$$;

CREATE OR REPLACE FUNCTION _successors(vertex bigint) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.target FROM _edges() e WHERE e.source = vertex AND _expect_few(e.target) OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _predecessors(vertex bigint) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT e.source FROM _edges() e WHERE e.target = vertex AND _expect_few(e.source) OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _adjacent(vertex bigint, forward boolean) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT id FROM _successors(vertex) WHERE forward
    UNION ALL
    SELECT id FROM _predecessors(vertex) WHERE NOT forward
$$;

-- Has a row if there is such an edge. Given two equalities, the planner may read all the edges into a hub.
CREATE OR REPLACE FUNCTION _edge_between(tail bigint, head bigint) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT next.target
    FROM (SELECT e.source, e.target FROM _edges() e WHERE (e.source, e.target) >= (tail, head) ORDER BY 1, 2 LIMIT 1) next
    WHERE next.source = tail AND next.target = head
$$;

-- No row if the vertex has no location.
CREATE OR REPLACE FUNCTION _location(vertex bigint) RETURNS TABLE (geom @postgis@.geometry)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT v.geom FROM _vertices() v WHERE v.id = vertex AND NOT @postgis@.ST_IsEmpty(v.geom) OFFSET 0
$$;

CREATE OR REPLACE FUNCTION _unknown_vertex(vertex bigint) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE 'there is no vertex with id %', vertex USING ERRCODE = 'GR001',
        HINT = 'Pass an id from the vertices table, or vid(''its key'') for a named vertex.';
END $$;

-- True, or else an error.
CREATE OR REPLACE FUNCTION _require_vertex(vertex bigint) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    PERFORM FROM _vertices() v WHERE v.id = vertex;
    IF NOT FOUND THEN
        PERFORM _unknown_vertex(vertex);
    END IF;
    RETURN true;
END $$;

CREATE OR REPLACE FUNCTION _edge_estimate() RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN (SELECT greatest(c.reltuples, 0) FROM pg_class c WHERE c.oid = 'edges'::regclass);
END $$;

-- For statements outside the routines: regclass cannot read every way of writing a schema's name.
CREATE OR REPLACE FUNCTION _relation(name text) RETURNS regclass
LANGUAGE sql STABLE @own_path@ AS $$
    SELECT name::regclass
$$;

-- A command for a hint, with the schema as one word of a shell.
CREATE OR REPLACE FUNCTION _command(verb text, schema name DEFAULT current_schema()) RETURNS text
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT 'georeach ' || verb || CASE WHEN schema = 'georeach' THEN '' WHEN schema ~ '^[[:alnum:]_]+$' THEN ' --schema ' || schema
                                       ELSE ' --schema ''' || replace(schema, '''', '''"''"''') || '''' END
$$;

COMMENT ON TABLE vertices IS 'The graph''s vertices. geom is an optional point, line or polygon; key an optional name.';
COMMENT ON TABLE edges IS 'The graph''s directed edges, one row per source, target and type.';
