-- The pruned traversal (paper, Algorithm 1) that the query functions share.

-- What is known on arriving at a vertex.
CREATE OR REPLACE FUNCTION _visit(vertex bigint, q _query)
RETURNS TABLE (is_match boolean, verdict boolean, cyclic boolean, exact_set integer,
               chain integer, rank integer, exit_rank integer, jump bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT _is_match(v.geom, q),
           n.id IS NOT NULL AND _verdict(n.geob, n.rmbr, n.reach_grid, q),
           n.size IS NOT NULL, n.exact_set,
           CASE WHEN n.component IS NULL AND n.exit_id IS NOT NULL THEN n.chain END, n.rank, n.exit_rank,
           -- From a cycle's member to its representative, or from a chain's member to its exit.
           CASE WHEN n.component IS NOT NULL THEN nullif(n.component, n.id)
                WHEN n.exact_set IS NULL THEN n.exit_id END
    FROM vertices v LEFT JOIN LATERAL (SELECT * FROM _nodes n WHERE n.id = vertex OFFSET 0) n ON true
    WHERE v.id = vertex
    OFFSET 0
$$;

-- Rows that are not `found` are the vertices visited, each once. A `found` row is a match or, with
-- `proofs`, a vertex whose label proves one. Rows come lazily, so a caller that stops reading stops the walk.
CREATE OR REPLACE FUNCTION _walk(start bigint, q _query, proofs boolean)
RETURNS TABLE (id bigint, found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE walk (id, found) AS (
        SELECT start, false
        UNION
        SELECT step.id, step.found
        FROM walk w, _visit(w.id, q) v, LATERAL (
            SELECT w.id, true WHERE v.is_match OR proofs AND v.verdict
            UNION ALL
            SELECT p.id, true FROM _probe(v.exact_set, v.chain, v.exit_rank, v.rank, q) p
            WHERE v.verdict IS NOT FALSE AND coalesce(v.exact_set, v.chain) IS NOT NULL
            UNION ALL
            SELECT v.jump, false WHERE v.verdict IS NOT FALSE AND v.jump IS NOT NULL
            UNION ALL
            SELECT x.id, false FROM _exits(v.exact_set) x WHERE v.verdict IS NOT FALSE AND v.exact_set IS NOT NULL
            UNION ALL
            SELECT t.id, false FROM _targets(w.id, v.cyclic) t
            WHERE v.verdict IS NOT FALSE AND v.jump IS NULL AND v.exact_set IS NULL
        ) step (id, found)
        WHERE NOT w.found)
    SELECT id, found FROM walk
$$;

-- Everything that a vertex reaches, without the index: how a stale graph answers.
CREATE OR REPLACE FUNCTION _descendants(start bigint) RETURNS TABLE (id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE walk (id) AS (SELECT start UNION SELECT t.id FROM walk w, _successors(w.id) t)
    SELECT id FROM walk
$$;

CREATE OR REPLACE FUNCTION _unknown_vertex(vertex bigint) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RAISE 'there is no vertex with id %', vertex USING ERRCODE = 'GR001',
        HINT = 'Pass an id from the vertices table, or vid(''its key'') for a named vertex.';
END $$;

-- What the start's own location, label and exact set say. They settle most questions, and do so here
-- for less than it costs to start the recursive query.
CREATE OR REPLACE FUNCTION _first_verdict(start bigint, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    here record;
    verdict boolean;
BEGIN
    SELECT v.geom, c.* INTO here FROM vertices v LEFT JOIN _component(start) c ON true WHERE v.id = start;
    IF NOT FOUND THEN
        PERFORM _unknown_vertex(start);
    ELSIF _is_match(here.geom, q) THEN
        RETURN true;
    ELSIF (q.state).stale THEN
        RETURN NULL;
    ELSIF here.id IS NULL THEN
        RETURN false;
    END IF;

    verdict := _verdict(here.geob, here.rmbr, here.reach_grid, q);
    IF verdict IS NULL AND here.exact_set IS NOT NULL THEN
        RETURN CASE WHEN EXISTS (SELECT FROM _probe(here.exact_set, NULL, NULL, NULL, q)) THEN true
                    WHEN NOT EXISTS (SELECT FROM _exits(here.exact_set)) THEN false END;
    END IF;
    RETURN verdict;
END $$;

-- Is any match reachable?
CREATE OR REPLACE FUNCTION _search(start bigint, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    verdict CONSTANT boolean := _first_verdict(start, q);
BEGIN
    IF verdict IS NOT NULL THEN
        RETURN verdict;
    ELSIF (q.state).stale THEN
        RETURN EXISTS (SELECT FROM _descendants(start) d, _location(d.id) l WHERE _is_match(l.geom, q));
    END IF;
    RETURN EXISTS (SELECT FROM _walk(start, q, true) w WHERE w.found);
END $$;
