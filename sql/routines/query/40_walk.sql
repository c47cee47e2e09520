-- The pruned traversal (paper, Algorithm 1). Every query function is made of _visit, _step and _walk.
--
-- A row of the walk is a task, which names the one thing to read next. A step does that, and yields further tasks.
-- Comparisons of tasks follow the order of _walk_task in graph/00_types.sql.
-- A typical walk spends as long starting its plan as running it, and each operator in the plan adds to that.

-- The verdict on all that lies beyond a vertex, and how to go on from it. No row for a sink, or without the index.
CREATE OR REPLACE FUNCTION _visit(vertex bigint, q _query, kind text)
RETURNS TABLE (verdict boolean, may_match boolean, representative bigint, only_successor bigint, cyclic boolean,
               set_id integer, rank smallint, is_packed boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE -- Levels fall along every edge, and labels know nothing of a goal without a location.
                WHEN kind = 'vertex' AND n.level <= q.goal_level THEN false
                WHEN kind = 'vertex' AND q.bounds IS NULL THEN NULL
                WHEN NOT n.geob OR NOT _may_hold_match(n.rmbr, q, kind) THEN false
                WHEN kind = 'quick' THEN NULL
                WHEN n.packed_set IS NOT NULL THEN _packed_verdict(n.packed_set, n.rank, n.level, q)
                -- Most ReachGrids have no cell in the window. Finding that here saves two PL/pgSQL calls.
                WHEN n.reach_grid IS NOT NULL AND q.low_row IS NOT NULL
                 AND n.reach_grid[cardinality(n.reach_grid)] <= q.grid * q.grid
                 AND NOT EXISTS (
                     SELECT FROM (SELECT unnest(n.reach_grid[width_bucket(q.cells_after, n.reach_grid) + 1
                                                             : width_bucket(q.cells_up_to, n.reach_grid)])) c (cell)
                     WHERE (cell - 1) % q.grid BETWEEN q.low_row AND q.high_row) THEN false
                WHEN n.reach_grid IS NOT NULL OR n.rmbr OPERATOR(@postgis@.@) q.bounds
                THEN _overlap_verdict(n.rmbr, n.reach_grid, q) END,
           kind <> 'vertex' AND _may_hold_match(n.own_box, q, kind),
           nullif(n.component, n.id), CASE WHEN n.component IS NULL AND n.set_id IS NULL THEN n.only_successor END,
           n.size IS NOT NULL, n.set_id, CASE WHEN n.packed_set IS NULL THEN n.rank END, n.packed_set IS NOT NULL
    FROM _nodes n
    WHERE n.id = vertex AND n.generation = q.generation
    OFFSET 0
$$;

-- The task for a vertex that the walk arrives at.
CREATE OR REPLACE FUNCTION _arrival(q _query, kind text) RETURNS _walk_task
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN kind <> 'quick' AND q.generation IS NULL THEN 'vertex'::_walk_task ELSE 'node' END
$$;

-- Where a ranked set leads from one of its members: to its matches, and to the exits that may lead to some.
CREATE OR REPLACE FUNCTION _set_step(member bigint, set_id integer, rank smallint, q _query, kind text, jumps boolean)
RETURNS TABLE (task _walk_task, id bigint, set_id integer, rank smallint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM _probe(set_id, rank, NULL, member, q, kind)
    UNION ALL
    SELECT CASE WHEN jumps AND x.set_id IS NOT NULL THEN 'set'::_walk_task ELSE 'node' END, x.id,
           CASE WHEN jumps THEN x.set_id END, CASE WHEN jumps THEN x.rank END
    FROM _exits(set_id, rank, CASE WHEN kind = 'vertex' THEN '-Infinity' ELSE q.west END,
                CASE WHEN kind = 'vertex' THEN 'Infinity' ELSE q.east END, q.generation) x
    WHERE _may_hold_match(x.bounds, q, kind) IS NOT FALSE
$$;

-- One step. A branch that is for another task is skipped as a whole, and one that is for another kind is not planned.
CREATE OR REPLACE FUNCTION _step(task _walk_task, id bigint, set_id integer, rank smallint, q _query, kind text,
                                 proofs boolean, jumps boolean)
RETURNS TABLE (task _walk_task, id bigint, set_id integer, rank smallint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    -- A set holds its own members, and a cycle's label its own locations, so neither has to test the vertex's.
    SELECT CASE WHEN v.representative IS NOT NULL THEN 'node'::_walk_task
                WHEN v.cyclic IS NULL OR NOT v.verdict THEN 'location'
                WHEN proofs AND v.verdict THEN 'match'
                WHEN v.set_id IS NOT NULL THEN 'set'
                WHEN v.cyclic THEN 'cycle'
                WHEN v.may_match THEN 'vertex'
                WHEN jumps AND v.only_successor IS NOT NULL THEN 'node'
                ELSE 'edges' END,
           coalesce(v.representative, CASE WHEN jumps AND v.may_match IS NOT TRUE THEN v.only_successor END, id),
           v.set_id, v.rank
    FROM (SELECT WHERE task = 'node' OFFSET 0) due LEFT JOIN _visit(id, q, kind) v ON true
    WHERE v.verdict IS NOT FALSE OR v.may_match
    UNION ALL
    SELECT * FROM (SELECT * FROM _set_step(id, set_id, rank, q, kind, jumps) OFFSET 0) s WHERE _step.task = 'set'
    UNION ALL
    SELECT 'match', v.id, NULL, NULL FROM _vertices() v
    WHERE kind IN ('box', 'region') AND task IN ('location', 'vertex') AND v.id = _step.id AND _is_match(v.geom, q, kind)
    UNION ALL
    SELECT _arrival(q, kind), e.target, NULL, NULL FROM _edges() e
    WHERE kind <> 'quick' AND task IN ('vertex', 'edges') AND e.source = id AND _expect_few(e.target)
    UNION ALL
    SELECT 'vertex', n.id, NULL, NULL FROM _nodes n
    WHERE kind <> 'quick' AND task = 'cycle' AND n.component = _step.id AND n.generation = q.generation AND _expect_few(n.id)
$$;

-- The tasks that follow from the start, each once. They come lazily, so a caller that stops reading stops the walk.
-- With `proofs`, a vertex whose verdict is true counts as a match. With `jumps`, the walk takes what the index has
-- copied from the next row instead of reading that row, and so does not visit every component that it passes.
CREATE OR REPLACE FUNCTION _walk(start bigint, q _query, kind text, proofs boolean, jumps boolean DEFAULT true)
RETURNS TABLE (task _walk_task, id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE walk (task, id, set_id, rank) AS (
        SELECT _arrival(q, kind), start, NULL::integer, NULL::smallint
        UNION
        SELECT s.* FROM walk w, _step(w.task, w.id, w.set_id, w.rank, q, kind, proofs, jumps) s
        WHERE kind = 'quick' OR w.task < 'match'
              AND (w.id <> start OR w.task NOT IN ('location', 'vertex') OR _require_vertex(w.id)))
    SELECT task, id FROM walk
$$;

-- A walk that reads the index alone, which is far cheaper to start. Its first row is true if it finds a match, and
-- false if it comes to a task that only the full walk can do. It is NULL or missing if no match can be reached.
CREATE OR REPLACE FUNCTION _quick_walk(start bigint, q _query) RETURNS TABLE (found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT w.task IN ('location', 'match') FROM _walk(start, q, 'quick', true) w
    WHERE CASE WHEN w.task = 'location' THEN _vertex_is_within(w.id, q.west, q.south, q.east, q.north, start)
               ELSE w.task > 'location' END
$$;

-- The same for a start that is a sink or in a member of a set, with no recursion, which saves another tenth.
CREATE OR REPLACE FUNCTION _first_step(start bigint, q _query) RETURNS TABLE (found boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN c.id IS NULL THEN nullif(_vertex_is_within(start, q.west, q.south, q.east, q.north, start), false)
                WHEN c.set_id IS NULL THEN false ELSE s.task = 'match' END
    FROM (SELECT) always LEFT JOIN _component(start, q.generation) c ON true
    LEFT JOIN _set_step(c.id, c.set_id, c.rank, q, 'quick', jumps => false) s ON true
$$;

-- Is any match reachable? Unless it is to go `to_the_end`, it gives up after a short walk, and then answers NULL.
CREATE OR REPLACE FUNCTION _search(start bigint, q _query, to_the_end boolean DEFAULT true) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    answer boolean;
BEGIN
    IF (q.index).few_forks AND q.generation IS NOT NULL AND q.region IS NULL AND to_the_end THEN
        SELECT w.found INTO answer FROM _quick_walk(start, q) w;
        IF answer IS NOT FALSE THEN
            RETURN FOUND;
        END IF;
    END IF;
    IF q.low_row IS NULL AND NOT (q.index).short_walks THEN
        q := _with_cells(q);
    END IF;
    IF q.region IS NULL AND to_the_end THEN
        SELECT true INTO answer FROM _walk(start, q, 'box', true) w WHERE w.task = 'match';
        RETURN FOUND;
    END IF;

    IF (q.index).packed_below IS NOT NULL AND q.region IS NOT NULL THEN
        q := _with_sites(q);
    END IF;
    -- A short walk settles most questions about a region, before its cover would have been made.
    SELECT w.task = 'match' INTO answer
    FROM (SELECT w.task, row_number() OVER () AS position FROM _walk(start, q, 'region', true) w) w
    WHERE w.task = 'match' OR w.position > _limit_uncovered_rows();
    IF answer OR NOT FOUND THEN
        RETURN FOUND;
    ELSIF NOT to_the_end THEN
        RETURN NULL;
    END IF;
    q := _with_cover(q);
    SELECT true INTO answer FROM _walk(start, q, 'region', true) w WHERE w.task = 'match';
    RETURN FOUND;
END $$;
