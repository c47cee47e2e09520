-- The questions under rules.

-- The question for a region that may be absent. It is then NULL, but the graph must still be fit to be queried.
CREATE OR REPLACE FUNCTION _question(region @postgis@.geometry, relation text, backward boolean) RETURNS _query
LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    q _query;
BEGIN
    IF region IS NULL THEN
        PERFORM _index_in_use();
        RETURN NULL;
    END IF;
    q := _region_query(region, coalesce(relation, 'covers'));
    IF backward THEN
        q.generation := NULL;  -- the index describes only what lies ahead
    END IF;
    RETURN q;
END $$;

CREATE OR REPLACE FUNCTION trace(
    vid bigint, direction text DEFAULT 'out', region @postgis@.geometry DEFAULT NULL,
    relation text DEFAULT 'covers', matching jsonb DEFAULT NULL, types text[] DEFAULT NULL,
    max_hops integer DEFAULT NULL, weight text DEFAULT NULL, max_cost float8 DEFAULT NULL,
    avoid_vertices bigint[] DEFAULT NULL, avoid_edges bigint[] DEFAULT NULL, avoid jsonb DEFAULT NULL,
    max_count bigint DEFAULT NULL)
RETURNS TABLE (id bigint, parent bigint, hops integer, cost float8)
LANGUAGE plpgsql STABLE PARALLEL SAFE @index_plans@ AS $$
DECLARE
    r CONSTANT _rules := _checked_rules(direction, relation, matching, types, max_hops, weight, max_cost,
                                        avoid_vertices, avoid_edges, avoid);
    q _query;
BEGIN
    IF vid IS NULL THEN
        RETURN;
    ELSIF max_count < 0 THEN
        PERFORM _refuse_rule(format('the limit is %s', max_count), 'Give zero or more, or NULL for all.');
    END IF;
    q := _question(region, relation, r.backward);
    IF _plain_answer(vid, r, q) IS FALSE OR max_count = 0 THEN
        RETURN;
    ELSIF weight IS NOT NULL THEN
        RETURN QUERY SELECT w.id, w.parent, w.hops, w.cost FROM _walk_by_cost(vid, r, q, max_count, false) w;
    ELSIF r.kind = 'out' THEN
        RETURN QUERY SELECT * FROM _trace_by_hops(vid, r, q, 'out') LIMIT max_count;
    ELSIF r.kind = 'in' THEN
        RETURN QUERY SELECT * FROM _trace_by_hops(vid, r, q, 'in') LIMIT max_count;
    ELSIF r.kind = 'both' THEN
        RETURN QUERY SELECT * FROM _trace_by_hops(vid, r, q, 'both') LIMIT max_count;
    ELSE
        RETURN QUERY SELECT * FROM _trace_by_hops(vid, r, q, 'any') LIMIT max_count;
    END IF;
END $$;
COMMENT ON FUNCTION trace(bigint, text, @postgis@.geometry,
                          text, jsonb, text[], integer, text, float8, bigint[], bigint[], jsonb, bigint) IS
    'Each vertex that the vertex reaches under the rules, nearest first, with its parent, hops and cost.';

CREATE OR REPLACE FUNCTION rangereach_where(
    vid bigint, region @postgis@.geometry, direction text DEFAULT 'out',
    relation text DEFAULT 'covers', matching jsonb DEFAULT NULL, types text[] DEFAULT NULL,
    max_hops integer DEFAULT NULL, weight text DEFAULT NULL, max_cost float8 DEFAULT NULL,
    avoid_vertices bigint[] DEFAULT NULL, avoid_edges bigint[] DEFAULT NULL, avoid jsonb DEFAULT NULL)
RETURNS boolean
LANGUAGE plpgsql STABLE PARALLEL SAFE @index_plans@ AS $$
DECLARE
    r CONSTANT _rules := _checked_rules(direction, relation, matching, types, max_hops, weight, max_cost,
                                        avoid_vertices, avoid_edges, avoid);
    q _query;
    answer boolean;
BEGIN
    IF vid IS NULL THEN
        RETURN NULL;
    END IF;
    q := _question(region, relation, r.backward);
    IF q.generation IS NOT NULL AND num_nonnulls(types, max_hops, weight, avoid) = 0
       AND coalesce(cardinality(r.avoid_vertices || r.avoid_sources), 0) <= _trace_limit_avoided() THEN
        answer := CASE WHEN num_nonnulls(matching, r.avoid_vertices, r.avoid_sources) = 0 THEN _search(vid, q)
                       ELSE _answer_from_index(vid, r, q) END;
        IF answer IS NOT NULL THEN
            RETURN answer;
        END IF;
    ELSIF NOT _plain_answer(vid, r, q) THEN
        RETURN false;
    ELSIF weight IS NOT NULL THEN
        RETURN EXISTS (SELECT FROM _walk_by_cost(vid, r, q, 1, true));
    ELSIF max_hops <= _trace_limit_few_hops() AND region IS NOT NULL THEN
        RETURN _search_few_hops(vid, r, q);
    END IF;

    IF r.kind = 'out' THEN
        RETURN EXISTS (SELECT FROM _walk_by_hops(vid, r, q, 'out', false) w, _reported(w.id, r, q));
    ELSIF r.kind = 'in' THEN
        RETURN EXISTS (SELECT FROM _walk_by_hops(vid, r, q, 'in', false) w, _reported(w.id, r, q));
    ELSIF r.kind = 'both' THEN
        RETURN EXISTS (SELECT FROM _walk_by_hops(vid, r, q, 'both', false) w, _reported(w.id, r, q));
    END IF;
    RETURN EXISTS (SELECT FROM _walk_by_hops(vid, r, q, 'any', false) w, _reported(w.id, r, q));
END $$;
COMMENT ON FUNCTION rangereach_where(bigint, @postgis@.geometry, text,
                                     text, jsonb, text[], integer, text, float8, bigint[], bigint[], jsonb) IS
    'Would trace return a row for this region and these rules?';

CREATE OR REPLACE FUNCTION vid(key text, missing_ok boolean) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
BEGIN
    IF missing_ok THEN
        RETURN (SELECT v.id FROM _vertices() v WHERE v.key = vid.key);
    END IF;
    RETURN vid(key);
END $$;
COMMENT ON FUNCTION vid(text, boolean) IS 'The id of the vertex with this key, or NULL if there is none and missing_ok.';
