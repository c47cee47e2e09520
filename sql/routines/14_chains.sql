-- Chains: a run of vertices that have one successor each, as in a river. The build stores every
-- location of the run once, with its rank. A member reaches the entries ranked between itself and
-- its exit, so a query crosses the run with one range probe and goes on at the exit.

-- The exit that a member should have, given its successor's. No row unless it has just one successor.
CREATE OR REPLACE FUNCTION _chain_exit(vertex bigint, chain integer, rank integer)
RETURNS TABLE (exit_id bigint, exit_rank integer)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(n.exit_id, t.id), coalesce(n.exit_rank, _chain_exit.rank - 1)
    FROM (SELECT min(e.target) AS id, max(e.target) AS last FROM edges e WHERE e.source = vertex) t
    LEFT JOIN LATERAL (SELECT * FROM _nodes n WHERE n.id = t.id OFFSET 0) n
           ON n.chain = _chain_exit.chain AND n.rank = _chain_exit.rank - 1
    WHERE t.id = t.last
$$;

-- Cut a chain at each member that no longer has just its one successor, and mend it where one has again.
-- Off a chain, the exit merely saves a query the lookup of the only edge.
CREATE OR REPLACE FUNCTION _repair_chains(touched bigint[]) RETURNS void
LANGUAGE plpgsql AS $$
DECLARE
    member record;
    due record;
    upstream bigint[];
BEGIN
    FOR member IN
        SELECT n.id, n.chain, n.rank FROM _nodes n WHERE n.id = ANY (touched) ORDER BY n.rank
    LOOP
        SELECT * INTO due FROM _chain_exit(member.id, member.chain, member.rank);
        UPDATE _nodes n SET exit_id = due.exit_id, exit_rank = due.exit_rank
        WHERE n.id = member.id AND (n.exit_id, n.exit_rank) IS DISTINCT FROM (due.exit_id, due.exit_rank);
        CONTINUE WHEN NOT FOUND OR member.chain IS NULL;

        upstream := ARRAY(
            WITH RECURSIVE run (id, rank) AS (
                SELECT member.id, member.rank
                UNION
                SELECT n.id, n.rank
                FROM run r, _predecessors(r.id) p, LATERAL (SELECT * FROM _nodes n WHERE n.id = p.id OFFSET 0) n
                WHERE n.chain = member.chain AND n.rank = r.rank + 1 AND n.exit_id IS NOT NULL)
            SELECT id FROM run WHERE id <> member.id);
        UPDATE _nodes n
        SET exit_id = coalesce(due.exit_id, member.id), exit_rank = coalesce(due.exit_rank, member.rank)
        WHERE n.id = ANY (upstream);
    END LOOP;
END $$;

-- Give the entries of these vertices, in chains and in exact sets, their new locations.
CREATE OR REPLACE FUNCTION _repair_places(moved bigint[], s _state) RETURNS void
LANGUAGE plpgsql AS $$
BEGIN
    -- A chain's entries have ranks above 0.
    DELETE FROM _places p
    WHERE p.vertex = ANY (moved) AND (p.rank > 0 OR NOT EXISTS (SELECT FROM vertices v WHERE v.id = p.vertex OFFSET 0));
    UPDATE _places p SET (x, y, strip, is_shape) = (SELECT * FROM _place(p.vertex, false, s))
    WHERE p.vertex = ANY (moved) AND NOT p.is_exit;
    INSERT INTO _places (vertex, set_id, rank, is_exit, x, y, strip, is_shape)
    SELECT n.id, n.chain, n.rank, false, p.x, p.y, p.strip, p.is_shape
    FROM _nodes n, _place(n.id, true, s) p
    WHERE n.id = ANY (moved) AND n.chain IS NOT NULL;
END $$;
