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
    IF _search(vid, q, walking => false) IS FALSE THEN
        RETURN;
    ELSIF _is_behind(q.state) THEN
        RETURN QUERY SELECT d.id FROM _descendants(vid) d, _location(d.id) l WHERE _is_match(l.geom, q) LIMIT max_count;
    ELSE
        RETURN QUERY SELECT w.id FROM _walk(vid, q, false) w WHERE w.found LIMIT max_count;
    END IF;
END $$;
COMMENT ON FUNCTION rangereach_vertices IS 'The reachable vertices whose location the region covers, each once.';

-- Labels describe what lies ahead, so they cannot prune a walk backwards: every vertex that it meets
-- is part of the answer. The planner may use a GiST index on geom if the user has made one.
CREATE OR REPLACE FUNCTION rangereach_sources(region @postgis@.geometry) RETURNS SETOF bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @own_path@ SET jit = off SET plan_cache_mode = force_custom_plan AS $$
DECLARE
    q CONSTANT _query := _region_query(region, 'covers');
BEGIN
    RETURN QUERY
    WITH RECURSIVE walk (id) AS (
        SELECT v.id FROM vertices v WHERE v.geom OPERATOR(@postgis@.&&) q.bounds AND _matches(v.geom, q)
        UNION
        SELECT p.id FROM walk w, _predecessors(w.id) p)
    SELECT id FROM walk;
END $$;
COMMENT ON FUNCTION rangereach_sources IS 'Every vertex that reaches a vertex whose location the region covers.';

CREATE OR REPLACE FUNCTION rangereach_path(vid bigint, region @postgis@.geometry) RETURNS bigint[]
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    q CONSTANT _query := _region_query(region, 'covers');
    stale CONSTANT boolean := _is_behind(q.state);
    step record;
    parent bigint;
    seen bigint[];
    parents bigint[];
    path bigint[];
BEGIN
    IF NOT _search(vid, q) THEN
        RETURN NULL;
    END IF;

    -- A recursive query runs breadth first, and UNION lets only a vertex's first discovery through.
    -- Each vertex announces itself before its successors, which tells whose they are.
    FOR step IN
        WITH RECURSIVE walk (id, announced) AS (
            SELECT vid, false
            UNION
            SELECT n.id, n.announced
            FROM walk w, LATERAL (SELECT w.id, true UNION ALL SELECT t.id, false FROM _successors(w.id) t) n (id, announced)
            WHERE NOT w.announced AND (stale OR (
                SELECT _verdict(n.geob, n.rmbr, n.reach_grid, q) IS NOT FALSE FROM _nodes n WHERE n.id = w.id)))
        SELECT w.id, w.announced,
               NOT w.announced AND (SELECT _is_match(v.geom, q) FROM vertices v WHERE v.id = w.id) AS is_match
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
COMMENT ON FUNCTION rangereach_path IS
    'A path with the fewest edges from the vertex to one whose location the region covers, or NULL.';

CREATE OR REPLACE FUNCTION rangereach_explain(vid bigint, region @postgis@.geometry)
RETURNS TABLE (step integer, vertex bigint, component bigint, kind text, geob boolean,
               rmbr @postgis@.geometry, reach_grid integer[], rule text, verdict text)
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
DECLARE
    q CONSTANT _query := _region_query(region, 'covers');
    stale CONSTANT boolean := _is_behind(q.state);
    visit record;
    answer boolean;
BEGIN
    PERFORM _search(vid, q, walking => false);  -- raises for an unknown vertex
    step := 0;
    FOR visit IN
        SELECT w.id, w.found, v.*, c.size
        FROM (SELECT * FROM _walk(vid, q, true) WHERE NOT stale
              UNION ALL
              SELECT id, false FROM _descendants(vid) WHERE stale) w
        CROSS JOIN _visit(w.id, q) v LEFT JOIN _component(w.id) c ON NOT stale
    LOOP
        -- Not filtered above: the loop reads a few rows ahead, and would list a whole set to get them.
        CONTINUE WHEN visit.found;
        -- A cycle is shown once, at its representative, unless a member's own location ends the search.
        CONTINUE WHEN visit.size IS NOT NULL AND NOT visit.cyclic AND NOT visit.is_match;
        step := step + 1;
        vertex := visit.id;
        SELECT coalesce(c.id, l.id), l.kind, l.geob, l.rmbr, l.reach_grid INTO component, kind, geob, rmbr, reach_grid
        FROM labels l LEFT JOIN _component(l.id) c ON NOT stale WHERE l.id = visit.id;

        answer := CASE WHEN NOT stale THEN visit.verdict END;
        IF kind = 'G' AND answer IS DISTINCT FROM _grid_verdict(reach_grid, q) THEN
            -- The RMBR that a G-vertex keeps for its parents decided what its cells could not.
            SELECT _rectangle(c.rmbr, (q.state).srid) INTO rmbr FROM _component(vertex) c;
        END IF;
        rule := CASE WHEN kind = 'B' THEN 'I' WHEN rmbr IS NOT NULL THEN 'II.' ELSE 'III.' END
                || CASE WHEN kind = 'B' THEN '' WHEN answer THEN 'A' WHEN NOT answer THEN 'B' ELSE 'C' END;
        IF visit.is_match THEN
            rule := 'own location';
            answer := true;
        ELSIF answer IS NULL AND NOT stale AND visit.set_id IS NOT NULL THEN
            rule := CASE WHEN visit.exact_set IS NULL THEN 'chain' ELSE 'exact set' END;
            answer := CASE
                WHEN EXISTS (SELECT FROM _probe(visit.set_id, _visit_strips(visit.exact_set, q),
                                                visit.above, visit.below, q)) THEN true
                WHEN visit.jump IS NULL AND NOT EXISTS (SELECT FROM _exits(visit.exact_set)) THEN false END;
        END IF;
        verdict := CASE WHEN answer THEN 'found' WHEN NOT answer THEN 'pruned' ELSE 'expanded' END;
        RETURN NEXT;
        EXIT WHEN answer;
    END LOOP;
END $$;
COMMENT ON FUNCTION rangereach_explain IS
    'A row per component that the pruned traversal visits: its label, and the case of the paper that decided it.';
