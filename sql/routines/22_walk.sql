-- The pruned traversal (paper, Algorithm 1) that the query functions share.

-- What is known on arriving at a vertex. With `set_id` comes a probe to make; with `jump`, the one
-- vertex to go on to: a cycle's representative, the only successor, or the end of a chain.
CREATE OR REPLACE FUNCTION _visit(vertex bigint, q _query)
RETURNS TABLE (is_match boolean, verdict boolean, cyclic boolean, exact_set integer, has_exits boolean,
               set_id integer, above integer, below integer, jump bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT _is_match(v.geom, q),
           CASE WHEN n.id IS NULL OR NOT n.rmbr OPERATOR(@postgis@.&&) q.bounds THEN false
                -- Most ReachGrids have no cell in the window. Finding that here saves two PL/pgSQL calls.
                WHEN n.reach_grid IS NOT NULL AND n.reach_grid[cardinality(n.reach_grid)] <= (w).grid * (w).grid
                 AND NOT EXISTS (
                     SELECT FROM (SELECT unnest(n.reach_grid[width_bucket((w).before, n.reach_grid) + 1
                                                             : width_bucket((w).last, n.reach_grid)])) c (cell)
                     WHERE (cell - 1) % (w).grid BETWEEN (w).low_row AND (w).high_row) THEN false
                ELSE _verdict(n.geob, n.rmbr, n.reach_grid, q) END,
           n.size IS NOT NULL, n.exact_set, n.has_exits,
           coalesce(n.exact_set, CASE WHEN n.component IS NULL AND n.rank - n.exit_rank > 1 THEN n.chain END),
           CASE WHEN n.exact_set IS NULL THEN n.exit_rank ELSE -1 END,
           CASE WHEN n.exact_set IS NULL THEN n.rank ELSE 1 END,
           CASE WHEN n.component IS NOT NULL THEN nullif(n.component, n.id)
                WHEN n.exact_set IS NULL THEN n.exit_id END
    FROM vertices v LEFT JOIN _nodes n ON n.id = vertex,
         (SELECT (SELECT _window_cells(q)) AS w OFFSET 0) once  -- the inner SELECT runs once per statement
    WHERE v.id = vertex
    OFFSET 0
$$;

-- Not inlined: every walk would prepare the arithmetic, and few meet an exact set.
CREATE OR REPLACE FUNCTION _set_strips(q _query) RETURNS smallint[]
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE AS $$
BEGIN
    RETURN _strips(q.key_west, q.east, q.state);
END $$;

CREATE OR REPLACE FUNCTION _visit_strips(exact_set integer, q _query) RETURNS smallint[]
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN exact_set IS NULL THEN '{0}' ELSE _set_strips(q) END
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
            SELECT p.id, true FROM _probe(v.set_id, _visit_strips(v.exact_set, q), v.above, v.below, q) p
            WHERE v.verdict IS NOT FALSE AND v.set_id IS NOT NULL
            UNION ALL
            SELECT v.jump, false WHERE v.verdict IS NOT FALSE AND v.jump IS NOT NULL
            UNION ALL
            SELECT x.id, false FROM _exits(v.exact_set) x WHERE v.verdict IS NOT FALSE AND v.has_exits
            UNION ALL
            SELECT t.id, false FROM _targets(w.id, v.cyclic) t
            WHERE v.verdict IS NOT FALSE AND v.jump IS NULL AND v.exact_set IS NULL
        ) step (id, found)
        WHERE NOT w.found AND (v.is_match OR v.verdict IS NOT FALSE))
    SELECT id, found FROM walk
$$;

-- The walk for as long as it does not branch, which needs no visited set and is far cheaper to start.
-- Returns whether it found a match and, if not, the vertex from which it cannot go on by itself, if any.
CREATE OR REPLACE FUNCTION _descend(start bigint, q _query) RETURNS TABLE (found boolean, rest bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    WITH RECURSIVE run (found, rest, next) AS (
        SELECT false, NULL::bigint, start
        UNION ALL
        SELECT _is_match(v.geom, q) OR n.open AND n.single AND n.rank - n.exit_rank > 1
                                       AND EXISTS (SELECT FROM _probe(n.chain, '{0}', n.exit_rank, n.rank, q)),
               CASE WHEN n.open AND NOT n.single THEN v.id END, CASE WHEN n.open AND n.single THEN n.exit_id END
        FROM run r JOIN vertices v ON v.id = r.next
        LEFT JOIN LATERAL (
            SELECT chain, rank, exit_id, exit_rank,
                   geob IS NOT FALSE AND (rmbr IS NULL OR rmbr OPERATOR(@postgis@.&&) q.bounds) AS open,
                   exit_id IS NOT NULL AND component IS NULL AND exact_set IS NULL
                       AND (chain IS NOT NULL OR rmbr IS NULL) AS single  -- off a chain, a label may know better
            FROM _nodes WHERE id = r.next OFFSET 0) n ON true)
    SELECT found, rest FROM run WHERE found OR next IS NULL
$$;

CREATE OR REPLACE FUNCTION _is_mid_write() RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
BEGIN
    RETURN (SELECT open > 0 FROM _statements ORDER BY tick DESC LIMIT 1);
END $$;

-- Must this query do without the index? A user's trigger or volatile function can see rows of a write
-- statement that the index has yet to catch up with.
CREATE OR REPLACE FUNCTION _is_behind(s _state) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT s.stale OR pg_current_xact_id_if_assigned() IS NOT NULL AND _is_mid_write()
$$;

-- Everything that a vertex reaches, without the index.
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

-- Is any match reachable? Most questions are settled within a few steps that do not branch. Taking those
-- one plain lookup at a time costs less than starting _walk, which without `walking` is not started at
-- all: the answer is then NULL. PL/pgSQL prepares each expression that it meets anew in every
-- transaction, so cheap tests stand guard over the larger ones.
CREATE OR REPLACE FUNCTION _search(start bigint, q _query, walking boolean DEFAULT true) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    s CONSTANT _state := q.state;
    here _nodes;
    place @postgis@.geometry;
    verdict boolean;
BEGIN
    IF _is_behind(s) THEN
        PERFORM _unknown_vertex(start) WHERE NOT EXISTS (SELECT FROM vertices WHERE id = start);
        RETURN CASE WHEN walking THEN
            EXISTS (SELECT FROM _descendants(start) d, _location(d.id) l WHERE _is_match(l.geom, q)) END;
    END IF;

    FOR step IN 1 .. 4 LOOP
        SELECT * INTO here FROM _nodes WHERE id = start;
        IF here.component <> start THEN
            SELECT * INTO here FROM _nodes WHERE id = here.component;
        END IF;
        IF here.exact_set IS NOT NULL THEN  -- it holds its owner's location too
            SELECT true INTO verdict FROM _probe(here.exact_set, _strips(q.key_west, q.east, s), -1, 1, q);
            IF FOUND OR here.has_exits IS NULL THEN
                RETURN FOUND;
            END IF;
            EXIT;
        END IF;
        IF here.chain IS NOT NULL THEN
            IF here.exit_id IS NOT NULL AND here.component IS NULL THEN
                SELECT * INTO verdict, start FROM _descend(start, q);
                IF verdict OR start IS NULL THEN
                    RETURN verdict IS TRUE;
                END IF;
                CONTINUE;
            END IF;
        END IF;
        EXIT WHEN here.exit_id IS NULL AND here.rmbr IS NULL AND here.geob;  -- only the walk can tell

        SELECT geom INTO place FROM vertices WHERE id = start;
        IF place IS NOT NULL THEN
            IF _is_match(place, q) THEN
                RETURN true;
            END IF;
        ELSIF NOT FOUND THEN
            PERFORM _unknown_vertex(start);
        END IF;
        IF here.rmbr IS NOT NULL THEN
            verdict := _verdict(here.geob, here.rmbr, here.reach_grid, q);
            IF verdict IS NOT NULL THEN
                RETURN verdict;
            END IF;
        ELSIF here.geob IS NOT TRUE THEN
            RETURN false;
        END IF;
        EXIT WHEN here.exit_id IS NULL OR here.component IS NOT NULL;
        start := here.exit_id;
    END LOOP;
    IF walking THEN
        SELECT true INTO verdict FROM _walk(start, q, true) w WHERE w.found;
        RETURN FOUND;
    END IF;
    RETURN NULL;
END $$;
