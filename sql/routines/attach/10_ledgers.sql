-- What the ledgers say the graph should hold.
--
-- An attached graph keeps two ledgers, one of vertices and one of edges. A write to an attached table only
-- appends to them: +1 for what its new row stands for, and -1 for what its old row stood for. Sums do not depend
-- on order, so writers never wait for each other, and nested triggers may fire in any order. At commit the
-- transaction settles: it brings `vertices` and `edges` into line with the sums that it changed.
--
-- Two functions are generated for each attached table, and say what one of its rows stands for:
-- _attached_vertices(row) and _attached_edges(row). sql/statements/attach.sql has their text.

-- The vertex, if any row stands for it. Of several values, which only last until commit, the newest counts.
CREATE OR REPLACE FUNCTION _due_vertex(vertex bigint) RETURNS TABLE (key text, geom bytea, props jsonb)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT l.key, l.geom, l.props FROM _vertex_ledger l WHERE l.id = vertex
    GROUP BY l.key, l.geom, l.props HAVING sum(l.copies) > 0
    ORDER BY max(l.entry) DESC LIMIT 1
$$;

-- The edges that rows give between two vertices, whether or not those exist. Of several rows for one edge, the
-- one with the least properties counts: that needs no history, and with a single cost it is the cheapest.
CREATE OR REPLACE FUNCTION _due_edges(tail bigint, head bigint) RETURNS TABLE (type text, props jsonb, entry bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT DISTINCT ON (l.type) l.type, l.props, min(l.entry)
    FROM _edge_ledger l WHERE l.source = tail AND l.target = head
    GROUP BY l.type, l.props HAVING sum(l.copies) > 0
    ORDER BY l.type, l.props
$$;

-- A location from the ledger, in the graph's coordinate system.
CREATE OR REPLACE FUNCTION _ledger_location(ewkb bytea, graph_srid integer) RETURNS @postgis@.geometry
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $$
DECLARE
    geom CONSTANT @postgis@.geometry := @postgis@.ST_Force2D(@postgis@.ST_GeomFromEWKB(ewkb));
BEGIN
    IF @postgis@.ST_IsEmpty(geom) THEN
        RETURN NULL;
    ELSIF @postgis@.ST_SRID(geom) IN (0, graph_srid) OR graph_srid = 0 THEN
        RETURN @postgis@.ST_SetSRID(geom, graph_srid);
    END IF;
    RETURN @postgis@.ST_Transform(geom, graph_srid);
END $$;

-- The direction of a row whose one-way column has a value that means nothing.
CREATE OR REPLACE FUNCTION _unknown_direction(value text) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE 'the one-way column of an attached table has the unknown value %', quote_literal(value)
        USING ERRCODE = 'GR005', HINT = 'Write yes, no or -1, or leave the row out with where=.';
END $$;
