-- The pruned traversal (paper, Algorithm 1). Every query function is made of _visit, _step and _walk.
--
-- A typical walk spends longer starting its plan than running it, so the plan has as few nodes as can be. A
-- branch that does not apply looks up NULL, which finds nothing at once, rather than have a node to skip it.

-- The verdict on all that lies beyond a vertex, and how to go on from it. No row for a sink, or without the index.
CREATE OR REPLACE FUNCTION _visit(vertex bigint, q _query, kind text)
RETURNS TABLE (verdict boolean, representative bigint, cyclic boolean, set_id integer, rank smallint,
               rmbr @postgis@.geometry, is_packed boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE -- Levels fall along every edge, and labels know nothing of a goal without a location.
                WHEN kind = 'vertex' AND n.level <= q.goal_level THEN false
                WHEN kind = 'vertex' AND q.bounds IS NULL THEN NULL
                WHEN NOT n.geob OR NOT _may_hold_match(n.rmbr, q, kind) THEN false
                WHEN n.packed_set IS NOT NULL THEN _packed_verdict(n.packed_set, n.rank, n.level, q)
                -- Most ReachGrids have no cell in the window. Finding that here saves two PL/pgSQL calls.
                WHEN kind <> 'short box' AND n.reach_grid IS NOT NULL AND q.low_row IS NOT NULL
                 AND n.reach_grid[cardinality(n.reach_grid)] <= q.grid * q.grid
                 AND NOT EXISTS (
                     SELECT FROM (SELECT unnest(n.reach_grid[width_bucket(q.cells_after, n.reach_grid) + 1
                                                             : width_bucket(q.cells_up_to, n.reach_grid)])) c (cell)
                     WHERE (cell - 1) % q.grid BETWEEN q.low_row AND q.high_row) THEN false
                WHEN n.reach_grid IS NOT NULL OR n.rmbr OPERATOR(@postgis@.@) q.bounds
                THEN _overlap_verdict(n.rmbr, n.reach_grid, q) END,
           nullif(n.component, n.id), n.size IS NOT NULL, n.set_id, n.rank, n.rmbr, n.packed_set IS NOT NULL
    FROM _nodes n
    WHERE n.id = vertex AND n.generation = q.generation
    OFFSET 0
$$;

-- Where a ranked set leads from one of its members: to its matches, and to the exits that may lead to some.
CREATE OR REPLACE FUNCTION _set_step(set_id integer, rank integer, rmbr @postgis@.geometry, q _query, kind text)
RETURNS TABLE (id bigint, found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM _probe(set_id, rank, NULL, rmbr, q, kind)
    UNION ALL
    SELECT x.id, false FROM _exits(set_id, rank, q.generation) x WHERE _may_hold_match(x.bounds, q, kind) IS NOT FALSE
$$;

-- _targets of a cycle as one call, which costs a plan nothing until it is made.
CREATE OR REPLACE FUNCTION _cycle_targets(component bigint, gen integer) RETURNS SETOF bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE ROWS 1 AS $$
BEGIN
    RETURN QUERY SELECT t.id FROM _targets(component, true, gen) t;
END $$;

-- Where a vertex leads, given its visit. It `is_open` if a match may lie beyond it.
CREATE OR REPLACE FUNCTION _onward(vertex bigint, is_open boolean, is_proof boolean, representative bigint, cyclic boolean,
                                   set_id integer, rank integer, rmbr @postgis@.geometry, q _query, kind text)
RETURNS TABLE (id bigint, found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(representative, vertex), representative IS NULL WHERE representative IS NOT NULL OR is_proof
    UNION ALL
    SELECT * FROM _set_step(CASE WHEN is_open THEN set_id END, rank, rmbr, q, kind)
    UNION ALL
    SELECT e.target, false FROM _edges() e
    WHERE e.source = CASE WHEN is_open AND set_id IS NULL AND representative IS NULL AND cyclic IS NOT TRUE THEN vertex END
      AND _expect_few(e.target)
    UNION ALL
    -- Where walks are short, a cycle without a set is small and seldom met. Otherwise it is read lazily.
    SELECT _cycle_targets(vertex, q.generation), false WHERE kind = 'short box' AND is_open AND cyclic AND set_id IS NULL
    UNION ALL
    SELECT t.id, false FROM _targets(vertex, true, q.generation) t WHERE kind <> 'short box' AND is_open AND cyclic AND set_id IS NULL
$$;

-- One step. `found` is true for a match or a proof of one, false for a vertex to visit, and NULL for an entry
-- that was tested in vain.
CREATE OR REPLACE FUNCTION _step(vertex bigint, is_open boolean, is_proof boolean, representative bigint, cyclic boolean,
                                 set_id integer, rank integer, rmbr @postgis@.geometry, q _query, kind text)
RETURNS TABLE (id bigint, found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    -- Its own location. A member is an entry of its set too, so a probe of the whole box finds that.
    SELECT v.id, true FROM _vertices() v
    WHERE kind <> 'vertex' AND _is_match(v.geom, q, kind)
      AND v.id = CASE WHEN kind = 'region' OR set_id IS NULL OR NOT is_open THEN vertex END
    UNION ALL
    SELECT * FROM _onward(vertex, is_open, is_proof, representative, cyclic, set_id, rank, rmbr, q, kind)
    WHERE kind = 'short box'
    UNION ALL
    -- A long walk prunes most of its vertices, which repays a node that skips all the branches at once.
    SELECT * FROM (SELECT * FROM _onward(vertex, true, is_proof, representative, cyclic, set_id, rank, rmbr, q, kind) OFFSET 0) o
    WHERE kind <> 'short box' AND is_open
$$;

-- The rows of every step from the start, each once. They come lazily, so a caller that stops reading stops the walk.
-- With `proofs`, a vertex whose verdict is true counts as found.
CREATE OR REPLACE FUNCTION _walk(start bigint, q _query, kind text, proofs boolean)
RETURNS TABLE (id bigint, found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE walk (id, found) AS (
        SELECT start, false
        UNION
        SELECT s.id, s.found
        FROM walk w LEFT JOIN _visit(w.id, q, kind) v ON true,
             -- A vertex without a visit is a sink, unless the index is out of use.
             _step(w.id, CASE WHEN v.cyclic IS NULL THEN q.generation IS NULL ELSE v.verdict IS NOT FALSE END,
                   proofs AND v.verdict, v.representative, v.cyclic, v.set_id, v.rank, v.rmbr, q, kind) s
        WHERE NOT w.found AND (v.cyclic IS NOT NULL OR w.id <> start OR _require_vertex(w.id)))
    SELECT id, found FROM walk
$$;

-- The first step from a member of a set, which is far cheaper to start than the walk. Its first row is true for
-- a match, and NULL if no match can be reached. If it is false or missing, only the walk can tell.
CREATE OR REPLACE FUNCTION _first_step(start bigint, q _query) RETURNS TABLE (found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN c.set_id IS NULL THEN false ELSE s.found END
    FROM _component(start, q.generation) c LEFT JOIN _set_step(c.set_id, c.rank, NULL, q, 'box') s ON true
$$;

-- Is any match reachable? Without `walking` it gives up early, and then answers NULL.
CREATE OR REPLACE FUNCTION _search(start bigint, q _query, walking boolean DEFAULT true) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    answer boolean;
BEGIN
    IF q.region IS NULL AND walking AND (q.index).short_walks THEN
        SELECT w.found INTO answer FROM _walk(start, q, 'short box', true) w WHERE w.found;
        RETURN FOUND;
    ELSIF q.low_row IS NULL AND NOT (q.index).short_walks THEN
        q := _with_cells(q);
    END IF;
    IF q.region IS NULL AND walking THEN
        SELECT w.found INTO answer FROM _walk(start, q, 'box', true) w WHERE w.found;
        RETURN FOUND;
    END IF;

    IF (q.index).packed_below IS NOT NULL AND q.region IS NOT NULL THEN
        q := _with_sites(q);
    END IF;
    -- A short walk settles most questions about a region, before its cover would have been made.
    SELECT w.found INTO answer
    FROM (SELECT w.found, row_number() OVER () AS position FROM _walk(start, q, 'region', true) w) w
    WHERE w.found OR w.position > _limit_uncovered_rows();
    IF answer OR NOT FOUND THEN
        RETURN FOUND;
    ELSIF NOT walking THEN
        RETURN NULL;
    END IF;
    q := _with_cover(q);
    SELECT w.found INTO answer FROM _walk(start, q, 'region', true) w WHERE w.found;
    RETURN FOUND;
END $$;
