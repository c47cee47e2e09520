-- The pruned traversal (paper, Algorithm 1). Every query function is made of _visit, _step and _walk.

-- What is known on arriving at a vertex: whether it matches, the verdict on all that lies beyond it, and how
-- to go on. Without the index there is no node, and so no verdict.
CREATE OR REPLACE FUNCTION _visit(vertex bigint, q _query, kind text)
RETURNS TABLE (is_match boolean, verdict boolean, representative bigint, cyclic boolean,
               set_id integer, rank integer, rmbr @postgis@.geometry, is_packed boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN kind = 'vertex' THEN vertex = q.goal
                ELSE EXISTS (SELECT FROM _vertices() v WHERE v.id = vertex AND _is_match(v.geom, q, kind)) END,
           CASE WHEN n.id IS NULL THEN CASE WHEN q.generation IS NOT NULL THEN false END
                -- Levels fall along every edge, and labels know nothing of a goal without a location.
                WHEN kind = 'vertex' AND n.level <= q.goal_level THEN false
                WHEN kind = 'vertex' AND q.bounds IS NULL THEN NULL
                WHEN NOT n.geob OR NOT _may_hold_match(n.rmbr, q, kind) THEN false
                WHEN n.packed_set IS NOT NULL AND n.level < (q.index).packed_below
                THEN _packed_verdict(n.packed_set, n.rank, q)
                -- Most ReachGrids have no cell in the window. Finding that here saves two PL/pgSQL calls.
                WHEN n.reach_grid IS NOT NULL AND n.reach_grid[cardinality(n.reach_grid)] <= (w).grid * (w).grid
                 AND NOT EXISTS (
                     SELECT FROM (SELECT unnest(n.reach_grid[width_bucket((w).before, n.reach_grid) + 1
                                                             : width_bucket((w).last, n.reach_grid)])) c (cell)
                     WHERE (cell - 1) % (w).grid BETWEEN (w).low_row AND (w).high_row) THEN false
                WHEN n.reach_grid IS NOT NULL OR n.rmbr OPERATOR(@postgis@.@) q.bounds
                THEN _overlap_verdict(n.rmbr, n.reach_grid, q) END,
           nullif(n.component, n.id), n.size IS NOT NULL, n.set_id, n.rank, n.rmbr,
           n.packed_set IS NOT NULL AND n.level < (q.index).packed_below
    FROM (SELECT (SELECT _window_cells(q)) AS w OFFSET 0) once  -- the inner SELECT runs at most once per statement
    LEFT JOIN _nodes n ON n.id = vertex AND n.generation = q.generation
    OFFSET 0
$$;

-- Where a ranked set leads from one of its members: to its matches, and to the exits that may lead to some.
CREATE OR REPLACE FUNCTION _set_step(set_id integer, rank integer, rmbr @postgis@.geometry, q _query, kind text)
RETURNS TABLE (id bigint, found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT p.id, nullif(p.is_match, false) FROM _probe(set_id, rank, rmbr, q, kind) p
    UNION ALL
    SELECT x.id, false FROM _exits(set_id, rank, q.generation) x WHERE _may_hold_match(x.bounds, q, kind) IS NOT FALSE
$$;

-- One step of the walk. `found` is true for a match or, with `proofs`, for a vertex whose verdict proves one.
-- It is false for a vertex to visit, and NULL for an entry that was tested in vain.
CREATE OR REPLACE FUNCTION _step(vertex bigint, q _query, kind text, proofs boolean)
RETURNS TABLE (id bigint, found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT next.id, next.found
    FROM _visit(vertex, q, kind) v, LATERAL (
        SELECT vertex, true WHERE v.is_match OR proofs AND v.verdict
        UNION ALL
        SELECT v.representative, false WHERE v.representative IS NOT NULL
        UNION ALL
        SELECT s.id, s.found FROM _set_step(v.set_id, v.rank, v.rmbr, q, kind) s
        WHERE v.verdict IS NOT FALSE AND v.set_id IS NOT NULL
        UNION ALL
        SELECT t.id, false FROM _targets(vertex, v.cyclic, q.generation) t
        WHERE v.verdict IS NOT FALSE AND v.set_id IS NULL AND v.representative IS NULL
    ) next (id, found)
    WHERE v.is_match OR v.verdict IS NOT FALSE
$$;

-- The rows of every step from the start, each once. They come lazily, so a caller that stops reading stops the walk.
CREATE OR REPLACE FUNCTION _walk(start bigint, q _query, kind text, proofs boolean)
RETURNS TABLE (id bigint, found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE walk (id, found) AS (
        SELECT start, false
        UNION
        SELECT s.id, s.found FROM walk w, _step(w.id, q, kind, proofs) s WHERE NOT w.found)
    SELECT id, found FROM walk
$$;

CREATE OR REPLACE FUNCTION _require_vertex(vertex bigint) RETURNS void
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    PERFORM FROM _vertices() v WHERE v.id = vertex;
    IF NOT FOUND THEN
        PERFORM _unknown_vertex(vertex);
    END IF;
END $$;

-- Is any match reachable? Without `walking` it gives up early, and then answers NULL.
CREATE OR REPLACE FUNCTION _search(start bigint, q _query, walking boolean DEFAULT true) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    here record;
    answer boolean;
BEGIN
    SELECT n.component, n.set_id, n.rank INTO here FROM _node(start, q.generation) n;
    IF NOT FOUND THEN
        PERFORM _require_vertex(start);
    ELSIF here.component <> start THEN
        SELECT n.component, n.set_id, n.rank INTO here FROM _node(here.component, q.generation) n;
    END IF;

    IF q.region IS NULL AND walking THEN
        -- One probe settles most questions to a wide component, and costs far less to start than the walk.
        IF here.rank = 0 THEN
            SELECT s.found INTO answer FROM _set_step(here.set_id, 0, NULL, q, 'box') s WHERE s.found IS NOT NULL;
            IF answer OR NOT FOUND THEN
                RETURN FOUND;
            END IF;
        END IF;
        SELECT w.found INTO answer FROM _walk(start, q, 'box', true) w WHERE w.found;
        RETURN FOUND;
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

-- False if the index shows, at this vertex alone, that it is no match and reaches none.
CREATE OR REPLACE FUNCTION _may_reach(vertex bigint, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT v.verdict IS NOT FALSE OR v.is_match FROM _visit(vertex, q, 'region') v);
END $$;
