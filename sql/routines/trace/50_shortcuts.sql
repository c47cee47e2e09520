-- Ways to answer a question under rules without walking all that the rules allow.

-- What the index answers without the rules, or NULL if it has nothing to say. Rules only take ways away, so false
-- is final. Where they may keep the walk short, the index gets a short try or none. An unknown start is an error.
CREATE OR REPLACE FUNCTION _plain_answer(start bigint, r _rules, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    answer boolean;
BEGIN
    IF q.generation IS NULL OR r.max_hops <= _trace_limit_few_hops() THEN
        PERFORM _require_vertex(start);
        RETURN NULL;
    END IF;
    answer := _search(start, q, to_the_end => r.max_hops IS NULL AND r.max_cost IS NULL AND r.types IS NULL);
    IF NOT answer AND r.weight IS NOT NULL THEN
        PERFORM _require_weight(start, r);
    END IF;
    RETURN answer;
END $$;

-- Does anything that the lists avoid lie on a way from the start to the match?
CREATE OR REPLACE FUNCTION _is_in_the_way(start bigint, match bigint, r _rules, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    suspect record;
BEGIN
    -- An avoided vertex is treated as an edge from itself to itself. Most are cleared by their level or their label,
    -- at a small part of the cost of `reaches`. A sink has no level, and lies below all others.
    FOR suspect IN
        SELECT a.source, a.target
        FROM unnest(r.avoid_vertices || r.avoid_sources, r.avoid_vertices || r.avoid_targets) a (source, target)
        WHERE a.target = match OR EXISTS (
            SELECT FROM _component(a.target, q.generation) c
            WHERE c.geob AND _may_hold_match(c.rmbr, q, 'box') IS NOT FALSE
              AND c.level <= (SELECT s.level FROM _component(start, q.generation) s)
              AND (c.level < (SELECT m.level FROM _component(match, q.generation) m)) IS NOT TRUE)
    LOOP
        IF suspect.source <> suspect.target THEN
            CONTINUE WHEN NOT EXISTS (SELECT FROM _edge_between(suspect.source, suspect.target));
        END IF;
        IF reaches(start, suspect.source) AND reaches(suspect.target, match) THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END $$;

-- For a question whose only rules are `matching` and short lists of what to avoid. The index gives a match, and if
-- nothing avoided lies between the start and it, the answer is true. NULL means that only a walk can tell.
CREATE OR REPLACE FUNCTION _answer_from_index(start bigint, r _rules, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    match bigint;
BEGIN
    IF q.region IS NULL AND r.matching IS NULL THEN
        SELECT w.id INTO match FROM _walk(start, q, 'box', false) w WHERE w.task = 'match';
    ELSIF _search(start, q) THEN
        q := _for_listing(q);
        SELECT w.id INTO match FROM _walk(start, q, 'region', false) w
        WHERE w.task = 'match' AND (r.matching IS NULL OR (SELECT v.props @> r.matching FROM _vertices() v WHERE v.id = w.id));
    END IF;
    IF match IS NULL THEN
        RETURN false;
    ELSIF r.avoid_vertices IS NULL AND r.avoid_sources IS NULL THEN
        RETURN true;
    END IF;
    RETURN nullif(NOT _is_in_the_way(start, match, r, q), false);
END $$;

-- Is one of the goals between 1 and max_hops steps from the start? The smaller of the two rims takes each step,
-- the start's first.
CREATE OR REPLACE FUNCTION _search_from_both_ends(start bigint, goals bigint[], r _rules) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    rim bigint[] := ARRAY[start];
    other_rim bigint[] := goals;
BEGIN
    FOR hop IN 1 .. r.max_hops LOOP
        IF cardinality(rim) > cardinality(other_rim) THEN
            SELECT other_rim, rim, r.backward, r.forward INTO rim, other_rim, r.forward, r.backward;
        END IF;
        EXIT WHEN cardinality(rim) = 0;
        -- "IS TRUE" keeps the planner from making a join of IN, which it would run as a nested loop.
        IF hop = r.max_hops THEN
            RETURN EXISTS (SELECT FROM unnest(rim) v (id), _steps(v.id, r, 'any') s
                           WHERE s.id IN (SELECT unnest(other_rim)) IS TRUE);
        END IF;
        rim := ARRAY(SELECT DISTINCT s.id FROM unnest(rim) v (id), _steps(v.id, r, 'any') s);
        IF EXISTS (SELECT unnest(rim) INTERSECT SELECT unnest(other_rim)) THEN
            RETURN true;
        END IF;
    END LOOP;
    RETURN false;
END $$;

-- The matches of a walk, and a row for each point at which it may pause, with the number of vertices walked.
CREATE OR REPLACE FUNCTION _matches_and_pauses(start bigint, r _rules, q _query, kind text)
RETURNS TABLE (walked bigint, is_match boolean)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT w.n, w.is_match
    FROM (SELECT row_number() OVER (), EXISTS (SELECT FROM _reported(w.id, r, q))
          FROM _walk_by_hops(start, r, q, kind, false) w) w (n, is_match)
    WHERE w.is_match OR w.n % _trace_limit_unaided_rows() = 0
$$;

-- A few hops may reach little, or much of a social graph, while a small region holds little of it. So the walk
-- starts unaided, and pauses each time that it has grown fourfold. At the first pause it asks the index. At each,
-- if the region's vertices are fewer than those walked, the search goes on from both ends.
CREATE OR REPLACE FUNCTION _search_few_hops(start bigint, r _rules, q _query) RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    walk refcursor;  -- a FOR loop would read ahead, and so walk on past the row that settles the question
    walked bigint;
    answer boolean;
    next_pause bigint;
    in_box bigint;
    goals bigint[];
BEGIN
    IF r.kind = 'out' THEN
        OPEN walk NO SCROLL FOR SELECT * FROM _matches_and_pauses(start, r, q, 'out');
    ELSE
        OPEN walk NO SCROLL FOR SELECT * FROM _matches_and_pauses(start, r, q, 'any');
    END IF;
    LOOP
        FETCH walk INTO walked, answer;
        EXIT WHEN answer IS NOT FALSE;
        CONTINUE WHEN walked < next_pause;
        EXIT WHEN next_pause IS NULL AND q.generation IS NOT NULL AND NOT _search(start, q, to_the_end => false);
        next_pause := 4 * walked;
        -- A step backwards checks the vertex that it enters, so that leaves the goals themselves.
        SELECT count(*), array_agg(l.id) FILTER (WHERE _is_reported(l.geom, v.props, r, q)
                                                   AND (v.props @> r.avoid OR l.id = ANY (r.avoid_vertices)) IS NOT TRUE)
        INTO in_box, goals
        FROM (SELECT * FROM _locations_touching(q.west, q.south, q.east, q.north) LIMIT walked) l
        LEFT JOIN LATERAL (SELECT v.props FROM _vertices() v
                           WHERE v.id = l.id AND coalesce(r.matching, r.avoid) IS NOT NULL OFFSET 0) v ON true;
        IF in_box < walked THEN
            answer := goals IS NOT NULL AND _search_from_both_ends(start, goals, r);
            EXIT;
        END IF;
    END LOOP;
    CLOSE walk;
    RETURN answer IS TRUE;
END $$;
