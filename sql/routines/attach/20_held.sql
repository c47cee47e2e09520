-- Lets a transaction's own queries see the changes that it has not settled yet.
--
-- New and changed vertices go into `vertices` at once, since only the writer of a vertex's row can want that
-- vertex. Edges and deleted vertices wait for the commit: several rows may stand for one edge, and an edge locks
-- its ends. Until then, _edges() and _vertices() answer from the ledgers.

CREATE OR REPLACE FUNCTION _awaits_commit() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL RESTRICTED AS $$
BEGIN
    RETURN EXISTS (SELECT FROM _deferred d WHERE d.xact = pg_current_xact_id_if_assigned());
END $$;

-- A transaction that has written nothing skips the call.
CREATE OR REPLACE FUNCTION _holds_changes() RETURNS boolean
LANGUAGE sql STABLE PARALLEL RESTRICTED AS $$
    SELECT pg_current_xact_id_if_assigned() IS NOT NULL AND _awaits_commit()
$$;

-- These two are called at every step of a walk, so each first tries a cheap test that nearly always decides.
CREATE OR REPLACE FUNCTION _is_due_vertex(vertex bigint) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    PERFORM FROM _vertex_ledger l WHERE l.id = vertex AND l.copies < 0;
    IF FOUND THEN
        RETURN EXISTS (SELECT FROM _due_vertex(vertex));
    END IF;
    RETURN true;  -- it is asked only of rows in `vertices`
END $$;

-- Is this the ledger's one entry that represents an edge between two existing vertices?
CREATE OR REPLACE FUNCTION _is_due_edge(tail bigint, head bigint, the_entry bigint) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    PERFORM FROM _edge_ledger l WHERE l.source = tail AND l.target = head AND (l.entry <> the_entry OR l.copies < 0) LIMIT 1;
    IF FOUND THEN
        IF NOT EXISTS (SELECT FROM _due_edges(tail, head) d WHERE d.entry = the_entry) THEN
            RETURN false;
        END IF;
    END IF;
    RETURN (SELECT count(*) FROM _vertices() v WHERE v.id IN (tail, head)) = CASE WHEN tail = head THEN 1 ELSE 2 END;
END $$;
