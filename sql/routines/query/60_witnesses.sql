-- After yes or no: which places, from where, by what path, and why.

CREATE OR REPLACE FUNCTION rangereach_vertices(vid bigint, region @postgis@.geometry, max_count bigint DEFAULT NULL)
RETURNS SETOF bigint
LANGUAGE plpgsql STABLE PARALLEL SAFE @index_plans@ AS $$
DECLARE
    q _query;
BEGIN
    IF vid IS NULL OR region IS NULL THEN
        RETURN;
    ELSIF max_count < 0 THEN
        RAISE 'the limit is %', max_count USING ERRCODE = 'GR005', HINT = 'Give zero or more, or NULL for all.';
    END IF;
    q := _region_query(region, 'covers');
    IF max_count = 0 THEN
        PERFORM _require_vertex(vid);
    ELSIF q.region IS NULL THEN
        RETURN QUERY SELECT w.id FROM _walk(vid, q, 'box', false) w WHERE w.task = 'match' LIMIT max_count;
    ELSIF _search(vid, q, to_the_end => false) IS NOT FALSE THEN
        q := _for_listing(q);
        RETURN QUERY SELECT w.id FROM _walk(vid, q, 'region', false) w WHERE w.task = 'match' LIMIT max_count;
    END IF;
END $$;
COMMENT ON FUNCTION rangereach_vertices(bigint, @postgis@.geometry, bigint) IS
    'The reachable vertices whose location the region covers, each once.';

-- Labels describe what lies ahead, so they cannot prune a walk backwards: every vertex that it meets
-- is part of the answer.
CREATE OR REPLACE FUNCTION rangereach_sources(region @postgis@.geometry) RETURNS SETOF bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    q CONSTANT _query := _for_listing(_region_query(region, 'covers'));
BEGIN
    RETURN QUERY
    WITH RECURSIVE walk (id) AS (
        -- The planner expects few elements in an array, and so sets up a small hash table for the walk.
        SELECT unnest(ARRAY(
            SELECT l.id
            FROM (SELECT shelf, _largest_size(size_class) FROM _shelves() OFFSET 0) s (shelf, size),
                 _windows(q, NULL, _most_windows(s.size, q)) w,
                 _shelved_touching(s.shelf, w.west, w.south, w.east, w.north) l
            WHERE _is_match(l.geom, q)))
        UNION
        SELECT p.id FROM walk w, _predecessors(w.id) p)
    SELECT id FROM walk;
END $$;
COMMENT ON FUNCTION rangereach_sources(@postgis@.geometry) IS
    'Every vertex that reaches a vertex whose location the region covers.';

-- A path needs every edge, so it takes each visit's verdict but none of the shortcuts of a step.
CREATE OR REPLACE FUNCTION rangereach_path(vid bigint, region @postgis@.geometry) RETURNS bigint[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    q _query := _region_query(region, 'covers');
    step record;
    parent bigint;
    seen bigint[];
    parents bigint[];
    path bigint[];
BEGIN
    IF NOT _search(vid, q) THEN
        RETURN NULL;
    END IF;
    q := _for_listing(q);

    -- A recursive query runs breadth first, and UNION lets only a vertex's first discovery through.
    -- Each vertex announces itself before its successors, which tells whose they are.
    FOR step IN
        WITH RECURSIVE walk (id, announced) AS (
            SELECT vid, false
            UNION
            SELECT n.id, n.announced
            FROM walk w LEFT JOIN _visit(w.id, q, 'region') v ON true,
                 LATERAL (SELECT w.id, true UNION ALL SELECT t.id, false FROM _successors(w.id) t) n (id, announced)
            WHERE NOT w.announced AND v.verdict IS NOT FALSE)
        SELECT w.id, w.announced,
               NOT w.announced AND EXISTS (SELECT FROM _location(w.id) l WHERE _is_match(l.geom, q)) AS is_match
        FROM walk w
    LOOP
        IF step.announced THEN
            parent := step.id;
        ELSIF step.is_match THEN
            path := ARRAY[step.id];
            EXIT;
        ELSE
            seen := seen || step.id;
            parents := parents || parent;
        END IF;
    END LOOP;

    FOR i IN REVERSE coalesce(cardinality(seen), 0) .. 1 LOOP
        IF seen[i] = parent THEN
            path := path || parent;
            parent := parents[i];
        END IF;
    END LOOP;
    RETURN ARRAY(SELECT p.id FROM unnest(path) WITH ORDINALITY p (id, n) ORDER BY p.n DESC);
END $$;
COMMENT ON FUNCTION rangereach_path(bigint, @postgis@.geometry) IS
    'A path with the fewest edges from the vertex to one whose location the region covers, or NULL.';

CREATE OR REPLACE FUNCTION rangereach_explain(vid bigint, region @postgis@.geometry)
RETURNS TABLE (step integer, vertex bigint, component bigint, kind text, geob boolean,
               rmbr @postgis@.geometry, reach_grid integer[], rule text, verdict text)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    q CONSTANT _query := _for_listing(_region_query(region, 'covers'));
    visit record;
    answer boolean;
BEGIN
    PERFORM _require_vertex(vid);
    step := 0;
    FOR visit IN
        SELECT w.id, w.is_arrival, w.is_arrival AND _vertex_matches(w.id, q) AS is_match, v.representative, v.set_id, v.rank,
               CASE WHEN c.id IS NOT NULL THEN v.verdict WHEN q.generation IS NOT NULL THEN false END AS verdict,
               v.is_packed,
               coalesce(c.id, w.id) AS component, coalesce(c.geob, q.generation IS NULL) AS geob, c.rmbr, c.reach_grid
        FROM (SELECT w.id, w.task = _arrival(q, 'region') AS is_arrival
              FROM _walk(vid, q, 'region', proofs => true, jumps => false) w) w
        LEFT JOIN _visit(CASE WHEN w.is_arrival THEN w.id END, q, 'region') v ON true
        LEFT JOIN _component(CASE WHEN w.is_arrival THEN w.id END, q.generation) c ON true
    LOOP
        -- Not filtered above: the loop reads a few rows ahead, and would list a whole set to get them.
        CONTINUE WHEN NOT visit.is_arrival;
        -- A cycle is shown once, at its representative, unless the location of another of its vertices ends the search.
        CONTINUE WHEN visit.representative IS NOT NULL AND NOT visit.is_match;
        step := step + 1;
        vertex := visit.id;
        component := visit.component;
        geob := visit.geob;
        reach_grid := visit.reach_grid;
        kind := _kind(visit.rmbr, reach_grid);
        answer := visit.verdict;
        -- A G-vertex shows the RMBR that it keeps for its parents only if that decided what its cells could not.
        rmbr := CASE WHEN kind = 'R' OR kind = 'G' AND answer IS DISTINCT FROM _grid_verdict(reach_grid, q)
                     THEN _rectangle(visit.rmbr, (q.index).srid) END;
        rule := CASE WHEN kind = 'B' THEN 'I' WHEN rmbr IS NOT NULL THEN 'II.' ELSE 'III.' END
                || CASE WHEN kind = 'B' THEN '' WHEN answer THEN 'A' WHEN NOT answer THEN 'B' ELSE 'C' END;
        IF visit.is_match THEN
            rule := 'own location';
            answer := true;
        ELSIF visit.is_packed AND answer IS NOT NULL AND geob AND _may_hold_match(visit.rmbr, q, 'region') IS NOT FALSE THEN
            rule := 'chain';
        ELSIF answer IS NULL AND visit.set_id IS NOT NULL THEN
            rule := CASE WHEN visit.rank = 0 THEN 'exact set' ELSE 'chain' END;
            SELECT nullif(s.task = 'match', false) INTO answer FROM _set_step(visit.id, visit.set_id, visit.rank, q, 'region', false) s
            WHERE s.task <> 'miss';
            answer := answer AND FOUND;
        END IF;
        verdict := CASE WHEN answer THEN 'found' WHEN NOT answer THEN 'pruned' ELSE 'expanded' END;
        RETURN NEXT;
        EXIT WHEN answer;
    END LOOP;
END $$;
COMMENT ON FUNCTION rangereach_explain(bigint, @postgis@.geometry) IS
    'A row per component that the pruned traversal visits: its label, and the case of the paper that decided it.';
