-- The questions under rules.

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
    IF region IS NOT NULL THEN
        q := _region_query(region, coalesce(relation, 'covers'));
    END IF;
    PERFORM _unknown_vertex(vid) WHERE NOT EXISTS (SELECT FROM vertices v WHERE v.id = vid);
    IF weight IS NULL THEN
        RETURN QUERY
        SELECT w.id, w.parent, w.hops, NULL::float8
        FROM _walk_by_hops(vid, r, q, true) w, _if_reported(w.id, r, q) LIMIT max_count;
    ELSIF max_count IS DISTINCT FROM 0 THEN
        PERFORM _require_weight(vid, r);
        RETURN QUERY SELECT w.id, w.parent, w.hops, w.cost FROM _walk_by_cost(vid, r, q, max_count, false) w;
    END IF;
END $$;
COMMENT ON FUNCTION trace IS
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
BEGIN
    IF vid IS NULL THEN
        RETURN NULL;
    END IF;
    IF region IS NOT NULL THEN
        q := _region_query(region, coalesce(relation, 'covers'));
    END IF;
    PERFORM _unknown_vertex(vid) WHERE NOT EXISTS (SELECT FROM vertices v WHERE v.id = vid);
    IF weight IS NULL THEN
        RETURN EXISTS (SELECT FROM _walk_by_hops(vid, r, q, false) w, _if_reported(w.id, r, q));
    END IF;
    PERFORM _require_weight(vid, r);
    RETURN EXISTS (SELECT FROM _walk_by_cost(vid, r, q, 1, true));
END $$;
COMMENT ON FUNCTION rangereach_where IS 'Would trace return a row for this region and these rules?';

CREATE OR REPLACE FUNCTION vid(key text, missing_ok boolean) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT PARALLEL SAFE @index_plans@ AS $$
BEGIN
    IF missing_ok THEN
        RETURN (SELECT v.id FROM vertices v WHERE v.key = vid.key);
    END IF;
    RETURN vid(key);
END $$;
COMMENT ON FUNCTION vid(text, boolean) IS 'The id of the vertex with this key, or NULL if there is none and missing_ok.';
